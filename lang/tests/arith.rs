//! The evaluable functions. A case is a line `expression => value`.

use std::cmp::Ordering;

use entail_lang::arith::{ArithError, Binary, Unary, compare, constant};
use entail_lang::read::{Syntax, read_one};
use entail_lang::{Node, NodeId, Number, Operators, Tree};

fn evaluate(tree: &Tree, id: NodeId) -> Result<Number, ArithError> {
    match tree.node(id) {
        Node::Int(value) => Ok(Number::Int(value)),
        Node::Number(number) => Ok(number.clone()),
        Node::Atom(name) => Ok(constant(name).unwrap()),
        Node::Compound(name, &[x]) => Unary::named(name).unwrap().apply(&evaluate(tree, x)?),
        Node::Compound(name, &[x, y]) => {
            Binary::named(name).unwrap().apply(&evaluate(tree, x)?, &evaluate(tree, y)?)
        }
        other => panic!("{other:?} is not evaluable"),
    }
}

fn value(text: &str) -> Result<Number, ArithError> {
    let operators = &Operators::standard();
    let syntax =
        Syntax { operators, double_quotes: Default::default(), dialect: Default::default() };
    let parsed = read_one(Default::default(), text, syntax).unwrap();
    evaluate(&parsed.tree, parsed.root)
}

fn check(table: &str) {
    let mut wrong = Vec::new();
    for case in table.trim().lines() {
        let (expression, expected) = case.trim().split_once(" => ").unwrap();
        let found = match value(expression) {
            Ok(number) => number.to_string(),
            Err(ArithError::Evaluation(name)) => format!("evaluation_error({name})"),
            Err(ArithError::Type(name, culprit)) => format!("type_error({name},{culprit})"),
            Err(ArithError::TooLarge) => "too_large".into(),
        };
        if found != expected {
            wrong.push(format!("{expression} gives {found}, not {expected}"));
        }
    }
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
}

#[test]
fn integers_agree_with_swi_prolog() {
    check(
        r"
        4/2 => 2
        7/2 => 3.5
        1/0 => evaluation_error(zero_divisor)
        -7//2 => -3
        -7 div 2 => -4
        -7 mod 2 => 1
        7 mod -2 => -1
        -7 rem 2 => -1
        1 mod 0 => evaluation_error(zero_divisor)
        1.0 mod 2 => type_error(integer,1.0)
        9223372036854775807+1 => 9223372036854775808
        (-9223372036854775808)-1 => -9223372036854775809
        -(-9223372036854775808) => 9223372036854775808
        abs(-9223372036854775808) => 9223372036854775808
        (-9223372036854775808)// -1 => 9223372036854775808
        (-9223372036854775808) div -1 => 9223372036854775808
        (-9223372036854775808) mod -1 => 0
        (-9223372036854775808) rem -1 => 0
        9223372036854775807*9223372036854775807 => 85070591730234615847396907784232501249
        2**64-2**64+1 => 1
        -(2**70)div 3 => -393530540239137101142
        2**70 mod -3 => -2
        gcd(0,0) => 0
        gcd((-9223372036854775808),0) => 9223372036854775808
        gcd(2**70,6**30) => 1073741824
        lcm(-4,6) => 12
        lcm(0,0) => 0
        lcm(9223372036854775807,2) => 18446744073709551614
        sign(-5) => -1
        ",
    );
}

#[test]
fn bits_agree_with_swi_prolog() {
    check(
        r"
        12/\10 => 8
        12\/10 => 14
        12 xor 10 => 6
        \5 => -6
        \(2**70) => -1180591620717411303425
        -(2**70)/\(2**71-1) => 1180591620717411303424
        1<<63 => 9223372036854775808
        -1<<63 => -9223372036854775808
        1<< -1 => 0
        1>> -3 => 8
        -1>>100 => -1
        -(2**128+1)>>64 => -18446744073709551617
        msb(2**100) => 100
        lsb(40) => 3
        popcount(2**70-1) => 70
        getbit(5,2) => 1
        ",
    );
}

#[test]
fn powers_agree_with_swi_prolog() {
    check(
        r"
        2**3 => 8
        2** -1 => 0.5
        2^100 => 1267650600228229401496703205376
        0^0 => 1
        1^ -1 => 1
        -1^ -3 => -1
        0^ -1 => evaluation_error(zero_divisor)
        0.0** -1 => evaluation_error(zero_divisor)
        2.0**0 => 1.0
        2**0.0 => 1.0
        0**2.0 => 0.0
        -2.0**3 => -8.0
        1r2** -2 => 4
        4**1r2 => 2
        -8^1r3 => -2
        4r9**1r2 => 2r3
        2**1r2 => 1.4142135623730951
        -4**1r2 => evaluation_error(undefined)
        -8.0**0.5 => evaluation_error(undefined)
        10.0**400 => evaluation_error(float_overflow)
        ",
    );
}

#[test]
fn ratios_agree_with_swi_prolog() {
    check(
        r"
        1r3+2r3 => 1
        1r3*2 => 2r3
        1r2/3 => 1r6
        1r2+0.25 => 0.75
        2 rdiv -4 => -1r2
        1 rdiv 0 => evaluation_error(zero_divisor)
        1.0 rdiv 2 => type_error(rational,1.0)
        rational(0.1) => 3602879701896397r36028797018963968
        rationalize(0.1) => 1r10
        rationalize(-0.75) => -3r4
        numerator(-2r3) => -2
        denominator(5) => 1
        round(-5r2) => -3
        floor(-5r2) => -3
        ceiling(-5r2) => -2
        truncate(-5r2) => -2
        float_fractional_part(-7r2) => -1r2
        ",
    );
}

#[test]
fn floats_agree_with_swi_prolog() {
    check(
        r"
        0.1+0.2 => 0.30000000000000004
        1/0.0 => evaluation_error(zero_divisor)
        0/0.0 => evaluation_error(undefined)
        1.0e308*10 => evaluation_error(float_overflow)
        inf-inf => evaluation_error(undefined)
        -inf => -1.0Inf
        float(10**400) => evaluation_error(float_overflow)
        integer(2.5) => 3
        floor(-0.5) => -1
        truncate(1.0e20) => 100000000000000000000
        float_integer_part(-2.5) => -2.0
        float_fractional_part(-2.5) => -0.5
        max(1,1.0) => 1.0
        min(1.0,1) => 1.0
        min(0.0,-0.0) => -0.0
        max(2,1.5) => 2
        sqrt(2) => 1.4142135623730951
        sqrt(-1) => evaluation_error(undefined)
        exp(1) => 2.718281828459045
        log(e) => 1.0
        log(-1) => evaluation_error(undefined)
        log10(1000) => 3.0
        cos(pi) => -1.0
        acos(2) => evaluation_error(undefined)
        atan(1,2) => 0.4636476090008061
        atan2(1,2) => 0.4636476090008061
        tanh(1) => 0.7615941559557649
        acosh(0) => evaluation_error(undefined)
        copysign(2.0,-0.0) => -2.0
        nexttoward(1,2) => 1.0000000000000002
        epsilon => 2.220446049250313e-16
        ",
    );
}

#[test]
fn functions_and_cases_beyond_swi_prolog_9_0() {
    check(
        "
        2^ -1 => type_error(float,2)
        min_integer/ -1 => 9223372036854775808
        inf+1 => 1.0Inf
        log(0) => evaluation_error(undefined)
        integer(inf) => evaluation_error(undefined)
        max(1,nan) => 1.5NaN
        10**400/(3*10**399) => 3.3333333333333335
        round(log10(10**400)) => 400
        log2(2**2000) => 2000.0
        log(2,8) => 3.0
        cot(0) => evaluation_error(undefined)
        acot(1) => 0.7853981633974483
        succ(max_integer) => 9223372036854775808
        plus(1,2) => 3
        trunc(1.5) => 1
        max_tagged_integer => 1152921504606846975
        msb(0) => type_error(not_less_than_one,0)
        popcount(-1) => type_error(not_less_than_zero,-1)
        ",
    );
}

#[test]
fn huge_results_are_refused_and_small_ones_are_not() {
    check(
        "
        1<<(1<<40) => too_large
        1<<(1<<100) => too_large
        1>>min_integer => too_large
        2**(2**31) => too_large
        7^(10**30) => too_large
        1r2**(2**40) => too_large
        (1<<600000000)*(1<<600000000) => too_large
        0<<(1<<100) => 0
        -5>>(1<<100) => -1
        -1^(10**30+1) => -1
        0^(10**30) => 0
        2** -(10**30) => 0.0
        -1.0**(10**30+1) => -1.0
        2**(1 rdiv 10**30) => 1.0
        ",
    );
}

#[test]
fn comparison_is_exact() {
    use Ordering::{Equal, Greater, Less};
    for (left, right, expected) in [
        ("1", "1.0", Some(Equal)),
        ("0", "-0.0", Some(Equal)),
        ("2**53+1", "2.0**53", Some(Greater)),
        ("max_integer", "2.0**63", Some(Less)),
        ("2**100", "2.0**100", Some(Equal)),
        ("-(2**100)", "0", Some(Less)),
        ("10**400", "inf", Some(Less)),
        ("1r10", "0.1", Some(Less)),
        ("1r3", "1r4", Some(Greater)),
        ("1", "nan", None),
    ] {
        let (left, right) = (value(left).unwrap(), value(right).unwrap());
        assert_eq!(compare(&left, &right), expected, "{left} and {right}");
        assert_eq!(compare(&right, &left), expected.map(Ordering::reverse));
    }
}

#[test]
fn every_function_is_total_on_edge_values_and_gives_a_smallest_form() {
    let edges = "0 1 -1 2 64 min_integer max_integer 2**63 -(10**400) 1r2 -7r3 3r2**2000 \
                 0.0 -0.0 -2.5 1.0e308 5.0e-324 inf -inf nan";
    let edges: Vec<Number> = edges.split(' ').map(|text| value(text).unwrap()).collect();
    let check_form = |result| match result {
        Ok(Number::Big(value)) => assert!(i64::try_from(value).is_err()),
        Ok(Number::Ratio(value)) => assert!(!value.is_int()),
        _ => {}
    };
    for left in &edges {
        for function in Unary::ALL {
            check_form(function.apply(left));
        }
        for right in &edges {
            for function in Binary::ALL {
                check_form(function.apply(left, right));
            }
        }
    }
}

#[test]
fn names_lead_back_to_their_functions() {
    assert!(Unary::ALL.iter().all(|&function| Unary::named(function.name()) == Some(function)));
    assert!(Binary::ALL.iter().all(|&function| Binary::named(function.name()) == Some(function)));
}

//! Arithmetic, plain and reified, and logic.

use dashu::base::{Abs, BitTest, DivRemEuclid, UnsignedAbs};
use dashu::integer::IBig;
use entail_solver::fd::*;

use crate::harness::*;

pub const COMPARISONS: [Comparison; 6] = {
    use Comparison::*;
    [Equal, NotEqual, Less, AtMost, Greater, AtLeast]
};

fn apply(function: Function, x: IBig, y: IBig) -> Option<IBig> {
    use Function::*;
    let (zero, places) = (IBig::ZERO, || i64::try_from(&y).unwrap());
    let floor = |x: IBig, y: IBig| {
        if y > IBig::ZERO { x.div_rem_euclid(y).0 } else { (-x).div_rem_euclid(-y).0 }
    };
    let shift = |x: IBig, by: i64| {
        if by < 0 { floor(x, IBig::ONE << -by as usize) } else { x << by as usize }
    };
    Some(match function {
        Quotient | Floor | Ratio | Mod | Rem if y == zero => return None,
        Ratio if &x % &y != zero => return None,
        Power if y < zero && (&x).abs() != IBig::ONE => return None,
        HighestBit | LowestBit if x <= zero => return None,
        BitCount if x < zero => return None,
        Add => x + y,
        Subtract => x - y,
        Multiply => x * y,
        Quotient | Ratio => x / y,
        Floor => floor(x, y),
        Mod => &x - floor(x.clone(), y.clone()) * y,
        Rem => x % y,
        Min => x.min(y),
        Max => x.max(y),
        Power => x.pow(places().unsigned_abs() as usize),
        ShiftLeft => shift(x, places()),
        ShiftRight => shift(x, -places()),
        BitAnd => x & y,
        BitOr => x | y,
        BitXor => x ^ y,
        Negate => -x,
        Abs => x.abs(),
        Sign => x.signum(),
        BitNot => !x,
        HighestBit => (x.bit_len() - 1).into(),
        LowestBit => x.trailing_zeros()?.into(),
        BitCount => x.unsigned_abs().count_ones().into(),
    })
}

fn holds(nodes: &[Node], point: &[i128]) -> bool {
    let (mut numbers, mut truths) = (Vec::<Option<IBig>>::new(), Vec::new());
    let (mut kept_numbers, mut kept_truths) = (Vec::new(), Vec::new());
    for node in nodes {
        let mut pop = || numbers.pop().unwrap();
        match node {
            Node::Operand(operand) => numbers.push(Some(value(operand, point).into())),
            Node::Apply(function) => {
                let y = if function.is_unary() { Some(IBig::ZERO) } else { pop() };
                let result = pop().zip(y).and_then(|(x, y)| apply(*function, x, y));
                numbers.push(result);
            }
            Node::Compare(comparison) => truths.push(
                pop().zip(pop()).is_some_and(|(y, x)| comparison.holds(&x.into(), &y.into())),
            ),
            Node::In(domain) => truths.push(domain.contains(&pop().unwrap().into())),
            Node::IsTrue => match i8::try_from(pop().unwrap()) {
                Ok(truth @ 0..=1) => truths.push(truth == 1),
                _ => return false,
            },
            Node::Row(length, rows) => {
                let tuple: Vec<Int> =
                    numbers.drain(numbers.len() - length..).map(|it| it.unwrap().into()).collect();
                truths.push(rows.iter().any(|row| **row == tuple));
            }
            Node::KeepExpression => kept_numbers.push(numbers.last().unwrap().clone()),
            Node::KeptExpression(number) => numbers.push(kept_numbers[*number].clone()),
            Node::KeepStatement => kept_truths.push(*truths.last().unwrap()),
            Node::KeptStatement(number) => truths.push(kept_truths[*number]),
            Node::Not => *truths.last_mut().unwrap() ^= true,
            Node::Connect(connective) => {
                let (right, left) = (truths.pop().unwrap(), truths.pop().unwrap());
                truths.push(match connective {
                    Connective::And => left && right,
                    Connective::Or => left || right,
                    Connective::Xor => left != right,
                    Connective::Implies => !left || right,
                    Connective::ImpliedBy => left || !right,
                    Connective::Equivalent => left == right,
                });
            }
        }
    }
    truths[0]
}

fn expression(generator: &mut Generator, functions: &[Function], depth: u8) -> Vec<Node> {
    if depth == 0 || generator.random.u8(..5) == 0 {
        return vec![Node::Operand(generator.operand())];
    }
    let function = *generator.random.choice(functions).unwrap();
    let is_exponent =
        matches!(function, Function::Power | Function::ShiftLeft | Function::ShiftRight);
    let mut nodes = expression(generator, functions, depth - 1);
    if is_exponent {
        generator.scale = generator.scale.min(1);
    }
    if !function.is_unary() {
        nodes.extend(expression(generator, functions, if is_exponent { 0 } else { depth - 1 }));
    }
    nodes.push(Node::Apply(function));
    nodes
}

fn comparison(generator: &mut Generator, functions: &[Function], depths: [u8; 2]) -> Vec<Node> {
    let mut sides = depths.map(|depth| expression(generator, functions, depth));
    generator.random.shuffle(&mut sides);
    let comparison = if generator.random.bool() {
        Comparison::Equal
    } else {
        generator.random.choice(COMPARISONS).unwrap()
    };
    [sides.concat(), vec![Node::Compare(comparison)]].concat()
}

fn truth_value(generator: &mut Generator) -> Vec<Node> {
    vec![Node::Operand(Operand::Variable(generator.random.usize(..VARIABLES))), Node::IsTrue]
}

fn statement(generator: &mut Generator, depth: u8) -> Vec<Node> {
    use Connective::*;
    match generator.random.u8(..if depth == 0 { 4 } else { 12 }) {
        0 => truth_value(generator),
        1 => vec![Node::Operand(generator.operand()), Node::In(generator.domain())],
        2 => comparison(generator, &[Function::Add, Function::Mod], [1, 0]),
        3 => row(generator),
        4 => [statement(generator, depth - 1), vec![Node::Not]].concat(),
        _ => {
            let connective =
                generator.random.choice([And, Or, Xor, Implies, ImpliedBy, Equivalent]).unwrap();
            [
                statement(generator, depth - 1),
                statement(generator, depth - 1),
                vec![Node::Connect(connective)],
            ]
            .concat()
        }
    }
}

fn row(generator: &mut Generator) -> Vec<Node> {
    let tuple = generator.operands(3);
    let row = Node::Row(tuple.len(), generator.rows(12, tuple.len()));
    tuple.into_iter().map(Node::Operand).chain([row]).collect()
}

/// Checks some statements as they are, negated, and reified.
fn check_each_way(rounds: u64, make: impl Fn(&mut Generator) -> Vec<Node>) {
    check(rounds, Strength::Sound, |generator| {
        let mut nodes = make(generator);
        match generator.random.u8(..4) {
            0 => nodes.push(Node::Not),
            1 => nodes.extend(
                [truth_value(generator), vec![Node::Connect(Connective::Equivalent)]].concat(),
            ),
            _ => {}
        }
        (
            Constraint::Formula(nodes.iter().cloned().collect()),
            Box::new(move |point| holds(&nodes, point)),
        )
    });
}

const FUNCTIONS: [Function; 23] = {
    use Function::*;
    [
        Add, Subtract, Multiply, Quotient, Floor, Ratio, Mod, Rem, Min, Max, Negate, Abs, Sign,
        BitAnd, BitOr, BitXor, BitNot, HighestBit, LowestBit, BitCount, Power, ShiftLeft,
        ShiftRight,
    ]
};

#[test]
fn each_function() {
    for function in FUNCTIONS {
        check_each_way(1500, |generator| comparison(generator, &[function], [1, 0]));
    }
}

#[test]
fn linear_constraints() {
    check_each_way(5000, |generator| {
        let mut nodes = vec![Node::Operand(Operand::Constant(generator.constant()))];
        for operand in generator.operands(5) {
            let factor = if generator.random.bool() { generator.constant() } else { Int::ONE };
            let sign = generator.random.choice([Function::Add, Function::Subtract]).unwrap();
            nodes.extend([operand, Operand::Constant(factor)].map(Node::Operand));
            nodes.extend([Function::Multiply, sign].map(Node::Apply));
        }
        [nodes, comparison(generator, &[], [0, 0])[1..].to_vec()].concat()
    });
}

#[test]
fn nested_functions() {
    check_each_way(4000, |generator| comparison(generator, &FUNCTIONS[..13], [2, 1]));
    check_each_way(2000, |generator| {
        generator.scale = 1;
        comparison(generator, &FUNCTIONS, [2, 2])
    });
}

#[test]
fn parts_that_are_kept() {
    check_each_way(3000, |generator| {
        let function = *generator.random.choice(&FUNCTIONS[..10]).unwrap();
        let again = [Node::KeepExpression, Node::KeptExpression(0), Node::Apply(function)];
        let rest = comparison(generator, &[], [0, 0]);
        [&expression(generator, &FUNCTIONS[..13], 1), &again[..], &rest[1..]].concat()
    });
    check_each_way(3000, |generator| {
        let (kept, other) = (statement(generator, 1), statement(generator, 1));
        let [or, xor] = [Connective::Or, Connective::Xor].map(Node::Connect);
        [kept, vec![Node::KeepStatement], other, vec![xor, Node::KeptStatement(0), or]].concat()
    });
}

#[test]
fn rows() {
    check_each_way(2000, row);
}

#[test]
fn logic() {
    check_each_way(6000, |generator| statement(generator, 3));
}

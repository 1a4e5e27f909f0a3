//! The text of terms. What the tables expect is what SWI-Prolog 9 prints.

use entail_lang::operators::Specifier;
use entail_lang::read::{Parsed, Syntax, read_one};
use entail_lang::write::{Style, indicator, write_canonical, write_term};
use entail_lang::{Atom, Dialect, Operators};

fn operators() -> Operators {
    let mut operators = Operators::standard();
    operators.define(200, Specifier::Yf, Atom::new("pf"));
    operators.define(200, Specifier::Xf, Atom::CUT);
    operators.define(700, Specifier::Xfx, Atom::new("x y"));
    operators
}

fn parse(text: &str, operators: &Operators) -> Parsed {
    let syntax = Syntax { operators, double_quotes: Default::default(), dialect: Dialect::Entail };
    read_one(Default::default(), text, syntax).unwrap_or_else(|error| panic!("{text}: {error:?}"))
}

fn rewritten(text: &str, style: Style<'_>) -> String {
    let (Parsed { tree, root }, mut out) = (parse(text, style.operators), String::new());
    write_term(&mut out, &tree, root, style);
    out
}

#[test]
fn writeq_leaves_these_as_they_are() {
    let operators = operators();
    let table = r#"
        a:-b  ¦  a- -1  ¦  \+a  ¦  \+ (a,b)
        (-a)^2  ¦  -1+2  ¦  1*(2+3)  ¦  (1+2)*3
        a=(b:-c)  ¦  a is (b:-c)  ¦  a mod (b+c)  ¦  a mod -1
        a mod [b]  ¦  (-)-(-)  ¦  [-]  ¦  [(a:-b),(a,b)]
        {a,b}  ¦  {-}  ¦  -[a]  ¦  -"s"
        dynamic a  ¦  dynamic {a}  ¦  dynamic (a:-b)  ¦  '[]'(a)
        a:b:c  ¦  a@b  ¦  "a'b\"\n"  ¦  ''
        '.'  ¦  '/*'  ¦  '%'  ¦  é
        'É'  ¦  1r3- -1r3  ¦  a pf  ¦  1 pf
        1-(2-3)  ¦  1 rdiv 2  ¦  f(a)is b  ¦  a= #
        # = a  ¦  a,(-)  ¦  0 'x y' 1  ¦  'A' 'x y' 'B'
        a*(b,c)  ¦  2** -1  ¦  \+ (-)  ¦  a;b
        -  ¦  a=..b  ¦  f(;(a))  ¦  a:-b,c;d->f
        →  ¦  'a→'  ¦  😀
        0.0001  ¦  1.5e-7  ¦  -0.0  ¦  1.0Inf
        -1.0Inf  ¦  1.5NaN  ¦  1234567890123456.5  ¦  5.0e-324
    "#;
    for text in table.trim().split(['¦', '\n']).map(str::trim) {
        assert_eq!(rewritten(text, Style::quoted(&operators)), text);
    }
}

#[test]
fn writeq_normalises_these() {
    let operators = operators();
    let table = r#"
        a-(-(1))  ¦  a- - 1
        -(1)  ¦  - 1
        -(-(1))  ¦  - - 1
        -(-1)  ¦  - -1
        -(1.0)  ¦  - 1.0
        +(1)  ¦  +1
        \(1)  ¦  \1
        -(a)  ¦  -a
        -(-(a))  ¦  - -a
        -(-)  ¦  - (-)
        -(a+b)  ¦  - (a+b)
        -((a+b)^2)  ¦  - (a+b)^2
        -(1^2)  ¦  - 1^2
        (-1)^2  ¦  -1^2
        (-(1))^2  ¦  (- 1)^2
        (a+b) mod c  ¦  (a+b)mod c
        [a] mod 'B'  ¦  [a]mod'B'
        a= (\+)  ¦  a=(\+)
        [(:-)|(:-)]  ¦  [:-|:-]
        f(:-, (a:-b), (a,b), ;, '|', ',')  ¦  f(:-,(a:-b),(a,b),;,'|',',')
        - 'A'  ¦  -'A'
        dynamic [a]  ¦  dynamic[a]
        dynamic -1  ¦  dynamic-1
        dynamic -a  ¦  dynamic-a
        dynamic 'A'  ¦  dynamic'A'
        (:- a)  ¦  :-a
        (:- dynamic a/1)  ¦  :-dynamic a/1
        '{}'(a,b)  ¦  {}(a,b)
        (a|b)  ¦  a|b
        (a->b)  ¦  a->b
        'a b\n\t\\\'"\a\b\0\\x7f\\e\r\f\v\x80\\xa0\\xad\\x200b\\x2028\'  ¦  'a b\n\t\\\'"\a\b\x0\\x7F\\x1B\\r\f\v\x80\\xA0\\xAD\\x200B\\x2028\'
        '+/*'  ¦  +/*
        '日本'  ¦  日本
        '$VAR'(1)+'$VAR'(27)+'$VAR'(-1)+'$VAR'('Foo')+'$VAR'("x")  ¦  B+B1+S_1+Foo+'$VAR'("x")
        -(1r3)  ¦  - 1r3
        (a pf) pf  ¦  a pf pf
        (a+b) pf  ¦  (a+b)pf
        -(pf)  ¦  - (pf)
        (a!)  ¦  a!
        (- a) !  ¦  (-a)!
        f(a, -)  ¦  f(a,-)
        a 'x y' b  ¦  a'x y'b
        2- (-a)  ¦  2- -a
        -(3)*2  ¦  - 3*2
        -(2)+3  ¦  - 2+3
        -({a})  ¦  - {a}
        1.0e10  ¦  10000000000.0
        1.0e14  ¦  100000000000000.0
        1.0e15  ¦  1.0e+15
        1.0e22  ¦  1.0e+22
        1.5e300  ¦  1.5e+300
        0.00001  ¦  1.0e-5
    "#;
    for case in table.trim().lines() {
        let (text, expected) = case.split_once('¦').unwrap();
        assert_eq!(rewritten(text, Style::quoted(&operators)), expected.trim());
    }
}

#[test]
fn styles() {
    let operators = operators();
    let (plain, quoted) = (Style::plain(&operators), Style::quoted(&operators));
    let depth = |limit| Style { max_depth: Some(limit), ..plain };
    let kl1 = Style { dialect: Dialect::Kl1, ..plain };
    for (style, text, expected) in [
        (plain, r#"f('A b', "c d", '', X, Y, X)"#, "f(A b,c d,,_0,_1,_0)"),
        (Style { ignore_ops: true, ..quoted }, "[a, {b}, 1+2, -(1)]", "[a,{b},+(1,2),-(1)]"),
        (Style { number_vars: false, ..quoted }, "'$VAR'(1)", "'$VAR'(1)"),
        (Style { spaced: true, ..quoted }, "f([a,b|c], (d,e))", "f([a, b|c], (d, e))"),
        (Style { priority: 699, ..quoted }, "a = b", "(a=b)"),
        (Style { priority: 699, ..quoted }, "(:-)", "(:-)"),
        (depth(3), "[1,2,3,4]", "[1,2|...]"),
        (depth(3), "[1,2]", "[1,2]"),
        (depth(3), "f(g(h(i(j))))", "f(g(h(...)))"),
        (depth(2), "a+b+c+d", "... + ... + d"),
        (kl1, r#"'$vector'(a, '$vector', "s", (b,c))"#, r#"{a,{},"s",(b,c)}"#),
    ] {
        assert_eq!(rewritten(text, style), expected);
    }
}

#[test]
fn variables_by_source_name_and_canonically() {
    let operators = operators();
    let Parsed { tree, root } = parse("f(Xs, 'a b', _, Y is Xs, Y)", &operators);
    assert_eq!(entail_lang::write::show(&tree, root, &operators), "f(Xs,'a b',_,Y is Xs,Y)");
    let mut out = String::from("a");
    write_canonical(&mut out, &tree, root);
    assert_eq!(out, "af(A,'a b',_,is(B,A),B)");
}

#[test]
fn indicators_quote_their_names() {
    assert_eq!(indicator(Atom::new("go"), 0), "go/0");
    assert_eq!(indicator(Atom::new("Go"), 2), "'Go'/2");
}

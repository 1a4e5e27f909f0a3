//! What texts are read as.

use entail_lang::operators::Specifier;
use entail_lang::read::{
    DoubleQuotes, Parsed, Reader, Syntax, decode, holds_full_term, read_number, read_one,
};
use entail_lang::source::FileId;
use entail_lang::{Atom, Dialect, Node, NodeId, Number, Operators, Tree};

fn syntax(operators: &Operators) -> Syntax<'_> {
    Syntax { operators, double_quotes: DoubleQuotes::String, dialect: Dialect::Entail }
}

fn parse(text: &str) -> Parsed {
    read_one(FileId(0), text, syntax(&Operators::standard())).unwrap()
}

/// A term without operators or quotes, so that these tests do not rest on the writer.
fn structure(tree: &Tree, id: NodeId) -> String {
    match tree.node(id) {
        Node::Var(variable) => format!("_{}", variable.0),
        Node::Atom(name) => name.to_string(),
        Node::Int(value) | Node::Number(&Number::Int(value)) => value.to_string(),
        Node::Number(Number::Big(value)) => format!("big {value}"),
        Node::Number(Number::Ratio(value)) => format!("ratio {value}"),
        Node::Number(Number::Float(value)) => format!("{value:?}"),
        Node::String(text) => format!("{text:?}"),
        Node::Compound(name, arguments) => {
            let arguments: Vec<_> = arguments.iter().map(|&id| structure(tree, id)).collect();
            format!("{name}({})", arguments.join(" "))
        }
    }
}

/// Each line of the table is `text  ==>  structure`.
fn check(syntax: Syntax<'_>, table: &str) {
    for row in table.lines().filter(|row| !row.trim().is_empty()) {
        let (text, expected) = row.split_once(" ==> ").unwrap();
        let found = read_one(FileId(0), text.trim(), syntax)
            .map_or("error".into(), |parsed| structure(&parsed.tree, parsed.root));
        assert_eq!(found, expected.trim(), "reading {}", text.trim());
    }
}

#[test]
fn numbers() {
    let table = r"
        [0x1F, 0o17, 0b11]     ==> .(31 .(15 .(3 [])))
        36'z + 2'1_0           ==> +(35 2)
        1_000_000              ==> 1000000
        f(0'a, 0' , 0''', 0'') ==> f(97 32 39 39)
        f(0'\n, 0'é, -0'a)     ==> f(10 233 -97)
        9223372036854775808    ==> big 9223372036854775808
        -9223372036854775808   ==> -9223372036854775808
        0x1_0000000000000000   ==> big 18446744073709551616
        f(2r4, -1r3, 4r2)      ==> f(ratio 1/2 ratio -1/3 2)
        f(1.5, 1e3, 1.0E-2)    ==> f(1.5 1000.0 0.01)
        f(-0.0, 1_0.5)         ==> f(-0.0 10.5)
        f(-1.0Inf, 1.5NaN)     ==> f(-inf NaN)
        1rem 2                 ==> rem(1 2)
        0xor 1                 ==> xor(0 1)
        1r0                    ==> error
        1.0e400                ==> error
        1.e3                   ==> error
        f(-1, - 1, -(1), +1)   ==> f(-1 -(1) -(1) +(1))
        a -1 - -1              ==> -(-(a 1) -1)
        -1^2                   ==> ^(-1 2)";
    check(syntax(&Operators::standard()), table);
}

#[test]
fn names_quotes_and_brackets() {
    let table = r#"
        f(X, _, Y, _, X)          ==> f(_0 _1 _2 _3 _0)
        été(Été, 日本語, →, Été)  ==> été(_0 日本語 → _0)
        'it''s'('\'', "a""b")     ==> it's(' "a\"b")
        "\e\s\x41\\101\\u00e9\0\" ==> "\u{1b} AAé\0"
        "\U0001F600a\c   b"       ==> "😀ab"
        "\q"                      ==> error
        "\uD800"                  ==> error
        "\u12"                    ==> error
        `ab`                      ==> .(97 .(98 []))
        [a, b | T]                ==> .(a .(b _0))
        [a | b, c]                ==> error
        f([ ], { }, {a, b})       ==> f([] {} {}(,(a b)))
        {}(a) - [](b)             ==> -({}(a) [](b))
        f(!, ;, ';'(a))           ==> f(! ; ;(a))
        a /* b. */ + c. % d       ==> +(a c)
        a. b                      ==> error"#;
    check(syntax(&Operators::standard()), table);
    let continued = parse("\"a\\\nb\nc\"");
    assert_eq!(continued.tree.node(continued.root), Node::String("ab\nc"));
}

#[test]
fn operators() {
    let mut operators = Operators::standard();
    operators.define(200, Specifier::Xf, Atom::new("squared"));
    operators.define(100, Specifier::Yf, Atom::new("#"));
    operators.define(400, Specifier::Yfx, Atom::new("#"));
    let table = r"
        h :- a, b | c ; d      ==> :-(h |(,(a b) ;(c d)))
        1 - 2 - 3 * 4 ^ 5 ^ 6  ==> -(-(1 2) *(3 ^(4 ^(5 6))))
        a = b = c              ==> error
        (a = b) = c            ==> =(=(a b) c)
        f(a :- b, c | d)       ==> f(:-(a b) |(c d))
        [a :- b | c]           ==> .(:-(a b) c)
        - - a                  ==> -(-(a))
        - a ^ 2 + b            ==> +(-(^(a 2)) b)
        \+ (a, b)              ==> \+(,(a b))
        \+(a, b)               ==> \+(a b)
        a=(b)                  ==> =(a b)
        X = \+ a, b            ==> ,(=(_0 \+(a)) b)
        f(- = -, * = *, - / 1) ==> f(=(- -) =(* *) /(- 1))
        f(\+ *, [- | a], {-})  ==> f(\+(*) .(- a) {}(-))
        - =(a, b)              ==> -(=(a b))
        dynamic mod/2, a/1     ==> dynamic(,(/(mod 2) /(a 1)))
        dynamic/1              ==> /(dynamic 1)
        '-' - 1                ==> -(- 1)
        a squared + b          ==> +(squared(a) b)
        a squared squared      ==> error
        f(a # b, a #, a # = b) ==> f(#(a b) #(a) =(#(a) b))
        :- mode s(++, -), t(?) ==> :-(mode(,(s(++ -) t(?))))
        :- process a/1         ==> :-(process(/(a 1)))
        :- relay(a), passive   ==> :-(,(relay(a) passive))
        a :- process b         ==> error";
    check(syntax(&operators), table);
}

#[test]
fn kl1() {
    let operators = Operators::from_rows(&[
        (700, Specifier::Xfx, "=:="),
        (500, Specifier::Yfx, "+ -"),
        (500, Specifier::Fx, "-"),
        (400, Specifier::Yfx, "*"),
        (100, Specifier::Fx, "#"),
        (100, Specifier::Xfx, "#"),
    ]);
    let table = r#"
        {a, {}, {b}}        ==> $vector(a $vector $vector(b))
        f(#"c", string#"a") ==> f(#("c") #(string "a"))
        X * -Y + 1          ==> +(*(_0 -(_1)) 1)
        X =:= -1 | a        ==> |(=:=(_0 -1) a)"#;
    check(Syntax { dialect: Dialect::Kl1, ..syntax(&operators) }, table);
}

#[test]
fn double_quotes() {
    let operators = Operators::standard();
    let with = |double_quotes| Syntax { double_quotes, ..syntax(&operators) };
    check(with(DoubleQuotes::Codes), r#"f("é", "") ==> f(.(233 []) [])"#);
    check(with(DoubleQuotes::Chars), r#""aé" ==> .(a .(é []))"#);
    check(with(DoubleQuotes::Atom), r#""ab" ==> ab"#);
}

#[test]
fn spans_cover_balanced_text() {
    let text = "(a + b) * - (f(X, -1))";
    let Parsed { tree, root } = parse(text);
    let spans = tree.subterms(root).map(|id| tree.span(id));
    let covered: Vec<_> = spans.map(|span| &text[span.start as usize..span.end as usize]).collect();
    assert_eq!(covered, [text, "a + b", "a", "b", "- (f(X, -1))", "f(X, -1)", "X", "-1"]);
}

#[test]
fn the_offset_is_just_past_the_full_stop() {
    let operators = Operators::standard();
    let mut reader = Reader::new(FileId(0), "a. b.% end\n");
    for offset in [2, 5] {
        assert!(reader.next_term(syntax(&operators)).unwrap().is_ok());
        assert_eq!(reader.offset(), offset);
    }
    assert!(reader.next_term(syntax(&operators)).is_none());
}

#[test]
fn only_a_file_has_a_script_line() {
    let mut reader = Reader::new(FileId(0), "\u{feff}#!/usr/bin/env entail\na.");
    assert!(reader.next_term(syntax(&Operators::standard())).unwrap().is_ok());
    assert!(read_one(FileId(0), "#!x\na", syntax(&Operators::standard())).is_err());
}

#[test]
fn depth_and_length_are_no_limit() {
    const SIZE: usize = 1_000_000;
    let shapes = [("f(", ")"), ("[", "]"), ("{", "}"), ("- ", ""), ("a,", ""), ("", "+a")];
    for (before, after) in shapes {
        let text = format!("{}a{}", before.repeat(SIZE), after.repeat(SIZE));
        assert!(parse(&text).tree.node_count() > SIZE);
    }
    let variables: String = (0..SIZE).map(|number| format!("X{number},")).collect();
    assert_eq!(parse(&format!("[{variables}X0]")).tree.variable_count(), SIZE);
}

#[test]
fn lone_numbers() {
    for (text, value) in [(" \n12", 12), ("-0x10", -16), ("+7", 7), ("/**/0'a", 97)] {
        assert_eq!(read_number(text), Some(Number::Int(value)));
    }
    for text in ["", "-", "- 1", "--1", "1 ", "1.", "1a", "a"] {
        assert_eq!(read_number(text), None, "{text}");
    }
}

#[test]
fn full_terms() {
    for text in ["a.", "f(.\n", "X = 0'. .", "'a\nb'. c"] {
        assert!(holds_full_term(text), "{text}");
    }
    for text in ["", "a", "X =.. ", "'a.\nb. ", "a % b.\n", "/* a. ", "X = 0'. ", "1.5"] {
        assert!(!holds_full_term(text), "{text}");
    }
}

#[test]
fn encodings() {
    let cases: [(&[u8], Result<&str, &str>); 8] = [
        (b"\xef\xbb\xbfa.\r\n\r\nb.\rc.", Ok("a.\n\nb.\nc.")),
        (b"\xff\xfe\xe9\0\r\0\n\0", Ok("é\n")),
        (b"\xfe\xff\0\xe9", Ok("é")),
        (b"/* \xe9 */ a. % \xe9", Ok("/* \u{fffd} */ a. % \u{fffd}")),
        (b"% \xe9\r\na('% \xe9').", Err("p.ent:2: the text is not valid UTF-8")),
        (b"\xff\xfe\n\0\0\xd8", Err("p.ent:2: the text is not valid UTF-16")),
        (b"a\0.\0", Err("p.ent:1: the text looks like UTF-16, but has no byte-order mark")),
        (b"\xff\xfea", Err("p.ent:1: the text is not valid UTF-16")),
    ];
    for (bytes, expected) in cases {
        let found = decode("p.ent", bytes.to_vec()).map_err(|error| error.message);
        assert_eq!(found.as_deref().map_err(String::as_str), expected);
    }
    let notes = decode("p.ent", b"a.\nb('caf\xe9').".to_vec()).unwrap_err().notes;
    assert!(notes[0].starts_with("column 7 has the byte 0xe9"));
}

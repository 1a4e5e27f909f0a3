//! `format/2`.

use entail_lang::read::{Parsed, Syntax, read_one};
use entail_lang::write::{FormatError, format};
use entail_lang::{Number, Operators, arith};

/// The output, or a summary of the error.
fn format_at(column: usize, template: &str, arguments: &str) -> Result<String, String> {
    let operators = &Operators::standard();
    let syntax =
        Syntax { operators, double_quotes: Default::default(), dialect: Default::default() };
    let Parsed { tree, root } = read_one(Default::default(), arguments, syntax).unwrap();
    let mut evaluate = |term| -> Option<Number> { arith::constant(tree.callable(term)?.0) };
    let arguments = tree.list_items(root).0;
    format(&tree, template, &arguments, column, operators, &mut evaluate).map_err(|error| {
        match error {
            FormatError::Template(message) => message,
            FormatError::Unbound => "unbound".into(),
            FormatError::Type(name, term) => {
                format!("{name}: {}", entail_lang::write::show(&tree, term, operators))
            }
        }
    })
}

#[test]
fn directives_agree_with_swi_prolog() {
    for (template, arguments, expected) in [
        ("~w and ~q, ~p~~", "['A b','A b','C'+1]", "A b and 'A b', 'C'+1~"),
        ("~a ~a ~a~i", r#"[a,1,"s",x]"#, "a 1 s"),
        ("~k", "[[a,'B',1+X,X,_]]", "[a,'B',+(1,A),A,_]"),
        ("~W", "[f('A',b),[quoted(true),spacing(next_argument)]]", "f('A', b)"),
        ("~d ~2d ~2d ~0d", "[-7,5,-5,3]", "-7 0.05 -0.05 3"),
        ("~D ~D ~2D", "[-123456,999,123456789]", "-123,456 999 1,234,567.89"),
        ("~I ~2I", "[1000000,12345]", "1_000_000 1_23_45"),
        ("~8r ~16r ~16R", "[64,255,-255]", "100 ff -FF"),
        ("~f ~2f ~0f ~0f ~1f", "[1,3.14159,0.5,1.5,0.25]", "1.000000 3.14 0 2 0.2"),
        ("~2f ~0f ~2f ~2f", "[2r3,5r2,-0.001,-1r1000]", "0.67 3 -0.00 -0.00"),
        ("~20f ~20f", "[0.1,1r3]", "0.10000000000000000555 0.33333333333333333333"),
        ("~1f", "[1000000000000000000000000000001]", "1000000000000000000000000000001.0"),
        ("~2f ~e", "[1.0Inf,1.5NaN]", "inf nan"),
        ("~e ~3e ~0e ~e", "[1.5,100,25.0,1r3]", "1.500000e+00 1.000e+02 2e+01 3.333333e-01"),
        ("~2e ~1e", "[-1.0e-100,999]", "-1.00e-100 1.0e+03"),
        (
            "~g ~g ~g ~3g ~g ~g",
            "[1.5,1.0e10,0.00001,1234.5,100,0.0]",
            "1.5 1e+10 1e-05 1.23e+03 100 0",
        ),
        ("~g ~g", "[0.0001,999999.5]", "0.0001 1e+06"),
        ("~s ~s ~s", r#"["abc",[a,b],[97]]"#, "abc ab a"),
        ("~c~3c~*c", "[233,97,2,98]", "éaaabb"),
        ("a~Nb~n~Nc~2n", "[]", "a\nb\nc\n\n"),
        ("~w~t~10|~w", "[a,b]", "a         b"),
        ("~t~w~10|~w", "[é,b]", "         éb"),
        ("~t~w~t~10|~w", "[a,b]", "    a     b"),
        ("~ta~tb~t~10|c", "[]", "  a   b   c"),
        ("~`-t~12|", "[]", "------------"),
        ("~`0t~d~*|", "[42,5]", "00042"),
        ("~w~+~w~+~w", "[a,b,c]", "a       b       c"),
        ("abcdef~3|x~t~4+y", "[]", "abcdefx   y"),
        ("ab~|c~4+d", "[]", "abc   d"),
    ] {
        assert_eq!(format_at(0, template, arguments).as_deref(), Ok(expected), "{template}");
    }
}

#[test]
fn numeric_directives_evaluate() {
    assert_eq!(format_at(0, "~2f ~d", "[pi,max_integer]").unwrap(), "3.14 9223372036854775807");
}

#[test]
fn columns_count_from_where_output_stands() {
    assert_eq!(format_at(3, "d~10+x", "[]").unwrap(), "d      x");
    assert_eq!(format_at(3, "\tb~12|c", "[]").unwrap(), "\tb   c");
    assert_eq!(format_at(3, "~Nx", "[]").unwrap(), "\nx");
}

#[test]
fn each_line_has_its_own_column_stops() {
    assert_eq!(format_at(0, "a~4+b~nc~4+d", "[]").unwrap(), "a   b\nc   d");
}

#[test]
fn digits_may_outnumber_those_of_a_float() {
    assert_eq!(format_at(0, "~70000f", "[0.5]").unwrap(), format!("0.5{}", "0".repeat(69_999)));
    assert_eq!(format_at(0, "~70000e", "[1.0]").unwrap(), format!("1.{}e+00", "0".repeat(70_000)));
}

#[test]
fn errors() {
    let too_high = "a directive's count is above 16777216";
    for (template, arguments, expected) in [
        ("~w ~w", "[a]", "too few arguments"),
        ("~w", "[a,b]", "too many arguments"),
        ("~z", "[]", "unknown directive ~z"),
        ("a~", "[]", "the template ends inside a directive"),
        ("~`", "[]", "the template ends inside a directive"),
        ("~37r", "[1]", "~r needs a radix from 2 to 36"),
        ("~55296t", "[]", "~t needs a character to fill with"),
        ("~1000000000000c", "[97]", too_high),
        ("~99999999999999999999999|", "[]", too_high),
        ("~*n", "[1000000000000]", too_high),
        ("~*c", "[-1,97]", "nonneg: -1"),
        ("~d", "[1.0]", "integer: 1.0"),
        ("~2f", "[a]", "number: a"),
        ("~a", "[f(x)]", "atomic: f(x)"),
        ("~c", "[-1]", "character_code: -1"),
        ("~s", "[f(x)]", "text: f(x)"),
        ("~s", "[[97|_]]", "unbound"),
        ("~d", "[_]", "unbound"),
    ] {
        assert_eq!(format_at(0, template, arguments), Err(expected.into()), "{template}");
    }
}

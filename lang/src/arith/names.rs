//! The table of evaluable functions and their names.

use std::sync::LazyLock;

use rustc_hash::FxHashMap;

use crate::{Atom, Number};

/// Declares an enum of functions. Each has a name, and perhaps aliases after it.
macro_rules! functions {
    ($(#[$about:meta])* $kind:ident {
        $($(#[$note:meta])* $variant:ident $($name:literal)+,)*
    }) => {
        $(#[$about])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        #[repr(u8)]
        pub enum $kind {
            $($(#[$note])* $variant,)*
        }

        impl $kind {
            /// Every function, in the order of their discriminants.
            pub const ALL: &[$kind] = &[$($kind::$variant),*];

            const NAMES: &[&[&str]] = &[$(&[$($name),+]),*];

            pub fn named(name: Atom) -> Option<$kind> {
                static BY_NAME: LazyLock<FxHashMap<Atom, $kind>> = LazyLock::new(|| {
                    let mut by_name = FxHashMap::default();
                    for (&function, names) in $kind::ALL.iter().zip($kind::NAMES) {
                        by_name.extend(names.iter().map(|name| (Atom::new(name), function)));
                    }
                    by_name
                });
                BY_NAME.get(&name).copied()
            }

            pub fn name(self) -> Atom {
                Atom::new(Self::NAMES[self as usize][0])
            }
        }
    };
}

functions! {
    /// An evaluable function of one argument.
    Unary {
        Negate "-",
        Plus "+",
        Abs "abs",
        Sign "sign",
        Succ "succ",
        BitNot "\\",
        Msb "msb",
        Lsb "lsb",
        Popcount "popcount",
        Truncate "truncate" "trunc",
        Round "round",
        Integer "integer",
        Floor "floor",
        Ceiling "ceiling" "ceil",
        Float "float",
        FloatIntegerPart "float_integer_part",
        FloatFractionalPart "float_fractional_part",
        /// The exact value of a float.
        Rational "rational",
        /// The simplest rational that rounds to a float.
        Rationalize "rationalize",
        Numerator "numerator",
        Denominator "denominator",
        Sqrt "sqrt",
        Exp "exp",
        Log "log",
        Log2 "log2",
        Log10 "log10",
        Sin "sin",
        Cos "cos",
        Tan "tan",
        Cot "cot",
        Asin "asin",
        Acos "acos",
        Atan "atan",
        Acot "acot",
        Sinh "sinh",
        Cosh "cosh",
        Tanh "tanh",
        Asinh "asinh",
        Acosh "acosh",
        Atanh "atanh",
        Acoth "acoth",
    }
}

functions! {
    /// An evaluable function of two arguments.
    Binary {
        Add "+",
        Subtract "-",
        Multiply "*",
        /// `/`
        Divide "/",
        /// `//`, which rounds toward zero.
        Quotient "//",
        Mod "mod",
        Rem "rem",
        Min "min",
        Max "max",
        BitAnd "/\\",
        BitOr "\\/",
        BitXor "xor",
        ShiftLeft "<<",
        ShiftRight ">>",
        /// `div`, which rounds down.
        Div "div",
        Rdiv "rdiv",
        Plus "plus",
        Gcd "gcd",
        Lcm "lcm",
        GetBit "getbit",
        /// `**`
        Power "**",
        /// `^`, which never turns two integers into a float.
        IntegerPower "^",
        /// `log(Base, X)`
        Log "log",
        Atan2 "atan2" "atan",
        CopySign "copysign",
        NextToward "nexttoward",
    }
}

/// The value of a constant such as `pi`.
pub fn constant(name: Atom) -> Option<Number> {
    Some(match name.as_str() {
        "pi" => Number::Float(std::f64::consts::PI),
        "e" => Number::Float(std::f64::consts::E),
        "inf" | "infinite" => Number::Float(f64::INFINITY),
        "nan" => Number::Float(f64::NAN),
        "epsilon" => Number::Float(f64::EPSILON),
        "max_tagged_integer" => Number::Int((1 << 60) - 1),
        "min_tagged_integer" => Number::Int(-(1 << 60)),
        "max_integer" => Number::Int(i64::MAX),
        "min_integer" => Number::Int(i64::MIN),
        _ => return None,
    })
}

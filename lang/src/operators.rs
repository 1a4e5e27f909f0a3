//! Operator tables.

use rustc_hash::FxHashMap;

use crate::Atom;

/// Where an operator stands, and which operands may share its priority (`y`).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Specifier {
    Fx,
    Fy,
    Xfx,
    Xfy,
    Yfx,
    Xf,
    Yf,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Fixity {
    Prefix,
    Infix,
    Postfix,
}

impl Specifier {
    const ALL: [Specifier; 7] =
        [Self::Fx, Self::Fy, Self::Xfx, Self::Xfy, Self::Yfx, Self::Xf, Self::Yf];

    pub fn from_name(name: &str) -> Option<Specifier> {
        Self::ALL.into_iter().find(|specifier| specifier.name() == name)
    }

    pub fn name(self) -> &'static str {
        ["fx", "fy", "xfx", "xfy", "yfx", "xf", "yf"][self as usize]
    }

    pub fn fixity(self) -> Fixity {
        match self {
            Self::Fx | Self::Fy => Fixity::Prefix,
            Self::Xfx | Self::Xfy | Self::Yfx => Fixity::Infix,
            Self::Xf | Self::Yf => Fixity::Postfix,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Operator {
    pub priority: u16,
    pub specifier: Specifier,
}

impl Operator {
    /// The highest priority that the left operand may have.
    pub fn left(self) -> u16 {
        self.priority - u16::from(!matches!(self.specifier, Specifier::Yfx | Specifier::Yf))
    }

    /// The highest priority that the right operand may have.
    pub fn right(self) -> u16 {
        self.priority - u16::from(!matches!(self.specifier, Specifier::Xfy | Specifier::Fy))
    }
}

#[derive(Clone, Debug, Default)]
pub struct Operators {
    table: FxHashMap<(Atom, Fixity), Operator>,
}

/// ISO's operators, SWI-Prolog's, those of finite domains, and `@` and `&`.
const STANDARD: &[(u16, Specifier, &str)] = &[
    (1200, Specifier::Xfx, ":- --> =>"),
    (1200, Specifier::Fx, ":- ?-"),
    (1150, Specifier::Fx, "dynamic discontiguous initialization meta_predicate multifile public"),
    (1150, Specifier::Fx, "module_transparent table"),
    (1105, Specifier::Xfy, "|"),
    (1100, Specifier::Xfy, ";"),
    (1050, Specifier::Xfy, "-> *->"),
    (1000, Specifier::Xfy, ","),
    (950, Specifier::Xfy, "&"),
    (900, Specifier::Fy, "\\+"),
    (800, Specifier::Xfx, "@"),
    (760, Specifier::Yfx, "#<==>"),
    (750, Specifier::Xfy, "#==>"),
    (750, Specifier::Yfx, "#<=="),
    (740, Specifier::Yfx, "#\\/"),
    (730, Specifier::Yfx, "#\\"),
    (720, Specifier::Yfx, "#/\\"),
    (710, Specifier::Fy, "#\\"),
    (700, Specifier::Xfx, "#= #\\= #< #> #=< #>= in ins in_set ::"),
    (700, Specifier::Xfx, "< = =.. =@= \\=@= =:= =< == =\\= > >= @< @=< @> @>= \\= \\== is := as"),
    (600, Specifier::Xfy, ":"),
    (500, Specifier::Yfx, "+ - /\\ \\/"),
    (450, Specifier::Xfx, ".."),
    (400, Specifier::Yfx, "* / // mod rdiv << >> rem div xor"),
    (200, Specifier::Xfx, "**"),
    (200, Specifier::Xfy, "^"),
    (200, Specifier::Fy, "- + \\"),
];

impl Operators {
    /// The table that every dialect but `kl1` starts with.
    pub fn standard() -> Operators {
        Operators::from_rows(STANDARD)
    }

    /// A table from rows of a priority, a specifier and names with spaces between them.
    pub fn from_rows(rows: &[(u16, Specifier, &str)]) -> Operators {
        let mut operators = Operators::default();
        for &(priority, specifier, names) in rows {
            for name in names.split(' ') {
                operators.define(priority, specifier, Atom::new(name));
            }
        }
        operators
    }

    /// Adds or replaces an operator. Priority 0 removes it.
    pub fn define(&mut self, priority: u16, specifier: Specifier, name: Atom) {
        let key = (name, specifier.fixity());
        if priority == 0 {
            self.table.remove(&key);
        } else {
            self.table.insert(key, Operator { priority, specifier });
        }
    }

    pub fn get(&self, name: Atom, fixity: Fixity) -> Option<Operator> {
        self.table.get(&(name, fixity)).copied()
    }

    pub fn is_operator(&self, name: Atom) -> bool {
        [Fixity::Prefix, Fixity::Infix, Fixity::Postfix]
            .into_iter()
            .any(|fixity| self.get(name, fixity).is_some())
    }

    pub fn iter(&self) -> impl Iterator<Item = (Atom, Operator)> + '_ {
        self.table.iter().map(|(&(name, _), &operator)| (name, operator))
    }
}

//! What one goal of a process means. The load checks and the clause compiler both ask here, so
//! they agree on which goals are the core's own and which are calls.

use crate::{Atom, Node, NodeId, Tree};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Comparison {
    Less,
    Greater,
    LessOrEqual,
    GreaterOrEqual,
    Equal,
    NotEqual,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum TypeTest {
    Bound,
    Ground,
    Integer,
    Float,
    Number,
    Rational,
    Atom,
    Atomic,
    Compound,
    Callable,
    String,
    List,
}

/// The annotation after `@`, with its expression.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Priority {
    Lower(Option<NodeId>),
    Absolute(NodeId),
}

/// A goal in the body of a process.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum BodyGoal {
    True,
    Fail,
    And(NodeId, NodeId),
    /// `First & Then`
    Sequence(NodeId, NodeId),
    /// The guard and body of each branch. The last has no guard if it is the else branch.
    Choice(Vec<(Option<NodeId>, NodeId)>),
    Unify(NodeId, NodeId),
    Is(NodeId, NodeId),
    Compare(Comparison, NodeId, NodeId),
    Prioritised(NodeId, Priority),
    InModule(Atom, NodeId),
    Call(Atom, usize),
    /// A variable, a number, a malformed `@` or `:`, or control that only a search can run:
    /// a plain `;`, `\+`, `*->` and `!`.
    Other,
}

/// A goal in a guard.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum GuardGoal {
    True,
    Fail,
    Otherwise,
    And(NodeId, NodeId),
    Or(NodeId, NodeId),
    Equal(NodeId, NodeId),
    Differ(NodeId, NodeId),
    Compare(Comparison, NodeId, NodeId),
    /// A comparison in the standard order of terms.
    Order(Comparison, NodeId, NodeId),
    Is(NodeId, NodeId),
    Type(TypeTest, NodeId),
    InModule(Atom, NodeId),
    Call(Atom, usize),
    /// A variable, a number, or control that a guard does not have.
    Other,
}

impl Comparison {
    pub fn arithmetic(name: &str) -> Option<Comparison> {
        Some(match name {
            "<" => Self::Less,
            ">" => Self::Greater,
            "=<" => Self::LessOrEqual,
            ">=" => Self::GreaterOrEqual,
            "=:=" => Self::Equal,
            "=\\=" => Self::NotEqual,
            _ => return None,
        })
    }

    pub fn standard_order(name: &str) -> Option<Comparison> {
        Self::arithmetic(name.strip_prefix('@')?)
            .filter(|comparison| !matches!(comparison, Self::Equal | Self::NotEqual))
    }
}

impl TypeTest {
    pub(super) const NAMED: [(&str, TypeTest); 13] = [
        ("wait", Self::Bound),
        ("nonvar", Self::Bound),
        ("ground", Self::Ground),
        ("integer", Self::Integer),
        ("float", Self::Float),
        ("number", Self::Number),
        ("rational", Self::Rational),
        ("atom", Self::Atom),
        ("atomic", Self::Atomic),
        ("compound", Self::Compound),
        ("callable", Self::Callable),
        ("string", Self::String),
        ("is_list", Self::List),
    ];

    fn named(name: &str) -> Option<TypeTest> {
        Self::NAMED.iter().find(|(known, _)| *known == name).map(|&(_, test)| test)
    }
}

impl Priority {
    fn of(tree: &Tree, annotation: NodeId) -> Option<Priority> {
        let (name, arguments) = tree.callable(annotation)?;
        match (name.as_str(), arguments) {
            ("lower_priority", []) => Some(Self::Lower(None)),
            ("lower_priority", &[amount]) => Some(Self::Lower(Some(amount))),
            ("priority", &[level]) => Some(Self::Absolute(level)),
            _ => None,
        }
    }
}

impl BodyGoal {
    pub fn of(tree: &Tree, goal: NodeId) -> BodyGoal {
        let Some((name, arguments)) = tree.callable(goal) else { return Self::Other };
        match (name.as_str(), arguments) {
            ("true", []) => Self::True,
            ("fail" | "false", []) => Self::Fail,
            (",", &[left, right]) => Self::And(left, right),
            ("&", &[first, then]) => Self::Sequence(first, then),
            (";" | "->", [_, _]) => branches(tree, goal).map_or(Self::Other, Self::Choice),
            ("=", &[left, right]) => Self::Unify(left, right),
            ("is" | ":=", &[result, expression]) => Self::Is(result, expression),
            ("@", &[inner, annotation]) => Priority::of(tree, annotation)
                .map_or(Self::Other, |priority| Self::Prioritised(inner, priority)),
            (":", &[module, inner]) => match tree.node(module) {
                Node::Atom(module) => Self::InModule(module, inner),
                _ => Self::Other,
            },
            ("!", []) | ("\\+", [_]) | ("*->" | "|", [_, _]) => Self::Other,
            (text, &[left, right]) => Comparison::arithmetic(text)
                .map_or(Self::Call(name, 2), |comparison| Self::Compare(comparison, left, right)),
            _ => Self::Call(name, arguments.len()),
        }
    }
}

/// The branches of a chain `( G -> A ; G2 -> B ; C )`, if `chain` starts like one.
fn branches(tree: &Tree, mut chain: NodeId) -> Option<Vec<(Option<NodeId>, NodeId)>> {
    let mut branches = Vec::new();
    loop {
        let (first, rest) = match tree.as_compound(chain, Atom::SEMICOLON) {
            Some([first, rest]) => (first, Some(rest)),
            None => (chain, None),
        };
        match tree.as_compound(first, Atom::ARROW) {
            Some([guard, body]) => branches.push((Some(guard), body)),
            None if branches.is_empty() => return None,
            None => {
                branches.push((None, chain));
                return Some(branches);
            }
        }
        match rest {
            Some(rest) => chain = rest,
            None => return Some(branches),
        }
    }
}

impl GuardGoal {
    pub fn of(tree: &Tree, goal: NodeId) -> GuardGoal {
        let Some((name, arguments)) = tree.callable(goal) else { return Self::Other };
        match (name.as_str(), arguments) {
            ("true", []) => Self::True,
            ("fail" | "false", []) => Self::Fail,
            ("otherwise", []) => Self::Otherwise,
            (",", &[left, right]) => Self::And(left, right),
            (";", &[left, right]) => Self::Or(left, right),
            ("=" | "==", &[left, right]) => Self::Equal(left, right),
            ("\\=" | "\\==" | "dif", &[left, right]) => Self::Differ(left, right),
            ("is" | ":=", &[result, expression]) => Self::Is(result, expression),
            (":", &[module, inner]) => match tree.node(module) {
                Node::Atom(module) => Self::InModule(module, inner),
                _ => Self::Other,
            },
            ("!", []) | ("\\+", [_]) | ("->" | "*->" | "|" | "@" | "&", [_, _]) => Self::Other,
            (text, &[term]) => {
                TypeTest::named(text).map_or(Self::Call(name, 1), |test| Self::Type(test, term))
            }
            (text, &[left, right]) => {
                if let Some(comparison) = Comparison::arithmetic(text) {
                    Self::Compare(comparison, left, right)
                } else if let Some(comparison) = Comparison::standard_order(text) {
                    Self::Order(comparison, left, right)
                } else {
                    Self::Call(name, 2)
                }
            }
            _ => Self::Call(name, arguments.len()),
        }
    }
}

impl Comparison {
    /// Whether the comparison holds of two values that stand in this order.
    pub fn holds_for(self, order: std::cmp::Ordering) -> bool {
        match self {
            Comparison::Less => order.is_lt(),
            Comparison::Greater => order.is_gt(),
            Comparison::LessOrEqual => order.is_le(),
            Comparison::GreaterOrEqual => order.is_ge(),
            Comparison::Equal => order.is_eq(),
            Comparison::NotEqual => order.is_ne(),
        }
    }

    /// The arithmetic comparison's name.
    pub fn symbol(self) -> &'static str {
        ["<", ">", "=<", ">=", "=:=", "=\\="][self as usize]
    }

    /// The same for numbers, of which NaN stands in no order.
    pub fn holds_between(self, order: Option<std::cmp::Ordering>) -> bool {
        order.map_or(self == Comparison::NotEqual, |order| self.holds_for(order))
    }
}

//! Random constraints on `X`, `Y` and `Z`, and their truth at each point of a small universe.

use std::fmt;

use proptest::prelude::*;
use proptest::sample::select;

const VARIABLES: [&str; 3] = ["X", "Y", "Z"];

#[derive(Clone, Copy, Debug)]
pub enum Theory {
    Trees,
    /// Its points are in halves, and are only some of the solutions.
    Reals,
    Domains,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Tree {
    Variable(usize),
    Halves(i32),
    Node(&'static str, Vec<Tree>),
}

pub type Point = [Tree; 3];

#[derive(Clone)]
pub enum Formula {
    /// A goal that holds at every point.
    Given(&'static str),
    /// `=`, `\=` or `dif`.
    Trees(&'static str, Tree, Tree),
    /// A sum with these factors is compared with a constant.
    Linear {
        factors: [i32; 3],
        relation: &'static str,
        constant: i32,
        in_braces: bool,
    },
    Both(Box<Formula>, Box<Formula>),
}

pub struct Scenario {
    pub theory: Theory,
    pub guard: Formula,
    pub tells: Vec<Formula>,
}

impl Tree {
    fn atom(name: &'static str) -> Tree {
        Tree::Node(name, Vec::new())
    }

    fn at(&self, point: &Point) -> Tree {
        match self {
            Tree::Variable(index) => point[*index].clone(),
            Tree::Halves(_) => self.clone(),
            Tree::Node(name, parts) => {
                Tree::Node(name, parts.iter().map(|it| it.at(point)).collect())
            }
        }
    }
}

impl Formula {
    pub fn binding(variable: usize, point: &Point) -> Formula {
        Formula::Trees("=", Tree::Variable(variable), point[variable].clone())
    }

    /// Whether running it as a goal would bind a variable, to another or to a value.
    pub fn unifies(&self) -> bool {
        match self {
            Formula::Both(left, right) => left.unifies() || right.unifies(),
            _ => matches!(self, Formula::Trees("=", ..)),
        }
    }

    pub fn holds_at(&self, point: &Point) -> bool {
        match self {
            Formula::Given(_) => true,
            Formula::Trees(relation, left, right) => {
                (left.at(point) == right.at(point)) == (*relation == "=")
            }
            Formula::Both(left, right) => left.holds_at(point) && right.holds_at(point),
            Formula::Linear { factors, relation, constant, .. } => {
                let halves = |value: &Tree| {
                    if let Tree::Halves(it) = value { *it } else { panic!("no number") }
                };
                let sum: i32 =
                    factors.iter().zip(point).map(|(factor, it)| factor * halves(it)).sum();
                let order = sum.cmp(&(2 * constant));
                match relation.trim_start_matches('#') {
                    "<" => order.is_lt(),
                    ">" => order.is_gt(),
                    "=<" => order.is_le(),
                    ">=" => order.is_ge(),
                    "=" | "=:=" => order.is_eq(),
                    _ => order.is_ne(),
                }
            }
        }
    }
}

impl Theory {
    fn values(self) -> Vec<Tree> {
        let (a, b, f) = (Tree::atom("a"), Tree::atom("b"), |it| Tree::Node("f", vec![it]));
        match self {
            Theory::Trees => {
                let pair = Tree::Node("g", vec![a.clone(), b.clone()]);
                vec![a.clone(), b.clone(), Tree::atom("c"), f(a.clone()), f(b), f(f(a)), pair]
            }
            Theory::Reals => (-2..=6).map(Tree::Halves).collect(),
            Theory::Domains => (0..=3).map(|it| Tree::Halves(2 * it)).collect(),
        }
    }

    pub fn points(self) -> Vec<Point> {
        let (values, count) = (self.values(), self.values().len());
        let point = |n| {
            [n % count, n / count % count, n / count / count].map(|it: usize| values[it].clone())
        };
        (0..count.pow(3)).map(point).collect()
    }

    pub fn declaration(self) -> Formula {
        Formula::Given(match self {
            Theory::Trees => "true",
            Theory::Reals => "{X >= -1, Y >= -1, Z >= -1}",
            Theory::Domains => "[X, Y, Z] ins 0..3",
        })
    }

    fn trees(self) -> BoxedStrategy<Tree> {
        let leaves =
            prop_oneof![3 => (0..3usize).prop_map(Tree::Variable), 1 => select(self.values())];
        let Theory::Trees = self else { return leaves.boxed() };
        let compound = |parts: BoxedStrategy<Tree>| {
            let node = |parts: Vec<_>| Tree::Node(if parts.len() == 1 { "f" } else { "g" }, parts);
            prop::collection::vec(parts, 1..=2).prop_map(node)
        };
        leaves.prop_recursive(2, 4, 2, compound).boxed()
    }

    fn formulas(self, of_trees: &'static [&str], is_asked: bool) -> BoxedStrategy<Formula> {
        let trees = (select(of_trees), self.trees(), self.trees())
            .prop_map(|(relation, left, right)| Formula::Trees(relation, left, right));
        let plain = ["<", ">", "=<", ">=", "=:=", "=\\="];
        let relations = match self {
            Theory::Trees => return trees.boxed(),
            Theory::Reals => plain.to_vec(),
            Theory::Domains => {
                let asked = plain.into_iter().filter(|_| is_asked);
                ["#<", "#>", "#=<", "#>=", "#=", "#\\="].into_iter().chain(asked).collect()
            }
        };
        let factors = prop::array::uniform3(select(&[0, 0, 1, 1, -1, -1, 2][..]));
        // Differences make chains and equalities, which random sums seldom do.
        let differences = Just(vec![1, -1, 0]).prop_shuffle().prop_map(|it| [it[0], it[1], it[2]]);
        let factors = prop_oneof![factors, differences];
        let linear = (factors, select(relations), prop_oneof![Just(0), -2..5], any::<bool>())
            .prop_map(move |(factors, relation, constant, in_braces)| {
                let in_braces = matches!(self, Theory::Reals) && (in_braces || !is_asked);
                Formula::Linear { factors, relation, constant, in_braces }
            });
        prop_oneof![1 => trees, 3 => linear].boxed()
    }

    pub fn tells(self) -> BoxedStrategy<Formula> {
        self.formulas(&["=", "dif"], false)
    }

    pub fn guards(self) -> impl Strategy<Value = Formula> {
        let one = self.formulas(&["=", "dif", "\\="], true);
        let both = (one.clone(), one.clone()).prop_map(|(a, b)| Formula::Both(a.into(), b.into()));
        prop_oneof![2 => one, 1 => both]
    }
}

impl fmt::Display for Tree {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Tree::Variable(index) => out.write_str(VARIABLES[*index]),
            Tree::Halves(halves) if halves % 2 == 0 => write!(out, "{}", halves / 2),
            Tree::Halves(halves) => write!(out, "{halves}r2"),
            Tree::Node(name, parts) if parts.is_empty() => out.write_str(name),
            Tree::Node(name, parts) => {
                write!(
                    out,
                    "{name}({})",
                    Vec::from_iter(parts.iter().map(Tree::to_string)).join(", ")
                )
            }
        }
    }
}

impl fmt::Display for Formula {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Formula::Given(text) => out.write_str(text),
            Formula::Trees("dif", left, right) => write!(out, "dif({left}, {right})"),
            Formula::Trees(relation, left, right) => write!(out, "{left} {relation} {right}"),
            Formula::Both(left, right) => write!(out, "{left}, {right}"),
            Formula::Linear { factors, relation, constant, in_braces } => {
                let terms =
                    factors.iter().zip(VARIABLES).filter(|it| *it.0 != 0).map(|it| match it {
                        (1, variable) => variable.to_string(),
                        (factor, variable) => format!("({factor})*{variable}"),
                    });
                let sum = terms.reduce(|sum, term| format!("{sum} + {term}")).unwrap_or("0".into());
                let (opening, closing) = if *in_braces { ("{", "}") } else { ("", "") };
                write!(out, "{opening}{sum} {relation} {constant}{closing}")
            }
        }
    }
}

impl fmt::Debug for Formula {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, out)
    }
}

impl fmt::Debug for Scenario {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "ask {} while telling {:?}", self.guard, self.tells)
    }
}

//! The comparisons of a guard, in a form in which those of different rules can be compared.

use std::collections::BTreeMap;

use entail_lang::goal::Comparison;
use entail_lang::{Node, NodeId, Number, Span, Tree};

use super::Position;
use super::draft::DEEPEST;

/// Floats hold every integer up to this, and the halves between them.
const LARGEST: f64 = (1u64 << 50) as f64;

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub enum Operand {
    Variable(Position),
    /// A part that is not linear, written with positions for its variables.
    Other(String),
}

/// A sum of multiples, whose first factor is 1.
pub type Form = Vec<(Operand, f64)>;

/// `form` stands in `comparison` to `value`.
pub struct Bound {
    pub form: Form,
    pub comparison: Comparison,
    pub value: f64,
    /// Its place, if it is an arithmetic comparison in a guard.
    pub span: Option<Span>,
}

#[derive(Default)]
pub struct Sum {
    factors: BTreeMap<Operand, f64>,
    constant: f64,
}

type Positions<'a> = &'a dyn Fn(NodeId) -> Option<Position>;

impl Sum {
    pub fn variable(position: Position) -> Sum {
        Sum { factors: [(Operand::Variable(position), 1.0)].into(), constant: 0.0 }
    }

    pub fn constant(constant: f64) -> Option<Sum> {
        (constant.abs() < LARGEST).then(|| Sum { constant, ..Sum::default() })
    }

    /// An expression has none if it has a variable that is not in the head.
    pub fn read(tree: &Tree, node: NodeId, position: Positions<'_>) -> Option<Sum> {
        (tree.subterms(node).count() < DEEPEST).then(|| Sum::of(tree, node, position))?
    }

    fn of(tree: &Tree, node: NodeId, position: Positions<'_>) -> Option<Sum> {
        let of = |node| Sum::of(tree, node, position);
        let other = || {
            Some(Sum {
                factors: [(Operand::Other(key(tree, node, position)?), 1.0)].into(),
                constant: 0.0,
            })
        };
        match tree.node(node) {
            Node::Var(_) => position(node).map(Sum::variable),
            Node::Int(value) => Sum::constant(value as f64),
            Node::Number(&Number::Float(value)) => Sum::constant(value),
            Node::Compound(name, parts) => match (name.as_str(), parts) {
                ("+", &[left, right]) => Some(of(left)?.plus(1.0, of(right)?)),
                ("-", &[left, right]) => Some(of(left)?.plus(-1.0, of(right)?)),
                ("-", &[inner]) => Some(Sum::default().plus(-1.0, of(inner)?)),
                ("*", &[left, right]) => match (of(left)?, of(right)?) {
                    (factor, sum) | (sum, factor) if factor.factors.is_empty() => {
                        Some(Sum::default().plus(factor.constant, sum))
                    }
                    _ => other(),
                },
                _ => other(),
            },
            _ => None,
        }
    }

    fn plus(mut self, factor: f64, other: Sum) -> Sum {
        for (operand, its) in other.factors {
            *self.factors.entry(operand).or_default() += factor * its;
        }
        self.factors.retain(|_, factor| *factor != 0.0);
        Sum { constant: self.constant + factor * other.constant, ..self }
    }
}

fn key(tree: &Tree, node: NodeId, position: Positions<'_>) -> Option<String> {
    let part = |it: NodeId| match tree.node(it) {
        Node::Var(_) => position(it).map(|position| format!("#{position} ")),
        Node::Compound(name, parts) => Some(format!("{name}/{} ", parts.len())),
        constant => Some(format!("{constant:?} ")),
    };
    tree.subterms(node).map(part).collect()
}

impl Bound {
    pub fn between(
        left: Sum,
        comparison: Comparison,
        right: Sum,
        span: Option<Span>,
    ) -> Option<Bound> {
        let Sum { factors, constant } = left.plus(-1.0, right);
        let first = *factors.values().next()?;
        let comparison = match comparison {
            _ if first > 0.0 => comparison,
            Comparison::Less => Comparison::Greater,
            Comparison::Greater => Comparison::Less,
            Comparison::LessOrEqual => Comparison::GreaterOrEqual,
            Comparison::GreaterOrEqual => Comparison::LessOrEqual,
            symmetric => symmetric,
        };
        let form = factors.into_iter().map(|(operand, factor)| (operand, factor / first)).collect();
        let value = -constant / first;
        (value.abs() < LARGEST).then_some(Bound { form, comparison, value, span })
    }
}

/// Whether those of the bounds that are on `form` let it be `value`.
pub fn allow(bounds: &[Bound], form: &Form, value: f64) -> bool {
    let mut on_form = bounds.iter().filter(|it| it.form == *form);
    on_form.all(|it| it.comparison.holds_between(value.partial_cmp(&it.value)))
}

/// A value of `form` from each stretch in which none of the bounds changes its verdict, in order.
pub fn samples<'a>(bounds: impl Iterator<Item = &'a Bound>, form: &Form) -> Vec<f64> {
    let mut values = Vec::from_iter(bounds.filter(|it| it.form == *form).map(|it| it.value));
    values.sort_by(f64::total_cmp);
    values.dedup();
    let between = values.windows(2).map(|pair| pair[0].midpoint(pair[1]));
    let ends =
        values.first().map(|it| it - 1.0).into_iter().chain(values.last().map(|it| it + 1.0));
    let mut samples = Vec::from_iter(between.chain(ends).chain(values.iter().copied()));
    samples.sort_by(f64::total_cmp);
    samples
}

/// Whether no value can meet both.
pub fn exclude(one: &[Bound], other: &[Bound]) -> bool {
    one.iter().filter(|it| other.iter().any(|other| other.form == it.form)).any(
        |Bound { form, .. }| {
            let samples = samples(one.iter().chain(other), form);
            !samples.into_iter().any(|it| allow(one, form, it) && allow(other, form, it))
        },
    )
}

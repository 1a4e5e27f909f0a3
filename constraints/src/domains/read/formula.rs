//! Expressions, comparisons and logic.

use dashu::integer::{IBig, UBig};
use dashu::rational::RBig;
use entail_base::error::Error;
use entail_heap::{Heap, Memo, Recall, Term, View};
use entail_lang::Atom;
use entail_solver::fd::{
    Comparison, Connective, Constraint, Formula, Function, Int, Node, Operand,
};
use entail_solver::linear::Rational;
use smallvec::SmallVec;

use super::{Reader, Reading, Use, globals};
use crate::domains::values::{STEPS_THAT_MAY_BE_A_CYCLE, as_int, read_domain};
use crate::expression::{self, Form, Stated};
use crate::watcher::Kind;

fn function_named(name: &str, arity: usize) -> Option<Function> {
    use Function::*;
    Some(match (name, arity) {
        ("+", 2) => Add,
        ("-", 2) => Subtract,
        ("*", 2) => Multiply,
        ("//", 2) => Quotient,
        ("div", 2) => Floor,
        ("rdiv", 2) => Ratio,
        ("mod", 2) => Mod,
        ("rem", 2) => Rem,
        ("min", 2) => Min,
        ("max", 2) => Max,
        ("^", 2) => Power,
        ("<<", 2) => ShiftLeft,
        (">>", 2) => ShiftRight,
        ("/\\", 2) => BitAnd,
        ("\\/", 2) => BitOr,
        ("xor", 2) => BitXor,
        ("-", 1) => Negate,
        ("abs", 1) => Abs,
        ("sign", 1) => Sign,
        ("\\", 1) => BitNot,
        ("msb", 1) => HighestBit,
        ("lsb", 1) => LowestBit,
        ("popcount", 1) => BitCount,
        _ => return None,
    })
}

pub(super) fn comparison_named(name: &str) -> Option<Comparison> {
    Some(match name {
        "#=" => Comparison::Equal,
        "#\\=" => Comparison::NotEqual,
        "#<" => Comparison::Less,
        "#=<" => Comparison::AtMost,
        "#>" => Comparison::Greater,
        "#>=" => Comparison::AtLeast,
        _ => return None,
    })
}

fn connective_named(name: &str) -> Option<Connective> {
    Some(match name {
        "#/\\" => Connective::And,
        "#\\/" => Connective::Or,
        "#\\" => Connective::Xor,
        "#==>" => Connective::Implies,
        "#<==" => Connective::ImpliedBy,
        "#<==>" => Connective::Equivalent,
        _ => return None,
    })
}

pub(super) enum Task {
    Statement(Term),
    Expression(Term),
    Emit(Node),
    KeepStatement(Term),
    KeepExpression(Term),
}

type Tasks = SmallVec<[Task; 8]>;

/// The statements, or the expressions, that a formula refers to again instead of repeating them.
struct Kept {
    numbers: Memo<usize>,
    count: usize,
}

impl Kept {
    fn new() -> Kept {
        Kept { numbers: Memo::default(), count: 0 }
    }

    fn recall(&mut self, term: Term) -> Recall<usize> {
        if term.as_compound().is_some() { self.numbers.recall(term) } else { Recall::Unknown }
    }

    fn keep(&mut self, term: Term) {
        self.numbers.keep(term, self.count);
        self.count += 1;
    }
}

impl Reader {
    /// Does tasks, the last first.
    pub(super) fn extend(
        &mut self,
        formula: &mut Formula,
        root: Term,
        mut tasks: Tasks,
    ) -> Result<(), Error> {
        let (mut steps, mut statements, mut expressions) = (0, Kept::new(), Kept::new());
        while let Some(task) = tasks.pop() {
            steps += 1;
            match task {
                _ if steps == STEPS_THAT_MAY_BE_A_CYCLE && root.is_cyclic() => {
                    return Err(Error::domain("clpfd_expression", root));
                }
                Task::Emit(node) => formula.push(node),
                Task::KeepExpression(term) => {
                    expressions.keep(term);
                    formula.push(Node::KeepExpression);
                }
                Task::KeepStatement(term) => {
                    statements.keep(term);
                    formula.push(Node::KeepStatement);
                }
                Task::Expression(term) => match expressions.recall(term.resolved()) {
                    Recall::Known(number) => formula.push(Node::KeptExpression(number)),
                    recall => {
                        if matches!(recall, Recall::Wanted) {
                            tasks.push(Task::KeepExpression(term));
                        }
                        self.expression(term.resolved(), formula, &mut tasks)?;
                    }
                },
                Task::Statement(term) => match statements.recall(term.resolved()) {
                    Recall::Known(number) => formula.push(Node::KeptStatement(number)),
                    recall => {
                        if matches!(recall, Recall::Wanted) {
                            tasks.push(Task::KeepStatement(term));
                        }
                        // A function with no value makes each comparison that has it false, so
                        // each must read it for itself.
                        expressions.numbers = Memo::default();
                        self.statement(term.resolved(), formula, &mut tasks)?;
                    }
                },
            }
        }
        Ok(())
    }

    #[inline]
    fn expression(
        &mut self,
        term: Term,
        formula: &mut Formula,
        tasks: &mut Tasks,
    ) -> Result<(), Error> {
        let operand = match term.view() {
            View::Variable(variable) => self.variable(variable, Use::Arithmetic),
            View::Compound(name, arguments)
                if let Some(function) = function_named(name.as_str(), arguments.len()) =>
            {
                tasks.push(Task::Emit(Node::Apply(function)));
                arguments.iter().rev().for_each(|&argument| tasks.push(Task::Expression(argument)));
                return Ok(());
            }
            View::Compound(name, &[inner]) if matches!(name.as_str(), "?" | "#") => {
                self.operand(inner, Use::Arithmetic)?
            }
            _ => Operand::Constant(
                as_int(term).ok_or_else(|| Error::domain("clpfd_expression", term))?,
            ),
        };
        formula.push(Node::Operand(operand));
        Ok(())
    }

    fn statement(
        &mut self,
        term: Term,
        formula: &mut Formula,
        tasks: &mut Tasks,
    ) -> Result<(), Error> {
        let mut emit = |operand, node| {
            [Node::Operand(operand), node].into_iter().for_each(|it| formula.push(it))
        };
        match term.as_compound().map(|(name, arguments)| (name.as_str(), arguments)) {
            Some((name, &[left, right])) if let Some(comparison) = comparison_named(name) => {
                let is_name = |side: Term| matches!(side.view(), View::Atom(_));
                let is_plain = |side: Term| side.resolved().is_variable() || is_name(side);
                let is_equality = matches!(comparison, Comparison::Equal | Comparison::NotEqual);
                if is_equality
                    && (is_name(left) || is_name(right) || (is_plain(left) && is_plain(right)))
                {
                    let mut side = |side| {
                        self.operand(side, Use::Any).map_err(|_| {
                            Error::domain(
                                "clpfd_expression",
                                if is_name(left) { left } else { right },
                            )
                        })
                    };
                    emit(side(left)?, Node::Operand(side(right)?));
                    formula.push(Node::Compare(comparison));
                } else {
                    tasks.extend([
                        Task::Emit(Node::Compare(comparison)),
                        Task::Expression(right),
                        Task::Expression(left),
                    ]);
                }
            }
            Some((name, &[left, right])) if let Some(connective) = connective_named(name) => {
                tasks.extend([
                    Task::Emit(Node::Connect(connective)),
                    Task::Statement(right),
                    Task::Statement(left),
                ]);
            }
            Some(("#\\", &[inner])) => {
                tasks.extend([Task::Emit(Node::Not), Task::Statement(inner)])
            }
            Some(("in" | "in_set", &[subject, domain])) => {
                emit(self.operand(subject, Use::Integer)?, Node::In(read_domain(domain, false)?))
            }
            Some(("?" | "#", &[inner])) => {
                emit(self.operand(inner, Use::Arithmetic)?, Node::IsTrue)
            }
            Some(("tuples_in", &[tuples, rows])) => {
                emit(Operand::Constant(Int::ONE), Node::IsTrue);
                let (tuples, rows) = globals::table(self, tuples, rows)?;
                for tuple in tuples {
                    let row =
                        [Node::Row(tuple.len(), rows.clone()), Node::Connect(Connective::And)];
                    tuple
                        .into_iter()
                        .map(Node::Operand)
                        .chain(row)
                        .for_each(|node| formula.push(node));
                }
            }
            _ if term.is_variable() || matches!(term.as_small_int(), Some(0 | 1)) => {
                emit(self.operand(term, Use::Arithmetic)?, Node::IsTrue)
            }
            _ => return Err(Error::domain("clpfd_reifiable_expression", term)),
        }
        Ok(())
    }
}

pub(super) fn read_statement(statement: Term) -> Result<Reading, Error> {
    let (mut reader, mut formula) = (Reader::default(), Formula::default());
    reader.extend(&mut formula, statement, smallvec::smallvec![Task::Statement(statement)])?;
    Ok(reader.finish(Constraint::Formula(formula)))
}

/// An equation of an atom and a variable with no domain is more likely a slip than a constraint.
pub(super) fn read_told(goal: Term) -> Result<Reading, Error> {
    if let Some(sides) = goal.arguments_of::<2>(entail_lang::atom!("#="))
        && let Some(name) = sides.into_iter().find(|side| side.resolved().as_atom().is_some())
        && sides
            .iter()
            .any(|side| side.resolved().as_variable().is_some_and(|it| !Kind::Domain.knows(it)))
    {
        return Err(Error::domain("clpfd_expression", name));
    }
    read_statement(goal)
}

/// A sum of multiples, as nodes.
pub(super) fn push_sum(formula: &mut Formula, terms: impl IntoIterator<Item = (Int, Operand)>) {
    formula.push(Node::Operand(Operand::Constant(Int::ZERO)));
    for (coefficient, operand) in terms {
        formula.push(Node::Operand(operand));
        if coefficient != Int::ONE {
            formula.push(Node::Operand(Operand::Constant(coefficient)));
            formula.push(Node::Apply(Function::Multiply));
        }
        formula.push(Node::Apply(Function::Add));
    }
}

/// One that is linear may have fractions, since it can be multiplied through.
pub(super) fn read_comparison(heap: &mut Heap, stated: Stated) -> Option<Reading> {
    use Comparison::*;
    let comparison = [Less, Greater, AtMost, AtLeast, Equal, NotEqual][stated.comparison as usize];
    let (mut reader, mut formula) = (Reader::default(), Formula::default());
    let difference = heap.compound(Atom::MINUS, &[stated.left, stated.right]);
    let small = Form::of_small_difference(stated.left, stated.right);
    if let Some(form) = small.map(Some).or_else(|| expression::linearise(heap, difference).ok())? {
        let whole = whole_multiples(form.terms.iter().map(|term| &term.1).chain([&form.constant]))
            .into_iter();
        let operands = form.terms.iter().map(|term| reader.variable(term.0, Use::Arithmetic));
        push_sum(&mut formula, whole.zip(operands.chain([Operand::Constant(Int::ONE)])));
        formula.push(Node::Operand(Operand::Constant(Int::ZERO)));
    } else {
        let sides =
            smallvec::smallvec![Task::Expression(stated.right), Task::Expression(stated.left)];
        reader.extend(&mut formula, difference, sides).ok()?;
    }
    formula.push(Node::Compare(comparison));
    Some(reader.finish(Constraint::Formula(formula)))
}

/// The least multiples of some numbers by one factor that are all integers.
fn whole_multiples<'n>(numbers: impl Iterator<Item = &'n Rational> + Clone) -> SmallVec<[Int; 4]> {
    numbers.clone().map(|it| it.as_i64().map(Int::from)).collect::<Option<_>>().unwrap_or_else(
        || {
            let parts = numbers.map(Rational::to_big);
            let scale =
                parts.clone().fold(UBig::ONE, |scale, part| (part * &scale).denominator() * scale);
            parts.map(|part: RBig| Int::from(IBig::clone((part * &scale).numerator()))).collect()
        },
    )
}

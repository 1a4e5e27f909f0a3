//! Arithmetic on terms: word-sized fast paths for bytecode, and the general evaluator.

use std::cmp::Ordering;
use std::time::SystemTime;

use entail_heap::{Heap, Memo, Recall, Site, Term, View};
use entail_lang::arith::{self, Binary, Unary};
use entail_lang::compile::{Expression, Operand, Operation};
use entail_lang::{Atom, Number, atom};
use smallvec::SmallVec;

use crate::error::{Error, FrozenFormal};
use crate::reserved;
use crate::store::Store;
use crate::store::aside::{self, MOST_EFFORT_IN_PLACE};

/// The result if the operands and it are all small integers, and the function is a simple one.
#[inline(always)]
pub fn on_small_ints(function: Binary, left: Term, right: Term) -> Option<Term> {
    let (x, y) = left.scaled_pair(right)?;
    let scaled = match function {
        Binary::Add => x.checked_add(y)?,
        Binary::Subtract => x.checked_sub(y)?,
        Binary::Multiply => left.as_small_int()?.checked_mul(y)?,
        Binary::Quotient => return Term::small_int(x.checked_div(y)?),
        Binary::Rem => x.checked_rem(y)?,
        Binary::Mod => {
            let remainder = x.checked_rem(y)?;
            if remainder != 0 && (remainder ^ y) < 0 { remainder + y } else { remainder }
        }
        Binary::Min => x.min(y),
        Binary::Max => x.max(y),
        Binary::BitAnd => x & y,
        Binary::BitOr => x | y,
        Binary::BitXor => x ^ y,
        Binary::ShiftRight => x.checked_shr(right.as_small_int()?.try_into().ok()?)?,
        _ => return None,
    };
    Some(Term::from_scaled(scaled))
}

/// A float, or a small integer as the float that arithmetic makes of it.
#[inline(always)]
fn as_float(term: Term) -> Option<f64> {
    term.as_small_int().map(|it| it as f64).or_else(|| term.as_float())
}

/// The result of one of the four operations with a float, if it is finite. Any other needs the checks of the general case.
#[inline(always)]
fn on_floats(function: Binary, left: Term, right: Term) -> Option<f64> {
    if left.scaled_pair(right).is_some() {
        return None;
    }
    let (x, y) = (as_float(left)?, as_float(right)?);
    let result = match function {
        Binary::Add => x + y,
        Binary::Subtract => x - y,
        Binary::Multiply => x * y,
        Binary::Divide => x / y,
        _ => return None,
    };
    result.is_finite().then_some(result)
}

/// What taking a number off the heap costs, since a ratio is then reduced again.
#[inline]
pub fn effort_of_loading(term: Term) -> usize {
    term.ratio_words().map_or(0, arith::effort_of_reducing)
}

/// A term's number, unless that would take long.
#[inline]
fn quickly_loaded(term: Term) -> Option<Number> {
    (effort_of_loading(term) <= MOST_EFFORT_IN_PLACE).then(|| term.as_number())?
}

/// The result, unless an operand is not a number, the function has no value there, or it would take long.
#[inline(never)]
pub fn on_numbers(heap: &mut Heap, function: Binary, left: Term, right: Term) -> Option<Term> {
    let (left, right) = (left.resolved(), right.resolved());
    if let Some(result) = on_floats(function, left, right) {
        return Some(heap.float(result));
    }
    on_small_ints(function, left, right).or_else(|| {
        let (left, right) = (quickly_loaded(left)?, quickly_loaded(right)?);
        let effort =
            Some(function.effort(&left, &right)).filter(|&it| it <= MOST_EFFORT_IN_PLACE)?;
        aside::pay(heap, effort);
        let value =
            crate::activity::within(reserved::IS, Site::CALLERS, || function.apply(&left, &right));
        Some(heap.number(&value.ok()?))
    })
}

#[inline(never)]
pub fn on_number(heap: &mut Heap, function: Unary, operand: Term) -> Option<Term> {
    let operand = operand.resolved();
    let quick = as_float(operand).and_then(|x| match function {
        Unary::Float => Some(x),
        Unary::Sqrt => Some(x.sqrt()),
        Unary::Exp => Some(x.exp()),
        Unary::Sin => Some(x.sin()),
        Unary::Cos => Some(x.cos()),
        _ => None,
    });
    if let Some(result) = quick.filter(|it| it.is_finite()) {
        return Some(heap.float(result));
    }
    aside::pay(heap, effort_of_loading(operand));
    Some(heap.number(&function.apply(&quickly_loaded(operand)?).ok()?))
}

/// The order of two terms, if both are numbers that have one, and finding it would not take long.
#[inline(never)]
pub fn order(left: Term, right: Term) -> Option<Ordering> {
    let (left, right) = (left.resolved(), right.resolved());
    match left.scaled_pair(right) {
        Some((x, y)) => Some(x.cmp(&y)),
        None if let (Some(x), Some(y)) = (left.as_float(), right.as_float()) => x.partial_cmp(&y),
        None => arith::compare(&quickly_loaded(left)?, &quickly_loaded(right)?),
    }
}

/// The source term of a compiled expression.
pub fn expression_term(
    heap: &mut Heap,
    expression: &Expression,
    value: impl Fn(Operand) -> Term,
) -> Term {
    let mut stack: SmallVec<[Term; 8]> = SmallVec::new();
    for operation in &expression.0 {
        let (name, arity) = match *operation {
            Operation::Push(operand) => {
                stack.push(value(operand));
                continue;
            }
            Operation::Unary(function) => (function.name(), 1),
            Operation::Binary(function) => (function.name(), 2),
        };
        let first = stack.len() - arity;
        let term = heap.compound(name, &stack[first..]);
        stack.truncate(first);
        stack.push(term);
    }
    stack[0]
}

/// An evaluation this deep is checked, once, for a cycle.
const DEPTH_THAT_MAY_BE_A_CYCLE: usize = 10_000;

/// Where an evaluation is done, which says what makes it give up.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Manner {
    ToTheEnd,
    /// It gives up before it takes long, unless it has drawn a random number.
    Briefly,
    /// It gives up at a random number, which must come from the worker's own generator.
    Aside,
}

/// The value of an expression, however long that takes.
pub fn evaluate(heap: &mut Heap, expression: Term) -> Result<Number, Error> {
    Ok(evaluate_in(Manner::ToTheEnd, heap, expression)?.unwrap_or(Number::Int(0)))
}

/// The same for a step that may be paused.
#[inline]
pub fn evaluate_or_pause(
    store: &mut (impl Store + ?Sized),
    expression: Term,
) -> Result<Number, Error> {
    let aside = store.aside();
    let manner = if aside.may_pause { Manner::Briefly } else { Manner::ToTheEnd };
    let is_known = !aside.results.is_empty()
        && aside::known::<_, Evaluated>(&aside.results, expression, &evaluated).is_some();
    if !is_known && let Some(value) = evaluate_in(manner, store.heap(), expression)? {
        return Ok(value);
    }
    evaluate_aside(store, expression)
}

/// `None` if it must be done in place after all.
type Evaluated = Option<Result<Number, FrozenFormal>>;

fn evaluated(heap: &mut Heap, expression: Term) -> Evaluated {
    match evaluate_in(Manner::Aside, heap, expression) {
        Ok(value) => value.map(Ok),
        Err(error) => FrozenFormal::of(error).map(Err),
    }
}

#[cold]
fn evaluate_aside(store: &mut (impl Store + ?Sized), expression: Term) -> Result<Number, Error> {
    match aside::computed(store, expression, evaluated)? {
        Some(outcome) => outcome.map_err(|error| error.thaw(|culprit| store.thaw(culprit))),
        None => evaluate(store.heap(), expression),
    }
}

/// `None` if it has given up.
fn evaluate_in(
    mut manner: Manner,
    heap: &mut Heap,
    expression: Term,
) -> Result<Option<Number>, Error> {
    enum Task {
        Visit(Term),
        Unary(Unary),
        Binary(Binary),
        Random,
        Remember(Term),
    }
    if let Some(number) = quickly_loaded(expression.resolved()) {
        return Ok(Some(number));
    }
    let mut spent: usize = 0;
    let mut is_too_dear = |manner: Manner, heap: &mut Heap, effort: usize| {
        aside::pay(heap, effort);
        spent = spent.saturating_add(effort);
        spent > MOST_EFFORT_IN_PLACE && manner == Manner::Briefly
    };
    let mut tasks: SmallVec<[Task; 16]> = smallvec::smallvec![Task::Visit(expression)];
    let mut values: SmallVec<[Number; 8]> = SmallVec::new();
    let (mut may_be_cyclic, mut memo) = (true, Memo::default());
    while let Some(task) = tasks.pop() {
        let mut operand = || values.pop().unwrap_or(Number::Int(0));
        let value = match task {
            Task::Unary(function) => function.apply(&operand()),
            Task::Binary(function) => {
                let (right, left) = (operand(), operand());
                if is_too_dear(manner, heap, function.effort(&left, &right)) {
                    return Ok(None);
                }
                function.apply(&left, &right)
            }
            Task::Random if manner == Manner::Aside => return Ok(None),
            Task::Random => {
                manner = Manner::ToTheEnd;
                random_below(operand())
            }
            Task::Remember(term) => Ok(operand()).inspect(|value| memo.keep(term, value.clone())),
            Task::Visit(term) => match term.view() {
                View::Compound(name, arguments) => {
                    match memo.recall(term) {
                        Recall::Known(value) => {
                            values.push(value);
                            continue;
                        }
                        Recall::Wanted => tasks.push(Task::Remember(term)),
                        Recall::Unknown => {}
                    }
                    tasks.push(match *arguments {
                        [_] if let Some(function) = Unary::named(name) => Task::Unary(function),
                        [_, _] if let Some(function) = Binary::named(name) => {
                            Task::Binary(function)
                        }
                        [_] if name == atom!("random") => Task::Random,
                        [item, rest] if name == Atom::DOT && rest.resolved() == Term::NIL => {
                            values.push(character_or_number(item)?);
                            continue;
                        }
                        _ => {
                            return Err(Error::expected(
                                "evaluable",
                                heap.indicator(name, arguments.len()),
                            ));
                        }
                    });
                    tasks.extend(arguments.iter().rev().map(|&argument| Task::Visit(argument)));
                    if tasks.len() > DEPTH_THAT_MAY_BE_A_CYCLE
                        && std::mem::take(&mut may_be_cyclic)
                        && expression.is_cyclic()
                    {
                        return Err(Error::expected("acyclic_term", expression));
                    }
                    continue;
                }
                View::Atom(name) if name == atom!("random") || name == atom!("random_float") => {
                    if std::mem::replace(&mut manner, Manner::ToTheEnd) == Manner::Aside {
                        return Ok(None);
                    }
                    Ok(Number::Float(fastrand::f64().max(f64::MIN_POSITIVE)))
                }
                View::Atom(name) => Ok(constant(name)
                    .ok_or_else(|| Error::expected("evaluable", heap.indicator(name, 0)))?),
                _ if is_too_dear(manner, heap, effort_of_loading(term.resolved())) => {
                    return Ok(None);
                }
                _ => Ok(character_or_number(term)?),
            },
        };
        values.push(value.map_err(|error| Error::arithmetic(heap, error))?);
    }
    Ok(Some(values.pop().unwrap_or(Number::Int(0))))
}

fn character_or_number(term: Term) -> Result<Number, Error> {
    let term = term.resolved();
    let mut characters =
        term.as_string().or(term.as_atom().map(Atom::as_str)).unwrap_or_default().chars();
    match (characters.next(), characters.next()) {
        (Some(only), None) => Ok(Number::Int(only as i64)),
        _ => term.as_number().ok_or_else(|| Error::expected("evaluable", term)),
    }
}

/// The processor time of this process, where the system tells it.
pub fn cpu_time() -> std::time::Duration {
    #[cfg(unix)]
    return rustix::time::clock_gettime(rustix::time::ClockId::ProcessCPUTime)
        .try_into()
        .unwrap_or_default();
    #[cfg(not(unix))]
    return crate::serial::STARTED.elapsed();
}

fn constant(name: Atom) -> Option<Number> {
    arith::constant(name).or_else(|| match name.as_str() {
        "cputime" => Some(Number::Float(cpu_time().as_secs_f64())),
        "realtime" => Some(Number::Int(
            SystemTime::UNIX_EPOCH.elapsed().map_or(0, |time| time.as_secs() as i64),
        )),
        _ => None,
    })
}

fn random_below(limit: Number) -> Result<Number, arith::ArithError> {
    match limit {
        Number::Int(limit) if limit > 0 => Ok(Number::Int(fastrand::i64(0..limit))),
        Number::Big(limit) if limit > 0.into() => {
            // Eight spare bytes make the remainder's bias too small to see.
            let bytes: Vec<u8> =
                (0..limit.to_le_bytes().len() + 8).map(|_| fastrand::u8(..)).collect();
            Ok((dashu::integer::IBig::from(dashu::integer::UBig::from_le_bytes(&bytes)) % limit)
                .into())
        }
        Number::Int(_) | Number::Big(_) => Err(arith::ArithError::Evaluation("undefined")),
        other => Err(arith::ArithError::Type("integer", other)),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn floats_give_what_the_general_case_does() {
        let heap = &mut Heap::small();
        let floats =
            [0.0, -0.0, 0.1, -2.5, 3.0, 1e308, 5e-324, f64::INFINITY, f64::NAN].map(Number::Float);
        let numbers = [&floats[..], &[0, 3, -7, (1 << 59) + 1, i64::MAX].map(Number::Int)].concat();
        let shown = |result: Option<Number>| format!("{result:?}");
        for x in &numbers {
            let left = heap.number(x);
            for &function in Unary::ALL {
                let found = on_number(heap, function, left).and_then(Term::as_number);
                assert_eq!(shown(found), shown(function.apply(x).ok()), "{function:?} {x:?}");
            }
            for y in &numbers {
                let right = heap.number(y);
                assert_eq!(order(left, right), arith::compare(x, y), "{x:?} {y:?}");
                for function in [Binary::Add, Binary::Subtract, Binary::Multiply, Binary::Divide] {
                    let found = on_numbers(heap, function, left, right).and_then(Term::as_number);
                    assert_eq!(
                        shown(found),
                        shown(function.apply(x, y).ok()),
                        "{function:?} {x:?} {y:?}"
                    );
                }
            }
        }
    }
}

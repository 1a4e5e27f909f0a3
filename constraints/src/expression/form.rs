//! Arithmetic terms to linear forms.

use dashu::integer::{IBig, UBig};
use dashu::rational::RBig;
use entail_base::error::Error;
use entail_heap::{Heap, Memo, Recall, Term, Variable, View};
use entail_lang::arith::{self, Binary, Unary};
use entail_lang::{Atom, Number, atom};
use entail_solver::linear::{Rational, Sum, Var};
use smallvec::SmallVec;

/// A term this deep is checked, once, for a cycle.
pub const SIZE_THAT_MAY_BE_A_CYCLE: usize = 10_000;

/// A sum of multiples of variables, and a constant.
#[derive(Clone)]
pub struct Form<V = Variable> {
    pub terms: SmallVec<[(V, Rational); 3]>,
    pub constant: Rational,
}

/// No more levels of a term than this are read by recursion.
const DEEPEST_SMALL_TERM: usize = 6;

impl Form {
    /// `left - right`, if they are small sums of whole multiples of variables that are all different. Most are, and
    /// need none of the care that [`linearise`] takes.
    #[inline(always)]
    pub fn of_small_difference(left: Term, right: Term) -> Option<Form> {
        let (mut form, mut constant) = (Form::constant(Rational::ZERO), 0);
        form.add_small(&mut constant, left, 1, DEEPEST_SMALL_TERM)?;
        form.add_small(&mut constant, right, -1, DEEPEST_SMALL_TERM)?;
        form.constant = constant.into();
        Some(form)
    }

    fn add_small(
        &mut self,
        constant: &mut i64,
        term: Term,
        factor: i64,
        depth: usize,
    ) -> Option<()> {
        let term = term.resolved();
        if let Some(value) = term.as_small_int() {
            *constant = constant.checked_add(value.checked_mul(factor)?)?;
            return Some(());
        }
        if let Some(variable) = term.as_variable() {
            let place =
                self.terms.iter().position(|it| it.0 >= variable).unwrap_or(self.terms.len());
            (factor != 0 && self.terms.get(place).is_none_or(|it| it.0 != variable))
                .then_some(())?;
            self.terms.push((variable, factor.into()));
            (place + 1..self.terms.len()).rev().for_each(|later| self.terms.swap(later - 1, later));
            return Some(());
        }
        let (depth, (functor, &[left, right])) = (depth.checked_sub(1)?, term.as_structure()?)
        else {
            return None;
        };
        match functor.name() {
            name @ (Atom::PLUS | Atom::MINUS) => {
                self.add_small(constant, left, factor, depth)?;
                let factor = if name == Atom::PLUS { factor } else { factor.checked_neg()? };
                self.add_small(constant, right, factor, depth)
            }
            name if name == atom!("*") => {
                let number = |it: Term| it.resolved().as_small_int();
                let (times, rest) =
                    number(left).zip(Some(right)).or(number(right).zip(Some(left)))?;
                self.add_small(constant, rest, factor.checked_mul(times)?, depth)
            }
            _ => None,
        }
    }

    #[inline(always)]
    pub fn variables(&self) -> SmallVec<[Variable; 4]> {
        let mut variables = SmallVec::new();
        self.terms.iter().for_each(|term| variables.push(term.0));
        variables
    }

    /// The form over the solver's numbers for [`Form::variables`].
    #[inline(always)]
    pub fn sum(&self, numbers: &[Var]) -> Sum {
        let mut sum = Sum { terms: SmallVec::new(), constant: self.constant.clone() };
        for (place, (_, coefficient)) in self.terms.iter().enumerate() {
            sum.terms.push((numbers[place], coefficient.clone()));
        }
        sum
    }
}

impl<V: Copy + Ord> Form<V> {
    fn constant(constant: Rational) -> Form<V> {
        Form { terms: SmallVec::new(), constant }
    }

    fn scaled(mut self, factor: &Rational) -> Form<V> {
        self.terms
            .iter_mut()
            .map(|term| &mut term.1)
            .chain([&mut self.constant])
            .for_each(|value| *value = &*value * factor);
        self
    }

    fn plus(self, other: Form<V>) -> Form<V> {
        let (mut longer, shorter) =
            if self.terms.len() < other.terms.len() { (other, self) } else { (self, other) };
        longer.terms.extend(shorter.terms);
        longer.constant = &longer.constant + &shorter.constant;
        longer
    }

    /// Leaves each variable once, and none whose coefficient is zero.
    fn collected(mut self) -> Form<V> {
        self.terms.sort_by_key(|term| term.0);
        self.terms.dedup_by(|later, earlier| {
            let is_same = later.0 == earlier.0;
            if is_same {
                earlier.1 = &earlier.1 + &later.1;
            }
            is_same
        });
        self.terms.retain(|term| !term.1.is_zero());
        self
    }
}

/// A number's exact value. A float means the shortest decimal that reads back as it.
pub fn exact(number: &Number) -> Result<Rational, Error> {
    Ok(match number {
        Number::Int(value) => (*value).into(),
        Number::Big(value) => RBig::from(value.clone()).into(),
        Number::Ratio(value) => value.clone().into(),
        Number::Float(value) => {
            decimal(*value).ok_or_else(|| Error::evaluation("undefined"))?.into()
        }
    })
}

fn decimal(value: f64) -> Option<RBig> {
    let text = format!("{value:e}");
    let (mantissa, exponent) = text.split_once('e')?;
    let decimals = mantissa.split_once('.').map_or(0, |(_, decimals)| decimals.len());
    let exponent = exponent.parse::<isize>().ok()? - decimals as isize;
    let (digits, scale) = (
        IBig::from(mantissa.replace('.', "").parse::<i64>().ok()?),
        UBig::from(10u8).pow(exponent.unsigned_abs()),
    );
    Some(if exponent < 0 { RBig::from_parts(digits, scale) } else { RBig::from(digits * scale) })
}

pub fn number(value: &Rational) -> Number {
    value.as_i64().map_or_else(|| value.to_big().into(), Number::Int)
}

/// `None` if the term is not linear, as far as its variables are bound.
pub fn linearise(heap: &mut Heap, root: Term) -> Result<Option<Form>, Error> {
    linearise_over(heap, root, &mut Term::as_variable)
}

/// The same over other unknowns. `unknown` may give one for each part that is no number and no function.
pub fn linearise_over<V: Copy + Ord>(
    heap: &mut Heap,
    root: Term,
    unknown: &mut impl FnMut(Term) -> Option<V>,
) -> Result<Option<Form<V>>, Error> {
    let alone = |it: V| {
        Some(Form { terms: smallvec::smallvec![(it, Rational::ONE)], constant: Rational::ZERO })
    };
    enum Task {
        Visit(Term),
        Unary(Unary),
        Binary(Binary),
        Remember(Term),
    }
    let mut tasks: SmallVec<[Task; 16]> = smallvec::smallvec![Task::Visit(root)];
    let mut forms = SmallVec::<[Option<Form<V>>; 4]>::new();
    let (mut may_be_cyclic, mut memo) = (true, Memo::default());
    while let Some(task) = tasks.pop() {
        let form = match task {
            Task::Unary(function) => {
                forms.pop().flatten().map_or(Ok(None), |operand| unary(heap, function, operand))?
            }
            Task::Binary(function) => {
                let right = forms.pop().flatten();
                forms
                    .pop()
                    .flatten()
                    .zip(right)
                    .map_or(Ok(None), |(left, right)| binary(heap, function, left, right))?
            }
            Task::Remember(term) => {
                let form = forms.pop().flatten().map(Form::collected);
                memo.keep(term, form.clone());
                form
            }
            Task::Visit(term) => match term.view() {
                View::Int(value) => Some(Form::constant(value.into())),
                View::Variable(variable) => unknown(variable.term()).and_then(alone),
                View::Compound(name, arguments) => {
                    match memo.recall(term) {
                        Recall::Known(form) => {
                            forms.push(form);
                            continue;
                        }
                        Recall::Wanted => tasks.push(Task::Remember(term)),
                        Recall::Unknown => {}
                    }
                    let name =
                        if name == atom!("pow") || name == atom!("exp") && arguments.len() == 2 {
                            atom!("^")
                        } else {
                            name
                        };
                    match *arguments {
                        [_] if name == Atom::PLUS => {}
                        [_] if let Some(function) = Unary::named(name) => {
                            tasks.push(Task::Unary(function))
                        }
                        [_, _] if let Some(function) = Binary::named(name) => {
                            tasks.push(Task::Binary(function))
                        }
                        _ if let Some(found) = unknown(term.resolved()) => {
                            forms.push(alone(found));
                            continue;
                        }
                        _ => {
                            return Err(Error::expected(
                                "evaluable",
                                heap.indicator(name, arguments.len()),
                            ));
                        }
                    }
                    tasks.extend(arguments.iter().rev().map(|&argument| Task::Visit(argument)));
                    let is_long = tasks.len() > SIZE_THAT_MAY_BE_A_CYCLE
                        || name == Atom::PLUS && arguments.len() == 1;
                    if is_long && std::mem::take(&mut may_be_cyclic) && root.is_cyclic() {
                        return Err(Error::expected("acyclic_term", root));
                    }
                    continue;
                }
                _ if !term.resolved().is_number()
                    && let Some(found) = unknown(term.resolved()) =>
                {
                    alone(found)
                }
                _ => Some(Form::constant(exact(&entail_base::arithmetic::evaluate(heap, term)?)?)),
            },
        };
        forms.push(form);
    }
    Ok(forms.pop().flatten().map(Form::collected))
}

fn value<V: Copy + Ord>(
    heap: &mut Heap,
    result: Result<Number, arith::ArithError>,
) -> Result<Option<Form<V>>, Error> {
    Ok(Some(Form::constant(exact(&result.map_err(|error| Error::arithmetic(heap, error))?)?)))
}

fn unary<V: Copy + Ord>(
    heap: &mut Heap,
    function: Unary,
    operand: Form<V>,
) -> Result<Option<Form<V>>, Error> {
    if function == Unary::Negate {
        return Ok(Some(operand.scaled(&(-1).into())));
    }
    let operand = operand.collected();
    if operand.terms.is_empty() {
        value(heap, function.apply(&number(&operand.constant)))
    } else {
        Ok(None)
    }
}

fn binary<V: Copy + Ord>(
    heap: &mut Heap,
    function: Binary,
    left: Form<V>,
    right: Form<V>,
) -> Result<Option<Form<V>>, Error> {
    let (left, right) = match function {
        Binary::Add => return Ok(Some(left.plus(right))),
        Binary::Subtract => return Ok(Some(left.plus(right.scaled(&(-1).into())))),
        _ => (left.collected(), right.collected()),
    };
    let (one, is_power) = (Rational::from(1), matches!(function.name().as_str(), "^" | "**"));
    Ok(match (function, left.terms.is_empty(), right.terms.is_empty()) {
        (Binary::Multiply, true, _) => Some(right.scaled(&left.constant)),
        (Binary::Multiply, _, true) => Some(left.scaled(&right.constant)),
        (Binary::Divide, _, true) if right.constant.is_zero() => {
            return Err(Error::evaluation("zero_divisor"));
        }
        (Binary::Divide, _, true) => Some(left.scaled(&(&one / &right.constant))),
        (_, false, true) if is_power && right.constant == one => Some(left),
        // Exact, where integer arithmetic would refuse or round.
        (_, true, true) if is_power && right.constant.is_negative() && !left.constant.is_zero() => {
            return value(
                heap,
                function.apply(&number(&(&one / &left.constant)), &number(&-&right.constant)),
            );
        }
        (_, true, true) => {
            return value(heap, function.apply(&number(&left.constant), &number(&right.constant)));
        }
        _ => None,
    })
}

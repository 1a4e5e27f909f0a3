//! What interrupts a computation: ISO errors, thrown terms, and the ways a whole run stops.

use entail_heap::{Frozen, Heap, Roots, Site, Term};
use entail_lang::arith::ArithError;
use entail_lang::{Atom, Diagnostic, HeldAtom};

use crate::criterion::Criterion;
use crate::jobs::Job;

/// Boxed, so that results stay in registers.
#[derive(Debug, Roots)]
pub struct Error(pub Box<ErrorKind>);

#[derive(Debug, Roots)]
pub enum ErrorKind<T = Term> {
    /// The formal part of an ISO error: its name, the atoms that come first, and its culprit.
    Formal(&'static str, Vec<HeldAtom>, Option<T>),
    /// A ball, with where it was thrown and the calls that led there, once those are known.
    Thrown(T, Vec<Site>),
    /// A guard's search needs another slice, or a read would block.
    Unfinished,
    /// The step must pause until this has been done aside.
    NeedsJob(Job),
    /// The same, until this list has been sorted.
    NeedsSort(T, Criterion),
    /// The same, until it is known whether this list is ground.
    NeedsSurvey(T),
    /// No program can catch these.
    Stop(Stop),
}

/// An error on its way from one heap to another.
pub struct FrozenError(Box<ErrorKind<Frozen>>);

impl FrozenError {
    pub fn thaw(self, thaw: impl FnOnce(&Frozen) -> Term) -> Error {
        Error(Box::new(self.0.map(|frozen| thaw(&frozen))))
    }
}

/// The same for an ISO error, which can be raised more than once.
#[derive(Clone)]
pub struct FrozenFormal(&'static str, Vec<HeldAtom>, Option<Frozen>);

impl FrozenFormal {
    pub fn of(error: Error) -> Option<FrozenFormal> {
        let ErrorKind::Formal(name, words, culprit) = *error.0 else { return None };
        Some(FrozenFormal(name, words, culprit.map(Frozen::new)))
    }

    pub fn thaw(self, thaw: impl FnOnce(&Frozen) -> Term) -> Error {
        Error(Box::new(ErrorKind::Formal(self.0, self.1, self.2.as_ref().map(thaw))))
    }
}

impl<T> ErrorKind<T> {
    fn map<U>(self, convert: impl FnOnce(T) -> U) -> ErrorKind<U> {
        match self {
            ErrorKind::Formal(name, words, culprit) => {
                ErrorKind::Formal(name, words, culprit.map(convert))
            }
            ErrorKind::Thrown(ball, trace) => ErrorKind::Thrown(convert(ball), trace),
            ErrorKind::Unfinished => ErrorKind::Unfinished,
            ErrorKind::NeedsJob(job) => ErrorKind::NeedsJob(job),
            ErrorKind::NeedsSort(list, criterion) => ErrorKind::NeedsSort(convert(list), criterion),
            ErrorKind::NeedsSurvey(list) => ErrorKind::NeedsSurvey(convert(list)),
            ErrorKind::Stop(stop) => ErrorKind::Stop(stop),
        }
    }
}

/// Why a run ends early.
#[derive(Debug)]
pub enum Stop {
    /// The reader of standard output has gone.
    OutputClosed,
    Halt(u8),
    Interrupted,
    /// A predicate could not be compiled, or the runtime caught itself in a mistake.
    Broken(Diagnostic),
}

impl From<Stop> for Error {
    fn from(stop: Stop) -> Error {
        Error(Box::new(ErrorKind::Stop(stop)))
    }
}

impl Error {
    #[cold]
    fn formal(name: &'static str, words: &[&str], culprit: Option<Term>) -> Error {
        Error(Box::new(ErrorKind::Formal(
            name,
            words.iter().map(|word| HeldAtom::named(word)).collect(),
            culprit,
        )))
    }

    pub fn time_limit_exceeded() -> Error {
        Error::thrown(Term::atom(entail_lang::atom!("time_limit_exceeded")), Vec::new())
    }

    pub fn instantiation() -> Error {
        Error::formal("instantiation_error", &[], None)
    }

    /// A type error, or an instantiation error if the culprit is unbound.
    pub fn expected(kind: &str, culprit: Term) -> Error {
        if culprit.resolved().is_variable() {
            return Error::instantiation();
        }
        Error::formal("type_error", &[kind], Some(culprit))
    }

    pub fn domain(domain: &str, culprit: Term) -> Error {
        Error::formal("domain_error", &[domain], Some(culprit))
    }

    pub fn existence(kind: &str, culprit: Term) -> Error {
        Error::formal("existence_error", &[kind], Some(culprit))
    }

    pub fn uninstantiation(culprit: Term) -> Error {
        Error::formal("uninstantiation_error", &[], Some(culprit))
    }

    pub fn thrown(ball: Term, trace: Vec<Site>) -> Error {
        Error(Box::new(ErrorKind::Thrown(ball, trace)))
    }

    pub fn unfinished() -> Error {
        Error(Box::new(ErrorKind::Unfinished))
    }

    #[cold]
    pub fn needs_job<T: Send + 'static>(work: impl FnOnce() -> T + Send + 'static) -> Error {
        Error(Box::new(ErrorKind::NeedsJob(Job::new(work))))
    }

    pub fn trace(&self) -> &[Site] {
        if let ErrorKind::Thrown(_, trace) = &*self.0 { trace } else { &[] }
    }

    /// Moves it to another heap.
    pub fn map_term(self, convert: impl FnOnce(Term) -> Term) -> Error {
        Error(Box::new(self.0.map(convert)))
    }

    /// Takes it off its heap.
    pub fn freeze(self, freeze: impl FnOnce(Term) -> Frozen) -> FrozenError {
        FrozenError(Box::new(self.0.map(freeze)))
    }

    pub fn permission(action: &str, kind: &str, culprit: Term) -> Error {
        Error::formal("permission_error", &[action, kind], Some(culprit))
    }

    pub fn representation(limit: &str) -> Error {
        Error::formal("representation_error", &[limit], None)
    }

    pub fn evaluation(reason: &str) -> Error {
        Error::formal("evaluation_error", &[reason], None)
    }

    pub fn resource(resource: &str) -> Error {
        Error::formal("resource_error", &[resource], None)
    }

    /// An error whose only argument is a message, such as `format(Message)`.
    pub fn with_message(name: &'static str, message: &str) -> Error {
        Error::formal(name, &[message], None)
    }

    /// An error whose only argument is a term.
    pub fn with_culprit(name: &'static str, culprit: Term) -> Error {
        Error::formal(name, &[], Some(culprit))
    }

    /// What a predicate in Rust has reported.
    pub fn host(message: Term) -> Error {
        Error::with_culprit("host_error", message)
    }

    pub fn arithmetic(heap: &mut Heap, error: ArithError) -> Error {
        match error {
            ArithError::Evaluation(reason) => Error::evaluation(reason),
            ArithError::Type(kind, culprit) => Error::expected(kind, heap.number(&culprit)),
            ArithError::TooLarge => Error::resource("memory"),
        }
    }

    pub fn is_unfinished(&self) -> bool {
        matches!(*self.0, ErrorKind::Unfinished)
    }

    pub fn is_pause(&self) -> bool {
        matches!(
            *self.0,
            ErrorKind::NeedsJob(_) | ErrorKind::NeedsSort(..) | ErrorKind::NeedsSurvey(_)
        )
    }

    pub fn is_evaluation_error(&self) -> bool {
        matches!(*self.0, ErrorKind::Formal("evaluation_error", ..))
    }

    pub fn is_instantiation_error(&self) -> bool {
        matches!(*self.0, ErrorKind::Formal("instantiation_error", ..))
    }

    pub fn is_domain_error(&self) -> bool {
        matches!(*self.0, ErrorKind::Formal("domain_error", ..))
    }

    pub fn is_type_error(&self) -> bool {
        matches!(*self.0, ErrorKind::Formal("type_error", ..))
    }

    /// The term that a program would catch, with `context` as an ISO error's second argument.
    pub fn into_ball(self, heap: &mut Heap, context: Term) -> Result<Term, Stop> {
        match *self.0 {
            ErrorKind::Formal(name, words, culprit) => {
                let arguments: Vec<_> = words
                    .into_iter()
                    .map(|word| Term::atom(heap.atoms.hold(word)))
                    .chain(culprit)
                    .collect();
                let formal = heap.compound(Atom::new(name), &arguments);
                Ok(heap.compound(Atom::ERROR, &[formal, context]))
            }
            ErrorKind::Thrown(ball, _) => Ok(ball),
            ErrorKind::Unfinished
            | ErrorKind::NeedsJob(_)
            | ErrorKind::NeedsSort(..)
            | ErrorKind::NeedsSurvey(_) => Err(Stop::Interrupted),
            ErrorKind::Stop(stop) => Err(stop),
        }
    }
}

/// Whether a built-in or a tell holds.
pub type Holds = Result<bool, Error>;

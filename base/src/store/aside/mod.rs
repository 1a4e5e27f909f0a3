//! Work that is too long for one step, and so is done aside while the step is *paused*.
//!
//! 1. A step that meets such work asks its store's [`Aside`] for the result. If that is not there, the step
//!    raises an error that says what it needs. It must have changed nothing that it would change again.
//! 2. The interpreter turns that error into a [`Wait`], and keeps the step's place. The process or search stays
//!    ready, so nothing takes it for stuck or idle. It looks at its wait once in each of its turns.
//! 3. When the work is done the same step is taken again, and finds the result. It may then need another.
//!    All are dropped when it ends.
//! 4. Pausing is allowed only where the interpreter can do all that, and where time is real. Anywhere else the
//!    step does its work in place, with the same result.
//! 5. A job ([`crate::jobs`]) runs on another thread, so it has no term. Dropping its wait drops it, unless it has begun.
//!    A sort or a survey has terms, so each look at its wait does a piece of it.

mod sorting;
mod survey;

use std::any::Any;
use std::marker::PhantomData;
use std::time::Duration;

use entail_heap::{Frozen, Heap, Roots, Term, WalkCache, first_difference};

use super::{Store, walk};
use crate::criterion::Criterion;
use crate::error::{Error, ErrorKind};
use crate::jobs::{Running, Waker};
use sorting::Sorting;
use survey::Survey;

pub use sorting::{is_long_list, sorted_at_once};

/// The effort, in about nanoseconds, that a step may take in place.
pub const MOST_EFFORT_IN_PLACE: usize = 2_000_000;
const EFFORT_PER_FUEL: usize = 16;

/// A guard that draws a random number may need other work each time that it is asked.
const MOST_PAUSES: usize = 8;

/// The end of a job cuts it short. It is brief since a collection waits for a worker that naps.
const NAP: Duration = Duration::from_millis(1);

/// A store's part in this.
#[derive(Default, Roots)]
pub struct Aside {
    pub may_pause: bool,
    /// Whether the next step of a solver may ask for a pause. That step clears it.
    pub is_solver_step_first: bool,
    /// What has been done for the step that is being taken again.
    pub results: Results,
}

#[derive(Default, Roots)]
pub struct Results {
    of_jobs: Vec<Box<dyn Any + Send>>,
    sorts: Vec<Sorting>,
    surveys: Vec<Survey>,
}

impl Results {
    #[inline]
    pub fn is_empty(&self) -> bool {
        self.of_jobs.is_empty() && self.sorts.is_empty() && self.surveys.is_empty()
    }

    /// Whether a long list has turned out to lack an input, or to have an error.
    #[inline]
    pub fn has_given_up_a_sort(&self) -> bool {
        self.sorts.iter().any(|it| it.sorted().is_none())
    }

    /// Takes out a result of a job, or a note, of some type.
    pub fn take<T: 'static>(&mut self) -> Option<T> {
        let place = self.of_jobs.iter().position(|it| it.is::<T>())?;
        self.of_jobs.swap_remove(place).downcast().ok().map(|it| *it)
    }

    /// Leaves something for when a step that is about to pause is taken again.
    pub fn note<T: Send + 'static>(&mut self, note: T) {
        self.of_jobs.push(Box::new(note));
    }

    fn are_too_many(&self) -> bool {
        self.of_jobs.len() + self.sorts.len() + self.surveys.len() >= MOST_PAUSES
    }
}

/// What a paused step waits for, and what it has had already.
#[derive(Roots)]
pub struct Wait {
    work: Work,
    results: Results,
}

#[derive(Roots)]
enum Work {
    Job(Running),
    Sort(Sorting),
    Survey(Survey),
}

impl Wait {
    /// Begins the work that an error asks for, if it is such an error.
    pub fn begin(error: Error, store: &mut dyn Store, waker: &Waker) -> Result<Wait, Error> {
        let work = match *error.0 {
            ErrorKind::NeedsJob(job) => Work::Job(job.start(waker)),
            ErrorKind::NeedsSort(list, criterion) => Work::Sort(Sorting::new(list, criterion)),
            ErrorKind::NeedsSurvey(list) => Work::Survey(Survey::new(list)),
            _ => return Err(error),
        };
        store.heap().fuel.interrupt();
        Ok(Wait { work, results: std::mem::take(&mut store.aside().results) })
    }

    /// Gives the store the results if the work is done. If not, it ends the slice.
    pub fn look(mut self, store: &mut dyn Store) -> Option<Wait> {
        let has_more_pieces = match &mut self.work {
            Work::Job(_) => false,
            Work::Sort(sorting) => !sorting.advance(store),
            Work::Survey(survey) => !survey.advance(store),
        };
        if has_more_pieces {
            store.heap().fuel.interrupt();
            return Some(self);
        }
        match self.work {
            Work::Sort(sorting) => self.results.sorts.push(sorting),
            Work::Survey(survey) => self.results.surveys.push(survey),
            Work::Job(ref running) => {
                let Some(result) = running.result() else {
                    store.ask_for_nap(NAP);
                    return Some(self);
                };
                self.results.of_jobs.push(result);
            }
        }
        store.aside().results = self.results;
        None
    }
}

/// Does something that could not be begun again.
#[inline(always)]
pub fn without_pausing<S: Store + ?Sized, R>(store: &mut S, action: impl FnOnce(&mut S) -> R) -> R {
    let may_pause = std::mem::take(&mut store.aside().may_pause);
    let result = action(store);
    store.aside().may_pause = may_pause;
    result
}

/// Does something that can be begun again, as long as no solver has taken a step for it.
#[inline(always)]
pub fn with_first_solver_step<S: Store + ?Sized, R>(
    store: &mut S,
    action: impl FnOnce(&mut S) -> R,
) -> R {
    let aside = store.aside();
    aside.is_solver_step_first = aside.may_pause;
    let result = action(store);
    store.aside().is_solver_step_first = false;
    result
}

/// Pays for work that is done in place.
#[inline]
pub fn pay(heap: &mut Heap, effort: usize) {
    heap.fuel.pay(effort.min(MOST_EFFORT_IN_PLACE) / EFFORT_PER_FUEL);
}

/// Whether work of this effort is to be done aside. If not, it is paid for.
#[inline]
pub fn is_long(store: &mut (impl Store + ?Sized), effort: usize) -> bool {
    pay(store.heap(), effort);
    effort > MOST_EFFORT_IN_PLACE && store.aside().may_pause
}

/// What the function `F` has made of a term.
struct Computed<F, T> {
    input: Frozen,
    output: T,
    function: PhantomData<F>,
}

/// What [`computed`] would give, if that is there.
pub fn known<'s, F: 'static, T: 'static>(
    results: &'s Results,
    input: Term,
    _function: &F,
) -> Option<&'s T> {
    let mut all =
        results.of_jobs.iter().filter_map(|it| it.downcast_ref::<Computed<F, T>>()).peekable();
    all.peek()?;
    let input = Frozen::new(input);
    all.find(|it| it.input == input).map(|it| &it.output)
}

/// What a function makes of a copy of a term, on a heap and a thread of its own.
pub fn computed<F, T>(
    store: &mut (impl Store + ?Sized),
    input: Term,
    function: F,
) -> Result<T, Error>
where
    F: FnOnce(&mut Heap, Term) -> T + Send + 'static,
    T: Clone + Send + 'static,
{
    if let Some(output) = known::<F, T>(&store.aside().results, input, &function) {
        return Ok(output.clone());
    }
    if store.aside().results.are_too_many() {
        return Ok(function(store.heap(), input));
    }
    let input = Frozen::new(input);
    Err(Error::needs_job(move || {
        let heap = &mut Heap::small();
        let copy = input.thaw_with(heap, |_| Term::NIL);
        Computed { output: function(heap, copy), input, function: PhantomData::<F> }
    }))
}

/// A list in order, or `None` if it is for the caller to sort in one step.
pub fn sorted(
    store: &mut (impl Store + ?Sized),
    list: Term,
    criterion: &Criterion,
) -> Result<Option<Term>, Error> {
    let Aside { may_pause, results, .. } = store.aside();
    if !*may_pause || results.has_given_up_a_sort() || !is_long_list(list) {
        return Ok(None);
    }
    let is_wanted =
        |it: &&Sorting| it.criterion == *criterion && first_difference(it.list(), list).is_none();
    match results.sorts.iter().find(is_wanted) {
        Some(sorting) => Ok(sorting.sorted()),
        None if results.are_too_many() => Ok(None),
        None => Err(Error(Box::new(ErrorKind::NeedsSort(list, criterion.clone())))),
    }
}

/// Whether a walk over a term would be a long one down a list.
#[inline]
pub fn is_long_to_walk(walks: &WalkCache, term: Term) -> bool {
    let tail = |cell: &Term| {
        cell.as_cons().filter(|_| !walks.has_walked(*cell)).map(|it| it[1].resolved())
    };
    std::iter::successors(Some(term.resolved()), tail).nth(sorting::FEWEST_ITEMS).is_some()
}

/// Comes before a step walks some terms of the shared store to see that they are ground.
pub fn survey(store: &mut (impl Store + ?Sized), terms: &[Term]) -> Result<(), Error> {
    for list in terms.iter().map(|term| term.resolved()) {
        if !store.aside().may_pause || !walk(store, |walks| is_long_to_walk(walks, list)) {
            continue;
        }
        let results = &store.aside().results;
        match results.surveys.iter().find(|it| it.list == list).map(Survey::is_ground) {
            Some(true) => walk(store, |walks| walks.note_ground(list)),
            // A guard may build its list anew each time that it is asked.
            None if results.surveys.len() < terms.len() && !results.are_too_many() => {
                return Err(Error(Box::new(ErrorKind::NeedsSurvey(list))));
            }
            _ => {}
        }
    }
    Ok(())
}

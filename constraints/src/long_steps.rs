//! A step of a solver that is too long to take in place (`entail_base::store::aside`).
//!
//! It is given up, and taken aside on a copy of the solver. The original stays free for collections, for other
//! workers and for backtracking. If nothing has touched it when the paused step is taken again, the copy takes its place.

use entail_base::error::Error;
use entail_base::store::Store;

/// After this many copies have been overtaken, the step is taken in place, so that it ends.
const MOST_COPIES: usize = 3;

/// Tells a state of a solver from any other that it has had.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Version {
    pub component: i64,
    /// How often it has been opened or rebuilt. A search does not count, since nothing in it runs while it is paused.
    pub changes: u64,
}

struct Taken<S, Q, T> {
    version: Version,
    question: Q,
    solver: S,
    outcome: T,
    copies: usize,
}

/// A step that a solver `S` may take. `question` makes all that it depends on but that solver.
pub struct Step<S, Q, T, M> {
    pub question: M,
    pub to_the_end: fn(&mut S, &Q) -> T,
}

impl<S, Q, T, M> Step<S, Q, T, M>
where
    S: Clone + Send + 'static,
    Q: PartialEq + Send + 'static,
    T: Send + 'static,
    M: FnOnce() -> Q,
{
    /// `briefly` changes nothing if it gives up.
    #[inline]
    pub fn take_or_pause(
        self,
        store: &mut dyn Store,
        solver: &mut S,
        version: Version,
        briefly: impl FnOnce(&mut S) -> Option<T>,
    ) -> Result<T, Error> {
        let results = &mut store.aside().results;
        let taken = if results.is_empty() { None } else { results.take::<Taken<S, Q, T>>() };
        if taken.is_none()
            && let Some(outcome) = briefly(solver)
        {
            return Ok(outcome);
        }
        self.take_long(taken, solver, version, store.is_shared())
    }

    #[cold]
    fn take_long(
        self,
        taken: Option<Taken<S, Q, T>>,
        solver: &mut S,
        version: Version,
        is_shared: bool,
    ) -> Result<T, Error> {
        let (question, to_the_end) = ((self.question)(), self.to_the_end);
        let copies = match taken {
            Some(taken) if taken.version == version && taken.question == question => {
                *solver = taken.solver;
                return Ok(taken.outcome);
            }
            Some(taken) if taken.copies == MOST_COPIES => return Ok(to_the_end(solver, &question)),
            taken => 1 + taken.map_or(0, |it| it.copies),
        };
        // The opening that it is in is counted as that ends.
        let version = Version { changes: version.changes + u64::from(is_shared), ..version };
        let mut solver = solver.clone();
        Err(Error::needs_job(move || {
            let outcome = to_the_end(&mut solver, &question);
            Taken { version, question, solver, outcome, copies }
        }))
    }
}

/// Whether the step of a solver that comes now may ask for a pause.
#[inline]
pub fn may_pause(store: &mut dyn Store) -> bool {
    std::mem::take(&mut store.aside().is_solver_step_first)
}

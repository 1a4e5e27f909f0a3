//! Relations in guards.
//!
//! Most end within a slice. One that does not is put aside under its goal, and its process yields.
//! When the process asks again it finds the search and goes on, so guards are time-sliced too.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use entail_heap::{Frozen, Site, Term};
use rustc_hash::FxHashMap;

use super::bridge::{Finding, Outbound, tell_answer};
use crate::error::Error;
use crate::machine::Machine;
use crate::search::Search;
use crate::state::SolverStore;

/// A guard may have several long searches, and asks each again until the last has ended.
const MOST_RESULTS_KEPT: usize = 64;

#[derive(Default)]
pub struct LongGuards(Mutex<Contents>);

#[derive(Default)]
struct Contents {
    #[allow(clippy::vec_box)]
    running: FxHashMap<Frozen, Vec<Box<Search>>>,
    /// The latest goals that took more than a slice, each with its answer if it had one.
    results: VecDeque<(Frozen, Option<Arc<Frozen>>)>,
}

impl LongGuards {
    fn contents(&self) -> MutexGuard<'_, Contents> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// A result may depend on the database.
    pub fn forget_results(&self) {
        self.contents().results.clear();
    }
}

impl Machine<'_> {
    /// Whether a goal has an answer. It binds the goal's variables, which are local to a guard.
    pub(super) fn ask_relation(
        &mut self,
        store: &mut dyn SolverStore,
        goal: Term,
    ) -> Result<bool, Error> {
        let Outbound { frozen, variables, ports } = Outbound::new(self.world, store, goal);
        let variables = store.heap().list(&variables);
        let guards = &self.world.long_guards;
        let (known, running) = {
            let mut contents = guards.contents();
            let known = contents
                .results
                .iter()
                .find(|result| result.0 == frozen)
                .map(|result| result.1.clone());
            let running =
                contents.running.remove_entry(&frozen).and_then(|(goal, mut searches)| {
                    let search = searches.pop();
                    contents.running.extend((!searches.is_empty()).then_some((goal, searches)));
                    search
                });
            (known, running)
        };
        let answer = match known {
            Some(answer) => answer,
            None => {
                let is_long = running.is_some();
                let search = running.map_or_else(|| self.new_search(&frozen, Site::CALLERS), Ok)?;
                let answer = match self.advance(search, store, &ports)? {
                    Finding::Answer(answer) => Some(Arc::new(answer)),
                    Finding::NoAnswer => None,
                    Finding::Unfinished(search) => {
                        guards.contents().running.entry(frozen).or_default().push(search);
                        return Err(Error::unfinished());
                    }
                };
                if is_long {
                    let results = &mut guards.contents().results;
                    results.truncate(MOST_RESULTS_KEPT - 1);
                    results.push_front((frozen, answer.clone()));
                }
                answer
            }
        };
        Ok(answer.is_some_and(|answer| {
            tell_answer(store, &answer, variables, &ports, Term::NIL).is_ok()
        }))
    }
}

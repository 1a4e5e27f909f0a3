//! Searches that have no mode to wait for. They start when the network is at rest, oldest first and
//! one at a time.

use std::sync::atomic::{AtomicI64, Ordering};
use std::time::Duration;

use entail_lang::Diagnostic;

use super::Network;
use super::worker::Worker;
use crate::arithmetic::STARTED;
use crate::console::Channel;
use crate::store::{Store, protocol};
use crate::term::{ProcessHeader, Term};
use crate::world::Native;

/// A search that is held for longer gets a warning.
const PATIENCE: Duration = Duration::from_secs(1);

/// A place in the line, which is also the time in nanoseconds.
pub fn next_ticket() -> Term {
    static LAST: AtomicI64 = AtomicI64::new(0);
    let now = STARTED.elapsed().as_nanos() as i64;
    let after = |last: i64| now.max(last + 1);
    Term::int(
        LAST.fetch_update(Ordering::Relaxed, Ordering::Relaxed, |last| Some(after(last)))
            .map_or(now, after),
    )
}

impl Network<'_> {
    pub(super) fn release_oldest_search(&self, workers: &mut [&mut Box<Worker>]) {
        let stores = workers.iter_mut().map(|worker| &mut worker.store);
        let oldest = stores
            .filter_map(|store| Some((store.oldest_held()?, store)))
            .min_by_key(|((ticket, _), _)| *ticket);
        if let Some(((_, process), store)) = oldest
            && protocol::claim(process)
        {
            let header =
                ProcessHeader::new(self.world.native(Native::GoalNow), 2, process.header().site());
            let released = store.heap.process(
                header,
                process.context(),
                process.arguments()[..2].iter().copied(),
            );
            self.world
                .recorder()
                .into_iter()
                .for_each(|mut recorder| recorder.replace(process, released));
            store.schedule(released);
        }
    }

    pub(super) fn warn_of_held_search(&self, worker: &mut Worker) {
        let is_overdue = |ticket: i64| {
            STARTED.elapsed().saturating_sub(Duration::from_nanos(ticket as u64)) > PATIENCE
        };
        let Some((_, process)) = worker.store.oldest_held().filter(|held| is_overdue(held.0))
        else {
            return;
        };
        if self.has_warned.swap(true, Ordering::Relaxed) {
            return;
        }
        let (_, goal) = process.arguments()[1].strip_module(entail_lang::Atom::USER);
        let mut warning = Diagnostic::warning(
            "a search has waited for over a second for the network to come to rest",
        );
        warning.labels.extend(
            self.world
                .span(process.header().site())
                .map(|span| (span, "it is not ground, and has no mode that holds".into())),
        );
        let advice = match goal
            .as_compound()
            .filter(|(name, arguments)| !crate::goal::is_control(*name, arguments.len()))
        {
            Some((name, arguments)) => {
                let modes: Vec<_> = arguments
                    .iter()
                    .map(|argument| if argument.resolved().is_variable() { "-" } else { "+" })
                    .collect();
                format!(
                    "say when it may start, as in `:- mode {name}({}).`, or use `when/2`",
                    modes.join(", ")
                )
            }
            None => "give the relations in it a `:- mode`, or use `when/2`".into(),
        };
        let text = self
            .world
            .with_program(|program| warning.hint(advice).render(program.sources(), false));
        // If nobody can read the warning, the run can still go on.
        _ = self.world.console.write(Channel::Errors, &(text + "\n"));
    }
}

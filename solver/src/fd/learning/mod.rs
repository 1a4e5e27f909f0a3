//! Optimisation by lazy clause generation, on the Pumpkin solver.
//!
//! A [`Model`] is translated to a `Problem`, which threads of its own then search. They prove nothing that is false of
//! the model, but they may know only part of it. So each solution is a *candidate*, which the owner accepts or refuses.
//!
//! Budgets count steps and not time. With one thread, the same model and seed give the same events.

mod board;
mod brancher;
mod learner;
mod neighbourhoods;
mod problem;
mod propagators;
mod quantity;
mod relaxation;
mod strategy;
mod tally;
mod translate;

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::mpsc::{Receiver, SyncSender, channel};
use std::thread;
use std::time::Duration;

use super::{Model, Var};
use board::{Board, Ending, Message};

/// What one thread takes for each part of its problem, with a neighbourhood of it.
const BYTES_PER_PART: usize = 1000;

pub struct Request {
    pub model: Model,
    /// Without one, any solution is the best.
    pub cost: Option<Var>,
    /// Those that the others are expected to follow from.
    pub decisions: Vec<Var>,
    /// Those whose values a candidate gives.
    pub shown: Vec<Var>,
    pub seed: u64,
    pub threads: usize,
    /// Whether to give [`Event::Working`] after each so many steps, for an owner that must not depend on time.
    pub is_paced: bool,
}

#[derive(Debug, PartialEq, Eq)]
pub enum Event {
    /// A solution that is better than all that were accepted. Asking for the next event accepts it.
    Candidate(Vec<i64>),
    Working,
    /// It is proved that there is no better one.
    Exhausted,
    /// It can find no better one, but has no proof.
    GivenUp,
}

/// Its threads stop when it is dropped.
pub struct Optimiser {
    board: Arc<Board>,
    messages: Receiver<(Message, i64)>,
    /// The one that came with the latest message.
    bound: i64,
    verdict: Option<SyncSender<Option<Vec<usize>>>>,
}

impl Optimiser {
    pub fn start(request: Request) -> Optimiser {
        let (sender, messages) = channel();
        let board = Arc::new(Board::new(sender, request.is_paced));
        let own = board.clone();
        if named_thread().spawn(move || guarded(&own, || solve(&own, request))).is_err() {
            board.end(Ending::GivenUp);
        }
        Optimiser { board, messages, bound: i64::MIN, verdict: None }
    }

    /// The next event, if it comes within `patience`. The threads work only while this is called often.
    pub fn next_event(&mut self, patience: Duration) -> Option<Event> {
        _ = self.verdict.take().map(|verdict| verdict.send(None));
        self.board.note_interest();
        let message = self.messages.recv_timeout(patience);
        self.board.note_interest();
        let (message, bound) = message.ok()?;
        self.bound = bound;
        Some(match message {
            Message::Candidate(values, verdict) => {
                self.verdict = Some(verdict);
                Event::Candidate(values)
            }
            Message::Pace => Event::Working,
            Message::Ended(Ending::Exhausted) => Event::Exhausted,
            Message::Ended(Ending::GivenUp) => Event::GivenUp,
        })
    }

    /// Refuses the latest candidate, and all in which the shown variables at these places have the same values.
    pub fn refuse(&mut self, places: Vec<usize>) {
        _ = self.verdict.take().map(|verdict| verdict.send(Some(places)));
    }

    /// Says that the shown variable at a place cannot have a value.
    pub fn exclude(&self, place: usize, value: i64) {
        self.board.exclude(place, value);
    }

    /// No solution that is better than those accepted costs less.
    pub fn bound(&self) -> Option<i64> {
        let bound = if self.board.is_paced { self.bound } else { self.board.bound() };
        Some(bound).filter(|&bound| bound > i64::MIN && !self.is_clamped())
    }

    /// Whether it sees only a part of some domain, and so can prove nothing. It is known by the first event.
    pub fn is_clamped(&self) -> bool {
        self.board.is_clamped.load(Relaxed)
    }

    /// About how much memory its threads take.
    pub fn words(&self) -> usize {
        self.board.bytes.load(Relaxed) / size_of::<usize>()
    }
}

impl Drop for Optimiser {
    fn drop(&mut self) {
        self.board.end(Ending::GivenUp);
    }
}

fn named_thread() -> thread::Builder {
    thread::Builder::new().name("entail-optimiser".into())
}

/// A fault in the learning solver costs its speed, but not the answer: the owner has its own search to fall back on.
fn guarded(board: &Board, work: impl FnOnce() -> Ending) {
    board.end(catch_unwind(AssertUnwindSafe(work)).unwrap_or(Ending::GivenUp));
}

fn solve(
    board: &Board,
    Request { model, cost, decisions, shown, seed, threads, .. }: Request,
) -> Ending {
    let Some((mut problem, shown)) = translate::translate(&model, cost, &decisions, &shown) else {
        return Ending::GivenUp;
    };
    drop(model);
    problem.add_relaxation();
    board.shown.get_or_init(|| shown);
    board.is_clamped.store(problem.is_clamped, Relaxed);
    board.bytes.store(threads * problem.size() * BYTES_PER_PART, Relaxed);
    board.raise_bound(problem.least(&problem.cost));
    let problem = &problem;
    let run = |number| move || guarded(board, || strategy::work(board, problem, seed, number));
    thread::scope(|scope| {
        // One that the system refuses only makes the others slower.
        (1..threads).for_each(|number| _ = named_thread().spawn_scoped(scope, run(number)));
        run(0)();
    });
    Ending::GivenUp
}

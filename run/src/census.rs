//! The processes of a network, counted by what they run, with a few of each kind to show.

use std::time::{Duration, Instant};

use entail_base::procedures::GoalProcedure;
use entail_base::scopes::GoalName;
use entail_base::statistics::Statistics;
use entail_heap::{ProcedureId, Process, Term};
use entail_lang::Atom;
use rustc_hash::FxHashMap;

/// How many of a kind are kept to show, and how many have their queues measured.
const EXAMPLES: usize = 3;
const MEASURED: usize = 256;
/// A census follows at most this many cells of streams, and this many of one.
const CELLS_IN_ALL: usize = 1 << 21;
pub const LONGEST_QUEUE: usize = 100_000;

#[derive(Clone, Copy)]
pub struct Example {
    pub process: Process,
    /// `None` if it is ready.
    pub has_waited: Option<Duration>,
}

#[derive(Default)]
pub struct Kind {
    pub waiting: usize,
    pub ready: usize,
    /// Those that have waited longest, or else some that are ready.
    pub examples: Vec<Example>,
    /// The most items that one was found to have yet to read, and that one.
    pub longest_queue: Option<(usize, Example)>,
}

pub struct Census {
    pub started: Instant,
    /// A goal that is run as a term is known by its name too.
    pub kinds: FxHashMap<(ProcedureId, Option<GoalName>), Kind>,
    /// How many processes each worker has ready.
    pub ready: Vec<usize>,
    pub statistics: Statistics,
    cells_left: usize,
}

/// The name of a goal, or of the first of several. Its atom is kept from then on.
pub fn name_of_goal(mut goal: Term) -> GoalName {
    // A goal may be cyclic.
    for _ in 0..8 {
        goal = match goal.resolved().as_callable() {
            Some((Atom::COLON, &[_, inner]) | (Atom::COMMA, &[inner, _])) => inner,
            Some((name, arguments)) => return (name.kept(), arguments.len()),
            None => break,
        };
    }
    (Atom::CALL, 1)
}

impl Census {
    pub fn new(started: Instant, statistics: Statistics) -> Census {
        Census {
            started,
            kinds: FxHashMap::default(),
            ready: Vec::new(),
            statistics,
            cells_left: CELLS_IN_ALL,
        }
    }

    pub fn add(&mut self, example: Example) {
        let (procedure, arguments) =
            (example.process.header().procedure(), example.process.arguments());
        let name =
            GoalProcedure::all().any(|it| it.id() == procedure).then(|| name_of_goal(arguments[1]));
        let kind = self.kinds.entry((procedure, name)).or_default();
        let count = if example.has_waited.is_some() { &mut kind.waiting } else { &mut kind.ready };
        *count += 1;
        if *count <= MEASURED
            && let Some(length) = arguments.iter().map(|&it| unread(it, &mut self.cells_left)).max()
            && length > kind.longest_queue.map_or(0, |longest| longest.0)
        {
            kind.longest_queue = Some((length, example));
        }
        if kind.examples.get(EXAMPLES - 1).is_none_or(|last| example.has_waited > last.has_waited) {
            let place = kind.examples.partition_point(|it| it.has_waited >= example.has_waited);
            kind.examples.insert(place, example);
            kind.examples.truncate(EXAMPLES);
        }
    }
}

/// How many items a stream has so far. A list that has ended is no queue.
fn unread(mut stream: Term, cells_left: &mut usize) -> usize {
    let (mut length, most) = (0, LONGEST_QUEUE.min(*cells_left));
    while let Some([_, rest]) = stream.resolved().as_cons().filter(|_| length < most) {
        (stream, length) = (rest, length + 1);
    }
    *cells_left -= length;
    if stream.resolved().is_variable() || length == LONGEST_QUEUE { length } else { 0 }
}

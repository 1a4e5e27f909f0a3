//! A look at all of a stepped network: who can reach which variables and ports, who waits for which,
//! and a fingerprint that is the same for states that differ only in addresses and in order.

use std::hash::{DefaultHasher, Hash, Hasher};

use entail_base::procedures::GoalProcedure;
use entail_base::roles::Roles;
use entail_base::scopes::{Context, ScopeId};
use entail_heap::{Process, Revisits, Term, View};
use entail_vm::stepwise::Frame;
use rustc_hash::{FxHashMap, FxHashSet, FxHasher};
use smallvec::SmallVec;

use super::{Move, Stepper, Task, Work};
use crate::world::World;

/// These stand among variables and ports for all that the solvers know, and for the ends of scopes.
pub const SOLVERS: Term = Term::TRUE;
const SCOPES: Term = Term::NIL;

/// A task, a waiting process, a timer, or a port that can be closed. The tasks come first, in order.
#[derive(Default)]
pub struct Participant {
    /// What it can do now.
    pub next: Option<Move>,
    pub reach: Vec<Term>,
    /// What another participant must change before it can move.
    pub waits: SmallVec<[Term; 2]>,
    tokens: Vec<Token>,
}

#[derive(Clone, Copy)]
enum Token {
    Word(u64),
    /// A variable or a port, which is known by when it is first met.
    Name(Term),
}

/// Keeps the tokens of different things apart.
#[derive(Clone, Copy)]
enum Mark {
    Task,
    FrozenTask,
    AtomicTell,
    Waiting,
    Gated,
    Timer,
    Port,
    Constraint,
}

#[derive(Default)]
pub struct Overview {
    pub participants: Vec<Participant>,
    pub holders: FxHashMap<Term, SmallVec<[usize; 4]>>,
    /// The answer and the table of scopes.
    setting: Participant,
    has_hidden_state: bool,
    awaits_a_timer: bool,
    /// How many subterms were visited.
    pub cost: u64,
}

/// Describes one participant after another.
struct Walker<'w> {
    world: &'w World,
    participant: Participant,
    seen: FxHashSet<Term>,
    pending: Vec<Term>,
    /// Those of all the searches that wait for rest, in order.
    tickets: Vec<Term>,
    has_hidden_state: bool,
}

impl Walker<'_> {
    fn word(&mut self, word: u64) {
        self.participant.tokens.push(Token::Word(word));
    }

    fn mark(&mut self, mark: Mark) {
        self.word(u64::MAX - 8 * mark as u64);
    }

    fn hold(&mut self, resource: Term) -> bool {
        let is_new = self.seen.insert(resource);
        self.participant.reach.extend(is_new.then_some(resource));
        is_new
    }

    fn context(&mut self, context: Term) {
        self.word(context.bits());
        if Context::of(context).scope != ScopeId::ROOT {
            self.hold(SCOPES);
        }
    }

    fn term(&mut self, term: Term) {
        let mut revisits = Revisits::default();
        self.pending.push(term);
        while let Some(term) = self.pending.pop().map(Term::resolved) {
            match term.view() {
                View::Int(_) | View::Atom(_) if term.is_immediate() => self.word(term.bits()),
                View::Compound(..) if revisits.is_repeat(term) => self.has_hidden_state = true,
                View::Compound(name, arguments) => {
                    self.word(entail_heap::Functor::new(name, arguments.len()).bits());
                    self.pending.extend(arguments);
                }
                _ if term.is_variable() || term.as_port().is_some() => self.name(term),
                _ => term.boxed_words().into_iter().flatten().for_each(|&word| self.word(word)),
            }
        }
    }

    fn name(&mut self, term: Term) {
        self.participant.tokens.push(Token::Name(term));
        if !self.hold(term) {
            return;
        }
        self.pending.extend(term.as_port().map(|port| port.tail()));
        for constraint in term.as_variable().into_iter().flat_map(|variable| variable.constraints())
        {
            self.mark(Mark::Constraint);
            self.pending.extend(constraint.arguments());
            self.has_hidden_state |= constraint.sides_of_dif().is_none();
            if constraint.is_watcher() {
                self.hold(SOLVERS);
            }
        }
    }

    fn process(&mut self, process: Process) {
        let is = |kind: GoalProcedure| kind.is_run_by(process);
        self.has_hidden_state |= is(GoalProcedure::RunningSearch) || is(GoalProcedure::Solutions);
        self.word(process.header().bits());
        self.context(process.context());
        let mut arguments = process.arguments();
        if let Some(ticket) = ticket(process) {
            self.word(self.tickets.iter().position(|&it| it == ticket).unwrap_or(usize::MAX) as u64);
            arguments = &arguments[..arguments.len() - 1];
        }
        arguments.iter().for_each(|&argument| self.term(argument));
    }

    fn task(&mut self, task: &Task<'_>) {
        self.mark(if task.is_frozen { Mark::FrozenTask } else { Mark::Task });
        self.context(task.context);
        let reduction = match &task.work {
            Work::Reduction(reduction) => reduction,
            Work::AtomicTell(call) => {
                self.mark(Mark::AtomicTell);
                return self.process(*call);
            }
        };
        for frame in &reduction.frames {
            match frame {
                Frame::New(process) => self.process(*process),
                Frame::Paused { header, here, saved } => {
                    [header.bits(), here.address().bits()]
                        .into_iter()
                        .for_each(|word| self.word(word));
                    saved.iter().for_each(|&(_, term)| self.term(term));
                }
            }
        }
        self.gate(reduction.last_send.unwrap_or(Term::TRUE), &reduction.children);
    }

    fn gate(&mut self, token: Term, processes: &[Process]) {
        self.mark(Mark::Gated);
        self.term(token);
        processes.iter().for_each(|&process| self.process(process));
    }

    fn finish(&mut self, next: Option<Move>) -> Participant {
        self.seen.clear();
        Participant { next, ..std::mem::take(&mut self.participant) }
    }
}

fn ticket(process: Process) -> Option<Term> {
    let is_queued = process.header().procedure() == GoalProcedure::WaitingGoal.id();
    process.arguments().last().copied().filter(|last| is_queued && last.as_small_int().is_some())
}

/// The processes of a task that have not begun.
fn unstarted<'t>(task: &'t Task<'_>) -> impl Iterator<Item = Process> + 't {
    let reduction =
        if let Work::Reduction(reduction) = &task.work { Some(reduction) } else { None };
    reduction.into_iter().flat_map(|reduction| {
        let new = reduction
            .frames
            .iter()
            .filter_map(|it| if let Frame::New(process) = it { Some(*process) } else { None });
        new.chain(reduction.children.iter().copied())
    })
}

impl Overview {
    pub fn of(stepper: &mut Stepper<'_>, shown: &[Term]) -> Overview {
        let (world, waiting) = (stepper.world(), stepper.waiting());
        let gated = stepper.gated.iter().flat_map(|gate| gate.1.iter().copied());
        let all =
            stepper.tasks.iter().flat_map(unstarted).chain(gated).chain(waiting.iter().copied());
        let mut tickets = Vec::from_iter(all.filter_map(ticket));
        tickets.sort_by_key(|ticket| ticket.bits());
        let (participant, seen, pending) = Default::default();
        let mut walker =
            Walker { world, participant, seen, pending, tickets, has_hidden_state: false };
        let mut overview = Overview::default();
        for (index, task) in stepper.tasks.iter().enumerate() {
            walker.task(task);
            overview.add(walker.finish((!task.is_frozen).then_some(Move::Run(index))));
        }
        for (token, processes) in &stepper.gated {
            walker.gate(*token, processes);
            overview.add(Participant {
                waits: smallvec::smallvec![token.resolved()],
                ..walker.finish(None)
            });
        }
        let (scope_words, scope_ends) = world.vm.scopes.describe();
        for &process in &waiting {
            walker.mark(Mark::Waiting);
            walker.process(process);
            let mut participant = walker.finish(None);
            participant.waits = awaited(process, &participant.reach, &scope_ends);
            overview.add(participant);
        }
        for (index, port) in stepper.store().ports.iter().enumerate() {
            if !overview.holders.contains_key(&port.term()) {
                walker.mark(Mark::Port);
                walker.term(port.tail());
                overview.add(walker.finish(Some(Move::Close(index))));
            }
        }
        scope_words.into_iter().for_each(|word| walker.word(word));
        shown.iter().chain(&scope_ends).for_each(|&term| walker.term(term));
        overview.setting = walker.finish(None);
        overview.add_timers(&mut walker);
        overview.has_hidden_state = walker.has_hidden_state;
        overview
    }

    /// One that nothing can reach might as well not be there.
    fn add_timers(&mut self, walker: &mut Walker<'_>) {
        for timer in walker.world.outside.timers() {
            let (term, is_awaited) =
                (timer.term.resolved(), walker.world.delivery().is_awaited(timer.term));
            self.awaits_a_timer |= is_awaited;
            if is_awaited || self.holders.contains_key(&term) || self.setting.reach.contains(&term)
            {
                walker.mark(Mark::Timer);
                walker.word(timer.ticks.map_or(u64::MAX, |count| count as u64));
                walker.term(term);
                self.add(walker.finish(Some(Move::Fire(timer.key))));
            }
        }
    }

    fn add(&mut self, participant: Participant) {
        participant.reach.iter().for_each(|&resource| {
            self.holders.entry(resource).or_default().push(self.participants.len())
        });
        self.cost += participant.tokens.len() as u64;
        self.participants.push(participant);
    }

    pub fn moves(&self) -> impl Iterator<Item = Move> {
        self.participants.iter().filter_map(|participant| participant.next)
    }

    /// Whether only timers can move.
    pub fn is_at_rest(&self) -> bool {
        self.moves().all(|next| matches!(next, Move::Fire(_)))
    }

    /// Whether the language allows a move. A timer may always fire.
    pub fn allows(&self, wanted: Move, goes_on_at_rest: bool) -> bool {
        match wanted {
            Move::Rest => self.is_at_rest() && (goes_on_at_rest || !self.awaits_a_timer),
            Move::Fire(_) => true,
            _ => self.moves().any(|next| next == wanted),
        }
    }

    /// `None` if a solver or a search has state that this cannot see. `extra` is part of the state.
    pub fn fingerprint(&self, extra: &str) -> Option<u128> {
        if self.has_hidden_state {
            return None;
        }
        let shape = |participant: &&Participant| {
            let mut hasher = FxHasher::default();
            participant.tokens.iter().for_each(|token| {
                hasher.write_u64(if let Token::Word(word) = token { *word } else { 1 })
            });
            hasher.finish()
        };
        let mut participants = Vec::from_iter(&self.participants);
        participants.sort_by_cached_key(shape);
        let (mut numbers, mut words) =
            (FxHashMap::default(), Vec::with_capacity(self.cost as usize));
        for token in participants
            .into_iter()
            .chain([&self.setting])
            .flat_map(|participant| &participant.tokens)
        {
            let count = numbers.len() as u64;
            words.push(match *token {
                Token::Word(word) => word,
                // Each keeps its tag, which no constant has.
                Token::Name(name) => *numbers.entry(name).or_insert(count << 3 | name.bits() & 7),
            });
        }
        let half = |salt: u8| {
            let mut hasher = DefaultHasher::new();
            (salt, &words, extra).hash(&mut hasher);
            u128::from(hasher.finish())
        };
        Some(half(0) << 64 | half(1))
    }
}

/// An ask of a solver waits on a signal, and the right side of `&` on a variable of its scope. Neither
/// is among the arguments of the process.
fn awaited(process: Process, reach: &[Term], scope_ends: &[Term]) -> SmallVec<[Term; 2]> {
    let is_awaited = |term: &Term| {
        term.resolved().as_variable().is_some_and(|it| it.waiters().any(|waiter| waiter == process))
    };
    let mut waits: SmallVec<_> =
        reach.iter().copied().filter(|term| *term == SOLVERS || is_awaited(term)).collect();
    waits.extend(scope_ends.iter().any(is_awaited).then_some(SCOPES));
    waits
}

/// The variables and ports that some terms lead to.
pub fn reach_of(world: &World, terms: &[Term]) -> Vec<Term> {
    let (participant, seen, pending, tickets) = Default::default();
    let mut walker = Walker { world, participant, seen, pending, tickets, has_hidden_state: false };
    terms.iter().for_each(|&term| walker.term(term));
    walker.participant.reach
}

//! A look at all of a stepped network: who can reach which variables and ports, who waits for which, and what
//! tells its state from others.

use entail_base::scopes::{Context, Purpose, ScopeId, Summary};
use entail_constraints::residual;
use entail_heap::{Process, Term};
use entail_vm::stepwise::Frame;
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

use super::fingerprint::{Token, fingerprint};
pub use super::walker::SOLVERS;
use super::walker::{Description, Mark, Walker, lineage, ticket};
use super::{Move, Stepper, Task, Work};
use crate::world::World;

/// A task, a waiting process, a timer, or a port that can be closed. The tasks come first, in order.
pub struct Participant {
    /// What it can do now.
    pub next: Option<Move>,
    pub reach: Vec<Term>,
    /// What another participant must change before it can move, or is dropped.
    pub waits: SmallVec<[Term; 2]>,
    pub scope: ScopeId,
    /// Whether it is a timer that some process waits for.
    pub is_awaited_timer: bool,
    tokens: Vec<Token>,
}

#[derive(Default)]
pub struct Overview {
    pub participants: Vec<Participant>,
    pub holders: FxHashMap<Term, SmallVec<[usize; 4]>>,
    /// What the spaces lead to. Too much can change a space for its holders to be listed.
    pub reach_of_spaces: FxHashSet<Term>,
    /// The answer, the spaces and the database.
    setting: Description,
    /// The scopes, and what the solvers know.
    facts: Vec<Vec<Token>>,
    has_hidden_state: bool,
    /// How many subterms were visited.
    pub cost: u64,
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

impl Participant {
    fn new(
        Description { reach, tokens }: Description,
        next: Option<Move>,
        scope: ScopeId,
    ) -> Participant {
        Participant { next, reach, waits: SmallVec::new(), scope, is_awaited_timer: false, tokens }
    }
}

impl Overview {
    pub fn of(stepper: &mut Stepper<'_>, shown: &[Term]) -> Overview {
        let (world, waiting) = (stepper.world(), stepper.waiting());
        let gated = stepper.gated.iter().flat_map(|gate| gate.1.iter().copied());
        let all =
            stepper.tasks.iter().flat_map(unstarted).chain(gated).chain(waiting.iter().copied());
        let scopes = world.vm.scopes.describe();
        let mut walker = Walker::new(world, scopes.clone());
        walker.tickets.extend(all.filter_map(ticket));
        walker.tickets.sort_by_key(|ticket| ticket.bits());
        let mut overview = Overview::default();
        overview.add_processes(stepper, &waiting, &scopes, &mut walker);
        overview.add_setting(stepper, shown, &scopes, &mut walker);
        overview.add_timers(world, &mut walker);
        overview.add_ports(stepper, &mut walker);
        overview.add_solvers(stepper, &mut walker);
        overview.has_hidden_state = walker.has_hidden_state;
        overview
    }

    fn add_processes(
        &mut self,
        stepper: &Stepper<'_>,
        waiting: &[Process],
        scopes: &FxHashMap<ScopeId, Summary>,
        walker: &mut Walker<'_>,
    ) {
        let scope_of = |context: Term| Context::of(context).scope;
        for (index, task) in stepper.tasks.iter().enumerate() {
            walker.task(task);
            let next = (!task.is_frozen).then_some(Move::Run(index));
            self.add(Participant::new(walker.finish(), next, scope_of(task.context)));
        }
        for (token, processes) in &stepper.gated {
            walker.gate(*token, processes);
            let waits = smallvec::smallvec![token.resolved()];
            self.add(Participant {
                waits,
                ..Participant::new(walker.finish(), None, ScopeId::ROOT)
            });
        }
        for &process in waiting {
            walker.mark(Mark::Waiting);
            walker.process(process);
            // The right side of `&` waits on a variable that is not among its arguments.
            let ends =
                scopes.values().map(|scope| scope.result).filter(|&it| is_awaited_by(it, process));
            ends.for_each(|end| walker.term(end));
            let mut participant =
                Participant::new(walker.finish(), None, scope_of(process.context()));
            // So does an ask of a solver.
            let is_awaited = |term: &Term| *term == SOLVERS || is_awaited_by(*term, process);
            participant.waits = participant.reach.iter().copied().filter(is_awaited).collect();
            self.add(participant);
        }
    }

    fn add_setting(
        &mut self,
        stepper: &mut Stepper<'_>,
        shown: &[Term],
        scopes: &FxHashMap<ScopeId, Summary>,
        walker: &mut Walker<'_>,
    ) {
        let vm = &stepper.world().vm;
        vm.spaces
            .describe(&vm.scopes)
            .into_iter()
            .flatten()
            .for_each(|detail| walker.detail(detail));
        let spaces = walker.finish();
        let data = vm.environment.describe_data(&mut stepper.store().heap);
        shown.iter().chain(&data).for_each(|&term| walker.term(term));
        self.setting = walker.finish();
        self.setting.tokens.extend(spaces.tokens);
        self.reach_of_spaces.extend(spaces.reach);
        for (&id, &summary) in scopes {
            walker.summary(id, summary);
            let Description { reach, tokens } = walker.finish();
            self.setting.reach.extend(reach);
            self.facts.push(tokens);
        }
        self.cost += self.setting.tokens.len() as u64;
    }

    /// One that nothing can reach might as well not be there.
    fn add_timers(&mut self, world: &World, walker: &mut Walker<'_>) {
        for timer in world.outside.timers() {
            let (term, is_awaited) =
                (timer.term.resolved(), world.delivery().is_awaited(timer.term));
            let is_held = self.holders.contains_key(&term) || self.reach_of_spaces.contains(&term);
            if is_awaited || is_held || self.setting.reach.contains(&term) {
                let scope = world.vm.scopes.owner_of(timer.key);
                walker.mark(Mark::Timer);
                walker.word(timer.ticks.map_or(u64::MAX, |count| count as u64));
                walker.scope(scope);
                walker.term(term);
                let participant =
                    Participant::new(walker.finish(), Some(Move::Fire(timer.key)), scope);
                self.add(Participant { is_awaited_timer: is_awaited, ..participant });
            }
        }
    }

    /// The streams of a space that may change without its handle end only when nothing else can happen.
    fn add_ports(&mut self, stepper: &mut Stepper<'_>, walker: &mut Walker<'_>) {
        let world = stepper.world();
        let exposed = reach_of(world, &world.vm.spaces.exposed(&world.vm.scopes));
        let store = stepper.store();
        let has_search =
            store.held.values().chain(store.deferred.values()).any(|it| it.is_waiting());
        let unheld =
            store.ports.iter().enumerate().filter(|it| !self.holders.contains_key(&it.1.term()));
        let (last, mut first): (Vec<_>, Vec<_>) =
            unheld.partition(|it| exposed.contains(&it.1.term()));
        if first.is_empty() && self.is_at_rest() && !self.awaits_a_timer() && !has_search {
            first = last;
        }
        for (index, port) in first {
            walker.mark(Mark::Port);
            walker.term(port.tail());
            self.add(Participant::new(walker.finish(), Some(Move::Close(index)), ScopeId::ROOT));
        }
    }

    /// What they know of the variables that have been met, which may name more.
    fn add_solvers(&mut self, stepper: &mut Stepper<'_>, walker: &mut Walker<'_>) {
        let (solvers, first_fact, mut described) =
            (&stepper.world().vm.solvers, self.facts.len(), 0);
        loop {
            walker.solved.sort_unstable();
            walker.solved.dedup();
            if std::mem::replace(&mut described, walker.solved.len()) == described {
                break;
            }
            self.facts.truncate(first_fact);
            for term in residual::describe(solvers, stepper.store(), &walker.solved) {
                walker.term(term);
                self.facts.push(walker.finish().tokens);
            }
        }
        self.cost += self.facts.iter().map(|fact| fact.len() as u64).sum::<u64>();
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

    fn awaits_a_timer(&self) -> bool {
        self.participants.iter().any(|participant| participant.is_awaited_timer)
    }

    /// Whether the language allows a move. A timer may always fire.
    pub fn allows(&self, wanted: Move, goes_on_at_rest: bool) -> bool {
        match wanted {
            Move::Rest => self.is_at_rest() && (goes_on_at_rest || !self.awaits_a_timer()),
            Move::Fire(_) => true,
            _ => self.moves().any(|next| next == wanted),
        }
    }

    /// `None` if a search or an input has state that this cannot see. `extra` is part of the state.
    pub fn fingerprint(&self, extra: &str) -> Option<u128> {
        let participants =
            self.participants.iter().map(|participant| &participant.tokens[..]).collect();
        let facts = self.facts.iter().map(Vec::as_slice).collect();
        (!self.has_hidden_state)
            .then(|| fingerprint([vec![&self.setting.tokens[..]], participants, facts], extra))
    }
}

fn is_awaited_by(term: Term, process: Process) -> bool {
    term.resolved().as_variable().is_some_and(|it| it.waiters().any(|waiter| waiter == process))
}

/// The variables and ports that some terms lead to.
pub fn reach_of(world: &World, terms: &[Term]) -> Vec<Term> {
    reach(world, terms, false)
}

/// The same for a step that cannot send, and so gains nothing by a port.
pub fn variables_of(world: &World, terms: &[Term]) -> Vec<Term> {
    reach(world, terms, true)
}

fn reach(world: &World, terms: &[Term], skips_ports: bool) -> Vec<Term> {
    let mut walker = Walker::new(world, FxHashMap::default());
    walker.skips_ports = skips_ports;
    terms.iter().for_each(|&term| walker.term(term));
    walker.finish().reach
}

/// The variables that are bound when a scope is killed, or one around it: the ends of all the scopes that could go
/// with it, and the statuses of the inner ones. Whatever is in those holds some, and so does whatever could cancel them.
pub fn stakes_of(scopes: &FxHashMap<ScopeId, Summary>, id: ScopeId) -> Vec<Term> {
    let is_spawned = |scope: &&Summary| matches!(scope.purpose, Purpose::Spawn(_));
    let Some(outermost) = lineage(scopes, id).filter(is_spawned).last() else { return Vec::new() };
    let mut stakes = vec![outermost.result];
    for scope in scopes.values() {
        if let Purpose::Spawn(status) = scope.purpose
            && lineage(scopes, scope.parent).any(|it| it.result == outermost.result)
        {
            stakes.extend([scope.result, status.resolved()]);
        }
    }
    stakes
}

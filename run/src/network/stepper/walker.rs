//! Describes the participants of a stepped network one after another: what each can reach, and what it is.

use entail_base::procedures::GoalProcedure;
use entail_base::reserved;
use entail_base::roles::Roles;
use entail_base::scopes::{Context, Purpose, ScopeId, Summary};
use entail_base::serial::Key;
use entail_constraints::spaces::Detail;
use entail_heap::{Functor, Process, Revisits, Term, Variable, View};
use entail_lang::atom;
use entail_vm::stepwise::Frame;
use rustc_hash::{FxHashMap, FxHashSet};

use super::fingerprint::Token;
use super::{Task, Work};
use crate::world::World;

/// It stands among variables and ports for all that the solvers know.
pub const SOLVERS: Term = Term::TRUE;

/// Keeps the tokens of different things apart.
#[derive(Clone, Copy)]
pub enum Mark {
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
pub struct Description {
    pub reach: Vec<Term>,
    pub tokens: Vec<Token>,
}

pub struct Walker<'w> {
    world: &'w World,
    scopes: FxHashMap<ScopeId, Summary>,
    description: Description,
    seen: FxHashSet<Term>,
    pending: Vec<Term>,
    /// What the spaces that it has met may bind or start.
    outlets: Vec<Term>,
    /// Those of all the searches that wait for rest, in order.
    pub tickets: Vec<Term>,
    /// The variables that it has met and that a solver has, with repeats.
    pub solved: Vec<Variable>,
    pub has_hidden_state: bool,
    pub skips_ports: bool,
}

pub fn ticket(process: Process) -> Option<Term> {
    let is_queued = process.header().procedure() == GoalProcedure::WaitingGoal.id();
    process.arguments().last().copied().filter(|last| is_queued && last.as_small_int().is_some())
}

/// A scope and those around it.
pub fn lineage(
    scopes: &FxHashMap<ScopeId, Summary>,
    id: ScopeId,
) -> impl Iterator<Item = &Summary> {
    std::iter::successors(scopes.get(&id), |scope| scopes.get(&scope.parent))
}

impl<'w> Walker<'w> {
    pub fn new(world: &'w World, scopes: FxHashMap<ScopeId, Summary>) -> Walker<'w> {
        let (description, seen, pending, outlets, tickets, solved) = Default::default();
        Walker {
            world,
            scopes,
            description,
            seen,
            pending,
            outlets,
            tickets,
            solved,
            has_hidden_state: false,
            skips_ports: false,
        }
    }

    pub fn word(&mut self, word: u64) {
        self.description.tokens.push(Token::Word(word));
    }

    pub fn mark(&mut self, mark: Mark) {
        self.word(u64::MAX - 8 * mark as u64 - 2);
    }

    fn hold(&mut self, resource: Term) -> bool {
        let is_new = self.seen.insert(resource);
        self.description.reach.extend(is_new.then_some(resource));
        is_new
    }

    /// Whatever is in a scope has a part in its end, and in the ends of those around it.
    pub fn scope(&mut self, id: ScopeId) {
        self.description.tokens.push(if id == ScopeId::ROOT {
            Token::Word(0)
        } else {
            Token::Scope(id)
        });
        let results =
            Vec::from_iter(lineage(&self.scopes, id).map(|scope| scope.result.resolved()));
        results.into_iter().filter(|it| it.is_variable()).for_each(|result| _ = self.hold(result));
    }

    fn context(&mut self, context: Term) {
        let Context { priority, scope } = Context::of(context);
        self.word(priority as u64);
        self.scope(scope);
    }

    pub fn summary(&mut self, id: ScopeId, summary: Summary) {
        self.scope(id);
        self.scope(summary.parent);
        self.term(summary.result);
        match summary.purpose {
            Purpose::Spawn(status) => self.term(status),
            Purpose::Sequence => {}
            Purpose::Lasting(_) => self.mark(Mark::Constraint),
        }
    }

    pub fn detail(&mut self, detail: Detail) {
        match detail {
            Detail::Word(word) => self.word(word),
            Detail::Term(term) => self.term(term),
            Detail::Scope(id) => self.scope(id),
            Detail::Key(key) => self.description.tokens.push(Token::Key(key)),
        }
    }

    pub fn term(&mut self, term: Term) {
        let mut revisits = Revisits::default();
        self.pending.push(term);
        while let Some(term) = self.pending.pop().map(Term::resolved) {
            match term.view() {
                // Its number must mean the same in later runs.
                View::Atom(name) => self.word(Term::atom(name.kept()).bits()),
                View::Int(_) if term.is_immediate() => self.word(term.bits()),
                View::Compound(name, &[id]) if name == atom!("$scope") => {
                    let id = ScopeId(id.resolved().as_small_int().unwrap_or_default() as u32);
                    self.description.tokens.push(Token::Scope(id));
                }
                View::Compound(..) if revisits.is_repeat(term) => self.has_hidden_state = true,
                View::Compound(name, arguments) => {
                    self.word(Functor::new(name.kept(), arguments.len()).bits());
                    self.pending.extend(arguments);
                }
                _ if term.is_variable() || term.as_port().is_some() => self.name(term),
                _ => term.boxed_words().into_iter().flatten().for_each(|&word| self.word(word)),
            }
        }
    }

    fn name(&mut self, term: Term) {
        self.description.tokens.push(Token::Name(term));
        if self.skips_ports && !term.is_variable() || !self.hold(term) {
            return;
        }
        if let Some(port) = term.as_port() {
            self.pending.push(port.tail());
            self.outlets.extend(self.world.vm.spaces.outlets_of(port.serial()));
        }
        let Some(variable) = term.as_variable() else { return };
        for constraint in variable.constraints() {
            self.mark(Mark::Constraint);
            if constraint.is_watcher() {
                self.word(constraint.runs(reserved::REAL_WATCHER).into());
                self.solved.push(variable);
                self.hold(SOLVERS);
            } else if constraint.runs(reserved::UNTIL) {
                self.pending.push(constraint.arguments()[2]);
            } else {
                self.pending.extend(constraint.arguments());
                self.has_hidden_state |= constraint.sides_of_dif().is_none();
            }
        }
    }

    pub fn process(&mut self, process: Process) {
        let is = |kind: GoalProcedure| kind.is_run_by(process);
        self.has_hidden_state |= is(GoalProcedure::RunningSearch) || is(GoalProcedure::Solutions);
        self.word(process.header().bits());
        self.context(process.context());
        let mut arguments = process.arguments();
        if let Some(ticket) = ticket(process) {
            self.word(self.tickets.iter().position(|&it| it == ticket).unwrap_or(usize::MAX) as u64);
            arguments = &arguments[..arguments.len() - 1];
        } else if process.runs(reserved::TRACK) {
            self.detail(Detail::Key(Key::of(arguments[0])));
            arguments = &arguments[1..];
        }
        arguments.iter().for_each(|&argument| self.term(argument));
    }

    pub fn task(&mut self, task: &Task<'_>) {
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

    pub fn gate(&mut self, token: Term, processes: &[Process]) {
        self.mark(Mark::Gated);
        self.term(token);
        processes.iter().for_each(|&process| self.process(process));
    }

    pub fn finish(&mut self) -> Description {
        // A space is described once, apart, so its outlets add only to the reach.
        let length = self.description.tokens.len();
        while let Some(outlet) = self.outlets.pop() {
            self.term(outlet);
        }
        self.description.tokens.truncate(length);
        self.seen.clear();
        std::mem::take(&mut self.description)
    }
}

//! When a process may start a search for a goal, and what that search would have to guess.

mod blockers;

pub use blockers::{Blocker, Blockers, is_plainly_met, missing_input};

use entail_base::goal::{Goal, is_control, missing_name};
use entail_base::store::{Assumptions, Bindings, unify};
use entail_constraints::expression::Stated;
use entail_heap::{ProcedureId, Revisits, Term, Variable, WalkCache};
use entail_lang::Atom;
use entail_lang::program::{Kind, Meta, Mode};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::code::{Code, Procedure, Source};
use blockers::has_only_one_match;

/// Finds out what goals mean.
pub struct Resolver<'w> {
    code: &'w Code,
    /// What each module's names have been found to mean.
    resolved: FxHashMap<(Atom, Atom, usize), ProcedureId>,
}

pub(crate) enum Readiness {
    Now,
    /// The user has declared what it needs.
    After(Blockers),
    /// When it has what a library says that it needs, or at the latest at rest.
    AtRest(Blockers),
}

/// What the calls of built-ins and of the libraries in a goal would guess, if it started now.
#[derive(Default)]
pub struct Guesses {
    /// Their inputs that are unbound.
    pub inputs: Vec<Blocker>,
    /// The open ends of lists, one for each mode, without which one of them can do nothing but guess.
    pub ends_of_lists: Blockers,
    /// Unbound inputs that an earlier call in the goal may bind.
    pub provided: Vec<Blocker>,
    /// The first call of which nothing says what it needs.
    pub without_a_mode: Option<Term>,
}

/// One of the calls that a goal makes.
struct Part<'w> {
    term: Term,
    goal: Goal,
    procedure: &'w Procedure,
}

/// Goes through the calls in a goal, beneath its control constructs and beneath a library's `once/1`,
/// `findall/3` and the like.
struct Parts<'c> {
    walks: &'c mut WalkCache,
    whole: Term,
    pending: Vec<(Atom, Term)>,
    revisits: Revisits<Term>,
    /// The variables of the calls so far, which those may have bound.
    provided: FxHashSet<Variable>,
    /// Those of enclosed goals, which are local to them or their inputs.
    tested: FxHashSet<Variable>,
}

impl Part<'_> {
    fn is_users(&self) -> bool {
        self.procedure.definition.is_some()
    }

    /// Whether it is there to call the goals among its arguments.
    fn is_wrapper(&self) -> bool {
        !self.is_users()
            && self.procedure.modes.is_empty()
            && self.procedure.meta.contains(&Meta::Goal(0))
    }

    /// The list of a call such as `maplist(=(0), Cells)`, which tells each item and reads none.
    fn list_of_tells(&self) -> Option<Term> {
        let ("maplist", &[closure, list]) = (self.goal.name.as_str(), &self.goal.arguments[..])
        else {
            return None;
        };
        let (name, arguments) = closure.strip_module(Atom::USER).1.as_compound()?;
        let is_tell = matches!(name.as_str(), "=" | "dif") || name.as_str().starts_with('#');
        (is_tell && arguments.len() == 1 && !self.is_users()).then_some(list)
    }

    /// A unification or a comparison, which may be told of unbound variables.
    fn is_tell(&self) -> bool {
        self.goal.name == Atom::EQUALS || !self.is_users() && Stated::of_term(self.term).is_ok()
    }
}

fn is_negation(goal: &Goal) -> bool {
    matches!(
        (goal.name.as_str(), goal.arguments.len()),
        ("\\+" | "not" | "assertion", 1) | ("forall", 2)
    )
}

/// The part of a call that no binding leaves.
fn enclosed_goal(goal: &Goal, call: Term) -> Option<Term> {
    match (goal.name.as_str(), &goal.arguments[..]) {
        ("findall" | "aggregate_all", &[_, inner, _]) => Some(inner),
        _ => is_negation(goal).then_some(call),
    }
}

impl<'c> Parts<'c> {
    fn of(walks: &'c mut WalkCache, module: Atom, goal: Term) -> Parts<'c> {
        let (revisits, provided, tested) = Default::default();
        Parts { walks, whole: goal, pending: vec![(module, goal)], revisits, provided, tested }
    }

    /// The error is a goal that is still a variable.
    fn next<'w>(&mut self, resolver: &mut Resolver<'w>) -> Option<Result<Part<'w>, Variable>> {
        loop {
            let (module, term) = self.pending.pop()?;
            let (module, term) = term.strip_module(module);
            if let Some(variable) = missing_name(term).filter(|it| !self.provided.contains(it)) {
                return Some(Err(variable));
            }
            // The search itself reports what is no goal.
            let Some(goal) =
                Goal::new(module, term, &[]).ok().filter(|_| !self.revisits.is_repeat(term))
            else {
                continue;
            };
            if let Some(test) = enclosed_goal(&goal, term) {
                self.tested
                    .extend(self.walks.unbounds(test).filter(|it| !self.provided.contains(it)));
            }
            if is_control(goal.name, goal.arguments.len()) {
                self.pending.extend(goal.arguments.iter().rev().map(|&inner| (goal.module, inner)));
            } else if let Some(id) = resolver.resolve(goal.module, goal.name, goal.arguments.len())
            {
                let part = Part { term, goal, procedure: resolver.code.procedure(id) };
                if part.is_wrapper() {
                    let goals = part
                        .goal
                        .arguments
                        .iter()
                        .zip(&part.procedure.meta)
                        .filter(|it| *it.1 == Meta::Goal(0));
                    self.pending.extend(goals.rev().map(|it| (part.goal.module, *it.0)));
                }
                return Some(Ok(part));
            }
        }
    }

    /// Whether only the first answer of a call is wanted, and nothing acts on its failure.
    fn is_whole(&self, part: &Part<'_>) -> bool {
        part.term == self.whole.strip_module(Atom::USER).1
    }

    /// As in `\+ member(X, List)`, where an unbound `X` would be pointless.
    fn is_negated_alone(&self, part: &Part<'_>) -> bool {
        let whole = Goal::new(Atom::USER, self.whole, &[]).ok();
        let is_part = |inner: Term| inner.strip_module(Atom::USER).1 == part.term;
        whole.is_some_and(|it| {
            is_negation(&it) && matches!(it.arguments[..], [inner] if is_part(inner))
        })
    }

    fn blockers(&mut self, part: &Part<'_>, alternatives: &[Vec<Mode>]) -> Option<Blockers> {
        let arguments = &part.goal.arguments;
        if let Some(sought) = arguments.first().and_then(|it| it.resolved().as_variable())
            && alternatives.iter().flatten().any(|&mode| mode == Mode::Matched)
            && self.is_negated_alone(part)
        {
            return Some(Blockers::one(Blocker::new(Mode::Bound, sought)));
        }
        Blockers::find_by(alternatives, arguments, |mode, argument| {
            match self.mode_within(part, mode) {
                Mode::Matched
                    if self.is_whole(part) && has_only_one_match(arguments[0], argument) =>
                {
                    None
                }
                Mode::Ground if !self.provided.is_empty() => self
                    .walks
                    .unbounds(argument)
                    .find(|it| !self.provided.contains(it))
                    .map(|it| Blocker::new(Mode::Ground, it)),
                mode => Blocker::of(self.walks, mode, argument, arguments[0])
                    .filter(|it| !self.provided.contains(&it.variable)),
            }
        })
    }

    /// Whether a call has no variables but those that the calls before it may bind.
    fn will_be_ground(&mut self, call: Term) -> bool {
        match self.provided.is_empty() {
            true => self.walks.first_unbound(call).is_none(),
            false => self.walks.unbounds(call).all(|it| self.provided.contains(&it)),
        }
    }

    /// The first match is not enough where a call may be asked for its later answers.
    fn mode_within(&self, part: &Part<'_>, mode: Mode) -> Mode {
        let may_go_on = part.procedure.is_nondeterministic && !self.is_whole(part);
        if mode == Mode::Matched && may_go_on { Mode::Ground } else { mode }
    }

    /// Notes what a call may bind for those after it. A constraint may leave its variables unbound.
    fn pass(&mut self, resolver: &Resolver<'_>, part: &Part<'_>) {
        let is_constraint = matches!(part.procedure.source, Source::Builtin(id) if resolver.code.builtin(id).is_constraint);
        if !(self.pending.is_empty() || is_constraint || part.is_wrapper()) {
            self.provided.extend(self.walks.unbounds(part.term));
        }
    }

    /// Adds what a call lacks. If one of its modes has all its lists and terms, and lacks only
    /// something within those, that is the mode in which it is meant.
    fn add_guesses(&mut self, part: &Part<'_>, guesses: &mut Guesses) {
        let (arguments, Procedure { modes, inputs, .. }) = (&part.goal.arguments, part.procedure);
        let mut lacking = Vec::from_iter(modes.iter().chain(inputs).map(|modes| {
            let of_each = modes.iter().zip(arguments).map(|(&mode, &argument)| {
                let mode = self.mode_within(part, mode);
                Blocker::all_of(self.walks, mode, argument, arguments[0])
            });
            // As in `flag(key, Old, Old + 1)`, the call itself binds these.
            let is_result = |it: &Blocker| {
                it.mode == Mode::Ground
                    && modes.iter().zip(arguments).any(|(mode, argument)| {
                        !mode.is_input() && argument.resolved() == it.variable.term()
                    })
            };
            Vec::from_iter(of_each.flatten().filter(|it| !is_result(it)))
        }));
        let is_open = |blocker: &Blocker| !self.provided.contains(&blocker.variable);

        let meant = lacking.iter().position(|it| !it.iter().any(is_open));
        if let Some(meant) = meant.or_else(|| {
            lacking
                .iter()
                .position(|it| !it.iter().any(|it| is_open(it) && it.is_shape_of(arguments)))
        }) {
            lacking = vec![lacking.swap_remove(meant)];
        }
        let ends = lacking.iter().map(|it| it.iter().find(|it| is_open(it) && it.is_end_of_list()));
        if guesses.ends_of_lists.0.is_empty() {
            let ends = ends.map(Option::<&Blocker>::copied).collect::<Option<_>>();
            guesses.ends_of_lists = Blockers(ends.unwrap_or_default());
        }
        for blocker in lacking.into_iter().flatten() {
            if is_open(&blocker) { &mut guesses.inputs } else { &mut guesses.provided }
                .push(blocker);
        }
    }
}

impl<'w> Resolver<'w> {
    pub fn new(code: &'w Code) -> Resolver<'w> {
        Resolver { code, resolved: FxHashMap::default() }
    }

    #[inline(always)]
    pub fn resolve(&mut self, module: Atom, name: Atom, arity: usize) -> Option<ProcedureId> {
        let known = self.resolved.get(&(module, name, arity)).copied();
        known.or_else(|| self.resolve_anew(module, name, arity))
    }

    #[cold]
    fn resolve_anew(&mut self, module: Atom, name: Atom, arity: usize) -> Option<ProcedureId> {
        let procedure = self.code.resolve(module, name, arity)?;
        self.resolved.insert((module.kept(), name, arity), procedure);
        Some(procedure)
    }

    /// A goal is ready when each call in it would be, given what those before it will have bound.
    pub(crate) fn readiness(
        &mut self,
        walks: &mut WalkCache,
        module: Atom,
        goal: Term,
    ) -> Readiness {
        let mut parts = Parts::of(walks, module, goal);
        while let Some(part) = parts.next(self) {
            let part = match part {
                Ok(part) => part,
                Err(goal) => {
                    return Readiness::After(Blockers::one(Blocker::new(Mode::Bound, goal)));
                }
            };
            let Procedure { modes, inputs, .. } = part.procedure;
            let blockers = match () {
                _ if part.is_wrapper() => {
                    parts.blockers(&part, inputs).filter(|_| !inputs.is_empty())
                }
                _ if part.goal.name == Atom::EQUALS => {
                    parts.blockers(&part, &[vec![Mode::Ground], vec![Mode::Any, Mode::Ground]])
                }
                // Telling one would do, but the search more likely wants the values.
                _ if part.is_tell() => parts.blockers(&part, &[vec![Mode::Ground; 2]]),
                _ if modes.is_empty() => (!parts.will_be_ground(part.term))
                    .then(|| parts.blockers(&part, inputs).unwrap_or_default()),
                _ => parts.blockers(&part, modes).map(|lacking| {
                    match parts.blockers(&part, inputs) {
                        Some(more) => Blockers(lacking.0.into_iter().chain(more.0).collect()),
                        None => Blockers::default(),
                    }
                }),
            };
            match blockers {
                Some(blockers) if part.is_users() && !modes.is_empty() => {
                    return Readiness::After(blockers);
                }
                Some(blockers) => return Readiness::AtRest(blockers),
                None => parts.pass(self, &part),
            }
        }
        Readiness::Now
    }

    pub fn guesses(&mut self, walks: &mut WalkCache, module: Atom, goal: Term) -> Guesses {
        let (mut parts, mut guesses) = (Parts::of(walks, module, goal), Guesses::default());
        let mut equations = Assumptions::default();
        while let Some(part) = parts.next(self) {
            let Ok(part) = part else { continue };
            let Procedure { modes, inputs, source, .. } = part.procedure;
            let is_undeclared = modes.is_empty() && inputs.is_empty();
            if is_undeclared && !part.is_wrapper() && !matches!(source, Source::Builtin(_)) {
                guesses.without_a_mode.get_or_insert(part.term);
            } else if let Some(list) = part.list_of_tells() {
                guesses.ends_of_lists.0.extend(Blocker::of(parts.walks, Mode::Spine, list, list));
            } else if !is_undeclared && !part.is_tell() {
                parts.add_guesses(&part, &mut guesses);
            } else if let (Atom::EQUALS, &[left, right]) =
                (part.goal.name, &part.goal.arguments[..])
            {
                let known = equations.count();
                unify(&mut equations, left, right);
                let taken_apart =
                    equations.since(known).filter(|it| !it.1.resolved().is_variable());
                guesses.provided.extend(taken_apart.map(|it| Blocker::new(Mode::Bound, it.0)));
            }
            parts.pass(self, &part);
        }
        // After `List = [_|Rest]`, what `Rest` lacks is what the list lacks.
        let named = |it: &Blocker| {
            Blocker::all_of(parts.walks, it.mode, equations.resolve(it.variable.term()), it.sought)
        };
        let behind_names = Vec::from_iter(guesses.provided.iter().flat_map(named));
        let is_lacked =
            |value| behind_names.iter().any(|it| it.variable.term() == equations.resolve(value));
        let aliases = equations.since(0).filter(|it| is_lacked(it.1));
        guesses.provided.extend(aliases.map(|it| Blocker::new(Mode::Bound, it.0)));
        guesses.provided.extend(behind_names);
        let tested = parts.walks.unbounds(goal).filter(|it| parts.tested.contains(it));
        guesses.inputs.extend(tested.map(|it| Blocker::new(Mode::Bound, it)));
        guesses
    }

    /// The arguments of a goal's calls that are unbound, and so may be its results.
    pub fn results(&mut self, walks: &mut WalkCache, module: Atom, goal: Term) -> Vec<Variable> {
        let (mut parts, mut results) = (Parts::of(walks, module, goal), Vec::new());
        while let Some(part) = parts.next(self) {
            let arguments = part.into_iter().flat_map(|part| part.goal.arguments);
            results.extend(arguments.filter_map(|it| it.resolved().as_variable()));
        }
        results
    }

    /// Whether a conjunction is only of processes and of built-ins with modes, as wiring is.
    pub(crate) fn is_wiring(&mut self, module: Atom, conjunction: Term) -> bool {
        let (mut pending, mut revisits) = (vec![(module, conjunction)], Revisits::default());
        let mut has_process = false;
        while let Some((module, term)) = pending.pop() {
            let Some(goal) =
                Goal::new(module, term, &[]).ok().filter(|_| !revisits.is_repeat(term))
            else {
                return false;
            };
            if let (Atom::COMMA, &[left, right]) = (goal.name, &goal.arguments[..]) {
                pending.extend([(goal.module, left), (goal.module, right)]);
                continue;
            }
            let Some(procedure) = self
                .resolve(goal.module, goal.name, goal.arguments.len())
                .map(|id| self.code.procedure(id))
            else {
                return false;
            };
            match procedure.source {
                Source::Builtin(id) if !procedure.modes.is_empty() => {
                    has_process |= self.code.builtin(id).needs_network
                }
                Source::Predicate(_, Kind::Process | Kind::Wiring) => has_process = true,
                _ => return false,
            }
        }
        has_process
    }
}

//! Where solver state lives: in the shared store, by component; in a search, all in one system,
//! which catches up with backtracking when it is next used.

use entail_heap::{Collector, Heap, Process, Site, Term, Variable};
use entail_solver::linear::{Constraint, Relation, Sum, System, Var};
use smallvec::SmallVec;

use crate::expect::Expect;
use crate::roles::Roles;
use crate::search::{Search, Slot};
use crate::solvers::component::Merge;
use crate::solvers::{Kind, Watcher, link};
use crate::store::Store;
use crate::world::World;

#[derive(Default)]
pub struct Reals {
    pub system: System,
    /// The watcher of each of the system's variables, or `[]` once that has been collected.
    pub members: Vec<Term>,
    /// The variables that undecided asks wait on.
    signals: Vec<Term>,
    /// With this many members, the dead ones are worth trying to eliminate.
    compact_at: usize,
}

const FEWEST_DEAD_VARIABLES: usize = 32;

impl Merge for Reals {
    fn size(&self) -> usize {
        self.system.words()
    }

    fn absorb(&mut self, other: Reals) -> u32 {
        self.members.extend(other.members);
        self.signals.extend(other.signals);
        self.system.absorb(other.system)
    }
}

impl Reals {
    /// Returns its size in words, unless nothing of it is alive.
    pub fn follow_collection(&mut self, id: i64, collector: &mut Collector<'_>) -> Option<usize> {
        self.members
            .iter_mut()
            .for_each(|member| *member = collector.survivor(*member).unwrap_or(Term::NIL));
        let alive: Vec<_> = (0..)
            .zip(&self.members)
            .filter(|member| *member.1 != Term::NIL)
            .map(|member| Var(member.0))
            .collect();
        alive.first()?;
        if self.members.len() >= (2 * alive.len() + FEWEST_DEAD_VARIABLES).max(self.compact_at) {
            if let Some(system) = self.system.restricted_to(&alive) {
                self.system = system;
                self.members.retain(|member| *member != Term::NIL);
            }
            self.compact_at = 2 * self.members.len() + FEWEST_DEAD_VARIABLES;
        }
        for (number, watcher) in self
            .members
            .iter()
            .enumerate()
            .filter_map(|(number, member)| Some((number, member.as_process()?)))
        {
            collector.renumber(watcher, 1, [id, number as i64]);
        }
        self.signals.iter_mut().for_each(|signal| collector.keep(signal));
        Some(self.system.words())
    }
}

/// A system while it is locked.
pub(super) struct Access<'s> {
    pub reals: &'s mut Reals,
    /// The numbers of the watchers that it was opened for.
    pub numbers: SmallVec<[Var; 4]>,
    component: i64,
    store: &'s mut dyn Store,
}

impl Access<'_> {
    /// A variable that the next tell will bind.
    pub fn signal(&mut self) -> Term {
        if self.reals.signals.is_empty() {
            self.reals.signals.push(self.store.heap().variable());
        }
        self.reals.signals[0]
    }
}

impl Search {
    /// Undoes in the solver what backtracking has undone in the store.
    pub fn catch_up_reals(&mut self) {
        let [mark, signals] = self.slot(Slot::Reals).as_cons().unwrap_or([Term::ZERO, Term::NIL]);
        if let Some(reals) = &mut self.reals {
            reals.system.undo_to(mark.as_small_int().unwrap_or_default() as usize);
            reals.members.truncate(reals.system.variable_count());
            reals.signals = signals.expect_list().unwrap_or_default();
        }
    }

    fn note_reals(&mut self, mut reals: Box<Reals>) {
        let signals = self.heap.list(&std::mem::take(&mut reals.signals));
        let state = self.heap.cons(Term::int(reals.system.mark() as i64), signals);
        self.set_slot(Slot::Reals, state);
        self.reals = Some(reals);
    }
}

/// Runs `action` on the one system that has all of `watchers`, or with none, on a new one.
pub(super) fn with_system<T>(
    world: &World,
    store: &mut dyn Store,
    watchers: &[Watcher],
    action: impl FnOnce(&mut Access<'_>) -> T,
) -> T {
    pay(store.heap(), watchers.len());
    if let Some(search) = store.search() {
        search.catch_up_reals();
        let mut reals = search.reals.take().unwrap_or_default();
        let numbers = watchers.iter().map(|watcher| Var(watcher.number)).collect();
        let result =
            action(&mut Access { reals: &mut reals, numbers, component: 0, store: search });
        search.note_reals(reals);
        return result;
    }
    world.components.reals.with_merged(watchers, |reals, component, numbers| {
        let numbers = numbers.into_iter().map(Var).collect();
        let result = action(&mut Access { reals, numbers, component, store });
        reals.system.forget_history();
        result
    })
}

fn pay(heap: &mut Heap, variables: usize) {
    heap.fuel.pay(32 + 8 * variables);
}

/// Tells the constraint that `make` gives for the numbers of `variables`, and then of `others`.
/// Binds the variables that this fixes, and wakes the asks on their component.
pub(super) fn tell(
    world: &World,
    store: &mut dyn Store,
    variables: &[Variable],
    others: &[Watcher],
    site: Site,
    make: impl FnOnce(&[Var]) -> Constraint,
) -> bool {
    let known: SmallVec<[_; 4]> =
        variables.iter().map(|&variable| Kind::Real.watcher(variable)).collect();
    let watchers: SmallVec<[_; 4]> = known.iter().flatten().chain(others).copied().collect();
    let mut new: SmallVec<[(Variable, Process); 4]> = SmallVec::new();
    let told =
        with_system(world, store, &watchers, |Access { reals, numbers, component, store }| {
            let mut old = numbers.iter().copied();
            let mut number_of = |(&variable, known): (&Variable, &Option<Watcher>)| {
                known.and_then(|_| old.next()).unwrap_or_else(|| {
                    let number = reals.system.new_variable();
                    let watcher = Watcher { component: *component, number: number.0 };
                    let process = watcher.process(Kind::Real, *store, variable, site);
                    reals.members.push(process.term());
                    new.push((variable, process));
                    number
                })
            };
            let mut all: SmallVec<[Var; 4]> =
                variables.iter().zip(&known).map(&mut number_of).collect();
            all.extend(old);
            reals.system.tell(&make(&all)).then(|| {
                let variable_of = |number: Var| {
                    reals.members[number.0 as usize]
                        .as_process()
                        .map(|watcher| watcher.arguments()[0])
                };
                let fixed: Vec<_> = reals
                    .system
                    .take_fixed()
                    .into_iter()
                    .filter_map(|(number, value)| Some((variable_of(number)?, value)))
                    .collect();
                (fixed, std::mem::take(&mut reals.signals))
            })
        });
    let Some((fixed, signals)) = told else { return false };
    new.iter().for_each(|&(variable, process)| store.constrain(process, &[variable]));
    for (variable, value) in fixed {
        // If it is bound already, its watcher is about to compare the two values.
        if let Some(variable) = variable.resolved().as_variable() {
            let value = store.heap().number(&world.real(&value));
            store.bind(variable, value);
        }
    }
    signals.into_iter().for_each(|signal| _ = store.unify(signal, Term::TRUE));
    new.iter().all(|&(variable, _)| {
        link::start_if_shared(world, store, variable, site);
        equate_rival_watchers(world, store, variable, site)
            && Vec::from_iter(variable.constraints())
                .into_iter()
                .all(|it| tell_dif(world, store, it, site))
    })
}

/// Two workers may each have given one variable a watcher. The later one sees both.
fn equate_rival_watchers(
    world: &World,
    store: &mut dyn Store,
    variable: Variable,
    site: Site,
) -> bool {
    let watchers: SmallVec<[_; 2]> = Kind::Real.watchers(variable).collect();
    watchers.windows(2).all(|pair| {
        tell(world, store, &[], pair, site, |numbers| difference(numbers, Relation::Equal))
    })
}

/// `numbers[0] - numbers[1] relation 0`
pub(super) fn difference(numbers: &[Var], relation: Relation) -> Constraint {
    let terms = vec![(numbers[0], 1.into()), (numbers[1], (-1).into())];
    Constraint { sum: Sum { terms, constant: 0.into() }, relation }
}

/// The watchers of the two sides of a `dif/2`, if both are variables that a solver knows.
pub(super) fn sides_of_dif(dif: Process) -> Option<SmallVec<[Watcher; 4]>> {
    let [left, right] = dif.sides_of_dif()?;
    Kind::Real.watcher_of_each(&[left.as_variable()?, right.as_variable()?])
}

/// A solver can make two variables equal without binding them, so it must know that they differ.
pub fn tell_dif(world: &World, store: &mut dyn Store, dif: Process, site: Site) -> bool {
    sides_of_dif(dif).is_none_or(|pair| {
        tell(world, store, &[], &pair, site, |numbers| difference(numbers, Relation::NotEqual))
    })
}

/// Gives a variable a place in the solver, with no constraint.
pub fn adopt(world: &World, store: &mut dyn Store, variable: Variable) {
    let trivial = |_: &[Var]| Constraint { sum: Sum::default(), relation: Relation::Equal };
    tell(world, store, &[variable], &[], Site::CALLERS, trivial);
}

/// A variable that the next tell to the system of `variable` will bind.
pub fn signal(world: &World, store: &mut dyn Store, variable: Variable) -> Option<Term> {
    Some(with_system(world, store, &[Kind::Real.watcher(variable)?], |access| access.signal()))
}

/// The unbound variables of the systems that have any of `variables`.
pub fn companions(world: &World, store: &mut dyn Store, variables: &[Variable]) -> Vec<Variable> {
    let mut watchers: Vec<_> = variables.iter().filter_map(|&it| Kind::Real.watcher(it)).collect();
    watchers.sort_unstable_by_key(|watcher| watcher.component);
    watchers.dedup_by_key(|watcher| watcher.component);
    let members =
        |watcher| with_system(world, store, &[watcher], |access| access.reals.members.clone());
    let variable = |member: Term| member.as_process()?.arguments()[0].resolved().as_variable();
    watchers.into_iter().flat_map(members).filter_map(variable).collect()
}

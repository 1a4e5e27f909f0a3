//! Where solver state lives: in the shared store, by component; in a search, all in one system,
//! which catches up with backtracking when it is next used.

use std::sync::Arc;
use std::sync::atomic::{AtomicI64, Ordering};

use dashmap::DashMap;
use entail_solver::linear::{Constraint, Relation, Sum, System, Var};
use rustc_hash::FxBuildHasher;
use smallvec::SmallVec;

use super::component::{Component, Merge};
use crate::builtins;
use crate::heap::{Collector, Heap};
use crate::process::waiting_builtin;
use crate::search::{Search, Slot};
use crate::store::Store;
use crate::term::{Process, Site, Term, Variable};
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

/// A variable's place among the solvers.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Watcher {
    component: i64,
    number: u32,
}

impl Watcher {
    pub fn at([component, number]: [Term; 2]) -> Watcher {
        let int = |term: Term| term.as_small_int().unwrap_or_default();
        Watcher { component: int(component), number: int(number) as u32 }
    }

    fn all_of(variable: Variable) -> impl Iterator<Item = Watcher> {
        variable
            .constraints()
            .filter(|process| process.is_watcher())
            .map(|process| Watcher::at([process.arguments()[1], process.arguments()[2]]))
    }

    pub fn of(variable: Variable) -> Option<Watcher> {
        Watcher::all_of(variable).next()
    }

    pub fn of_each(variables: &[Variable]) -> Option<SmallVec<[Watcher; 4]>> {
        variables.iter().map(|&variable| Watcher::of(variable)).collect()
    }
}

impl Process {
    /// Whether a waiting process is a constraint that is not linear yet.
    pub fn is_nonlinear(self) -> bool {
        self.header().procedure() == World::builtin_procedure(builtins::BRACES)
    }

    #[inline]
    pub fn is_watcher(self) -> bool {
        self.header().procedure() == World::builtin_procedure(builtins::WATCHER)
    }
}

/// The components of the shared store, by id.
#[derive(Default)]
pub struct Components {
    by_id: DashMap<i64, Arc<Component<Reals>>, FxBuildHasher>,
    last_id: AtomicI64,
}

impl Components {
    fn find(&self, id: i64) -> Arc<Component<Reals>> {
        self.by_id.get(&id).expect("a component lives as long as its watchers").clone()
    }

    fn add(&self) -> Arc<Component<Reals>> {
        let component = Component::new(self.last_id.fetch_add(1, Ordering::Relaxed) + 1);
        self.by_id.insert(component.id, component.clone());
        component
    }

    pub fn clear(&self) {
        self.by_id.clear();
    }

    /// Frees the components whose watchers a collection has not reached, and updates the others.
    /// Returns how many words those take.
    pub fn sweep(&self, collector: &mut Collector<'_>) -> usize {
        let mut words = 0;
        self.by_id.retain(|&id, component| {
            let kept = component.if_root(|reals| reals.follow_collection(id, collector)).flatten();
            words += kept.unwrap_or(0);
            kept.is_some()
        });
        words
    }
}

impl Reals {
    /// Returns its size in words, unless nothing of it is alive. Its watchers then name the root
    /// `id`, so the components that were merged into that can go.
    fn follow_collection(&mut self, id: i64, collector: &mut Collector<'_>) -> Option<usize> {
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
pub(super) struct Session<'s> {
    pub reals: &'s mut Reals,
    /// The numbers of the watchers that it was opened for.
    pub numbers: SmallVec<[Var; 4]>,
    component: i64,
    store: &'s mut dyn Store,
}

impl Session<'_> {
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
    action: impl FnOnce(&mut Session<'_>) -> T,
) -> T {
    pay(store.heap(), watchers.len());
    if let Some(search) = store.search() {
        search.catch_up_reals();
        let mut reals = search.reals.take().unwrap_or_default();
        let numbers = watchers.iter().map(|watcher| Var(watcher.number)).collect();
        let result =
            action(&mut Session { reals: &mut reals, numbers, component: 0, store: search });
        search.note_reals(reals);
        return result;
    }
    let mut components: SmallVec<[_; 4]> =
        watchers.iter().map(|watcher| world.components.find(watcher.component)).collect();
    if components.is_empty() {
        components.push(world.components.add());
    }
    Component::with_merged(&components, |reals, component, offsets| {
        let numbers = watchers
            .iter()
            .zip(offsets)
            .map(|(watcher, offset)| Var(watcher.number + offset))
            .collect();
        let result = action(&mut Session { reals, numbers, component, store });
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
    let known: SmallVec<[_; 4]> = variables.iter().map(|&variable| Watcher::of(variable)).collect();
    let watchers: SmallVec<[_; 4]> = known.iter().flatten().chain(others).copied().collect();
    let mut new: SmallVec<[(Variable, Process); 4]> = SmallVec::new();
    let told =
        with_system(world, store, &watchers, |Session { reals, numbers, component, store }| {
            let mut old = numbers.iter().copied();
            let mut number_of = |(&variable, known): (&Variable, &Option<Watcher>)| {
                known.and_then(|_| old.next()).unwrap_or_else(|| {
                    let number = reals.system.new_variable();
                    let process = waiting_builtin(
                        *store,
                        builtins::WATCHER,
                        &[variable.term(), Term::int(*component), Term::int(number.0.into())],
                        site,
                    );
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
        equate_rival_watchers(world, store, variable, site)
            && tell_difs_on(world, store, variable, site)
    })
}

/// Two workers may each have given one variable a watcher. The later one sees both.
fn equate_rival_watchers(
    world: &World,
    store: &mut dyn Store,
    variable: Variable,
    site: Site,
) -> bool {
    let watchers: SmallVec<[_; 2]> = Watcher::all_of(variable).collect();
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
    let is_dif = dif.header().procedure() == World::builtin_procedure(builtins::DIF);
    let side =
        |index: usize| dif.arguments().get(index).filter(|_| is_dif)?.resolved().as_variable();
    Watcher::of_each(&[side(0)?, side(1)?])
}

/// A solver can make two variables equal without binding them, so it must know that they differ.
pub fn tell_difs_on(world: &World, store: &mut dyn Store, variable: Variable, site: Site) -> bool {
    let pairs: Vec<_> = variable.constraints().filter_map(sides_of_dif).collect();
    pairs.iter().all(|pair| {
        tell(world, store, &[], pair, site, |numbers| difference(numbers, Relation::NotEqual))
    })
}

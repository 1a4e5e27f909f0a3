//! Waking constraints when their variables are bound.

use entail_base::calls::waiting_builtin;
use entail_base::reserved::RULE_WATCHER;
use entail_base::roles::Roles;
use entail_base::store::Store;
use entail_constraints::state::SolverStore;
use entail_heap::{Site, Term, Variable};
use entail_lang::program::rules::suspension::{KIND, ROUND};
use entail_lang::{Atom, atom};

use super::trie::Field;
use super::{Suspension, index, list_of, next_number, stored_in};
use crate::search::Search;
use crate::state::Vm;

/// The fields of a record.
const SERIAL: usize = 0;
const SUSPENSIONS: usize = 1;
/// How many more may be listed before those that have been removed are dropped.
const ROOM: usize = 2;

const LEAST_ROOM: i64 = 8;

/// What the watcher of a variable has: a number for keys, and the constraints to wake.
#[derive(Clone, Copy)]
pub struct Record(Term);

impl Record {
    pub fn new(term: Term) -> Option<Record> {
        term.arguments_of::<3>(atom!("$watched")).map(|_| Record(term))
    }

    fn of(variable: Variable) -> Option<Record> {
        let watcher = variable.constraints().find(|process| process.runs(RULE_WATCHER))?;
        Some(Record(watcher.arguments()[1]))
    }

    pub fn serial(self) -> Term {
        Field(self.0, SERIAL).get()
    }

    /// Each once, in the order of their declarations and then of their ages.
    fn suspensions(self) -> Vec<Suspension> {
        let mut stored = stored_in(Field(self.0, SUSPENSIONS).get());
        stored.sort_unstable_by_key(|it| (it.field(KIND).int(), it.id()));
        stored.dedup();
        stored
    }

    fn add(self, search: &mut Search, suspension: Suspension) {
        let (list, room) = (Field(self.0, SUSPENSIONS), Field(self.0, ROOM));
        if list.get().as_cons().is_some_and(|[latest, _]| latest == suspension.0) {
            return;
        }
        let (mut rest, mut left) = (list.get(), room.int() - 1);
        if left < 0 {
            let stored = self.suspensions();
            (rest, left) = (list_of(search, &stored), LEAST_ROOM + stored.len() as i64);
        }
        let longer = search.heap.cons(suspension.0, rest);
        list.set(search, longer);
        room.set(search, Term::int(left));
    }

    fn attach(self, search: &mut Search, variable: Variable, site: Site) {
        let watcher = waiting_builtin(search, RULE_WATCHER, &[variable.term(), self.0], site);
        search.constrain(watcher, &[variable]);
    }
}

pub(super) fn serial(variable: Variable) -> Option<Term> {
    Record::of(variable).map(Record::serial)
}

pub(super) fn watch(search: &mut Search, variable: Variable, site: Site) -> Record {
    Record::of(variable).unwrap_or_else(|| {
        let fields = [next_number(search), Term::NIL, Term::int(LEAST_ROOM)];
        let record = Record(search.heap.compound(atom!("$watched"), &fields));
        record.attach(search, variable, site);
        record
    })
}

pub(super) fn watch_all(search: &mut Search, term: Term, suspensions: &[Suspension], site: Site) {
    if term.resolved().is_immediate() {
        return;
    }
    let mut unbounds = term.unbounds();
    for variable in unbounds.by_ref() {
        let record = watch(search, variable, site);
        suspensions.iter().for_each(|&suspension| record.add(search, suspension));
    }
    search.heap.fuel.pay(unbounds.visits() / 4);
}

pub fn variable_was_bound(vm: &Vm, search: &mut Search, value: Term, record: Record, site: Site) {
    let other = value.as_variable().map(|variable| (variable, Record::of(variable)));
    if let Some((variable, None)) = other {
        // To the rules it is the same variable under another name.
        return record.attach(search, variable, site);
    }
    let mut changed = record.suspensions();
    // A guard that has bound it is about to be undone.
    if changed.is_empty() || search.is_asking() {
        return;
    }
    watch_all(search, value, &changed, site);
    changed.iter().for_each(|&suspension| index(vm, search, suspension));
    // Which of two variables is bound must not decide which passive heads are tried.
    if let Some((_, Some(merged))) = other {
        changed = merged.suspensions();
    }
    wake(search, &changed);
}

/// They are tried when every watcher has run, and so when all keys are right.
pub(super) fn wake(search: &mut Search, suspensions: &[Suspension]) {
    let list = list_of(search, suspensions);
    let goal = search.heap.compound(atom!("$chr_wake"), &[list]);
    let goal = search.heap.qualified(Atom::SYSTEM, goal);
    search.goals.push(goal);
}

/// The goal that tries a constraint's rules again, unless it has been removed.
pub fn reactivation(vm: &Vm, search: &mut Search, suspension: Suspension) -> Option<Term> {
    suspension.is_stored().then(|| {
        suspension.field(ROUND).add(search, 1);
        let arguments = [suspension.arguments(), &[suspension.0]].concat();
        let goal = search.heap.compound(suspension.kind(vm).first_occurrence, &arguments);
        search.heap.qualified(Atom::USER, goal)
    })
}

//! Calling, reading and retracting the clauses of the database, one on each backtrack.

use std::ops::ControlFlow::Continue;
use std::sync::Arc;

use entail_heap::{ProcedureId, Term};
use entail_lang::{Atom, atom};

use super::Search;
use super::interpreter::Next;
use crate::database::{Table, Walk};
use crate::goal::Goal;
use crate::machine::Machine;
use crate::store::Store;
use crate::world::World;

/// What is done with each clause that matches.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Action {
    Call,
    Read,
    Retract,
}

pub struct Scan {
    table: Arc<Table>,
    walk: Walk,
    action: Action,
}

impl Search {
    /// Makes a choice point for the clauses that may match, which the caller backtracks into.
    /// Each match proceeds, so this must be the last thing that a clause does.
    pub fn scan(
        &mut self,
        world: &World,
        table: Arc<Table>,
        head: Term,
        body: Term,
        action: Action,
    ) {
        let Some(walk) = table.walk(head) else { return };
        let index = self.level();
        self.forget_scans_from(index);
        self.scans.push((index, Scan { table, walk, action }));
        self.push_choice(world.system().next_clause, [head, body].into_iter());
    }

    /// A cut leaves scans behind; they go when their choice point's place is next used.
    fn forget_scans_from(&mut self, index: usize) {
        while self.scans.pop_if(|scan| scan.0 >= index).is_some() {}
    }
}

impl<'w> Machine<'w> {
    pub(super) fn call_stored(&mut self, search: &mut Search, id: ProcedureId) -> Next<'w> {
        let procedure = self.world.procedure(id);
        let head = search.heap.compound(procedure.name, self.registers.first(procedure.arity));
        search.scan(self.world, self.world.table(id), head, Term::NIL, Action::Call);
        Ok(Continue(search.backtrack()))
    }

    pub(super) fn next_clause(&mut self, search: &mut Search) -> Next<'w> {
        let &[head, wanted_body] = search.restore() else { unreachable!("a scan saves two terms") };
        let index = search.level() - 1;
        search.forget_scans_from(index + 1);
        let (_, mut scan) = search.scans.pop().expect("a scan lasts as long as its choice point");
        let (clause, has_more) = scan.walk.take(head);
        let (action, module, commits) = (scan.action, scan.table.module, scan.table.commits);
        let table = (action == Action::Retract).then(|| scan.table.clone());
        if has_more {
            search.scans.push((index, scan))
        } else {
            search.cut(index)
        }
        search.heap.fuel.pay(1);
        let (found_head, body) = clause.thaw(&mut search.heap);
        let matches = search.unify(head, found_head)
            && (action == Action::Call || search.unify(wanted_body, body));
        if !matches {
            return Ok(Continue(search.backtrack()));
        }
        if let Some(table) = table {
            table.erase(&clause);
            self.world.side_effects.changed_program.raise();
        }
        if action != Action::Call || (body == Term::TRUE && !commits) {
            return Ok(Continue(self.world.system().proceed));
        }
        let name = if commits { atom!("$run_committed") } else { atom!("$run") };
        let goal = Goal {
            module: Atom::SYSTEM,
            name,
            arguments: smallvec::smallvec![body, Term::atom(module), Term::int(index as i64)],
        };
        self.call_goal_now(search, goal)
    }
}

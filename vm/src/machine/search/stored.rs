//! Calls, reads and retracts the clauses of the database, one on each backtrack.

use std::ops::ControlFlow::Continue;

use entail_base::goal::Goal;
use entail_base::store::Store;
use entail_heap::{ProcedureId, Term};
use entail_lang::{Atom, atom};

use super::Next;
use crate::machine::Machine;
use crate::search::{Action, Search};

impl<'w> Machine<'w> {
    pub(crate) fn call_stored(&mut self, search: &mut Search, id: ProcedureId) -> Next<'w> {
        let procedure = self.vm.code.procedure(id);
        let head = search.heap.compound(procedure.name, self.registers.first(procedure.arity));
        search.scan(&self.vm.code, self.vm.code.table(id), head, Term::NIL, Action::Call);
        Ok(Continue(search.backtrack()))
    }

    pub(crate) fn next_clause(&mut self, search: &mut Search) -> Next<'w> {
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
        let (found_head, mut body) = clause.thaw(&mut search.heap);
        if action == Action::Refer {
            body = search.heap.cons(body, Term::int(clause.birth() as i64));
        }
        let matches = search.unify(head, found_head)
            && (action == Action::Call || search.unify(wanted_body, body));
        if !matches {
            return Ok(Continue(search.backtrack()));
        }
        if let Some(table) = table {
            self.vm.environment.note_change_of_table(&table);
            table.erase(&clause);
        }
        if action != Action::Call || (body == Term::TRUE && !commits) {
            return Ok(Continue(self.vm.code.system().proceed));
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

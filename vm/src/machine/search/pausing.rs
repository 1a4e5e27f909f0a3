//! A search that is paused for work aside (`entail_base::store::aside`). Nothing in it runs meanwhile, so it
//! gives the answers that it would have given, in the same order.

use std::ops::ControlFlow::Break;

use entail_base::store::aside::Wait;

use super::{Next, Progress};
use crate::bytecode::{Cursor, live_registers};
use crate::machine::Machine;
use crate::search::{Raised, Search};

impl<'w> Machine<'w> {
    /// Pauses the search if that is what the error of its instruction asks for.
    #[cold]
    pub(super) fn pause_or_raise(
        &mut self,
        search: &mut Search,
        here: Cursor<'w>,
        Raised { error, culprit, site }: Raised,
    ) -> Next<'w> {
        let wait = Wait::begin(error, search, &self.vm.waker).map_err(|error| Raised {
            error,
            culprit,
            site,
        })?;
        search.wait = Some(Box::new(wait));
        let live = live_registers(here).into_iter().map(|it| (it, self.registers[it]));
        search.come_back_to(self.vm.code.system().retake, here, live);
        Ok(Break(Progress::OutOfFuel))
    }

    #[cold]
    pub(super) fn continue_paused_search(&mut self, search: &mut Search, wait: Wait) -> Next<'w> {
        if let Some(wait) = wait.look(search) {
            search.wait = Some(Box::new(wait));
            return Ok(Break(Progress::OutOfFuel));
        }
        let here = search.retake(&mut self.registers);
        let next =
            self.search_generally(search, here).or_else(|it| self.pause_or_raise(search, here, it));
        search.aside.results = Default::default();
        next
    }
}

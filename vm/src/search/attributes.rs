//! Attributed variables. An attribute is a process that waits for its variable, so backtracking, copying and
//! collection treat it as they do `dif/2`.
//!
//! Its cell is `att(Value, Removed)`. The value is changed in place, and binding `Removed` ends the process.

use entail_base::calls::waiting_builtin;
use entail_base::reserved::ATTRIBUTE;
use entail_base::roles::{Roles, shown_goal};
use entail_base::store::Store;
use entail_heap::{Process, Site, Term, Variable};
use entail_lang::{Atom, atom};

use super::Search;

#[derive(Clone, Copy)]
pub struct Attribute {
    pub variable: Term,
    pub module: Term,
    cell: Term,
}

impl Attribute {
    /// From the arguments of its process.
    pub fn new(arguments: &[Term]) -> Attribute {
        let [variable, module, cell] = [0, 1, 2].map(|index| arguments[index].resolved());
        Attribute { variable, module, cell }
    }

    pub fn of_process(process: Process) -> Option<Attribute> {
        process.runs(ATTRIBUTE).then(|| Attribute::new(process.arguments()))
    }

    /// The latest first.
    pub fn all(variable: Variable) -> impl Iterator<Item = Attribute> {
        variable
            .constraints()
            .filter_map(Attribute::of_process)
            .filter(|it| it.module != shown_goal())
    }

    pub fn find(variable: Variable, module: Term) -> Option<Attribute> {
        Attribute::all(variable).find(|it| it.module == module)
    }

    fn part(self, index: usize) -> Term {
        self.cell.arguments_of::<2>(atom!("att")).map_or(Term::NIL, |parts| parts[index].resolved())
    }

    pub fn value(self) -> Term {
        self.part(0)
    }

    pub fn put(search: &mut Search, variable: Variable, module: Term, value: Term, site: Site) {
        match Attribute::find(variable, module) {
            Some(known) => _ = search.assign(known.cell, 0, value, true),
            None => {
                let parts = [value, search.heap.variable()];
                let cell = search.heap.compound(atom!("att"), &parts);
                Attribute { variable: variable.term(), module, cell }
                    .attach(search, variable, site);
            }
        }
    }

    pub fn remove(self, search: &mut Search) -> bool {
        search.unify(self.part(1), Term::TRUE)
    }

    fn attach(self, search: &mut Search, variable: Variable, site: Site) {
        let process =
            waiting_builtin(search, ATTRIBUTE, &[variable.term(), self.module, self.cell], site);
        let mut awaited = Vec::from_iter(self.part(1).as_variable().into_iter().chain([variable]));
        awaited.sort_unstable();
        search.constrain(process, &awaited);
    }

    /// Its process has been woken, or copied.
    pub fn resume(self, search: &mut Search, site: Site) {
        match self.variable.as_variable() {
            _ if !self.part(1).is_variable() => {}
            Some(variable) if Attribute::find(variable, self.module).is_none() => {
                self.attach(search, variable, site)
            }
            _ if self.module == shown_goal() => {}
            // It runs once every other attribute has found its variable again.
            _ => {
                let hook =
                    search.heap.compound(atom!("attr_unify_hook"), &[self.value(), self.variable]);
                let hook = search.heap.compound(Atom::COLON, &[self.module, hook]);
                search.goals.push(hook);
            }
        }
    }
}

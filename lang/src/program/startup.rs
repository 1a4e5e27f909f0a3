//! What a run starts with: the goals of directives, and then `main`.

use super::file::FileLoader;
use super::operand::unqualified;
use super::query::Goal;
use super::{Program, Query, Startup};
use crate::{Atom, Diagnostic, Dialect, NodeId, Tree, atom};

/// When a directive's goal runs. The order is that of the run.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Moment {
    InTextOrder,
    AfterLoading,
    AsMain,
}

/// What the directives have made of `main`.
#[derive(Default)]
pub(super) enum Main {
    #[default]
    Unmentioned,
    /// A startup goal calls it.
    Called,
    /// `:- initialization(Goal, main).`
    Replaced(Query),
}

impl FileLoader<'_> {
    pub fn schedule(&mut self, tree: &Tree, root: NodeId, when: Moment) -> Result<(), Diagnostic> {
        if self.in_library() {
            let error = Diagnostic::error("a library cannot run a goal when it is loaded");
            return Err(error.label(tree.span(root), "").note("it may be loaded in mid-run"));
        }
        let goal = Goal { tree: tree.clone(), root, module: self.module, dialect: self.dialect };
        self.load.goals.push((when, goal));
        Ok(())
    }
}

impl Program {
    pub(super) fn add_startup_goals(&mut self, mut goals: Vec<(Moment, Goal)>) -> Vec<Diagnostic> {
        goals.sort_by_key(|&(moment, _)| moment);
        let mut errors = Vec::new();
        for (moment, goal) in goals {
            if moment != Moment::AsMain && starts_with_main(&goal.tree, goal.root) {
                self.main = Main::Called;
            }
            let span = goal.tree.span(goal.root);
            match self.add_unchecked_query(goal) {
                Ok(query) if moment == Moment::AsMain => self.main = Main::Replaced(query),
                Ok(query) => self.startup.push(Startup { query, span }),
                Err(error) => errors.push(error),
            }
        }
        errors
    }

    /// For a command that runs the directives, but not the program.
    pub fn forget_calls_of_main(&mut self) {
        let predicates = &self.predicates;
        self.startup.retain(|goal| {
            let mut clauses = predicates[goal.query.predicate.0 as usize].clauses.iter();
            !clauses.any(|it| it.body.is_some_and(|body| starts_with_main(&it.tree, body)))
        });
    }

    /// What to run after the startup goals, unless they are the whole program.
    pub fn main_query(&mut self) -> Result<Option<Query>, Vec<Diagnostic>> {
        match &self.main {
            Main::Replaced(query) => return Ok(Some(query.clone())),
            Main::Called => return Ok(None),
            Main::Unmentioned => {}
        }
        let main = atom!("main");
        let expected = self.dialect.default_module();
        let first = if self.dialect == Dialect::Kl1 { expected } else { self.query_module };
        // The first file may only hold helpers for a later one in another dialect.
        let modules = [first, Atom::USER, Dialect::Kl1.default_module()];
        match modules.into_iter().find(|&it| self.defined_or_imported(it, (main, 0)).is_some()) {
            Some(module) => self.add_query_in(module, "main", super::Kind::Relation).map(Some),
            None if !self.startup.is_empty() => Ok(None),
            None => {
                let place = if expected == Atom::USER { "" } else { " in the module `main`" };
                let mut error = Diagnostic::error(format!("the program has no `main/0`{place}"));
                error.notes.extend(self.suggestion(expected, main, 0));
                Err(vec![error.hint("define `main`, or give a goal to run with `-g GOAL`")])
            }
        }
    }
}

fn starts_with_main(tree: &Tree, mut goal: NodeId) -> bool {
    while let Some((name, arguments)) = tree.callable(unqualified(tree, Atom::USER, goal).1) {
        goal = match (name.as_str(), arguments) {
            ("," | ";" | "->", &[first, _]) | ("catch", &[first, _, _]) => first,
            ("once" | "ignore" | "time", &[inner]) => inner,
            (name, _) => return name == "main" && arguments.is_empty(),
        };
    }
    false
}

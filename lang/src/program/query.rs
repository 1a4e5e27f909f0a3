//! Queries: goals from the user, each added as a predicate of one clause.

use std::sync::Arc;

use super::{Clause, Kind, Predicate, Program, Query};
use crate::dialect::kl1;
use crate::read::{self, DoubleQuotes, Parsed, Syntax};
use crate::{Atom, Diagnostic, Dialect, VarId, atom};

fn query_name() -> Atom {
    atom!("$query")
}

pub(super) fn is_query(predicate: &Predicate) -> bool {
    predicate.name == query_name()
}

impl Program {
    /// Reads, checks and adds a goal, in the first file's dialect and module.
    pub fn add_query(&mut self, text: &str) -> Result<Query, Vec<Diagnostic>> {
        self.add_query_in(self.query_module, text)
    }

    /// The query that calls `main/0`.
    pub fn main_query(&mut self) -> Result<Query, Vec<Diagnostic>> {
        let main = atom!("main");
        let expected = self.dialect.default_module();
        // The first file may only hold helpers for a later one in another dialect.
        let modules = [expected, Atom::USER, Dialect::Kl1.default_module()];
        match modules.into_iter().find(|&module| self.defined_in(module, (main, 0)).is_some()) {
            Some(module) => self.add_query_in(module, "main"),
            None => {
                let place = if expected == Atom::USER { "" } else { " in the module `main`" };
                let mut error = Diagnostic::error(format!("the program has no `main/0`{place}"));
                error.notes.extend(self.suggestion(expected, main, 0));
                Err(vec![error.hint("define `main`, or give a goal to run with `-g GOAL`")])
            }
        }
    }

    fn add_query_in(&mut self, module: Atom, text: &str) -> Result<Query, Vec<Diagnostic>> {
        let (clause, variable_names) =
            self.read_query(module, text).map_err(|error| vec![error])?;
        let span = clause.tree.span(clause.head);
        let id = self.add_predicate(module, (query_name(), variable_names.len()), span);
        if clause.dialect == Dialect::Kl1 {
            self.predicate_mut(id).kind = Kind::Process;
        }
        self.predicate_mut(id).clauses = Arc::new(vec![clause]);
        self.classify_new_predicates();
        let errors = self.check([id.0 as usize]);
        if errors.is_empty() {
            return Ok(Query { predicate: id, variable_names });
        }
        // The number stays taken, as libraries may have been loaded after it.
        self.predicate_mut(id).clauses = Arc::default();
        self.predicate_mut(id).kind = Kind::Relation;
        Err(errors)
    }

    fn read_query(&mut self, module: Atom, text: &str) -> Result<(Clause, Vec<Atom>), Diagnostic> {
        let (file, dialect) = (self.sources.add("<goal>", text), self.dialect);
        let syntax =
            Syntax { operators: self.operators(), double_quotes: DoubleQuotes::String, dialect };
        let Parsed { mut tree, root } = read::read_one(file, text, syntax)?;
        let goal = tree.as_compound(root, atom!("?-")).map_or(root, |[goal]| goal);
        let span = tree.span(goal);

        let (mut names, mut arguments) = (Vec::new(), Vec::new());
        for variable in (0..tree.variable_count() as u32).map(VarId) {
            if tree.variable_name(variable) != Atom::UNDERSCORE {
                names.push(tree.variable_name(variable));
                arguments.push(tree.add_variable(variable, span));
            }
        }
        let head = tree.add_compound(query_name(), &arguments, span);
        let body = if dialect == Dialect::Kl1 { kl1::lower_goal(&mut tree, goal)? } else { goal };
        let clause = Clause {
            tree,
            head,
            guard: None,
            body: Some(body),
            module,
            dialect,
            otherwise_rank: 0,
            preference_rank: 0,
        };
        Ok((clause, names))
    }
}

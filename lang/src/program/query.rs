//! Queries: goals from the user, each added as a predicate of one clause.

use std::sync::Arc;

use super::sketch::Sketch;
use super::{Callee, Clause, Kind, Predicate, PredicateId, Program, Query};
use crate::lower::kl1;
use crate::read::{self, Parsed, Syntax};
use crate::{Atom, Diagnostic, Dialect, NodeId, Tree, VarId, atom};

/// A goal as it was read.
pub(super) struct Goal {
    pub tree: Tree,
    pub root: NodeId,
    pub module: Atom,
    pub dialect: Dialect,
}

fn query_name() -> Atom {
    atom!("$query")
}

pub(super) fn is_query(predicate: &Predicate) -> bool {
    predicate.name == query_name()
}

impl Program {
    /// Reads, checks and adds a goal, in the first file's dialect and module.
    pub fn add_query(&mut self, text: &str) -> Result<Query, Vec<Diagnostic>> {
        self.add_query_in(self.query_module, text, Kind::Relation)
    }

    /// The same for a goal that is the body of a process, whatever it calls.
    pub fn add_network_query(&mut self, text: &str) -> Result<Query, Vec<Diagnostic>> {
        self.add_query_in(self.query_module, text, Kind::Process)
    }

    /// A library's process, whatever the program's dialect, operators and mode.
    pub fn library_query(&mut self, name: Atom, variable_names: Vec<Atom>) -> Option<Query> {
        let Callee::Predicate(predicate) =
            self.resolve(Atom::SYSTEM, name, variable_names.len())?
        else {
            return None;
        };
        Some(Query { predicate, variable_names })
    }

    pub(super) fn add_query_in(
        &mut self,
        module: Atom,
        text: &str,
        least: Kind,
    ) -> Result<Query, Vec<Diagnostic>> {
        let query = self.read_goal(module, text).and_then(|goal| self.add_unchecked_query(goal));
        let query = query.map_err(|error| vec![error])?;
        let (id, index) = (query.predicate, query.predicate.0 as usize);
        if least == Kind::Process {
            self.predicate_mut(id).kind = least;
        }
        self.note_asserted_heads(index..index + 1);
        self.lower_textbook_clauses(index..index + 1);
        self.classify_new_predicates();
        // A call of an unknown relation needs no warning here, as it is about to raise an error.
        let mut errors = self.check([index]);
        errors.retain(Diagnostic::is_error);
        if errors.is_empty() {
            errors = self.apply_run_mode(index..index + 1);
        }
        if errors.is_empty() {
            return Ok(query);
        }
        // The number stays taken, as libraries may have been loaded after it.
        self.predicate_mut(id).clauses = Arc::default();
        self.predicate_mut(id).kind = Kind::Relation;
        Err(errors)
    }

    /// Has a search's answers show its attributes as `attribute_goals//1` gives them, if some module has that.
    /// It comes before the query first runs.
    pub fn describe_attributes_after(&mut self, query: PredicateId) {
        let (hook, name) = ((atom!("attribute_goals"), 3), atom!("$describe_attributes"));
        let is_wanted = self.loads_at_run_time
            || self.modules.values().any(|it| it.predicates.contains_key(&hook));
        let query = self.predicate_mut(query);
        if !is_wanted || !is_query(query) || query.kind != Kind::Relation || query.arity == 0 {
            return;
        }
        for Clause { tree, head, body, .. } in Arc::make_mut(&mut query.clauses) {
            let last = body.and_then(|it| tree.as_compound(it, Atom::COMMA)).map(|[_, last]| last);
            if last.is_some_and(|it| tree.as_compound::<1>(it, name).is_some()) {
                continue;
            }
            let (span, variables) = (tree.span(*head), tree.arguments(*head).to_vec());
            let variables = tree.add_compound(Atom::CALL, &variables, span);
            let describe = tree.add_compound(name, &[variables], span);
            *body = body.map(|goal| tree.add_compound(Atom::COMMA, &[goal, describe], span));
        }
    }

    fn read_goal(&mut self, module: Atom, text: &str) -> Result<Goal, Diagnostic> {
        let (file, dialect) = (self.sources.add("<goal>", text), self.dialect);
        let syntax =
            Syntax { operators: self.operators(), double_quotes: self.double_quotes, dialect };
        let Parsed { mut tree, mut root } = read::read_one(file, text, syntax)?;
        if dialect == Dialect::Textbook {
            root = self.textbook_constants.replace(&mut tree, root)?;
        }
        let root = tree.as_compound(root, atom!("?-")).map_or(root, |[goal]| goal);
        Ok(Goal { tree, root, module, dialect })
    }

    pub(super) fn add_unchecked_query(&mut self, goal: Goal) -> Result<Query, Diagnostic> {
        let Goal { mut tree, root: goal, module, dialect } = goal;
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
        let clause = Sketch { tree, span }.clause(head, body, module, dialect);
        let id = self.add_predicate(module, (query_name(), names.len()), span);
        if dialect == Dialect::Kl1 {
            self.predicate_mut(id).kind = Kind::Process;
        }
        self.predicate_mut(id).clauses = Arc::new(vec![clause]);
        Ok(Query { predicate: id, variable_names: names })
    }
}

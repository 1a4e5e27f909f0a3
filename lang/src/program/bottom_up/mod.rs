//! Bottom-up evaluation, compiled to relations that read and add to the runtime's tables of facts.
//!
//! Predicates that depend on each other are a *stratum*, which is evaluated semi-naively after
//! those that it calls. `strata` chooses them, `refusal` checks their clauses, `order` plans each
//! body, and `generate` writes the code.

mod generate;
mod order;
mod refusal;
mod strata;

use std::sync::Arc;

use super::query::is_query;
use super::sketch::Sketch;
use super::{Clause, Kind, Origin, PredicateId, Program, Query};
use crate::{Atom, Diagnostic, Span};
use generate::Generated;
use strata::Reach;

impl Program {
    /// Makes each predicate that is declared `bottom_up` read its fixpoint.
    pub(super) fn compile_bottom_up(&mut self) -> Vec<Diagnostic> {
        let declared = std::mem::take(&mut self.bottom_up);
        if declared.is_empty() {
            return Vec::new();
        }
        let generated = match self.generate_strata(&declared, Reach::Declared) {
            Ok(generated) => generated,
            Err(errors) => return errors,
        };
        for id in declared {
            let (clause, clauses) = (self.reader_of(id, id, &generated), self.source_clauses(id));
            self.replaced.insert(id, clauses);
            let predicate = self.predicate_mut(id);
            (predicate.clauses, predicate.origin) = (Arc::new(vec![clause]), Origin::Fixpoint);
        }
        self.classify_new_predicates();
        Vec::new()
    }

    /// A query that prints every fact that follows from the program, or whose answers are those
    /// of `goal` from such facts. Directives that would call `main` are dropped.
    pub fn add_facts_query(&mut self, goal: Option<&str>) -> Result<Query, Vec<Diagnostic>> {
        self.forget_calls_of_main();
        let query = match goal {
            Some(text) => self.answering_query(text)?,
            None => self.printing_query()?,
        };
        self.classify_new_predicates();
        Ok(query)
    }

    fn printing_query(&mut self) -> Result<Query, Vec<Diagnostic>> {
        let own = self.predicates().filter(|(_, it)| {
            !it.in_library
                && it.origin != Origin::Generated
                && !is_query(it)
                && !super::tabling::is_worker(it)
        });
        let own = Vec::from_iter(own.map(|it| it.0));
        let generated = self.generate_strata(&own, Reach::Everything)?;
        let mut sketch = Sketch::default();
        let mut goals = Vec::new();
        for id in &own {
            sketch.span = self.predicate(*id).span;
            goals.push(sketch.generated(generated[id].evaluate, &[]));
        }
        for id in &own {
            sketch.span = self.predicate(*id).span;
            let place = generated[id].place(&mut sketch);
            goals.push(sketch.term("$write_relation", &place));
        }
        let name = self.generated_name("facts");
        let (head, body) = (sketch.named(name, &[]), sketch.all(&goals));
        self.add_generated(sketch.plain_clause(head, body));
        let predicate = self.define_generated(name, 0, Span::default());
        Ok(Query { predicate, variable_names: Vec::new() })
    }

    /// The goal is one more rule, so that its answers too are projected and free of redundancy.
    fn answering_query(&mut self, text: &str) -> Result<Query, Vec<Diagnostic>> {
        let Query { predicate, mut variable_names } = self.add_query(text)?;
        let mut rule = self.predicate(predicate).clauses[0].clone();
        let is_shown = |name: &Atom| !name.as_str().starts_with('_');
        let arguments = rule.tree.arguments(rule.head).iter().zip(&variable_names);
        let shown = Vec::from_iter(arguments.filter(|it| is_shown(it.1)).map(|it| *it.0));
        variable_names.retain(is_shown);
        let (name, span) = (self.predicate(predicate).name, rule.tree.span(rule.head));
        rule.head = rule.tree.add_compound(name, &shown, span);
        let goal = self.predicate_mut(predicate);
        (goal.arity, goal.kind, goal.clauses) = (shown.len(), Kind::Relation, Arc::new(vec![rule]));

        let generated = self.generate_strata(&[predicate], Reach::Everything)?;
        let name = self.generated_name("answers");
        let reader = self.define_generated(name, shown.len(), span);
        self.add_generated(self.reader_of(reader, predicate, &generated));
        Ok(Query { predicate: reader, variable_names })
    }

    /// A clause for `reader`, whose answers are the facts of `evaluated`.
    fn reader_of(
        &self,
        reader: PredicateId,
        evaluated: PredicateId,
        generated: &Generated,
    ) -> Clause {
        let (reader, relation) = (self.predicate(reader), &generated[&evaluated]);
        let mut sketch = Sketch::at(reader.span);
        let arguments = sketch.fresh_many(reader.arity);
        let head = sketch.named(reader.name, &arguments);
        let goals =
            [sketch.generated(relation.evaluate, &[]), sketch.generated(relation.all, &arguments)];
        let body = sketch.all(&goals);
        sketch.plain_clause(head, body)
    }

    /// A predicate's clauses before tabling or bottom-up evaluation took their place.
    pub(super) fn source_clauses(&self, id: PredicateId) -> Arc<Vec<Clause>> {
        let written = self.worker_of(id).unwrap_or(id);
        self.replaced.get(&id).unwrap_or(&self.predicate(written).clauses).clone()
    }
}

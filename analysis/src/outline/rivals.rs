//! What the other rules of a procedure make of one rule's asks and tells.
//!
//! A rule that waits for an argument holds up its process only if no other can be taken meanwhile. What its
//! body does to an argument is sure only if the others do the same.

use rustc_hash::FxHashMap;

use super::{Outline, Passage, Position, ProcedureId, Rule, TermId, bounds};
use crate::shape::{Shape, Surety};

/// A term of a head.
#[derive(Clone, Copy)]
struct Occupant {
    rule: usize,
    term: TermId,
    is_asked: bool,
    is_in_body: bool,
}

impl Occupant {
    fn is_ignored(&self) -> bool {
        !self.is_asked && !self.is_in_body
    }
}

impl Outline {
    /// Whether no call can enable both. `earlier` comes first in the text.
    pub fn are_exclusive(&self, earlier: &Rule, later: &Rule) -> bool {
        later.is_otherwise
            || later.rank > earlier.rank
            || !self.heads_overlap(earlier, later)
            || bounds::exclude(&earlier.bounds, &later.bounds)
            || self.rules_out(earlier, later)
            || self.rules_out(later, earlier)
    }

    pub fn heads_overlap(&self, one: &Rule, other: &Rule) -> bool {
        one.head.iter().zip(&other.head).all(|(&one, &other)| self.clash(one, other).is_none())
    }

    fn rules_out(&self, guarded: &Rule, other: &Rule) -> bool {
        guarded.excluded.iter().any(|&(position, shape)| {
            self.head_terms(other).any(|it| {
                (self.terms[it].position, self.terms[it].shape) == (position, Some(shape))
            })
        })
    }

    pub fn head_terms<'a>(&'a self, rule: &'a Rule) -> impl Iterator<Item = TermId> + 'a {
        rule.head.iter().flat_map(|&argument| self.subterms(argument))
    }

    fn are_rivals(&self, procedure: ProcedureId, one: usize, other: usize) -> bool {
        let rules = &self.procedures[procedure].rules;
        one != other && !self.are_exclusive(&rules[one.min(other)], &rules[one.max(other)])
    }

    pub(super) fn weigh_rules(&mut self, procedure: ProcedureId) {
        let rules = &self.procedures[procedure].rules;
        let mut positions = FxHashMap::<Position, Vec<Occupant>>::default();
        // The positions of streams' tails, each with that of its stream.
        let mut tails = FxHashMap::default();
        for (number, rule) in rules.iter().enumerate() {
            for id in self.head_terms(rule) {
                let term = &self.terms[id];
                let variable = term.variable.map(|it| &rule.variables[it]);
                let is_asked = term.shape.is_some() || variable.is_some_and(|it| it.is_tested);
                let is_in_body = variable.is_some_and(|it| it.is_in_body);
                positions.entry(term.position).or_default().push(Occupant {
                    rule: number,
                    term: id,
                    is_asked,
                    is_in_body,
                });
                if let (Some(Shape::CELL), &[_, tail]) = (term.shape, &term.parts[..])
                    && self.reads_on(procedure, rule, tail)
                {
                    tails.insert(self.terms[tail].position, term.position);
                }
            }
        }
        let mut weights = Vec::new();
        for (position, occupants) in &positions {
            let is_stream = tails.contains_key(position) || tails.values().any(|it| it == position);
            let returning = || occupants.iter().filter(|it| !rules[it.rule].aborts);
            let sure_if = |holds| if holds { Surety::Always } else { Surety::Sometimes };
            let passage = Passage {
                most_sure_ask: sure_if(!returning().any(Occupant::is_ignored)),
                most_sure_tell: sure_if(returning().all(|it| it.is_in_body && !it.is_asked)),
                is_contested: occupants.len() > 1,
            };
            for occupant in occupants {
                let stops_reading =
                    is_stream && occupant.is_ignored() && !rules[occupant.rule].is_otherwise;
                weights.push((
                    occupant.term,
                    self.need(procedure, occupant, occupants),
                    passage,
                    stops_reading,
                ));
            }
        }
        for (term, need, passage, stops_reading) in weights {
            let term = &mut self.terms[term];
            (term.need, term.passage, term.stops_reading) = (need, passage, stops_reading);
        }
    }

    /// Whether a rule gives the rest of a stream to its own procedure, or to one that calls that.
    fn reads_on(&self, procedure: ProcedureId, rule: &Rule, tail: TermId) -> bool {
        let (component, variable) =
            (self.procedures[procedure].component, self.terms[tail].variable);
        rule.calls().any(|(callee, arguments)| {
            self.procedures[callee].component == component
                && arguments
                    .iter()
                    .any(|&it| variable.is_some() && self.terms[it].variable == variable)
        })
    }

    fn need(&self, procedure: ProcedureId, asker: &Occupant, occupants: &[Occupant]) -> Surety {
        let rules = &self.procedures[procedure].rules;
        let rule = &rules[asker.rule];
        let asked = |&&it: &&TermId| {
            let term = &self.terms[it];
            term.shape.is_some() || term.variable.is_some_and(|it| rule.variables[it].is_tested)
        };
        let asks_nothing_else = rule.head.iter().filter(asked).count() <= 1;
        let others = occupants.iter().filter(|it| asker.is_asked && !it.is_asked);
        let surety = |other: &Occupant| {
            let follows = other.rule > asker.rule
                && (rules[other.rule].is_otherwise || rules[other.rule].rank > rule.rank);
            match follows {
                true if asks_nothing_else => Surety::Always,
                _ if self.are_rivals(procedure, asker.rule, other.rule) => Surety::Perhaps,
                _ => Surety::Sometimes,
            }
        };
        others.map(surety).min().unwrap_or(Surety::Always)
    }
}

//! A message and a pattern that differ by one slip, of which one has no counterpart in all the program.

use entail_lang::{Atom, Diagnostic};
use rustc_hash::FxHashSet;

use super::{Finding, Inspector, label};
use crate::flow::Fact;
use crate::outline::TermId;
use crate::shape::Shape;

/// Words that are shorter, such as `get` and `set`, often differ by a letter on purpose.
const LONG_WORD: usize = 6;

/// Digits tell states and channels apart.
fn differ_by_a_slip(one: Atom, other: Atom) -> bool {
    let [one, other] = [one, other].map(Atom::as_str);
    let is_a_word = |it: &str| {
        it.len() > 1 && it.len() < 64 && it.chars().all(|it| it.is_alphabetic() || it == '_')
    };
    is_a_word(one) && is_a_word(other) && strsim::osa_distance(one, other) == 1
}

impl Inspector<'_> {
    pub fn misspellings(&self) -> Vec<Finding> {
        let (flow, terms) = (self.flow, &self.outline.terms);
        let rules = self.outline.procedures.iter().flat_map(|it| &it.rules);
        let patterns = FxHashSet::from_iter(rules.flat_map(|it| self.outline.head_terms(it)));
        let shapes = |are_patterns| {
            FxHashSet::from_iter(
                (0..terms.len())
                    .filter(|it| patterns.contains(it) == are_patterns)
                    .filter_map(|it| terms[it].shape),
            )
        };
        let (asked, told) = (shapes(true), shapes(false));
        let mut found = Vec::new();
        for (frame, record) in flow.frames.iter().enumerate() {
            for &(pattern, link) in &record.head {
                let Some(wanted @ Shape::Functor(name, arity)) = terms[pattern].shape else {
                    continue;
                };
                let is_a_slip = |&(shape, _, _): &(Shape, &Fact, _)| {
                    matches!(shape, Shape::Functor(other, its) if its == arity
                        && (!told.contains(&wanted) || !asked.contains(&shape))
                        && differ_by_a_slip(name, other)
                        && self.is_suspect(frame, pattern, shape, other.as_str().len() != name.as_str().len()))
                };
                if let Some((shape, fact, _)) = flow.graph.tells(link.elsewhere).find(is_a_slip) {
                    found.push(Finding {
                        warning: self.misspelling(
                            pattern,
                            wanted,
                            shape,
                            fact,
                            told.contains(&wanted),
                        ),
                        frame,
                    });
                }
            }
        }
        found
    }

    /// A long word is suspect in itself. A short one must also be one that no clause here can take.
    fn is_suspect(
        &self,
        frame: usize,
        pattern: TermId,
        given: Shape,
        lengths_differ: bool,
    ) -> bool {
        let (terms, procedure) =
            (&self.outline.terms, self.procedure_of(self.flow.frames[frame].instance));
        let heads = procedure.rules.iter().flat_map(|it| self.outline.head_terms(it));
        let mut here = heads
            .filter(|&it| terms[it].position == terms[pattern].position)
            .map(|it| terms[it].shape);
        matches!(given, Shape::Functor(name, _) if name.as_str().len() >= LONG_WORD && lengths_differ)
            || here.all(|it| it.is_some_and(|it| !it.overlaps(given)))
    }

    fn misspelling(
        &self,
        pattern: TermId,
        wanted: Shape,
        given: Shape,
        fact: &Fact,
        is_ever_told: bool,
    ) -> Diagnostic {
        let [wanted, given] = [wanted, given].map(Shape::describe);
        let places = [
            (self.span(pattern), format!("this takes {wanted}")),
            (fact.span, format!("this tells {given}")),
        ];
        let (message, meant, [first, second]) = match is_ever_told {
            true => {
                (format!("no clause has a pattern for {given}"), wanted, [&places[1], &places[0]])
            }
            false => (
                format!("nothing tells {wanted}, so this never matches"),
                given,
                [&places[0], &places[1]],
            ),
        };
        label(Diagnostic::warning(message).label(first.0, &first.1), second.0, &second.1)
            .hint(format!("did you mean {meant}?"))
    }
}

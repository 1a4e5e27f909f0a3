//! Messages, ends of streams and calls that no clause accepts.

use entail_lang::program::nearest;
use entail_lang::{Diagnostic, Span};
use rustc_hash::{FxHashMap, FxHashSet};

use super::{Finding, Inspector, label};
use crate::flow::{Fact, Kind, Told};
use crate::outline::{Action, Rule, TermId};
use crate::shape::{Shape, Surety};

/// No more of the clauses that refuse a term are shown.
const MOST_SHOWN: usize = 3;

impl Inspector<'_> {
    /// A term is judged by all who can get it, since a protocol may have it read in only one of several states.
    pub fn refused_terms(&self) -> Vec<Finding> {
        let real = self.flow.told.iter().filter(|it| self.is_meant_to_hold(it.frame, it.goal));
        let verdicts = Vec::from_iter(
            real.map(|told| (told, self.refusal(told).or_else(|| self.clash(told)))),
        );
        // A stream may be known never to end at its first step.
        let end = |told: &Told| {
            Some(self.flow.graph.fact(told.fact))
                .filter(|it| it.kind == Kind::Tells(Shape::END))
                .map(|it| it.span)
        };
        let accepted = FxHashSet::from_iter(
            verdicts.iter().filter(|it| it.1.is_none()).filter_map(|it| end(it.0)),
        );
        let refused =
            verdicts.into_iter().filter(|it| end(it.0).is_none_or(|it| !accepted.contains(&it)));
        refused
            .filter_map(|(told, warning)| Some(Finding { warning: warning?, frame: told.frame }))
            .collect()
    }

    fn is_meant_to_hold(&self, frame: usize, goal: usize) -> bool {
        self.flow.is_real(frame) && !self.flow.goal(frame, goal).is_contained
    }

    fn refusal(&self, told: &Told) -> Option<Diagnostic> {
        let (graph, fact) = (&self.flow.graph, self.flow.graph.fact(told.fact));
        let shape = fact.kind.shape()?;
        let accepts = |other: &Fact| match other.kind {
            Kind::Asks(asked) => {
                !asked.is_open() && graph.agrees(other, shape, fact.term) || asked == Shape::Any
            }
            Kind::Tells(_) => false,
            _ => true,
        };
        if graph.facts(told.elsewhere).any(|it| accepts(it.0)) {
            return None;
        }
        let mut asks = Vec::from_iter(graph.asks(told.elsewhere).filter(|it| !it.0.is_open()));
        if asks.iter().all(|it| it.2 == Surety::Perhaps && !self.is_in_a_head(it.1)) {
            return None;
        }
        asks.sort_by_key(|it| it.1.span);
        asks.dedup_by_key(|it| it.1.span);
        // The clauses that come nearest are those with the same outermost part.
        let inner = asks
            .iter()
            .filter_map(|it| self.outline.clash(fact.term?, it.1.term?))
            .filter(|it| Some(it.0) != fact.term);
        let inner = Vec::from_iter(
            inner.map(|(own, theirs)| (own, self.shape_at(theirs), self.span(theirs))),
        );
        let (shape, span, wanted) = match inner.iter().map(|it| it.0).max() {
            Some(own) => (
                self.shape_at(own),
                self.span(own),
                Vec::from_iter(inner.iter().filter(|it| it.0 == own).map(|it| (it.1, it.2))),
            ),
            None => (shape, fact.span, asks.iter().map(|it| (it.0, it.1.span)).collect()),
        };
        Some(self.refused(shape, span, fact.term.is_some(), wanted))
    }

    fn is_in_a_head(&self, ask: &Fact) -> bool {
        ask.term.is_some_and(|it| self.outline.terms[it].need < Surety::Always)
    }

    fn shape_at(&self, term: TermId) -> Shape {
        self.outline.terms[term].shape.unwrap_or(Shape::Any)
    }

    fn refused(
        &self,
        shape: Shape,
        span: Span,
        is_written: bool,
        mut wanted: Vec<(Shape, Span)>,
    ) -> Diagnostic {
        if shape == Shape::END && wanted.iter().all(|it| it.0 == Shape::CELL) {
            return self.refused_end(wanted[0].1, span, is_written);
        }
        let name =
            |shape| if let Shape::Functor(name, _) = shape { Some(name.as_str()) } else { None };
        let meant = name(shape).and_then(|written| {
            let names = || wanted.iter().filter_map(|it| name(it.0));
            nearest(written, names())
                .or_else(|| names().find(|it| it.starts_with(written) || written.starts_with(it)))
        });
        wanted.sort_by_key(|it| name(it.0) != meant);
        let is_pattern =
            |shape| matches!(shape, Shape::Functor(..) | Shape::Int(_) | Shape::Text(_));
        let (text, first) = (self.quote(span), wanted[0].0);
        let message = match wanted.iter().any(|it| is_pattern(it.0)) {
            true => format!("no clause accepts `{text}`"),
            false => format!("`{text}` goes where {} is needed", first.describe()),
        };
        let mut warning = Diagnostic::warning(message).label(span, "it is told here");
        for &(shape, span) in wanted.iter().take(MOST_SHOWN) {
            warning = label(warning, span, format!("this takes {}", shape.describe()));
        }
        match (meant, first) {
            (Some(meant), Shape::Functor(_, arity)) if Some(meant) == name(shape) => {
                warning.hint(format!(
                    "`{meant}` is read with {arity} argument{}",
                    if arity == 1 { "" } else { "s" }
                ))
            }
            (Some(meant), _) => warning.hint(format!("did you mean `{meant}`?")),
            _ if is_pattern(first) => {
                warning.hint("add a clause for it, or one whose guard is `otherwise`")
            }
            _ => warning,
        }
    }

    fn refused_end(&self, reader: Span, writer: Span, is_written: bool) -> Diagnostic {
        let mut rules = self
            .outline
            .procedures
            .iter()
            .flat_map(|it| it.rules.iter().map(move |rule| (it, rule)));
        let owner = rules
            .find(|it| super::writers::contains(it.1.span, reader))
            .filter(|it| it.0.predicate.is_some());
        let owner = owner.map_or(String::new(), |it| format!(" of {}", it.0.describe()));
        let warning =
            Diagnostic::warning(format!("no clause{owner} accepts the end of the stream"));
        let ending = if is_written {
            "the stream ends here"
        } else {
            "this ends the stream when there is no more"
        };
        label(warning.label(reader, "this takes only an item"), writer, ending)
            .hint("add a clause for `[]`")
    }

    /// A term that is given where the callee tells another.
    fn clash(&self, told: &Told) -> Option<Diagnostic> {
        let (graph, fact) = (&self.flow.graph, self.flow.graph.fact(told.fact));
        let (shape, (other_shape, other)) =
            (fact.kind.shape()?, self.sure_tells(told.elsewhere).next()?);
        let is_harmless = |it: &Fact| {
            it.kind.is_unknown()
                || matches!(it.kind, Kind::Tells(other) if other.overlaps(shape) || other.is_number() && shape.is_number())
        };
        // Within a term, or through a variable, the other writer may be that of another message.
        let is_argument = match &self.flow.goal(told.frame, told.goal).action {
            Action::Call { arguments, .. } => arguments.contains(&fact.term?),
            Action::Does(term, _)
            | Action::OneOf(term, _)
            | Action::Compute { result: term, .. } => fact.term == Some(*term),
            Action::Pipe { output: Some(output), .. } => fact.term == Some(output.stream),
            _ => false,
        };
        if !is_argument || graph.facts(told.elsewhere).any(|it| is_harmless(it.0)) {
            return None;
        }
        let warning =
            Diagnostic::warning(format!("`{}` is given for an output", self.quote(fact.span)));
        let warning = label(
            warning.label(fact.span, "this will clash"),
            other.span,
            format!("this tells it {}", other_shape.describe()),
        );
        Some(warning.hint("pass a new variable for the result"))
    }

    /// A process that reads all of a stream meets its end, whatever the stream's other readers accept.
    pub fn refused_ends(&self) -> Vec<Finding> {
        let mut found = Vec::new();
        for instance in self.flow.instances.iter().filter(|it| !it.is_cancellable) {
            let rules = &self.outline.procedures[instance.procedure].rules;
            let Some(frame) = instance.frames.clone().find(|&it| self.flow.is_real(it)) else {
                continue;
            };
            for (index, argument) in instance.arguments.iter().enumerate() {
                let reads_on = |rule: &Rule| {
                    let stream = &self.outline.terms[rule.head[index]];
                    let is_own =
                        |callee, place| (callee, place) == (instance.procedure, Some(index));
                    stream.shape == Some(Shape::CELL)
                        && self.outline.always_calls(
                            rule,
                            self.outline.terms[stream.parts[1]].variable,
                            &is_own,
                        )
                };
                let mut ends = self
                    .flow
                    .graph
                    .tells(argument.elsewhere)
                    .filter(|it| it.0 == Shape::END && it.2 > Surety::Perhaps);
                if let Some((_, end, _)) = ends.next().filter(|_| rules.iter().all(reads_on)) {
                    let warning = self.refused_end(
                        self.span(rules[0].head[index]),
                        end.span,
                        end.term.is_some(),
                    );
                    found.push(Finding { warning, frame });
                }
            }
        }
        found
    }

    /// Calls that every rule refuses, in each of their instances.
    pub fn refused_calls(&self) -> Vec<Finding> {
        let mut verdicts = FxHashMap::default();
        for call in self.flow.calls.iter().filter(|it| self.is_meant_to_hold(it.frame, it.goal)) {
            let mut frames = self.flow.instances[call.instance].frames.clone();
            let is_refused = frames.all(|it| self.flow.frames[it].live.is_none());
            let verdict =
                verdicts.entry(self.flow.goal(call.frame, call.goal).span).or_insert(Some(call));
            *verdict = verdict.filter(|_| is_refused);
        }
        let refused = verdicts.into_iter().filter_map(|(span, call)| {
            let (call, graph) = (call?, &self.flow.graph);
            let name = self.procedure_of(call.instance).describe();
            let mut warning = Diagnostic::warning(format!("no clause of {name} accepts this call"))
                .label(span, "this will fail");
            for frame in self.flow.instances[call.instance].frames.clone().take(MOST_SHOWN) {
                let unmatched = self.flow.frames[frame].head.iter().find_map(|&(term, link)| {
                    let (wanted, mut given) =
                        (self.outline.terms[term].shape?, graph.tells(link.elsewhere));
                    let (first, is_unknown) =
                        (given.clone().next()?.0, graph.has(link.elsewhere, Kind::is_unknown));
                    (!is_unknown && !given.any(|it| graph.agrees(it.1, wanted, Some(term))))
                        .then_some((term, first))
                });
                for (term, given) in unmatched.into_iter() {
                    warning = label(
                        warning,
                        self.span(term),
                        format!("this does not match {}", given.describe()),
                    );
                }
            }
            Some(Finding { warning, frame: call.frame })
        });
        refused.collect()
    }
}

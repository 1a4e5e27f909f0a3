//! Variables that have no writer, or two, and outputs that one rule forgets.

use entail_lang::{Diagnostic, Span};
use rustc_hash::FxHashSet;

use super::{Finding, Inspector, label};
use crate::flow::{Fact, Kind, Party, SetId};
use crate::outline::{Action, Rule, VariableId};
use crate::shape::{Shape, Surety};

/// Comparing two writers looks at no more pairs of places than this.
const MOST_PAIRS: usize = 200;

impl Inspector<'_> {
    /// The surest wait among these. One that is not always there counts if `is_lenient`, or if it wants a stream's end.
    fn wait(
        &self,
        sets: impl Iterator<Item = SetId> + Clone,
        is_lenient: bool,
    ) -> Option<(Shape, &Fact)> {
        let asks = sets.flat_map(|it| self.flow.graph.asks(it));
        let wants_end = asks.clone().any(|it| it.0 == Shape::END);
        let counts = |&(shape, _, surety): &(Shape, &Fact, Surety)| match surety {
            Surety::Always => true,
            Surety::Sometimes => {
                if shape.is_list() {
                    wants_end
                } else {
                    is_lenient
                }
            }
            Surety::Perhaps => false,
        };
        let best =
            asks.filter(counts).min_by_key(|it| (std::cmp::Reverse(it.2), it.0 != Shape::END));
        best.map(|it| (it.0, it.1))
    }

    /// Which instances of a rule can run is not known if it compares numbers, so then all must lack the writer.
    pub fn unwritten_variables(&self) -> Vec<Finding> {
        let frames = (0..self.flow.frames.len()).filter(|&it| self.flow.is_real(it));
        let verdicts =
            Vec::from_iter(frames.map(|it| (self.flow.rule(it), self.unwritten_variable(it))));
        let is_excused = |it: &&(&Rule, Option<Finding>)| it.1.is_none() && it.0.bounds.len() > 1;
        let excused = FxHashSet::from_iter(verdicts.iter().filter(is_excused).map(|it| it.0.span));
        verdicts
            .into_iter()
            .filter(|it| !excused.contains(&it.0.span))
            .filter_map(|it| it.1)
            .collect()
    }

    fn unwritten_variable(&self, frame: usize) -> Option<Finding> {
        let (graph, rule) = (&self.flow.graph, self.flow.rule(frame));
        let unwritten = |(variable, parties): (VariableId, &[Party])| {
            let (name, deeds) =
                (self.name(frame, variable)?, parties.iter().map(|it| it.link.here));
            if rule.aborts
                || rule.variables[variable].in_head.is_some()
                || deeds.clone().any(|it| graph.has(it, Kind::may_bind))
            {
                return None;
            }
            let is_named = !name.starts_with('_');
            let is_read = |it: &(Shape, &Fact, Surety)| {
                is_named && it.0 == Shape::CELL && it.2 > Surety::Perhaps
            };
            let read =
                || deeds.clone().flat_map(|it| graph.asks(it)).find(is_read).map(|it| (it.0, it.1));
            let (shape, ask) = self
                .wait(deeds.clone(), is_named || !self.may_be_a_dummy(frame, parties))
                .or_else(read)?;
            let waiter = parties
                .iter()
                .find(|it| graph.asks(it.link.here).any(|it| std::ptr::eq(it.1, ask)))?;
            if !is_named && self.only_parks(frame, waiter) {
                return None;
            }
            let place = self.span(waiter.term);
            let is_tail = shape.is_list() && self.is_tail(waiter);
            let mut warning = if is_tail && !is_named {
                Diagnostic::warning("this stream is never closed")
                    .label(place, "nothing tells the rest of it")
                    .hint("end it with `[]`, or give its rest to a process that goes on with it")
            } else {
                let example = if shape.is_list() { "[]" } else { "value" };
                Diagnostic::warning(format!("`{name}` is waited for, but nothing tells it"))
                    .label(place, "this will wait for ever")
                    .hint(format!(
                        "some body must tell it, as in `{} = {example}`",
                        if is_named { name } else { "X" }
                    ))
            };
            if !contains(ask.span, place) {
                warning = label(warning, ask.span, "this only asks");
            }
            let others = parties.iter().filter(|it| it.term != waiter.term);
            for other in others.take(2) {
                let mut ignoring =
                    graph.facts(other.link.here).filter(|it| it.0.kind == Kind::Ignores);
                warning = match (graph.asks(other.link.here).next(), ignoring.next()) {
                    (None, Some((fact, _))) => {
                        label(warning, fact.span, format!("this gets `{name}`, and leaves it"))
                    }
                    (None, None) => label(warning, self.span(other.term), "this does not tell it"),
                    _ => label(warning, self.span(other.term), "this waits for it too"),
                };
            }
            Some(Finding { warning, frame })
        };
        self.flow.frames[frame].parties.iter().map(|it| &it[..]).enumerate().find_map(unwritten)
    }

    /// Whether a `_` may stand for a value that is not needed: the first state of a recursion, or one beside a
    /// word that says so, as in `reply(error, _)`.
    fn may_be_a_dummy(&self, frame: usize, parties: &[Party]) -> bool {
        let [Party { term, goal: Some(goal), .. }] = *parties else { return true };
        let terms = &self.outline.terms;
        match &self.flow.goal(frame, goal).action {
            Action::Call { procedure, arguments, .. } if arguments.contains(&term) => {
                let own = self.procedure_of(self.flow.frames[frame].instance).component;
                let recurs = |callee: usize| {
                    self.outline.procedures[callee].component
                        == self.outline.procedures[*procedure].component
                };
                let is_recursive = self.outline.procedures[*procedure]
                    .rules
                    .iter()
                    .any(|it| it.calls().any(|it| recurs(it.0)));
                let is_word = |&it: &usize| terms[it].shape.is_some_and(Shape::is_constant);
                is_recursive && own != self.outline.procedures[*procedure].component
                    || arguments.iter().any(is_word)
            }
            &Action::Unify(_, value) => {
                terms[value].shape != Some(Shape::CELL) || terms[value].parts[0] != term
            }
            _ => true,
        }
    }

    /// Whether it is a call such as `forever(_)`, which does nothing but keep its scope from ending.
    fn only_parks(&self, frame: usize, party: &Party) -> bool {
        let action = party.goal.map(|it| &self.flow.goal(frame, it).action);
        matches!(action, Some(Action::Call { procedure, arguments, .. })
            if arguments.contains(&party.term) && self.outline.procedures[*procedure].rules.iter().all(|it| it.body.is_empty()))
    }

    fn is_tail(&self, party: &Party) -> bool {
        // A term's last part comes just before it.
        let cell = self.outline.terms.get(party.term + 1);
        cell.is_some_and(|it| it.shape == Some(Shape::CELL) && it.parts[1] == party.term)
    }

    pub fn forgotten_output(&self, frame: usize) -> Option<Finding> {
        let (flow, rule) = (self.flow, self.flow.rule(frame));
        let (graph, record) = (&flow.graph, &flow.frames[frame]);
        let forgotten = |&(id, link): &(usize, crate::flow::Link)| {
            let term = &self.outline.terms[id];
            let variable = term
                .variable
                .filter(|&it| term.shape.is_none() && !rule.variables[it].is_tested)?;
            let is_told = |set| graph.has(set, |it| it.may_bind() && it != Kind::Caller);
            if rule.aborts || graph.has(link.here, Kind::may_bind) || is_told(link.elsewhere) {
                return None;
            }
            let siblings =
                flow.instances[record.instance].frames.clone().flat_map(|it| &flow.frames[it].head);
            let siblings = Vec::from_iter(
                siblings.filter(|it| self.outline.terms[it.0].position == term.position),
            );
            let mut tells =
                siblings.iter().flat_map(|it| graph.tells(it.1.here).map(|told| (it.0, told)));
            let (sibling, (shape, tell, _)) = tells.next()?;
            let signals =
                || record.head.iter().filter(|it| graph.tells(it.1.here).any(|it| is_word(it.0)));
            // A word such as `failed` can say that there is no result, above all to a caller that looks at it.
            if signals().any(|it| graph.asks(it.1.elsewhere).any(|it| is_word(it.0))) {
                return None;
            }
            let (_, wait) = self.wait([link.elsewhere].into_iter(), signals().next().is_none())?;
            // The reader may be this recursion itself, which lets go of it here too.
            let is_wait = |(_, fact, surety): (Shape, &Fact, Surety)| {
                std::ptr::eq(fact, wait) && surety < Surety::Always
            };
            if flow.instances[record.instance]
                .arguments
                .iter()
                .any(|it| graph.asks(it.here).any(is_wait))
                && graph.asks(link.elsewhere).all(|it| it.2 < Surety::Always)
            {
                return None;
            }
            let procedure = flow.instances[record.instance].procedure;
            let other = self.outline.procedures[procedure]
                .rules
                .iter()
                .find(|it| self.outline.head_terms(it).any(|it| it == sibling))?;
            let names = [
                &rule.variables[variable],
                &other.variables[self.outline.terms[sibling].variable?],
            ];
            let name = names
                .iter()
                .filter_map(|it| it.name)
                .map(|it| it.as_str())
                .find(|it| *it != "_")
                .unwrap_or("Out");
            let (owner, name) = (self.procedure_of(record.instance), name.trim_start_matches('_'));
            let (this, unit) = match owner.predicate {
                Some(_) => (format!("this clause of {}", owner.describe()), "clause"),
                None => ("this branch".into(), "branch"),
            };
            let (message, example) = match shape {
                Shape::CELL | Shape::END => {
                    (format!("{this} never ends the stream `{name}`"), "[]")
                }
                _ => (format!("{this} never tells `{name}`"), "..."),
            };
            let warning = Diagnostic::warning(message).label(term.span, "it is left unbound here");
            let told_at =
                if contains(other.clause, tell.span) { tell.span } else { self.span(sibling) };
            let warning = label(warning, told_at, format!("another {unit} tells it"));
            let warning = label(warning, wait.span, "this waits for it");
            let naming =
                if self.name(frame, variable) == Some(name) { "" } else { "name it, and " };
            Some(Finding {
                warning: warning.hint(format!("{naming}add `{name} = {example}` to the {unit}")),
                frame,
            })
        };
        record.head.iter().find_map(forgotten)
    }

    pub fn two_writers(&self, frame: usize) -> Option<Finding> {
        let rule = self.flow.rule(frame);
        let doubly_written = |(variable, parties): (VariableId, &[Party])| {
            let name = self.name(frame, variable)?;
            let is_writer = |party: &&Party| {
                party.goal.is_some() && self.sure_tells(party.link.here).next().is_some()
            };
            let writers = Vec::from_iter(parties.iter().filter(is_writer).take(8));
            let mut pairs = writers
                .iter()
                .enumerate()
                .flat_map(|(index, other)| writers[..index].iter().map(move |one| (*one, *other)));
            let (one, other, tells) = pairs.find_map(|(one, other)| {
                (one.goal != other.goal
                    && !self.is_a_check(frame, one, other)
                    && !self.is_a_check(frame, other, one))
                .then_some(())?;
                Some((one, other, self.conflict(one.link.here, other.link.here)?))
            })?;
            let warning = Diagnostic::warning(format!("`{name}` has two writers"));
            let mut warning = label(
                warning.label(self.span(other.term), "and so does this"),
                self.span(one.term),
                "this tells it",
            );
            for span in tells.into_iter().filter(|&it| !contains(rule.clause, it)) {
                warning = label(warning, span, "by this");
            }
            let hint = match self.sure_tells(one.link.here).any(|it| it.0 == Shape::CELL) {
                true => {
                    "give each writer a stream of its own, and join those with `merge/3`, or send to one port"
                }
                false => "a variable gets its value once: give one of the two a new name",
            };
            Some(Finding { warning: warning.hint(hint), frame })
        };
        self.flow.frames[frame]
            .parties
            .iter()
            .map(|it| &it[..])
            .enumerate()
            .find_map(doubly_written)
    }

    /// Whether `check` only says which result the program expects of a call, as `S = 6` does after `sum(Xs, S)`. So does
    /// `S is 2 * 3`, if nothing reads `S`.
    fn is_a_check(&self, frame: usize, check: &Party, writer: &Party) -> bool {
        let action = |party: &Party| party.goal.map(|it| &self.flow.goal(frame, it).action);
        let mut expected = self.sure_tells(check.link.here);
        let is_stated = match action(check) {
            Some(Action::Unify(..)) => expected
                .clone()
                .all(|it| it.1.term.is_some_and(|term| self.is_expectation(frame, term))),
            Some(Action::Compute { .. }) => {
                let variable = self.outline.terms[check.term].variable;
                variable.is_some_and(|it| self.flow.frames[frame].parties[it].len() == 2)
            }
            _ => false,
        };
        is_stated
            && !matches!(action(writer), Some(Action::Unify(..) | Action::Compute { .. }))
            && expected.any(|(shape, _)| {
                self.flow.graph.tells(writer.link.here).any(|it| it.0.overlaps(shape))
            })
    }

    /// A ground term of the frame's own. `[]` is more likely meant to close a stream.
    fn is_expectation(&self, frame: usize, term: usize) -> bool {
        let terms = &self.outline.terms;
        contains(self.flow.rule(frame).clause, terms[term].span)
            && terms[term].shape != Some(Shape::END)
            && self.outline.subterms(term).all(|it| terms[it].variable.is_none())
    }

    pub fn sure_tells(&self, set: SetId) -> impl Iterator<Item = (Shape, &Fact)> + Clone {
        self.flow.graph.tells(set).filter(|it| it.2 == Surety::Always).map(|it| (it.0, it.1))
    }

    /// Two tells that decide the same part of a term. One that only takes the term apart, as `P = point(X, Y)` does,
    /// decides none, and both may give one signal.
    fn conflict(&self, one: SetId, other: SetId) -> Option<[Span; 2]> {
        let (mut pending, mut seen) = (vec![(one, other)], FxHashSet::default());
        while let Some((one, other)) = pending.pop().filter(|_| seen.len() < MOST_PAIRS) {
            let (left, right) = (self.sure_tells(one), self.sure_tells(other));
            let (Some(first), Some(second)) = (left.clone().next(), right.clone().next()) else {
                continue;
            };
            let all =
                || self.flow.graph.tells(one).chain(self.flow.graph.tells(other)).map(|it| it.0);
            if first.0.is_constant() && all().all(|it| it == first.0) {
                continue;
            }
            let is_leaf = |it: &(Shape, &Fact)| it.1.parts.is_empty() || it.0 == Shape::Port;
            if let (Some(first), Some(second)) =
                (left.clone().find(is_leaf), right.clone().find(is_leaf))
            {
                return Some([first.1.span, second.1.span]);
            }
            let overlaps =
                |shape: Shape| self.flow.graph.tells(other).any(|it| it.0.overlaps(shape));
            if !self.flow.graph.tells(one).any(|it| overlaps(it.0))
                && ![one, other].iter().any(|&it| self.flow.graph.has(it, Kind::is_unknown))
            {
                return Some([first.1.span, second.1.span]);
            }
            for (shape, fact) in left {
                for (_, alike) in right
                    .clone()
                    .filter(|it| it.0 == shape && self.flow.graph.agrees(it.1, shape, fact.term))
                {
                    pending.extend(
                        fact.parts
                            .iter()
                            .copied()
                            .zip(alike.parts.iter().copied())
                            .filter(|&it| seen.insert(it)),
                    );
                }
            }
        }
        None
    }
}

fn is_word(shape: Shape) -> bool {
    matches!(shape, Shape::Functor(..)) && !shape.is_list()
}

pub fn contains(outer: Span, inner: Span) -> bool {
    outer.file == inner.file && outer.to(inner) == outer
}

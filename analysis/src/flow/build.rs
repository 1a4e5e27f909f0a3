//! Adding instances, heads and bodies to the graph.

use entail_lang::Span;

use super::graph::Parts;
use super::{
    Call, Condition, Fact, FactId, Flow, Frame, Instance, Kind, Link, Opening, Party, SetId, Stage,
    Told,
};
use crate::outline::{Action, Deed, Passage, ProcedureId, TermId};
use crate::shape::{Shape, Surety};

/// A variable with more occurrences joins them in a chain, and not each to each.
const MOST_JOINED_DIRECTLY: usize = 6;

/// A goal of a frame.
#[derive(Clone, Copy)]
pub struct Site {
    pub frame: usize,
    pub goal: usize,
}

impl Flow<'_> {
    pub(super) fn new_link(&mut self) -> Link {
        Link { here: self.graph.new_set(), elsewhere: self.graph.new_set() }
    }

    /// `group` is that of the recursion that it is a part of.
    pub(super) fn instantiate(
        &mut self,
        procedure: ProcedureId,
        group: Option<usize>,
        caller: Option<Site>,
    ) -> usize {
        let (instance, definition) = (self.instances.len(), &self.outline.procedures[procedure]);
        let arguments = Vec::from_iter((0..definition.arity).map(|_| self.new_link()));
        let assumption = caller.and_then(|it| self.frames[it.frame].assumption);
        self.instantiated.insert(procedure);
        self.instances.push(Instance {
            procedure,
            arguments: arguments.clone(),
            frames: self.frames.len()..self.frames.len() + definition.rules.len(),
            group: group.unwrap_or(instance),
            caller: caller.map(|it| (it.frame, it.goal)),
            is_cancellable: false,
            stuck: None,
        });
        for (number, rule) in definition.rules.iter().enumerate() {
            let mut head = Vec::new();
            for (&pattern, argument) in rule.head.iter().zip(&arguments) {
                self.add_pattern(pattern, argument.elsewhere, &mut head);
            }
            let asked = head.iter().filter(|it| self.outline.terms[it.0].shape.is_some());
            let mut conditions = Vec::from_iter(
                asked.map(|&(term, link)| (link.elsewhere, Condition::Matches(term))),
            );
            let maps = head.iter().filter(|it| rule.searched_maps.contains(&it.0));
            conditions.extend(maps.map(|it| (it.1.elsewhere, Condition::MayHaveKeys)));
            self.when(&conditions, Opening::Body(self.frames.len()));
            self.frames.push(Frame {
                instance,
                rule: number,
                live: None,
                head,
                parties: Vec::new(),
                assumption,
            });
        }
        instance
    }

    pub(super) fn when(&mut self, conditions: &[(SetId, Condition)], opening: Opening) {
        self.graph.gate(conditions);
        self.openings.push(opening);
    }

    fn add_pattern(
        &mut self,
        id: TermId,
        elsewhere: SetId,
        head: &mut Vec<(TermId, Link)>,
    ) -> SetId {
        let (term, here) = (&self.outline.terms[id], self.graph.new_set());
        head.push((id, Link { here, elsewhere }));
        let Some(shape) = term.shape else { return here };
        let (kind, inward) = (Kind::Asks(shape), self.split(elsewhere, Kind::Asks(shape), id));
        let parts = term
            .parts
            .iter()
            .zip(inward)
            .map(|(&part, from)| self.add_pattern(part, from, head))
            .collect();
        let fact = self.graph.new_fact(Fact {
            kind,
            parts,
            term: Some(id),
            span: term.span,
            assumption: None,
        });
        self.graph.add(here, fact, self.assured(term.need));
        if term.passage.is_contested && shape.is_open() {
            self.state(here, Kind::Ignores, term.span, None);
        }
        here
    }

    fn split(&mut self, from: SetId, by: Kind, term: TermId) -> Parts {
        let parts =
            Parts::from_iter(self.outline.terms[term].parts.iter().map(|_| self.graph.new_set()));
        if !parts.is_empty() {
            self.graph.split(from, by, Some(term), parts.clone());
        }
        parts
    }

    /// Nothing that rests on an assumption is sure.
    pub(super) fn assured(&self, surety: Surety) -> Surety {
        if self.stage == Stage::Assumed { Surety::Perhaps } else { surety }
    }

    pub(super) fn new_fact(
        &mut self,
        kind: Kind,
        parts: Parts,
        span: Span,
        frame: Option<usize>,
    ) -> FactId {
        let assumption = frame.and_then(|it| self.frames[it].assumption);
        self.graph.new_fact(Fact { kind, parts, term: None, span, assumption })
    }

    /// Adds a fact that has no parts.
    pub(super) fn state(&mut self, set: SetId, kind: Kind, span: Span, frame: Option<usize>) {
        let fact = self.new_fact(kind, Parts::new(), span, frame);
        self.graph.add(set, fact, self.assured(Surety::Always));
    }

    /// Lets the callers see what a rule does, as at most this sure.
    pub(super) fn show_head(&mut self, frame: usize, most: Surety) {
        let passage = Passage { most_sure_ask: most, most_sure_tell: most, is_contested: false };
        let Frame { instance, head, .. } = &self.frames[frame];
        let mut links = head.iter();
        for (pattern, argument) in
            self.rule(frame).head.iter().zip(&self.instances[*instance].arguments)
        {
            if let Some((_, link)) = links.find(|it| it.0 == *pattern) {
                self.graph.pass(link.here, argument.here, passage);
            }
        }
    }

    pub(super) fn add_body(&mut self, frame: usize) {
        let (rule, stuck) = (self.rule(frame), self.instances[self.frames[frame].instance].stuck);
        let record = &mut self.frames[frame];
        record.live = Some(self.stage);
        record.assumption = stuck.or(record.assumption);
        record.parties = vec![Default::default(); rule.variables.len()];
        self.show_head(frame, self.assured(Surety::Always));
        for index in 0..self.frames[frame].head.len() {
            self.add_head_variable(frame, self.frames[frame].head[index]);
        }
        (0..rule.body.len()).for_each(|goal| self.add_goal(Site { frame, goal }));
        (0..rule.variables.len()).for_each(|variable| self.join(frame, variable));
    }

    /// To the body, the head is one occurrence of a variable, which stands for all that the callers do.
    fn add_head_variable(&mut self, frame: usize, (id, link): (TermId, Link)) {
        let term = &self.outline.terms[id];
        let Some(variable) = term.variable else { return };
        let about = &self.rule(frame).variables[variable];
        if about.is_tested && term.shape.is_none() || !about.is_in_body && term.shape.is_none() {
            let kind = if term.stops_reading { Kind::StopsReading } else { Kind::Ignores };
            self.state(link.here, kind, term.span, Some(frame));
        }
        let party = match self.frames[frame].parties[variable].first() {
            Some(&party) => party,
            None => {
                let here = if about.is_tested { self.graph.new_set() } else { link.elsewhere };
                let party = Party {
                    link: Link { here, elsewhere: self.graph.new_set() },
                    term: id,
                    goal: None,
                };
                self.frames[frame].parties[variable].push(party);
                party
            }
        };
        if about.is_tested {
            self.graph.copy(link.elsewhere, party.link.here);
        }
        self.graph.pass(party.link.elsewhere, link.here, term.passage);
    }

    /// Gives each occurrence of a variable what all the others do.
    fn join(&mut self, frame: usize, variable: usize) {
        let parties = self.frames[frame].parties[variable].clone();
        match parties[..] {
            [Party { link, term, goal: Some(_) }] => {
                self.state(
                    link.elsewhere,
                    Kind::Ignores,
                    self.outline.terms[term].span,
                    Some(frame),
                );
            }
            _ if parties.len() <= MOST_JOINED_DIRECTLY => {
                for (index, one) in parties.iter().enumerate() {
                    for other in &parties[..index] {
                        self.graph.copy(one.link.here, other.link.elsewhere);
                        self.graph.copy(other.link.here, one.link.elsewhere);
                    }
                }
            }
            _ => {
                self.chain(parties.iter());
                self.chain(parties.iter().rev());
            }
        }
    }

    fn chain<'p>(&mut self, parties: impl Iterator<Item = &'p Party>) {
        let mut so_far = self.graph.new_set();
        for Party { link, .. } in parties {
            let next = self.graph.new_set();
            self.graph.copy(so_far, link.elsewhere);
            self.graph.copy(so_far, next);
            self.graph.copy(link.here, next);
            so_far = next;
        }
    }

    /// Adds a term of a goal, which does `done` to it. Gives what the rest of the frame does to it.
    pub(super) fn add_term(&mut self, id: TermId, done: SetId, site: Site) -> SetId {
        let (term, own) = (&self.outline.terms[id], self.graph.new_set());
        if let Some(variable) = term.variable {
            let party = Party {
                link: Link { here: done, elsewhere: own },
                term: id,
                goal: Some(site.goal),
            };
            self.frames[site.frame].parties[variable].push(party);
        }
        let Some(shape) = term.shape else { return own };
        let (kind, inward) = (Kind::Tells(shape), self.split(done, Kind::Tells(shape), id));
        let parts = term
            .parts
            .iter()
            .zip(inward)
            .map(|(&part, done)| self.add_term(part, done, site))
            .collect();
        let assumption = self.frames[site.frame].assumption;
        let fact =
            self.graph.new_fact(Fact { kind, parts, term: Some(id), span: term.span, assumption });
        let is_doubtful_end = shape == Shape::END && self.stage > Stage::Certain;
        self.graph.add(
            own,
            fact,
            if is_doubtful_end { Surety::Perhaps } else { self.assured(Surety::Always) },
        );
        if !term.is_implied && !is_doubtful_end {
            self.told.push(Told { fact, elsewhere: done, frame: site.frame, goal: site.goal });
        }
        own
    }

    /// The same, with a new set for what its goal does to it.
    pub(super) fn link_term(&mut self, term: TermId, site: Site) -> Link {
        let here = self.graph.new_set();
        Link { here, elsewhere: self.add_term(term, here, site) }
    }

    fn add_goal(&mut self, site: Site) {
        let goal = self.goal(site.frame, site.goal);
        match &goal.action {
            &Action::Unify(left, right) => self.add_alternatives(left, &[right], site),
            Action::OneOf(term, alternatives) => self.add_alternatives(*term, alternatives, site),
            &Action::Does(term, deed) => _ = self.add_deed(term, deed, site),
            &Action::Compute { result, expression } => {
                let variables = self
                    .outline
                    .subterms(expression)
                    .filter(|&it| self.outline.terms[it].variable.is_some());
                let deed = Deed::Asks(Shape::Expression, Surety::Always);
                let operands = Vec::from_iter(
                    Vec::from_iter(variables).into_iter().map(|it| self.add_deed(it, deed, site)),
                );
                let conditions =
                    Vec::from_iter(operands.iter().map(|&it| (it, Condition::IsBound)));
                let result = self.link_term(result, site).here;
                self.when(
                    &conditions,
                    Opening::Result { frame: site.frame, goal: site.goal, result, operands },
                );
            }
            Action::Call { procedure, arguments, is_cancellable } => {
                self.add_call(*procedure, arguments, *is_cancellable, site);
            }
            Action::Pipe { input, output } => self.add_pipe(input.as_ref(), output.as_ref(), site),
            &Action::OpenPort { port, stream } => self.add_port(port, stream, site),
            &Action::Send { port, message } => self.add_send(port, message, site),
            &Action::Lookup { map, value } => self.add_lookup(map, value, site),
        }
    }

    /// Which value it gets is not known, so it is sure of none.
    fn add_lookup(&mut self, map: TermId, value: TermId, site: Site) {
        let (map, value) = (self.link_term(map, site), self.link_term(value, site));
        let (kind, values) = (Kind::Asks(Shape::MAP), self.graph.new_set());
        let span = self.goal(site.frame, site.goal).span;
        let fact =
            self.new_fact(kind, Parts::from_elem(value.elsewhere, 1), span, Some(site.frame));
        self.graph.add(map.here, fact, Surety::Perhaps);
        self.graph.split(map.elsewhere, kind, None, Parts::from_elem(values, 1));
        let doubt = Surety::Perhaps;
        let passage = Passage { most_sure_ask: doubt, most_sure_tell: doubt, is_contested: false };
        self.graph.pass(values, value.here, passage);
    }

    fn add_alternatives(&mut self, term: TermId, alternatives: &[TermId], site: Site) {
        let link = self.link_term(term, site);
        for &alternative in alternatives {
            let told = self.add_term(alternative, link.elsewhere, site);
            self.graph.copy(told, link.here);
        }
    }

    fn add_deed(&mut self, term: TermId, deed: Deed, site: Site) -> SetId {
        let (kind, surety) = match deed {
            Deed::Tells(shape) => (Kind::Tells(shape), Surety::Always),
            Deed::Asks(shape, surety) => (Kind::Asks(shape), surety),
            Deed::Tolerates => (Kind::Ignores, Surety::Always),
            Deed::Unknown => (Kind::Unknown, Surety::Always),
        };
        let (link, span) = (self.link_term(term, site), self.goal(site.frame, site.goal).span);
        let fact = self.new_fact(kind, Parts::new(), span, Some(site.frame));
        self.graph.add(link.here, fact, self.assured(surety));
        link.elsewhere
    }

    pub(super) fn add_result(
        &mut self,
        frame: usize,
        goal: usize,
        result: SetId,
        assumption: Option<usize>,
    ) {
        let (span, assumption) =
            (self.goal(frame, goal).span, assumption.or(self.frames[frame].assumption));
        let fact = Fact {
            kind: Kind::Tells(Shape::Number),
            parts: Parts::new(),
            term: None,
            span,
            assumption,
        };
        let fact = self.graph.new_fact(fact);
        self.graph.add(result, fact, self.assured(Surety::Always));
    }

    fn add_call(
        &mut self,
        procedure: ProcedureId,
        arguments: &[TermId],
        is_cancellable: bool,
        site: Site,
    ) {
        let (caller, procedures) =
            (&self.instances[self.frames[site.frame].instance], &self.outline.procedures);
        let (group, is_cancellable) = (caller.group, is_cancellable || caller.is_cancellable);
        let instance = if procedures[procedure].predicate.is_none() {
            self.instantiate(procedure, Some(group), Some(site))
        } else if procedures[procedure].component == procedures[caller.procedure].component {
            let known = self.recursions.get(&(group, procedure)).copied();
            let instance =
                known.unwrap_or_else(|| self.instantiate(procedure, Some(group), Some(site)));
            *self.recursions.entry((group, procedure)).or_insert(instance)
        } else if self.graph.size() < self.budget || !self.instantiated.contains(&procedure) {
            self.instantiate(procedure, None, Some(site))
        } else {
            return arguments.iter().for_each(|&it| _ = self.add_deed(it, Deed::Unknown, site));
        };
        self.instances[instance].is_cancellable |= is_cancellable;
        let mut give = |(index, &argument): (usize, &TermId)| {
            let link = self.instances[instance].arguments[index];
            let given = self.add_term(argument, link.here, site);
            self.graph.copy(given, link.elsewhere);
            given
        };
        let given = arguments.iter().enumerate().map(&mut give).collect();
        self.calls.push(Call { frame: site.frame, goal: site.goal, instance, given });
    }
}

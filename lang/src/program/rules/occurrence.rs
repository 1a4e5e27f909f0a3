//! The code that tries one rule with one of its heads active: a nested loop over each partner's
//! candidates, which an index gives.
//!
//! A body may remove any constraint. The loops go on with the lists that they had, from the
//! outermost one whose constraint has gone, and skip what is no longer stored.

use super::matching::Known;
use super::{Head, Rule, guard, suspension};
use crate::program::Program;
use crate::program::sketch::Sketch;
use crate::{Atom, NodeId};

/// The loop for one partner.
struct Level {
    head: usize,
    name: Atom,
    /// The suspension that it is at, and the candidates after that.
    current: NodeId,
    rest: NodeId,
    /// What the outer loops have found.
    context: Vec<NodeId>,
}

struct Occurrence<'a> {
    program: &'a mut Program,
    rule: &'a Rule,
    sketch: Sketch,
    body: NodeId,
    active: usize,
    /// The active constraint's arguments, and last its suspension.
    parameters: Vec<NodeId>,
    next: Atom,
    known: Known,
    levels: Vec<Level>,
}

/// `body` calls the rule's body. The names are of this occurrence and of the next.
pub fn compile(
    program: &mut Program,
    rule: &Rule,
    (mut sketch, body): (Sketch, NodeId),
    active: usize,
    (name, next): (Atom, Atom),
) {
    let mut known = Known::default();
    let (mut parameters, tests) = known.match_head(&mut sketch, rule.heads[active].term);
    parameters.push(sketch.fresh());
    let head = sketch.named(name, &parameters);
    let mut occurrence = Occurrence {
        program,
        rule,
        sketch,
        body,
        active,
        parameters,
        next,
        known,
        levels: Vec::new(),
    };
    let (mut head, mut unpack, mut tests) = (head, Vec::new(), tests);
    loop {
        let otherwise = occurrence.resume(occurrence.levels.len());
        let partner = occurrence.best_partner();
        let then = match partner {
            Some(partner) => occurrence.enter_loop(partner),
            None => occurrence.try_rule(otherwise),
        };
        unpack.push(occurrence.sketch.branch(&tests, then, otherwise));
        occurrence.add_clause(head, &unpack);
        if partner.is_none() {
            return;
        }
        (head, unpack, tests) = occurrence.start_loop();
    }
}

impl Occurrence<'_> {
    fn suspension(&self) -> NodeId {
        self.parameters[self.parameters.len() - 1]
    }

    /// The heads that have been matched, each with its suspension, the active one first.
    fn matched(&self) -> Vec<(usize, NodeId)> {
        let partners = self.levels.iter().map(|level| (level.head, level.current));
        [(self.active, self.suspension())].into_iter().chain(partners).collect()
    }

    fn add_clause(&mut self, head: NodeId, goals: &[NodeId]) {
        let body = self.sketch.all(goals);
        self.program.add_generated(self.sketch.clone().plain_clause(head, body));
    }

    /// The first of the remaining heads that share the most variables with those before.
    fn best_partner(&self) -> Option<usize> {
        let (tree, matched) = (&self.rule.tree, self.matched());
        let shared =
            |head: &Head| tree.variables(head.term).filter(|it| self.known.0.contains(it)).count();
        let remaining =
            (0..self.rule.heads.len()).filter(|head| matched.iter().all(|it| it.0 != *head));
        remaining.min_by_key(|&head| std::cmp::Reverse(shared(&self.rule.heads[head])))
    }

    /// Goes on with the loop at this depth, or at 0 with the next occurrence.
    fn resume(&mut self, depth: usize) -> NodeId {
        let Some(level) = depth.checked_sub(1).map(|index| &self.levels[index]) else {
            return self.sketch.generated(self.next, &self.parameters);
        };
        self.sketch.generated(level.name, &[&[level.rest], &level.context[..]].concat())
    }

    /// Adds a level, and returns the goal that looks up its candidates and starts it.
    fn enter_loop(&mut self, partner: usize) -> NodeId {
        let Head { term, kind, .. } = self.rule.heads[partner];
        let (paths, parts): (Vec<_>, Vec<_>) =
            self.known.key_of(&self.sketch.tree, term).into_iter().unzip();
        let index = self.program.partner_index(kind, paths);
        let sketch = &mut self.sketch;
        let mut context = self.parameters.clone();
        let passed = Vec::from_iter(context.iter().flat_map(|&it| sketch.tree.variables(it)));
        context.extend(
            sketch.variables(self.known.0.iter().copied().filter(|it| !passed.contains(it))),
        );
        context.extend(self.levels.iter().flat_map(|level| [level.current, level.rest]));
        let (name, candidates) = (self.program.generated_name("partners"), sketch.fresh());
        let arguments = [sketch.int(index), sketch.term("key", &parts), candidates];
        let goals = [
            sketch.term("$chr_partners", &arguments),
            sketch.generated(name, &[&[candidates], &context[..]].concat()),
        ];
        self.levels.push(Level {
            head: partner,
            name,
            current: sketch.fresh(),
            rest: sketch.fresh(),
            context,
        });
        sketch.all(&goals)
    }

    /// Adds the innermost loop's clause for no candidates. Returns the head of its other one, the
    /// goals that take a candidate apart, and the tests of that.
    fn start_loop(&mut self) -> (NodeId, Vec<NodeId>, Vec<NodeId>) {
        let depth = self.levels.len() - 1;
        let Level { head, name, current, rest, ref context } = self.levels[depth];
        let lists = [self.sketch.list(&[]), self.sketch.named(Atom::DOT, &[current, rest])];
        let [at_end, at_candidate] =
            lists.map(|list| self.sketch.named(name, &[&[list], &context[..]].concat()));
        let outer = self.resume(depth);
        self.add_clause(at_end, &[outer]);

        let Head { term, kind, .. } = self.rule.heads[head];
        let (arguments, matching) = self.known.match_head(&mut self.sketch, term);
        let (fields, mut unpack) = self.fields(current);
        let constraint = self.sketch.named(self.program.constraint_kinds[kind].name, &arguments);
        unpack.push(self.sketch.named(Atom::EQUALS, &[fields[suspension::CONSTRAINT], constraint]));
        let mut tests = vec![self.is_stored(&fields)];
        for (other, suspension) in self.matched() {
            if other != head && self.rule.heads[other].kind == kind {
                let (others, goals) = self.fields(suspension);
                unpack.extend(goals);
                tests.push(
                    self.sketch.term("\\==", &[fields[suspension::ID], others[suspension::ID]]),
                );
            }
        }
        (at_candidate, unpack, [tests, matching].concat())
    }

    /// Variables for a suspension's fields, and the goal that reads them as they are then.
    fn fields(&mut self, of: NodeId) -> (Vec<NodeId>, Vec<NodeId>) {
        let fields = self.sketch.fresh_many(suspension::ARITY);
        let pattern = self.sketch.term(suspension::NAME, &fields);
        (fields, vec![self.sketch.named(Atom::EQUALS, &[of, pattern])])
    }

    fn is_stored(&mut self, fields: &[NodeId]) -> NodeId {
        let stored = self.sketch.int(suspension::STORED);
        self.sketch.term("==", &[fields[suspension::STATE], stored])
    }

    fn if_stored(&mut self, suspension: NodeId, then: NodeId, otherwise: NodeId) -> NodeId {
        let (fields, mut goals) = self.fields(suspension);
        let test = self.is_stored(&fields);
        goals.push(self.sketch.branch(&[test], then, otherwise));
        self.sketch.all(&goals)
    }

    /// Every head has been matched.
    fn try_rule(&mut self, otherwise: NodeId) -> NodeId {
        let active = self.suspension();
        let guard::Guard { goals: mut conditions, wait } =
            guard::compile(self.program, self.rule, &mut self.sketch, &self.known, active);
        if self.rule.has_history {
            let mut matched = self.matched();
            matched.sort_unstable();
            let number = self.sketch.int(self.program.rules.len());
            let parts =
                Vec::from_iter([number].into_iter().chain(matched.into_iter().map(|it| it.1)));
            let combination = self.sketch.term("fired", &parts);
            conditions.push(self.sketch.term("$chr_first_time", &[combination]));
        }
        let fire = self.fire();
        let otherwise = self.sketch.all(&Vec::from_iter(wait.into_iter().chain([otherwise])));
        self.sketch.branch(&conditions, fire, otherwise)
    }

    fn fire(&mut self) -> NodeId {
        let (active, nothing, mut goals) = (self.suspension(), self.sketch.all(&[]), Vec::new());
        for (head, suspension) in self.matched().into_iter().skip(1) {
            goals.extend(
                self.rule.heads[head]
                    .is_removed
                    .then(|| self.sketch.term("$chr_remove", &[suspension])),
            );
        }
        if self.rule.heads[self.active].is_removed {
            let remove = self.sketch.term("$chr_remove", &[active]);
            goals.extend([self.if_stored(active, remove, nothing), self.body]);
            return self.sketch.all(&goals);
        }
        let mut onward = self.resume(self.levels.len());
        for depth in (1..self.levels.len()).rev() {
            let Level { head, current, .. } = self.levels[depth - 1];
            let outer = self.resume(depth);
            onward = if self.rule.heads[head].is_removed {
                outer
            } else {
                self.if_stored(current, onward, outer)
            };
        }
        goals.extend((!self.rule.has_history).then(|| self.sketch.term("$chr_store", &[active])));
        goals.extend([self.body, self.if_stored(active, onward, nothing)]);
        self.sketch.all(&goals)
    }
}

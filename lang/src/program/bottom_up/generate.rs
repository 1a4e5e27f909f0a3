//! The code of a stratum: a pass over the rules that need none of its facts, and then rounds in
//! which each recursive call in turn reads only what the last round found.

use rustc_hash::{FxHashMap, FxHashSet};

use super::order::{Role, arrange};
use super::refusal::positive_goals;
use super::strata::{Component, Reach};
use crate::lower::build::parts;
use crate::program::effects::EffectFinder;
use crate::program::sketch::{Sketch, distinct_variables};
use crate::program::{Clause, PredicateId, Program};
use crate::{Atom, Diagnostic, Node, NodeId, Tree};

/// The generated predicates that stand for one that is evaluated.
pub struct Relation {
    stratum: usize,
    member: usize,
    /// Brings its stratum to the fixpoint, unless it is there.
    pub evaluate: Atom,
    /// Read its facts: all that earlier rounds have found, the last round's, and the others.
    pub all: Atom,
    new: Atom,
    old: Atom,
}

pub type Generated = FxHashMap<PredicateId, Relation>;

impl Relation {
    /// What the runtime knows it by.
    pub(super) fn place(&self, sketch: &mut Sketch) -> [NodeId; 2] {
        [sketch.int(self.stratum), sketch.int(self.member)]
    }
}

impl Program {
    pub(super) fn generate_strata(
        &mut self,
        roots: &[PredicateId],
        reach: Reach,
    ) -> Result<Generated, Vec<Diagnostic>> {
        let (components, mut effects) = (self.components(roots, reach), EffectFinder::default());
        let mut errors =
            Vec::from_iter(components.iter().flat_map(|it| self.refusals(it, &mut effects)));
        if !errors.is_empty() {
            errors.sort_by_key(|error| error.labels[0].0);
            return Err(errors);
        }
        let mut generated = Generated::default();
        for component in components.iter().filter(|it| it.is_evaluated) {
            let evaluate = self.generated_name("stratum");
            let stratum = self.generated_names;
            for (member, &id) in component.members.iter().enumerate() {
                let [all, new, old] =
                    ["all", "new", "old"].map(|age| self.add_lookup(id, (stratum, member), age));
                generated.insert(id, Relation { stratum, member, evaluate, all, new, old });
            }
            let passes = [self.generated_name("first pass"), self.generated_name("round")];
            self.add_driver(component, &generated, passes);
            component.members.iter().for_each(|&id| self.add_derivations(id, &generated, passes));
        }
        Ok(generated)
    }

    fn add_lookup(
        &mut self,
        id: PredicateId,
        (stratum, member): (usize, usize),
        age: &str,
    ) -> Atom {
        let (name, predicate) = (self.generated_name(age), self.predicate(id));
        let mut sketch = Sketch::at(predicate.span);
        let (arguments, call, facts) =
            (sketch.fresh_many(predicate.arity), sketch.fresh(), sketch.fresh());
        let (head, goal) =
            (sketch.named(name, &arguments), sketch.named(predicate.name, &arguments));
        let lookup = [sketch.int(stratum), sketch.int(member), sketch.term(age, &[]), call, facts];
        let goals = [
            sketch.named(Atom::EQUALS, &[call, goal]),
            sketch.term("$facts", &lookup),
            sketch.term("$each_fact", &[facts, call]),
        ];
        let body = sketch.all(&goals);
        self.add_generated(sketch.plain_clause(head, body));
        name
    }

    fn add_driver(&mut self, component: &Component, generated: &Generated, passes: [Atom; 2]) {
        let (first, span) =
            (&generated[&component.members[0]], self.predicate(component.members[0]).span);
        let mut sketch = Sketch::at(span);
        let indicator = |sketch: &mut Sketch, (name, arity)| {
            let parts = [sketch.named(name, &[]), sketch.int(arity)];
            sketch.named(Atom::SLASH, &parts)
        };
        let reads = Vec::from_iter(component.reads.iter().map(|&(module, read)| {
            let read = indicator(&mut sketch, read);
            sketch.within(module, read)
        }));
        let members = component.members.iter().map(|&id| self.predicate(id));
        let members = Vec::from_iter(members.map(|it| indicator(&mut sketch, (it.name, it.arity))));
        let (number, reads, members) =
            (sketch.int(first.stratum), sketch.list(&reads), sketch.list(&members));

        let mut seen = FxHashSet::default();
        let lower = component
            .callees
            .iter()
            .filter_map(|it| generated.get(it))
            .filter(|it| seen.insert(it.stratum));
        let mut goals = Vec::from_iter(lower.map(|it| sketch.generated(it.evaluate, &[])));
        let [first_pass, round] = passes.map(|name| {
            self.define_generated(name, 0, span);
            sketch.generated(name, &[])
        });
        goals.push(sketch.term("$reach_fixpoint", &[number, members, reads, first_pass, round]));
        let (is_known, nothing, work) =
            (sketch.term("$has_fixpoint", &[number, reads]), sketch.all(&[]), sketch.all(&goals));
        let (head, body) =
            (sketch.named(first.evaluate, &[]), sketch.branch(&[is_known], nothing, work));
        self.add_generated(sketch.plain_clause(head, body));
    }

    fn add_derivations(
        &mut self,
        id: PredicateId,
        generated: &Generated,
        [first_pass, round]: [Atom; 2],
    ) {
        let (predicate, clauses) = (self.predicate(id).clone(), self.source_clauses(id));
        // Facts keep a predicate of their own, which is a table if they are many.
        let given = self.generated_name("given");
        self.define_generated(given, predicate.arity, predicate.span);
        for fact in clauses.iter().filter(|it| it.body.is_none() && !predicate.is_dynamic) {
            let (mut fact, arguments) = (fact.clone(), fact.tree.arguments(fact.head));
            fact.head = fact.tree.add_compound(given, arguments, fact.tree.span(fact.head));
            self.add_generated(fact);
        }
        let mut sketch = Sketch::at(predicate.span);
        let arguments = sketch.fresh_many(predicate.arity);
        let head = sketch.named(predicate.name, &arguments);
        let source = match predicate.is_dynamic {
            true => {
                let parts = [sketch.within(predicate.module, head), sketch.all(&[])];
                sketch.term("clause", &parts)
            }
            false => sketch.generated(given, &arguments),
        };
        let seed = sketch.plain_clause(head, source);
        self.add_generated(
            Derivation::new(&seed, id, generated, FxHashMap::default()).clause(first_pass, None),
        );

        for rule in clauses.iter().filter(|it| it.body.is_some()) {
            let calls = self.calls_of(rule).into_iter();
            let lookups =
                calls.filter_map(|(site, _, callee)| Some((site.node, generated.get(&callee?)?)));
            let derivation = Derivation::new(rule, id, generated, lookups.collect());
            if derivation.conjuncts(None).iter().all(|goal| !derivation.recursive.contains(goal)) {
                self.add_generated(derivation.clause(first_pass, None));
            }
            for &news in &derivation.recursive {
                self.add_generated(derivation.clause(round, Some(news)));
            }
        }
    }
}

/// One rule, as clauses that add its conclusions and fail.
struct Derivation<'a> {
    rule: &'a Clause,
    concluded: &'a Relation,
    lookups: FxHashMap<NodeId, &'a Relation>,
    /// The lookups in its own stratum, in text order.
    recursive: Vec<NodeId>,
}

impl<'a> Derivation<'a> {
    fn new(
        rule: &'a Clause,
        id: PredicateId,
        generated: &'a Generated,
        lookups: FxHashMap<NodeId, &'a Relation>,
    ) -> Self {
        let (concluded, mut recursive) = (&generated[&id], positive_goals(rule));
        recursive
            .retain(|goal| lookups.get(goal).is_some_and(|it| it.stratum == concluded.stratum));
        Derivation { rule, concluded, lookups, recursive }
    }

    /// The goals of the body, with only that branch of a disjunction which has `news`.
    fn conjuncts(&self, news: Option<NodeId>) -> Vec<NodeId> {
        let (tree, mut goals, mut pending) =
            (&self.rule.tree, Vec::new(), Vec::from_iter(self.rule.body));
        let has_news = |&branch: &NodeId| tree.subterms(branch).any(|it| Some(it) == news);
        let is_conditional =
            |goal| matches!(tree.callable(goal), Some((Atom::ARROW | Atom::SOFT_ARROW, _)));
        while let Some(goal) = pending.pop() {
            match tree.callable(goal) {
                Some((Atom::COMMA, &[left, right])) => pending.extend([right, left]),
                Some((Atom::SEMICOLON | Atom::BAR, branches @ &[left, _]))
                    if !is_conditional(left) && has_news(&goal) =>
                {
                    pending.extend(branches.iter().copied().find(has_news));
                }
                _ => goals.push(goal),
            }
        }
        goals
    }

    fn clause(&self, name: Atom, news: Option<NodeId>) -> Clause {
        let Clause { tree, head, module, dialect, .. } = self.rule;
        let role = |goal| match self.lookups.get(&goal) {
            Some(_) if Some(goal) == news => Role::News,
            Some(_) => Role::Lookup,
            None => Role::of(tree, goal),
        };
        let arranged = arrange(
            tree,
            self.conjuncts(news).into_iter().map(|goal| (goal, role(goal))).collect(),
        );
        let mut sketch = Sketch { tree: tree.clone(), span: tree.span(*head) };
        let mut goals = Vec::new();
        for (index, &goal) in arranged.iter().enumerate() {
            goals.extend(self.groundness_check(&mut sketch, goal, &arranged[..index]));
            goals.push(self.with_lookups(&mut sketch.tree, goal, news));
        }
        sketch.span = tree.span(*head);
        let ([stratum, member], fact) = (self.concluded.place(&mut sketch), sketch.fresh());
        let variables = sketch.variables(distinct_variables(tree, arranged));
        let variables = sketch.list(&variables);
        goals.extend([
            sketch.named(Atom::EQUALS, &[fact, *head]),
            sketch.system("$unless_plain_fact", &[stratum, member, fact]),
            sketch.system("$conclude", &[stratum, member, fact, variables]),
            sketch.term("fail", &[]),
        ]);
        let (head, body) = (sketch.named(name, &[]), sketch.all(&goals));
        sketch.clause(head, body, *module, *dialect)
    }

    /// That there is no answer for an open variable says nothing of its values. Nor does an
    /// answer to a condition.
    fn groundness_check(
        &self,
        sketch: &mut Sketch,
        goal: NodeId,
        earlier: &[NodeId],
    ) -> Option<NodeId> {
        let tree = &self.rule.tree;
        let first = tree.as_compound(goal, Atom::SEMICOLON).map_or(goal, |[first, _]| first);
        let (tested, head) = match (tree.callable(goal)?, tree.as_compound(first, Atom::ARROW)) {
            (_, Some([condition, _])) => (condition, None),
            ((name, _), _) if matches!(name.as_str(), "\\+" | "not" | "\\=" | "\\==") => {
                (goal, Some(self.rule.head))
            }
            _ => return None,
        };
        let outside = distinct_variables(tree, earlier.iter().copied().chain(head));
        sketch.span = tree.span(tested);
        let shared = sketch.variables(
            distinct_variables(tree, [tested]).into_iter().filter(|it| outside.contains(it)),
        );
        let checks = Vec::from_iter(shared.into_iter().map(|variable| {
            let Node::Var(id) = sketch.tree.node(variable) else { return variable };
            let name = sketch.named(tree.variable_name(id), &[]);
            let (is_atomic, nothing) = (sketch.system("atomic", &[variable]), sketch.all(&[]));
            let check = sketch.system("$must_be_ground", &[variable, name]);
            sketch.branch(&[is_atomic], nothing, check)
        }));
        (!checks.is_empty()).then(|| sketch.all(&checks))
    }

    /// Renames the calls of evaluated predicates. Before `news`, they must not see the same facts.
    fn with_lookups(&self, tree: &mut Tree, goal: NodeId, news: Option<NodeId>) -> NodeId {
        let position = |node| self.recursive.iter().position(|&it| Some(it) == node);
        crate::lower::build::rewrite(tree, goal, |tree, node| {
            let (Some(relation), Some((_, arguments))) =
                (self.lookups.get(&node), parts(tree, node))
            else {
                return node;
            };
            let name =
                match position(Some(node)).zip(position(news)).map(|(own, news)| own.cmp(&news)) {
                    Some(std::cmp::Ordering::Less) => relation.old,
                    Some(std::cmp::Ordering::Equal) => relation.new,
                    _ => relation.all,
                };
            tree.add_compound(name, &arguments, tree.span(node))
        })
    }
}

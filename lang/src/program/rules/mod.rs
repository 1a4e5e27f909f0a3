//! Constraint handling rules, compiled to relations under the refined operational semantics.
//!
//! Each place where a constraint occurs in a head becomes a predicate, which tries the rule with
//! that constraint active and then calls the next (`occurrence`). The runtime keeps the store, by
//! what a [`ConstraintKind`] says.

mod guard;
mod matching;
mod occurrence;
mod read;

use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::sketch::{Sketch, distinct_variables};
use super::{Clause, Indicator, Origin, Program, show};
use crate::{Atom, Diagnostic, Dialect, Node, NodeId, Span, Tree};

/// A constraint is kept as `'$chr'(State, Id, Constraint, Kind, Keys, History, Round)`.
pub mod suspension {
    pub const NAME: &str = "$chr";
    pub const ARITY: usize = 7;

    pub const STATE: usize = 0;
    /// Later constraints have greater ones. It is 0 until it is stored.
    pub const ID: usize = 1;
    pub const CONSTRAINT: usize = 2;
    pub const KIND: usize = 3;
    /// Its key in each index of its kind.
    pub const KEYS: usize = 4;
    /// The propagations in which it was the youngest.
    pub const HISTORY: usize = 5;
    /// How often it has been woken.
    pub const ROUND: usize = 6;

    /// It is stored only when something could see it, so one that is removed at once never is.
    pub const NEW: usize = 0;
    pub const STORED: usize = 1;
    pub const REMOVED: usize = 2;
}

/// What the rules need of the store, for one declared constraint.
#[derive(Clone, Debug)]
pub struct ConstraintKind {
    pub module: Atom,
    pub name: Atom,
    pub arity: usize,
    /// The predicate in `user` that takes the arguments and the suspension, and tries the rules.
    pub first_occurrence: Atom,
    /// The arguments that are declared `+`.
    pub ground: Vec<usize>,
    /// The other arguments that some head or guard looks at.
    pub watched: Vec<usize>,
    /// The first has no key, and so lists them all.
    pub indexes: Vec<PartnerIndex>,
}

#[derive(Clone, Debug)]
pub struct PartnerIndex {
    /// Unique in the program.
    pub number: usize,
    /// Each leads, by argument positions, to a part of the key.
    pub paths: Vec<Vec<usize>>,
}

/// What one load has read.
#[derive(Default)]
pub(super) struct RuleSet {
    /// The modules in which `<=>` and `==>` make rules.
    modules: FxHashSet<Atom>,
    declared: Vec<Declared>,
    rules: Vec<Rule>,
}

struct Declared {
    module: Atom,
    indicator: Indicator,
    ground: Vec<usize>,
    span: Span,
}

struct Rule {
    tree: Tree,
    span: Span,
    module: Atom,
    dialect: Dialect,
    /// Those that it removes come first, which is the order in which they are tried.
    heads: Vec<Head>,
    guard: Option<NodeId>,
    body: NodeId,
    has_history: bool,
}

#[derive(Clone, Copy)]
struct Head {
    term: NodeId,
    is_removed: bool,
    is_passive: bool,
    /// Its place among the program's kinds, once it is known.
    kind: usize,
}

impl Program {
    pub fn constraint_kinds(&self) -> &[ConstraintKind] {
        &self.constraint_kinds
    }

    pub(super) fn compile_rules(&mut self, set: RuleSet) -> Vec<Diagnostic> {
        let (mut errors, mut kinds) = (Vec::new(), FxHashMap::default());
        let mut spans = Vec::new();
        for declared in &set.declared {
            if *kinds.entry((declared.module, declared.indicator)).or_insert(spans.len())
                == spans.len()
            {
                spans.push(declared.span);
                errors.extend(self.add_constraint(declared).err());
            }
        }
        let mut next = Vec::from_iter(self.constraint_kinds.iter().map(|it| it.first_occurrence));
        for mut rule in set.rules {
            let compiled =
                resolve_heads(&mut rule, &kinds).and_then(|()| self.compile_rule(&rule, &mut next));
            errors.extend(compiled.err());
        }
        for (kind, (name, span)) in next.into_iter().zip(spans).enumerate() {
            let mut sketch = Sketch::at(span);
            let arguments = sketch.fresh_many(self.constraint_kinds[kind].arity + 1);
            let head = sketch.named(name, &arguments);
            let store = sketch.term("$chr_store", &arguments[arguments.len() - 1..]);
            self.add_generated(sketch.plain_clause(head, store));
        }
        errors
    }

    /// Defines the predicate that makes a suspension, and starts it on its first occurrence.
    fn add_constraint(&mut self, declared: &Declared) -> Result<(), Diagnostic> {
        let &Declared { module, indicator: (name, arity), span, .. } = declared;
        let (kind, first_occurrence) =
            (self.constraint_kinds.len(), self.generated_name(name.as_str()));
        self.constraint_kinds.push(ConstraintKind {
            module,
            name,
            arity,
            first_occurrence,
            ground: declared.ground.clone(),
            watched: Vec::new(),
            indexes: Vec::new(),
        });
        self.partner_index(kind, Vec::new());
        let id = self.define(module, (name, arity), span);
        if let Some(clause) = self.predicate(id).clauses.first() {
            let message =
                format!("`{}` is a constraint, and cannot have clauses", show((name, arity)));
            return Err(Diagnostic::error(message)
                .label(clause.tree.span(clause.head), "")
                .label(span, "declared here")
                .hint("write a rule: `Head <=> Body.`"));
        }
        let mut sketch = Sketch::at(span);
        let mut arguments = sketch.fresh_many(arity);
        let head = sketch.named(name, &arguments);
        let mut fields = [sketch.int(suspension::NEW); suspension::ARITY];
        fields[suspension::CONSTRAINT] = head;
        fields[suspension::KIND] = sketch.int(kind);
        fields[suspension::KEYS] = sketch.list(&[]);
        fields[suspension::HISTORY] = sketch.list(&[]);
        arguments.push(sketch.term(suspension::NAME, &fields));
        let body = sketch.generated(first_occurrence, &arguments);
        let predicate = self.predicate_mut(id);
        predicate.clauses = Arc::new(vec![sketch.plain_clause(head, body)]);
        predicate.origin = Origin::Constraint;
        Ok(())
    }

    /// `next` has the name of each kind's next occurrence.
    fn compile_rule(&mut self, rule: &Rule, next: &mut [Atom]) -> Result<(), Diagnostic> {
        self.check_guard(rule)?;
        self.note_watched_arguments(rule);
        let mut sketch = Sketch { tree: rule.tree.clone(), span: rule.span };
        let matched = Vec::from_iter(rule.heads.iter().map(|head| head.term).chain(rule.guard));
        let before = distinct_variables(&rule.tree, matched.iter().copied());
        let mut passed = distinct_variables(&rule.tree, [rule.body]);
        passed.retain(|variable| before.contains(variable));
        let (name, arguments) = (self.generated_name("rule"), sketch.variables(passed));
        let (body, whole) = (sketch.named(name, &arguments), sketch.all(&matched));
        self.rules.push(sketch.clone().clause(whole, rule.body, rule.module, rule.dialect));
        self.add_generated(sketch.clone().clause(body, rule.body, rule.module, rule.dialect));
        let body = sketch.within(Atom::USER, body);

        for (active, head) in rule.heads.iter().enumerate().filter(|it| !it.1.is_passive) {
            let after = self.generated_name(self.constraint_kinds[head.kind].name.as_str());
            let names = (std::mem::replace(&mut next[head.kind], after), after);
            occurrence::compile(self, rule, (sketch.clone(), body), active, names);
        }
        Ok(())
    }

    /// Binding a variable in any other argument cannot make a rule apply.
    fn note_watched_arguments(&mut self, rule: &Rule) {
        let mut uses = FxHashMap::<_, usize>::default();
        let tested = rule.heads.iter().map(|head| head.term).chain(rule.guard);
        tested
            .flat_map(|it| rule.tree.variables(it))
            .for_each(|it| *uses.entry(it).or_default() += 1);
        for head in &rule.heads {
            let kind = &mut self.constraint_kinds[head.kind];
            for (position, &argument) in rule.tree.arguments(head.term).iter().enumerate() {
                let is_ignored =
                    matches!(rule.tree.node(argument), Node::Var(it) if uses[&it] == 1);
                if !is_ignored
                    && !kind.ground.contains(&position)
                    && !kind.watched.contains(&position)
                {
                    kind.watched.push(position);
                }
            }
        }
    }

    /// The number of an index, which is added if it is new.
    fn partner_index(&mut self, kind: usize, paths: Vec<Vec<usize>>) -> usize {
        let indexes = &mut self.constraint_kinds[kind].indexes;
        if let Some(known) = indexes.iter().find(|index| index.paths == paths) {
            return known.number;
        }
        indexes.push(PartnerIndex { number: self.partner_indexes, paths });
        self.partner_indexes += 1;
        self.partner_indexes - 1
    }

    /// Each rule as a clause whose head is its heads and its guard, for the lints.
    pub(super) fn rules_as_clauses(&self) -> &[Clause] {
        &self.rules
    }
}

fn resolve_heads(
    rule: &mut Rule,
    kinds: &FxHashMap<(Atom, Indicator), usize>,
) -> Result<(), Diagnostic> {
    for head in &mut rule.heads {
        let span = rule.tree.span(head.term);
        let Some((name, arguments)) = rule.tree.callable(head.term) else {
            let what = super::clause::describe(rule.tree.node(head.term));
            return Err(
                Diagnostic::error(format!("{what} cannot be the head of a rule")).label(span, "")
            );
        };
        let indicator = (name, arguments.len());
        head.kind = *kinds.get(&(rule.module, indicator)).ok_or_else(|| {
            let namesake = kinds
                .keys()
                .filter(|it| it.0 == rule.module && it.1.0 == name)
                .map(|it| it.1.1)
                .min();
            let hint = match namesake {
                Some(arity) => format!("there is a constraint `{}`", show((name, arity))),
                None => format!("declare it: `:- chr_constraint {}.`", show(indicator)),
            };
            Diagnostic::error(format!("`{}` is not a declared constraint", show(indicator)))
                .label(span, "")
                .hint(hint)
        })?;
    }
    Ok(())
}

//! Code that runs but is probably a mistake, as far as one predicate shows that. `entail_analysis` follows the data.

mod format;
mod heads;
mod unreachable;

use rustc_hash::{FxHashMap, FxHashSet};

use super::query::is_query;
use super::walk::{Position, Route, Use};
use super::{Callee, Clause, Kind, Origin, Predicate, PredicateId, Program, show};
use crate::goal::{GuardGoal, TypeTest};
use crate::{Atom, Diagnostic, Node, NodeId, Span, Tree, VarId};

impl Program {
    /// The warnings, in the order of the source. The program must have been loaded in mode `auto`.
    pub fn lint(&mut self) -> Vec<Diagnostic> {
        let own = Vec::from_iter(
            self.predicates()
                .filter(|it| !it.1.in_library && it.1.origin == Origin::Written)
                .map(|it| it.0),
        );
        let (mut warnings, mut warned_of) = (Vec::new(), FxHashSet::default());
        for &id in &own {
            let predicate = self.predicate(id).clone();
            warnings.extend(unreachable::clauses(&predicate));
            warnings.extend(heads::outputs(&predicate));
            for clause in predicate.clauses.iter() {
                warnings
                    .extend(singletons(self, clause).into_iter().filter(|_| !is_query(&predicate)));
                warnings.extend(format::calls(self, clause, predicate.kind));
                warnings.extend(self.calls_without_modes(predicate.kind, clause, &mut warned_of));
            }
        }
        let replaced = self.replaced.values().flat_map(|clauses| clauses.iter());
        warnings.extend(
            replaced.chain(self.rules_as_clauses()).flat_map(|clause| singletons(self, clause)),
        );
        warnings.sort_by_key(|warning| warning.labels.first().map(|label| label.0));
        warnings.dedup();
        warnings
    }

    fn calls_without_modes(
        &mut self,
        kind: Kind,
        clause: &Clause,
        warned_of: &mut FxHashSet<PredicateId>,
    ) -> Vec<Diagnostic> {
        let (tree, mut warnings) = (&clause.tree, Vec::new());
        let ground = ground_after_guard(clause);
        for site in self.sites(clause, kind) {
            let (Use::Call(called), Position::Body, Route::Direct) =
                (site.used, site.position, site.route)
            else {
                continue;
            };
            let Some(Callee::Predicate(id)) = self.resolve(site.module, called.0, called.1) else {
                continue;
            };
            let is_ground =
                |term: NodeId| tree.variables(term).all(|variable| ground.contains(&variable));
            let Predicate { kind, in_library, modes, span, origin, .. } = self.predicate(id);
            if *origin == Origin::Constraint {
                let warning = Diagnostic::warning(format!(
                    "a process calls the constraint `{}` alone",
                    show(called)
                ))
                .label(tree.span(site.node), "this is a search, whose rule store ends with it")
                .hint(
                    "put the goals that share a store into one relation, or into `once(( ... ))`",
                );
                warnings.push(warning);
                continue;
            }
            if *kind != Kind::Relation
                || *in_library
                || !modes.is_empty()
                || is_ground(site.node)
                || !warned_of.insert(id)
            {
                continue;
            }
            let inputs = FxHashSet::from_iter(tree.variables(clause.head));
            let mode = |&argument: &NodeId| match as_variable(tree, argument) {
                Some(variable) if !inputs.contains(&variable) && !ground.contains(&variable) => "-",
                _ => "+",
            };
            let modes = Vec::from_iter(tree.arguments(site.node).iter().map(mode)).join(", ");
            let warning = Diagnostic::warning(format!(
                "a process calls `{}`, a relation that has no mode",
                show(called)
            ))
            .label(
                tree.span(site.node),
                "unless this is ground, it waits until the whole network is at rest",
            )
            .label(*span, "defined here");
            warnings.push(
                warning
                    .hint(format!("say when it may start, as in `:- mode {}({modes}).`", called.0)),
            );
        }
        warnings
    }
}

fn as_variable(tree: &Tree, term: NodeId) -> Option<VarId> {
    if let Node::Var(variable) = tree.node(term) { Some(variable) } else { None }
}

/// Each occurrence of a variable in some terms, in order.
fn occurrences(tree: &Tree, terms: impl IntoIterator<Item = NodeId>) -> Vec<(VarId, Span)> {
    let subterms = terms.into_iter().flat_map(|term| tree.subterms(term));
    subterms.filter_map(|term| Some((as_variable(tree, term)?, tree.span(term)))).collect()
}

fn guard_goals(clause: &Clause) -> impl Iterator<Item = GuardGoal> {
    let goals = clause.guard.into_iter().flat_map(|guard| clause.tree.operands(guard, Atom::COMMA));
    goals.map(|goal| GuardGoal::of(&clause.tree, goal)).filter(|goal| *goal != GuardGoal::True)
}

/// A comparison counts, though a constraint on an unbound variable could entail it too.
fn ground_after_guard(clause: &Clause) -> FxHashSet<VarId> {
    let tested = guard_goals(clause).flat_map(|goal| match goal {
        GuardGoal::Compare(_, left, right) | GuardGoal::Is(left, right) => vec![left, right],
        GuardGoal::Type(
            TypeTest::Bound | TypeTest::Compound | TypeTest::Callable | TypeTest::List,
            _,
        ) => vec![],
        GuardGoal::Type(_, subject) => vec![subject],
        _ => vec![],
    });
    tested.flat_map(|term| clause.tree.variables(term)).collect()
}

fn singletons(program: &Program, clause: &Clause) -> Vec<Diagnostic> {
    let tree = &clause.tree;
    let all =
        occurrences(tree, [Some(clause.head), clause.guard, clause.body].into_iter().flatten());
    // Lowering may have copied an occurrence, which then keeps its place.
    let mut places: FxHashMap<VarId, FxHashSet<Span>> = FxHashMap::default();
    all.iter().for_each(|&(variable, span)| _ = places.entry(variable).or_default().insert(span));
    let name_of = |variable| tree.variable_name(variable).as_str();
    let is_lone = |it: &&(VarId, Span)| {
        places[&it.0].len() == 1
            && !name_of(it.0).starts_with('_')
            && program.checks_singletons_at(it.1)
    };
    let warning = |&(variable, span): &(VarId, Span)| {
        let name = name_of(variable);
        let others = all
            .iter()
            .map(|it| name_of(it.0))
            .filter(|&other| other != name && other.len().min(name.len()) > 2);
        let hint = match super::suggest::nearest(name, others) {
            Some(other) => format!("is it meant to be `{other}`? If not, write `_{name}`"),
            None => format!("if that is meant, write `_{name}`"),
        };
        Diagnostic::warning(format!("singleton variable: `{name}` is used only once"))
            .label(span, "")
            .hint(hint)
    };
    all.iter().filter(is_lone).map(warning).collect()
}

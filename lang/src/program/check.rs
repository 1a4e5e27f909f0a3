//! The checks on goals that need the whole program.

use rustc_hash::{FxHashMap, FxHashSet};

use super::clause::describe;
use super::effects::EffectFinder;
use super::query::is_query;
use super::reserved::compiled_in_place;
use super::walk::{Position, Route, Site, Use, is_guard_test};
use super::{Callee, Clause, Effect, Indicator, Kind, MAX_PROCESS_ARITY, Program, show};
use crate::arith::{self, Binary, Unary};
use crate::{Atom, Diagnostic, Dialect, Node, NodeId, Tree, atom};

/// A suggestion costs a pass over all names, so only this many unknown names get one.
const MAX_SUGGESTIONS: usize = 100;

struct Checker<'a> {
    program: &'a mut Program,
    diagnostics: Vec<Diagnostic>,
    effects: EffectFinder,
    suggestions: FxHashMap<(Atom, Indicator), Option<String>>,
    warned_of: FxHashSet<(Atom, Indicator)>,
    /// Those of them that clauses of the textbook dialect call.
    failing: Vec<(Atom, Indicator)>,
}

impl Program {
    /// Checks the predicates with these indices.
    pub(super) fn check(&mut self, indices: impl IntoIterator<Item = usize>) -> Vec<Diagnostic> {
        let mut checker = Checker {
            program: self,
            diagnostics: Vec::new(),
            effects: EffectFinder::default(),
            suggestions: FxHashMap::default(),
            warned_of: FxHashSet::default(),
            failing: Vec::new(),
        };
        indices.into_iter().for_each(|index| checker.check_predicate(index));
        for (module, (name, arity)) in checker.failing {
            _ = checker.program.define_dynamic(module, name, arity);
        }
        checker.diagnostics
    }
}

impl Checker<'_> {
    fn check_predicate(&mut self, index: usize) {
        let predicate = &self.program.predicates[index];
        let (kind, clauses) = (predicate.kind, predicate.clauses.clone());
        // An unknown name in what may be meant as wiring would otherwise change how it runs.
        let resembles_wiring = clauses.len() == 1
            && !predicate.is_dynamic
            && predicate.origin == super::Origin::Written
            && !is_query(predicate);
        if kind != Kind::Relation && predicate.arity > MAX_PROCESS_ARITY {
            let message = if is_query(predicate) {
                format!("a goal may name at most {MAX_PROCESS_ARITY} variables")
            } else {
                format!("a process may have at most {MAX_PROCESS_ARITY} arguments")
            };
            let error = Diagnostic::error(message)
                .label(predicate.span, format!("this has {}", predicate.arity));
            self.diagnostics.push(error.hint("gather some of them into one term"));
        }
        for clause in clauses.iter() {
            let sites = self.program.sites(clause, kind);
            let must_resolve = kind != Kind::Relation
                || resembles_wiring && sites.iter().any(|&site| self.calls_process(site));
            for site in sites {
                let found = match site.used {
                    Use::Call(callee) => self.check_call(clause, site, callee, must_resolve),
                    Use::Other => misplaced(&clause.tree, site),
                    _ if site.position == Position::Search => None,
                    Use::Evaluated | Use::Compared => unknown_function(&clause.tree, site),
                };
                self.diagnostics.extend(found);
            }
        }
    }

    fn calls_process(&mut self, site: Site) -> bool {
        let (Use::Call((name, arity)), Route::Direct) = (site.used, site.route) else {
            return false;
        };
        match self.program.resolve(site.module, name, arity) {
            Some(Callee::Predicate(id)) => self.program.written_kind(id) != Kind::Relation,
            Some(Callee::Builtin(id)) => self.program.builtin(id).needs_network,
            None => false,
        }
    }

    fn check_call(
        &mut self,
        clause: &Clause,
        site: Site,
        called: Indicator,
        must_resolve: bool,
    ) -> Option<Diagnostic> {
        let callee = self.program.resolve(site.module, called.0, called.1);
        let in_guard = site.position == Position::Guard;
        let is_direct = site.route == Route::Direct;
        let is_ask = in_guard && is_direct;
        let refuse = |message| Diagnostic::error(message).label(clause.tree.span(site.node), "");
        match callee {
            None | Some(Callee::Builtin(_)) if is_ask && called == (atom!("var"), 1) => Some(
                refuse("`var/1` cannot be used in a guard".into())
                    .note("a guard that holds must go on holding, but a variable may get bound")
                    .hint("`wait(X)` waits until `X` is bound"),
            ),
            Some(callee) if in_guard => self.check_ask(callee, is_direct, &show(called), refuse),
            Some(_) => None,
            None if is_guard_test(&clause.tree, site.node) => {
                (site.position == Position::Body && is_direct).then(|| {
                    refuse(format!("`{}` is a test, which only a guard can ask", show(called)))
                        .hint("move it before the `|`, or write `( Test -> Then ; Else )`")
                })
            }
            None if self.program.rejected_names.contains(&called.0) => None,
            None if self.program.asserted.contains(&called) => {
                // A guard is compiled against the predicates that exist.
                let made =
                    is_ask.then(|| self.program.define_dynamic(site.module, called.0, called.1));
                made?
                    .err()
                    .map(|reason| refuse(format!("cannot assert `{}`: {reason}", show(called))))
            }
            None if site.route == Route::Caught => None,
            None if compiled_in_place(called).is_some() => is_ask.then(|| {
                refuse(format!("`{}` cannot be used in a guard", show(called)))
                    .hint("move it into a relation, and ask that")
            }),
            None => self.unknown_predicate(clause, site, called, must_resolve && is_direct),
        }
    }

    fn check_ask(
        &mut self,
        callee: Callee,
        is_direct: bool,
        name: &str,
        refuse: impl Fn(String) -> Diagnostic,
    ) -> Option<Diagnostic> {
        let error = match callee {
            Callee::Builtin(id) if self.program.builtin(id).effect == Effect::Pure => return None,
            Callee::Builtin(_) => {
                refuse(format!("a guard cannot call `{name}`: it has a side effect"))
            }
            Callee::Predicate(id)
                if is_direct && self.program.written_kind(id) != Kind::Relation =>
            {
                let error = refuse(format!("a guard cannot call `{name}`: it is a process"));
                return Some(
                    error.hint("call it in a body, and let another process's guard ask its result"),
                );
            }
            Callee::Predicate(id) => {
                let (builtin, span) = self.effects.reached_from(self.program, id)?;
                let builtin = self.program.builtin(builtin);
                refuse(format!("a guard cannot call `{name}`: it can have a side effect"))
                    .label(span, format!("it reaches `{}`", show((builtin.name, builtin.arity))))
            }
        };
        Some(error.hint("a guard may be tried many times, so move the effect after the `|`"))
    }

    fn unknown_predicate(
        &mut self,
        clause: &Clause,
        site: Site,
        called: Indicator,
        must_resolve: bool,
    ) -> Option<Diagnostic> {
        let key = (site.module, called);
        let message = if site.module == clause.module {
            format!("unknown predicate `{}`", show(called))
        } else {
            format!("unknown predicate `{}:{}`", site.module, show(called))
        };
        let diagnostic = if must_resolve {
            Diagnostic::error(message)
        } else if !self.program.loads_at_run_time && self.warned_of.insert(key) {
            let is_in_a_clause =
                clause.tree.callable(clause.head).is_some_and(|it| !it.0.is_private());
            if clause.dialect == Dialect::Textbook && is_in_a_clause {
                self.failing.push(key);
                Diagnostic::warning(message).note("as in CLP(R), a call of it fails")
            } else {
                Diagnostic::warning(message)
            }
        } else {
            return None;
        };
        if self.suggestions.len() < MAX_SUGGESTIONS {
            let suggest = || self.program.suggestion(site.module, called.0, called.1);
            self.suggestions.entry(key).or_insert_with(suggest);
        }
        let hint = self.suggestions.get(&key).cloned().flatten();
        Some(Diagnostic { hint, ..diagnostic.label(clause.tree.span(site.node), "") })
    }
}

/// What is wrong with a goal that is neither a call nor one of the core's.
fn misplaced(tree: &Tree, site: Site) -> Option<Diagnostic> {
    let at = |node, message: String| Diagnostic::error(message).label(tree.span(node), "");
    let is_variable = |node| matches!(tree.node(node), Node::Var(_));
    let Some((name, arguments)) = tree.callable(site.node) else {
        if site.position != Position::Guard && is_variable(site.node) {
            return None;
        }
        return Some(at(site.node, format!("{} is not a goal", describe(tree.node(site.node)))));
    };
    let place = if site.position == Position::Guard { "a guard" } else { "the body of a process" };
    let hint = match (name, arguments) {
        (Atom::COLON, &[module, _]) if site.position != Position::Guard && is_variable(module) => {
            return None;
        }
        (Atom::COLON, &[module, _]) => return Some(at(module, "expected a module's name".into())),
        (Atom::AT, &[_, annotation]) if site.position != Position::Guard => {
            let known = "`lower_priority`, `lower_priority(N)` and `priority(N)`";
            let error = at(annotation, "unknown annotation".into());
            return Some(error.hint(format!("the annotations are {known}")));
        }
        (Atom::CUT, _) => "a process never backtracks, since it commits at `|`: remove the cut",
        (Atom::BAR, _) => "a clause has one `|`; a nested choice is `( Guard -> Then ; Else )`",
        (Atom::AT, _) => "annotate a goal of the body",
        _ => "ask the opposite test, or add a clause whose guard is `otherwise`",
    };
    Some(at(site.node, format!("`{name}` cannot be used in {place}")).hint(hint))
}

/// The first part of an expression that can never be evaluated.
fn unknown_function(tree: &Tree, site: Site) -> Option<Diagnostic> {
    // A value that is not a number refutes a guard's comparison.
    let allows_atoms = site.position == Position::Guard && site.used == Use::Compared;
    let is_known = |term: NodeId| match tree.node(term) {
        Node::Atom(name) => allows_atoms || arith::is_evaluable_atom(name),
        Node::Compound(name, [_]) => name == atom!("random") || Unary::named(name).is_some(),
        Node::Compound(Atom::DOT, &[_, rest]) => tree.node(rest) == Node::Atom(Atom::NIL),
        Node::Compound(name, [_, _]) => Binary::named(name).is_some(),
        Node::Compound(..) => false,
        _ => true,
    };
    let mut pending = vec![site.node];
    while let Some(term) = pending.pop() {
        let Some((name, operands)) = tree.callable(term) else { continue };
        if !is_known(term) {
            let message = match (name, operands.len()) {
                (Atom::DOT, 2) | (Atom::NIL, 0) => "a list is not a number".into(),
                function => format!("unknown arithmetic function `{}`", show(function)),
            };
            return Some(Diagnostic::error(message).label(tree.span(term), ""));
        }
        if name != Atom::DOT {
            pending.extend(operands.iter().rev());
        }
    }
    None
}

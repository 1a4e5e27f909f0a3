//! Reads a clause for where its values pass, and counts the holds on each of its variables.

use rustc_hash::{FxHashMap, FxHashSet};

use super::Analysis;
use super::classes::Class;
use crate::compile::values::count;
use crate::goal::{BodyGoal, GuardGoal, Priority, TypeTest};
use crate::program::{Callee, Handling, Mode, PredicateId};
use crate::{Atom, Node, NodeId, Tree, VarId};

/// A goal of a body.
#[derive(Clone, Copy)]
pub struct Site {
    pub process: PredicateId,
    pub clause: usize,
    pub goal: NodeId,
}

/// A clause, or a part of a body that runs as a process of its own.
struct Scope {
    /// The variables that it is given.
    given: Vec<VarId>,
    module: Atom,
    guard: Option<NodeId>,
    body: Option<NodeId>,
}

/// What one scope does with a variable.
#[derive(Default)]
struct Uses {
    holds: usize,
    /// How many of them are beyond the body's control by now. Calls start only at its end.
    released: usize,
    early_reads: Vec<NodeId>,
    has_late_read: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum When {
    AtOnce,
    AtTheEnd,
}

struct Reader<'a, 'p> {
    analysis: &'a mut Analysis<'p>,
    tree: &'a Tree,
    process: PredicateId,
    clause: usize,
    variables: Vec<Class>,
    scopes: Vec<Scope>,
    /// Of the scope that is being read.
    uses: FxHashMap<VarId, Uses>,
    occurrences: FxHashMap<VarId, usize>,
}

/// A compiler refuses parts that nest deeply, and reading each would be quadratic.
const MOST_SCOPES: usize = 10_000;

impl Analysis<'_> {
    pub(super) fn read_process(&mut self, process: PredicateId) {
        let clauses = self.program.predicate(process).clauses.clone();
        for (index, clause) in clauses.iter().enumerate() {
            let (tree, parameters) = (&clause.tree, self.parameters[&process].clone());
            let variables = (0..tree.variable_count()).map(|_| self.classes.add()).collect();
            let (scopes, uses, occurrences) = Default::default();
            let mut reader = Reader {
                analysis: self,
                tree,
                process,
                clause: index,
                variables,
                scopes,
                uses,
                occurrences,
            };
            for (&pattern, class) in tree.arguments(clause.head).iter().zip(parameters) {
                reader.pass(pattern, class, When::AtOnce);
            }
            // To compare two arguments reads them whole.
            let repeated = reader.uses.iter().filter(|it| it.1.holds > 1).map(|it| *it.0);
            Vec::from_iter(repeated).into_iter().for_each(|it| reader.share_variable(it));
            let given = reader.uses.keys().copied().collect();
            reader.read(Scope {
                given,
                module: clause.module,
                guard: clause.guard,
                body: clause.body,
            });
        }
    }
}

impl Reader<'_, '_> {
    fn read(&mut self, whole: Scope) {
        self.scopes.push(whole);
        for _ in 0..MOST_SCOPES {
            let Some(Scope { given, module, guard, body }) = self.scopes.pop() else { return };
            let held = || Uses { holds: 1, released: 1, ..Uses::default() };
            self.uses = given.iter().map(|&variable| (variable, held())).collect();
            let written = guard.into_iter().chain(body).flat_map(|it| self.tree.variables(it));
            self.occurrences = count(written.chain(given));
            guard.into_iter().for_each(|guard| self.guard(module, guard));
            body.into_iter().for_each(|body| self.body(module, body));
            self.judge_uses();
        }
        // What has not been read may call any process.
        let all = self.analysis.parameters.values().flatten().chain(&self.variables);
        all.for_each(|&class| self.analysis.classes.share(class));
    }

    fn judge_uses(&mut self) {
        for (variable, uses) in std::mem::take(&mut self.uses) {
            if uses.holds + usize::from(uses.has_late_read) > 2 {
                self.share_variable(variable);
            } else if uses.holds == 2 {
                for goal in uses.early_reads {
                    let read = (self.site(goal), self.class_of(variable));
                    self.analysis.early_reads.push(read);
                }
            }
        }
    }

    fn site(&self, goal: NodeId) -> Site {
        Site { process: self.process, clause: self.clause, goal }
    }

    fn class_of(&self, variable: VarId) -> Class {
        self.variables[variable.0 as usize]
    }

    fn callee(&mut self, module: Atom, goal: NodeId) -> Option<Callee> {
        let (name, arguments) = self.tree.callable(goal)?;
        self.analysis.program.resolve(module, name, arguments.len())
    }

    fn share_variable(&mut self, variable: VarId) {
        let class = self.class_of(variable);
        self.analysis.classes.share(class);
    }

    fn share(&mut self, terms: &[NodeId]) {
        let tree = self.tree;
        terms.iter().flat_map(|&it| tree.variables(it)).for_each(|it| self.share_variable(it));
    }

    fn hold(&mut self, variable: VarId, when: When) {
        let uses = self.uses.entry(variable).or_default();
        uses.holds += 1;
        uses.released += usize::from(when == When::AtOnce);
    }

    /// Notes that a term is in a place of some class.
    fn pass(&mut self, term: NodeId, class: Class, when: When) {
        let mut pending = vec![(term, class)];
        while let Some((term, class)) = pending.pop() {
            let classes = &mut self.analysis.classes;
            match self.tree.node(term) {
                Node::Var(variable) => {
                    classes.merge(self.variables[variable.0 as usize], class);
                    self.hold(variable, when);
                }
                Node::Compound(name, arguments) => {
                    if [Atom::MAP, Atom::VECTOR, Atom::LONG_VECTOR].contains(&name) {
                        classes.share(class);
                    }
                    let part = |(index, &argument)| {
                        (argument, classes.part(class, (name, arguments.len(), index)))
                    };
                    pending.extend(arguments.iter().enumerate().map(part));
                }
                _ => {}
            }
        }
    }

    /// The class of a term that a goal takes or gives at once.
    fn place_of(&mut self, term: NodeId) -> Class {
        let class = self.analysis.classes.add();
        self.pass(term, class, When::AtOnce);
        class
    }

    fn guard(&mut self, module: Atom, guard: NodeId) {
        let mut pending = vec![(module, guard)];
        while let Some((module, goal)) = pending.pop() {
            match GuardGoal::of(self.tree, goal) {
                GuardGoal::And(left, right) | GuardGoal::Or(left, right) => {
                    pending.extend([(module, left), (module, right)])
                }
                GuardGoal::InModule(module, goal) => pending.push((module, goal)),
                GuardGoal::Type(test, _) if !matches!(test, TypeTest::Ground | TypeTest::List) => {}
                GuardGoal::Call(..)
                    if let Some(Callee::Builtin(id)) = self.callee(module, goal)
                        && self.analysis.program.builtin(id).lookup.is_some()
                        && let [collection, others @ ..] = self.tree.arguments(goal)
                        && let Node::Var(_) = self.tree.node(*collection) =>
                {
                    self.share(others)
                }
                _ => self.share(&[goal]),
            }
        }
    }

    fn body(&mut self, module: Atom, body: NodeId) {
        let mut pending = vec![(module, body)];
        while let Some((module, goal)) = pending.pop() {
            match BodyGoal::of(self.tree, goal) {
                BodyGoal::And(left, right) => pending.extend([(module, right), (module, left)]),
                BodyGoal::InModule(module, goal) => pending.push((module, goal)),
                BodyGoal::Unify(left, right) => {
                    let class = self.place_of(left);
                    self.pass(right, class, When::AtOnce);
                }
                BodyGoal::Choice(branches) => self.part(module, goal, &branches),
                BodyGoal::Sequence(first, then) => {
                    [first, then].into_iter().for_each(|it| self.part(module, it, &[(None, it)]))
                }
                BodyGoal::Prioritised(inner, priority) => {
                    if let Priority::Lower(Some(amount)) | Priority::Absolute(amount) = priority {
                        self.share(&[amount]);
                    }
                    self.part(module, inner, &[(None, inner)]);
                }
                BodyGoal::Compare(..) | BodyGoal::Call(..)
                    if let Some(callee) = self.callee(module, goal) =>
                {
                    self.call(callee, goal)
                }
                _ => self.share(&[goal]),
            }
        }
    }

    /// A goal that holds each variable once, and passes them to one of some guards and bodies.
    fn part(&mut self, module: Atom, goal: NodeId, branches: &[(Option<NodeId>, NodeId)]) {
        let inside = count(self.tree.variables(goal));
        let given = FxHashSet::from_iter(
            inside
                .into_iter()
                .filter(|(variable, count)| *count < self.occurrences[variable])
                .map(|it| it.0),
        );
        given.iter().for_each(|&variable| self.hold(variable, When::AtTheEnd));
        for &(guard, body) in branches {
            let written = guard.into_iter().chain([body]).flat_map(|it| self.tree.variables(it));
            let given = written.filter(|variable| given.contains(variable)).collect();
            self.scopes.push(Scope { given, module, guard, body: Some(body) });
        }
    }

    fn call(&mut self, callee: Callee, goal: NodeId) {
        let (arguments, program) = (self.tree.arguments(goal), &*self.analysis.program);
        let (modes, may_guess, handling) = match callee {
            Callee::Predicate(id) if let Some(parameters) = self.analysis.parameters.get(&id) => {
                for (&argument, class) in arguments.iter().zip(parameters.clone()) {
                    self.pass(argument, class, When::AtTheEnd);
                }
                return;
            }
            Callee::Predicate(id) => {
                let it = program.predicate(id);
                (it.modes.clone(), it.in_library, Handling::Unknown)
            }
            Callee::Builtin(id) => {
                let it = program.builtin(id);
                (it.modes.clone(), !it.inputs.is_empty(), it.handling)
            }
        };
        match (handling, arguments) {
            (Handling::Makes, [others @ .., made]) => {
                self.share(others);
                self.place_of(*made);
            }
            (Handling::Changes(update), [old, others @ .., new]) => {
                self.share(others);
                let (old, new) = (self.place_of(*old), self.place_of(*new));
                self.analysis.classes.derive(old, new);
                let site = self.site(goal);
                self.analysis.updates.extend(update.map(|_| (site, old)));
            }
            (Handling::Feeds, [others @ .., stream]) => {
                self.share(others);
                let (stream, classes) = (self.place_of(*stream), &mut self.analysis.classes);
                let [item, rest] = [0, 1].map(|index| classes.part(stream, (Atom::DOT, 2, index)));
                classes.share(item);
                classes.merge(stream, rest);
            }
            (Handling::Reads, [collection, others @ ..]) => {
                self.share(others);
                self.read_term(*collection, Some(goal));
            }
            _ => {
                for (index, &argument) in arguments.iter().enumerate() {
                    let waits =
                        |modes: &Vec<Mode>| matches!(modes[index], Mode::Bound | Mode::Ground);
                    if !may_guess && !modes.is_empty() && modes.iter().all(waits) {
                        self.read_term(argument, None);
                    } else {
                        self.share(&[argument]);
                    }
                }
            }
        }
    }

    /// A goal waits for a term, so it cannot be the one that gives it. With `at_once`, it does nothing
    /// but read, and in its place in the body.
    fn read_term(&mut self, term: NodeId, at_once: Option<NodeId>) {
        let Node::Var(variable) = self.tree.node(term) else { return self.share(&[term]) };
        let class = self.class_of(variable);
        self.analysis.classes.share_parts(class);
        let uses = self.uses.entry(variable).or_default();
        match at_once.filter(|_| uses.released < 2) {
            Some(goal) => uses.early_reads.push(goal),
            None => uses.has_late_read = true,
        }
    }
}

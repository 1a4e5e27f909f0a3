//! Lowering the goals of a clause, without recursion.

use rustc_hash::FxHashSet;

use super::MetaLookup;
use super::constraints::{over_reals, relate, tells, tentative, told_equation};
use super::terms::{Extracted, Shapes, expression};
use crate::clause::Meta;
use crate::goal::BodyGoal;
use crate::lower::build::{join, parts};
use crate::{Atom, Node, NodeId, Span, Tree, VarId, atom};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Place {
    Guard,
    /// The guard of a nested choice.
    Condition,
    /// The body of a process.
    Process,
    Search,
}

impl Place {
    fn asks(self) -> bool {
        matches!(self, Place::Guard | Place::Condition)
    }
}

enum Task {
    Lower(NodeId, Atom, Place),
    Keep(NodeId),
    /// Makes a term of the last `arity` results, and puts the goals `before` in front of it.
    Build {
        name: Atom,
        arity: usize,
        span: Span,
        before: Vec<NodeId>,
    },
    /// Hides the variables from this number on from `bagof/3`, whose goal is the last result.
    Quantify(usize),
}

pub struct Lowering<'t, 'm> {
    pub tree: &'t mut Tree,
    pub shapes: Shapes,
    /// The variables that the head and the guard so far give a value.
    pub matched: FxHashSet<VarId>,
    pub has_dump: [bool; 2],
    pub meta_of: MetaLookup<'m>,
}

impl Lowering<'_, '_> {
    pub fn lower(&mut self, goal: NodeId, module: Atom, place: Place) -> NodeId {
        let mut tasks = vec![Task::Lower(goal, module, place)];
        let mut results: Vec<NodeId> = Vec::new();
        while let Some(task) = tasks.pop() {
            match task {
                Task::Lower(goal, module, place) => {
                    tasks.extend(self.steps(goal, module, place).into_iter().rev());
                }
                Task::Keep(term) => results.push(term),
                Task::Build { name, arity, span, mut before } => {
                    let arguments = results.split_off(results.len() - arity);
                    before.push(self.tree.add_compound(name, &arguments, span));
                    results.push(join(self.tree, Atom::COMMA, &before, span));
                }
                Task::Quantify(first) => {
                    let quantified = results.pop().map(|goal| self.quantify(first, goal));
                    results.extend(quantified);
                }
            }
        }
        results[0]
    }

    /// The tasks, in order, that leave a goal's lowered form as one more result.
    fn steps(&mut self, goal: NodeId, module: Atom, place: Place) -> Vec<Task> {
        let Some((name, arguments)) = parts(self.tree, goal) else { return vec![Task::Keep(goal)] };
        let span = self.tree.span(goal);
        let inner = |goal, place| Task::Lower(goal, module, place);
        let searched = if place.asks() { place } else { Place::Search };
        let mut steps = match (name.as_str(), &arguments[..]) {
            ("->", &[test, then]) if place == Place::Process => {
                vec![inner(test, Place::Condition), inner(then, place)]
            }
            (";", &[first, rest]) if self.tree.as_compound::<2>(first, Atom::ARROW).is_some() => {
                vec![inner(first, place), inner(rest, place)]
            }
            (",", &[left, right]) => vec![inner(left, place), inner(right, place)],
            ("&", &[left, right]) => {
                vec![inner(left, Place::Process), inner(right, Place::Process)]
            }
            (";" | "|" | "->" | "*->", [_, _]) | ("\\+", [_]) => {
                arguments.iter().map(|&goal| inner(goal, searched)).collect()
            }
            ("@", &[goal, priority]) => vec![inner(goal, place), Task::Keep(priority)],
            ("^", &[variables, goal]) => vec![Task::Keep(variables), inner(goal, place)],
            (":", &[qualifier, goal]) => {
                let module = self.tree.callable(qualifier).map_or(module, |(name, _)| name);
                vec![Task::Keep(qualifier), Task::Lower(goal, module, place)]
            }
            ("dump", [] | [_])
                if self.has_dump[arguments.len()]
                    && let Some(named) = self.named_dump(goal) =>
            {
                return vec![Task::Keep(named)];
            }
            _ => match self.constraint(name, &arguments, place, span) {
                Some(lowered) => return vec![Task::Keep(lowered)],
                None => return self.call(name, &arguments, module, place, span),
            },
        };
        steps.push(Task::Build { name, arity: arguments.len(), span, before: Vec::new() });
        steps
    }

    /// `dump(Variables, Names)`, for a `dump` of all the clause's variables or of a list that is written out.
    fn named_dump(&mut self, goal: NodeId) -> Option<NodeId> {
        let (span, tree) = (self.tree.span(goal), &mut *self.tree);
        let variables = match tree.arguments(goal).first().map(|&list| tree.list_items(list)) {
            Some((items, end)) => {
                Some(items).filter(|_| tree.node(end) == Node::Atom(Atom::NIL))?
            }
            None => {
                let all = (0..tree.variable_count() as u32).map(VarId);
                let named = all.filter(|&it| !tree.variable_name(it).as_str().starts_with('_'));
                Vec::from_iter(named).into_iter().map(|it| tree.add_variable(it, span)).collect()
            }
        };
        let mut names = Vec::new();
        for &variable in &variables {
            let Node::Var(variable) = tree.node(variable) else { return None };
            names.push(tree.add_atom(tree.variable_name(variable), span));
        }
        let end = tree.add_atom(Atom::NIL, span);
        let lists = [variables, names].map(|items| tree.add_list(&items, end, span));
        let (module, dump) = (
            tree.add_atom(atom!("textbook"), span),
            tree.add_compound(atom!("dump"), &lists, span),
        );
        Some(tree.add_compound(Atom::COLON, &[module, dump], span))
    }

    /// Lowers a goal that takes expressions as they are, if it is one.
    fn constraint(
        &mut self,
        name: Atom,
        arguments: &[NodeId],
        place: Place,
        span: Span,
    ) -> Option<NodeId> {
        let tree = &mut *self.tree;
        let (name, arguments) = match (name.as_str(), arguments) {
            ("=", &[left, right]) => return Some(self.equality([left, right], place, span)),
            ("==", &[left, right]) if place.asks() => {
                return Some(self.equality([left, right], place, span));
            }
            ("!=", &[left, right]) if self.shapes.is_disequation(left, right) => {
                (atom!("=\\="), vec![expression(tree, left), expression(tree, right)])
            }
            ("is" | ":=", &[result, value]) => {
                self.matched.extend(tree.variables(result));
                (name, vec![result, expression(tree, value)])
            }
            ("try_tell", &[constraints, outcome]) => {
                let mut each = tree.operands(constraints, Atom::COMMA);
                for constraint in &mut each {
                    *constraint = tentative(tree, &self.shapes, *constraint);
                }
                (name, vec![join(tree, Atom::COMMA, &each, tree.span(constraints)), outcome])
            }
            (name, _) if name.starts_with('#') || matches!(name, "in" | "ins" | "::") => {
                return Some(tree.add_compound(Atom::new(name), arguments, span));
            }
            ("<" | ">" | "=<" | ">=" | "=:=" | "=\\=", [_, _])
            | ("{}" | "entailed" | "minimize" | "maximize", [_])
            | ("inf" | "sup", [_, _] | [_, _, _, _])
            | ("dump", [_, _, _])
            | ("bb_inf", [_, _, _, ..]) => {
                (name, arguments.iter().map(|&argument| over_reals(tree, argument)).collect())
            }
            _ => return None,
        };
        let goal = tree.add_compound(name, &arguments, span);
        // A bare comparison of values would divide integers into a float.
        let divides = |term| tree.as_compound::<2>(term, Atom::SLASH).is_some();
        let needs_braces = matches!(BodyGoal::of(tree, goal), BodyGoal::Compare(..))
            && tree.subterms(goal).any(divides);
        Some(if needs_braces { tree.add_compound(Atom::CURLY, &[goal], span) } else { goal })
    }

    fn equality(&mut self, sides: [NodeId; 2], place: Place, span: Span) -> NodeId {
        if self.shapes.is_equation(sides[0], sides[1]) {
            let [left, right] = sides.map(|side| expression(self.tree, side));
            // An ask cannot solve for a variable of the guard's own, so that is computed.
            let is_local = |side| {
                place == Place::Guard
                    && matches!(self.tree.node(side), Node::Var(it) if !self.matched.contains(&it))
            };
            let (name, sides) = match (is_local(left), is_local(right)) {
                _ if !place.asks() => return told_equation(self.tree, (left, right), span),
                (true, _) => (Atom::IS, [left, right]),
                (_, true) => (Atom::IS, [right, left]),
                _ => (atom!("=:="), [left, right]),
            };
            return self.tree.add_compound(name, &sides, span);
        }
        let mut extracted = Vec::new();
        let sides = sides.map(|side| self.shapes.flatten(self.tree, side, &mut extracted));
        let unification = self.tree.add_compound(Atom::EQUALS, &sides, span);
        let goals = if place.asks() {
            self.matched.extend(self.tree.variables(unification));
            [vec![unification], relate(self.tree, atom!("=:="), &extracted)].concat()
        } else {
            [tells(self.tree, &extracted), vec![unification]].concat()
        };
        join(self.tree, Atom::COMMA, &goals, span)
    }

    fn call(
        &mut self,
        name: Atom,
        arguments: &[NodeId],
        module: Atom,
        place: Place,
        span: Span,
    ) -> Vec<Task> {
        let arity = arguments.len();
        let name = if (name, arity) == (atom!("!="), 2) { atom!("dif") } else { name };
        let meta = (self.meta_of)(module, (name, arity));
        let inside = if name == atom!("spawn") { Place::Process } else { Place::Search };
        let (mut steps, mut extracted) = (Vec::new(), Vec::new());
        for (index, &argument) in arguments.iter().enumerate() {
            match meta.get(index) {
                Some(Meta::Goal(0)) => {
                    steps.push(Task::Lower(argument, module, inside));
                    if matches!(name.as_str(), "bagof" | "setof" | "aggregate") {
                        steps.push(Task::Quantify(self.tree.variable_count()));
                    }
                }
                Some(Meta::Goal(_)) => steps.extend(self.closure(argument, module, &mut extracted)),
                None => steps.push(Task::Keep(self.shapes.flatten_argument(
                    self.tree,
                    argument,
                    &mut extracted,
                ))),
                Some(_) => {
                    steps.push(Task::Keep(self.shapes.flatten(self.tree, argument, &mut extracted)))
                }
            }
        }
        let before = if place.asks() {
            relate(self.tree, Atom::IS, &extracted)
        } else {
            tells(self.tree, &extracted)
        };
        steps.push(Task::Build { name, arity, span, before });
        steps
    }

    /// A goal that lacks arguments. The body of a lambda is a goal of its own.
    fn closure(&mut self, term: NodeId, module: Atom, extracted: &mut Vec<Extracted>) -> Vec<Task> {
        let (name, span) = (atom!(">>"), self.tree.span(term));
        match self.tree.as_compound(term, name) {
            Some([parameters, body]) => vec![
                Task::Keep(parameters),
                Task::Lower(body, module, Place::Search),
                Task::Build { name, arity: 2, span, before: Vec::new() },
            ],
            None => vec![Task::Keep(self.shapes.flatten(self.tree, term, extracted))],
        }
    }

    fn quantify(&mut self, first: usize, goal: NodeId) -> NodeId {
        let span = self.tree.span(goal);
        (first..self.tree.variable_count()).fold(goal, |goal, index| {
            let variable = self.tree.add_variable(VarId(index as u32), span);
            self.tree.add_compound(atom!("^"), &[variable, goal], span)
        })
    }
}

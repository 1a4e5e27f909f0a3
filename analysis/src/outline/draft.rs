//! Reading a clause, or a branch of a choice, into a rule.

use entail_lang::program::{Clause, Kind, PredicateId, Program};
use entail_lang::{Atom, Node, NodeId, Span, Tree, VarId};
use rustc_hash::FxHashMap;

use super::{
    Action, Deed, Goal, Outline, Position, Procedure, ProcedureId, Rule, Term, TermId, Variable,
    VariableId,
};
use crate::shape::Shape;

/// What lies deeper in a term or among goals is not looked into. That bounds every recursion in this crate.
pub const DEEPEST: usize = 64;

/// Reads the rules of one predicate.
pub struct Reader<'a> {
    pub program: &'a mut Program,
    pub outline: &'a mut Outline,
    pub procedures: &'a FxHashMap<PredicateId, ProcedureId>,
    /// By the position above, the shape there and the number of the part.
    positions: FxHashMap<(Option<(Position, Shape)>, usize), Position>,
}

/// A rule that is being read.
pub struct Draft<'r, 'a> {
    pub reader: &'r mut Reader<'a>,
    pub tree: &'r Tree,
    pub rule: Rule,
    numbers: FxHashMap<VarId, VariableId>,
    /// How often each variable occurs in all of the clause.
    occurrences: &'r [usize],
}

fn is_shallow_term(tree: &Tree, term: NodeId, depth: usize) -> bool {
    depth < DEEPEST && tree.arguments(term).iter().all(|&it| is_shallow_term(tree, it, depth + 1))
}

pub fn is_shallow(clause: &Clause) -> bool {
    is_shallow_term(&clause.tree, clause.head, 0)
}

impl<'a> Reader<'a> {
    pub fn new(
        program: &'a mut Program,
        outline: &'a mut Outline,
        procedures: &'a FxHashMap<PredicateId, ProcedureId>,
    ) -> Reader<'a> {
        Reader { program, outline, procedures, positions: FxHashMap::default() }
    }

    pub fn clause(&mut self, clause: &Clause, kind: Kind) -> Rule {
        let Clause { tree, head, guard, body, module, .. } = clause;
        let mut occurrences = vec![0; tree.variable_count()];
        let parts = [Some(*head), *guard, *body].into_iter().flatten();
        parts
            .clone()
            .flat_map(|it| tree.variables(it))
            .for_each(|it| occurrences[it.0 as usize] += 1);
        let span = tree.span(*head);
        let whole = parts.fold(span, |whole, part| whole.to(tree.span(part)));
        let rule = Rule { span, clause: whole, rank: clause.otherwise_rank, ..Rule::default() };
        let mut draft = Draft {
            reader: self,
            tree,
            rule,
            numbers: FxHashMap::default(),
            occurrences: &occurrences,
        };
        for (index, &argument) in tree.arguments(*head).iter().enumerate() {
            let position = draft.position(None, index);
            let is_new = |it| !draft.numbers.contains_key(&it);
            let pattern = match tree.node(argument) {
                Node::Var(variable) if is_new(variable) => draft.pattern(argument, position),
                _ if kind == Kind::Wiring => draft.unified_argument(argument, position),
                _ => draft.pattern(argument, position),
            };
            draft.rule.head.push(pattern);
        }
        draft.finish(*module, *guard, *body, 0)
    }
}

impl Draft<'_, '_> {
    fn finish(
        mut self,
        module: Atom,
        guard: Option<NodeId>,
        body: Option<NodeId>,
        depth: usize,
    ) -> Rule {
        guard.into_iter().for_each(|guard| self.guard(guard, module));
        for variable in body.into_iter().flat_map(|body| self.tree.variables(body)) {
            let variable = self.number(variable);
            self.rule.variables[variable].is_in_body = true;
        }
        let scope = super::body::Scope { module, depth, is_cancellable: false };
        body.into_iter().for_each(|body| self.goals(body, scope));
        self.rule
    }

    /// Makes a procedure of a choice, and gives it with the arguments to call it by.
    pub fn choice(
        &mut self,
        goal: NodeId,
        branches: &[(Option<NodeId>, NodeId)],
        module: Atom,
        depth: usize,
    ) -> (ProcedureId, Vec<TermId>) {
        let tree = self.tree;
        let (mut within, mut shared) = (FxHashMap::<VarId, usize>::default(), Vec::new());
        tree.variables(goal).for_each(|it| *within.entry(it).or_default() += 1);
        for node in tree.subterms(goal) {
            if let Node::Var(variable) = tree.node(node)
                && within
                    .remove(&variable)
                    .is_some_and(|it| it < self.occurrences[variable.0 as usize])
            {
                shared.push((variable, node));
            }
        }
        let mut rules = Vec::new();
        for &(guard, body) in branches {
            let span = tree.span(body).to(tree.span(guard.unwrap_or(body)));
            let rule = Rule {
                span,
                clause: self.rule.clause,
                is_otherwise: !rules.is_empty(),
                ..Rule::default()
            };
            let (numbers, occurrences) = (FxHashMap::default(), self.occurrences);
            let mut draft = Draft { reader: self.reader, tree, rule, numbers, occurrences };
            for (index, &(_, node)) in shared.iter().enumerate() {
                let position = draft.position(None, index);
                let pattern = draft.pattern(node, position);
                draft.term_mut(pattern).span = span;
                draft.rule.head.push(pattern);
            }
            rules.push(draft.finish(module, guard, Some(body), depth));
        }
        let procedures = &mut self.reader.outline.procedures;
        procedures.push(Procedure { arity: shared.len(), rules, ..Procedure::default() });
        (procedures.len() - 1, shared.iter().map(|it| self.term(it.1)).collect())
    }

    pub fn number(&mut self, variable: VarId) -> VariableId {
        *self.numbers.entry(variable).or_insert_with(|| {
            let name = Some(self.tree.variable_name(variable));
            self.rule.variables.push(Variable { name, ..Variable::default() });
            self.rule.variables.len() - 1
        })
    }

    /// The place in the head of a term that is a variable.
    pub fn in_head(&self, node: NodeId) -> Option<TermId> {
        let Node::Var(variable) = self.tree.node(node) else { return None };
        self.rule.variables[*self.numbers.get(&variable)?].in_head
    }

    pub fn is_local(&self, node: NodeId) -> bool {
        matches!(self.tree.node(node), Node::Var(_)) && self.in_head(node).is_none()
    }

    fn position(&mut self, above: Option<(Position, Shape)>, index: usize) -> Position {
        let next = self.reader.positions.len();
        *self.reader.positions.entry((above, index)).or_insert(next)
    }

    pub fn add(&mut self, term: Term) -> TermId {
        self.reader.outline.terms.push(term);
        self.reader.outline.terms.len() - 1
    }

    pub fn term_at(&self, term: TermId) -> &Term {
        &self.reader.outline.terms[term]
    }

    pub fn term_mut(&mut self, term: TermId) -> &mut Term {
        &mut self.reader.outline.terms[term]
    }

    pub fn act(&mut self, action: Action, span: Span) {
        self.rule.body.push(Goal { action, span, is_contained: false });
    }

    fn pattern(&mut self, node: NodeId, position: Position) -> TermId {
        let term = self.add(Term { span: self.tree.span(node), position, ..Term::default() });
        self.ask_for(term, node);
        term
    }

    /// Makes a term of the head, which has no shape yet, ask for what `node` is.
    pub fn ask_for(&mut self, term: TermId, node: NodeId) {
        let position = self.term_at(term).position;
        let Some(shape) = Shape::of(self.tree.node(node)) else {
            let Node::Var(variable) = self.tree.node(node) else { return };
            let variable = self.number(variable);
            self.term_mut(term).variable = Some(variable);
            match self.rule.variables[variable].in_head {
                Some(first) => self.note_equality(variable, first, term),
                None => self.rule.variables[variable].in_head = Some(term),
            }
            return;
        };
        let tree = self.tree;
        let mut part = |(index, &part): (usize, &NodeId)| {
            let position = self.position(Some((position, shape)), index);
            self.pattern(part, position)
        };
        let parts = tree.arguments(node).iter().enumerate().map(&mut part).collect();
        *self.term_mut(term) =
            Term { shape: Some(shape), parts, span: tree.span(node), ..*self.term_at(term) };
        if let Shape::Int(value) = shape {
            self.note_value(term, value);
        }
    }

    pub fn is_shallow(&self, node: NodeId) -> bool {
        // Each guard can deepen the head by this much.
        is_shallow_term(self.tree, node, DEEPEST - 8) && self.rule.variables.len() < DEEPEST
    }

    fn unified_argument(&mut self, node: NodeId, position: Position) -> TermId {
        let (span, variable) = (self.tree.span(node), self.new_variable());
        let pattern =
            self.add(Term { variable: Some(variable), span, position, ..Term::default() });
        self.rule.variables[variable].in_head = Some(pattern);
        let sides = (self.mention(variable, span), self.term(node));
        for variable in self.tree.variables(node) {
            let variable = self.number(variable);
            self.rule.variables[variable].is_in_body = true;
        }
        self.act(Action::Unify(sides.0, sides.1), span);
        pattern
    }

    pub fn new_variable(&mut self) -> VariableId {
        self.rule.variables.push(Variable { is_in_body: true, ..Variable::default() });
        self.rule.variables.len() - 1
    }

    pub fn mention(&mut self, variable: VariableId, span: Span) -> TermId {
        self.add(Term { variable: Some(variable), span, ..Term::default() })
    }

    /// A term of the body.
    pub fn term(&mut self, node: NodeId) -> TermId {
        self.term_within(node, 0)
    }

    fn term_within(&mut self, node: NodeId, depth: usize) -> TermId {
        let (tree, span) = (self.tree, self.tree.span(node));
        if let Node::Var(variable) = tree.node(node) {
            let variable = self.number(variable);
            return self.mention(variable, span);
        }
        if depth == DEEPEST {
            self.do_to_each_variable(node, Deed::Unknown);
            return self.implied(Deed::Unknown, span);
        }
        let parts =
            tree.arguments(node).iter().map(|&it| self.term_within(it, depth + 1)).collect();
        self.add(Term { shape: Shape::of(tree.node(node)), parts, span, ..Term::default() })
    }

    /// A new variable to which this is done.
    pub fn implied(&mut self, deed: Deed, span: Span) -> TermId {
        let variable = self.new_variable();
        let subject = self.mention(variable, span);
        self.act(Action::Does(subject, deed), span);
        self.mention(variable, span)
    }

    pub fn do_to_each_variable(&mut self, node: NodeId, deed: Deed) {
        let tree = self.tree;
        for inner in tree.subterms(node).filter(|&it| matches!(tree.node(it), Node::Var(_))) {
            let subject = self.term(inner);
            self.act(Action::Does(subject, deed), tree.span(inner));
        }
    }
}

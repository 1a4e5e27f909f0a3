//! Terms with spans. A clause's terms live in one flat arena, so that neither dropping nor
//! cloning them recurses.

use crate::{Atom, Number, Span};

/// A term in a [`Tree`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct NodeId(pub u32);

/// A variable of a [`Tree`], numbered from 0 in order of first appearance.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct VarId(pub u32);

/// A term's outermost part. A list cell is the compound `'.'/2`, and `[]` is an atom.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Node<'a> {
    Var(VarId),
    Atom(Atom),
    Int(i64),
    /// Any number but [`Number::Int`].
    Number(&'a Number),
    String(&'a str),
    Compound(Atom, &'a [NodeId]),
}

#[derive(Clone, Debug)]
enum Stored {
    Var(VarId),
    Atom(Atom),
    Int(i64),
    Number(Box<Number>),
    String(Box<str>),
    Compound { name: Atom, first: u32, arity: u32 },
}

/// An arena of terms that share their variables. A term's arguments come before it.
#[derive(Clone, Debug, Default)]
pub struct Tree {
    nodes: Vec<(Stored, Span)>,
    arguments: Vec<NodeId>,
    variable_names: Vec<Atom>,
}

impl Tree {
    fn push(&mut self, node: Stored, span: Span) -> NodeId {
        self.nodes.push((node, span));
        NodeId(self.nodes.len() as u32 - 1)
    }

    /// A new variable. Anonymous ones are named `_`.
    pub fn new_variable(&mut self, name: Atom) -> VarId {
        self.variable_names.push(name);
        VarId(self.variable_names.len() as u32 - 1)
    }

    pub fn add_variable(&mut self, variable: VarId, span: Span) -> NodeId {
        self.push(Stored::Var(variable), span)
    }

    pub fn add_atom(&mut self, name: Atom, span: Span) -> NodeId {
        self.push(Stored::Atom(name), span)
    }

    pub fn add_number(&mut self, number: Number, span: Span) -> NodeId {
        match number {
            Number::Int(value) => self.push(Stored::Int(value), span),
            other => self.push(Stored::Number(Box::new(other)), span),
        }
    }

    pub fn add_string(&mut self, text: &str, span: Span) -> NodeId {
        self.push(Stored::String(text.into()), span)
    }

    /// A compound term, or the atom `name` if there are no arguments.
    pub fn add_compound(&mut self, name: Atom, arguments: &[NodeId], span: Span) -> NodeId {
        if arguments.is_empty() {
            return self.add_atom(name, span);
        }
        let (first, arity) = (self.arguments.len() as u32, arguments.len() as u32);
        self.arguments.extend_from_slice(arguments);
        self.push(Stored::Compound { name, first, arity }, span)
    }

    /// The list of `items` that ends in `tail`.
    pub fn add_list(&mut self, items: &[NodeId], tail: NodeId, span: Span) -> NodeId {
        items.iter().enumerate().rev().fold(tail, |rest, (index, &item)| {
            let start = if index == 0 { span.start } else { self.span(item).start };
            self.add_compound(Atom::DOT, &[item, rest], Span { start, ..span })
        })
    }

    /// Reads every name as [`Atom::internal`] does.
    pub fn make_names_internal(&mut self) {
        for (node, _) in &mut self.nodes {
            if let Stored::Atom(name) | Stored::Compound { name, .. } = node
                && name.as_str().starts_with('$')
            {
                *name = Atom::internal(name.as_str());
            }
        }
    }

    pub fn node(&self, id: NodeId) -> Node<'_> {
        match &self.nodes[id.0 as usize].0 {
            Stored::Var(variable) => Node::Var(*variable),
            Stored::Atom(name) => Node::Atom(*name),
            Stored::Int(value) => Node::Int(*value),
            Stored::Number(number) => Node::Number(number),
            Stored::String(text) => Node::String(text),
            Stored::Compound { name, first, arity } => {
                Node::Compound(*name, &self.arguments[*first as usize..][..*arity as usize])
            }
        }
    }

    pub fn span(&self, id: NodeId) -> Span {
        self.nodes[id.0 as usize].1
    }

    pub fn node_count(&self) -> usize {
        self.nodes.len()
    }

    pub fn variable_count(&self) -> usize {
        self.variable_names.len()
    }

    pub fn variable_name(&self, variable: VarId) -> Atom {
        self.variable_names[variable.0 as usize]
    }

    /// The name and arguments of an atom or a compound term.
    pub fn callable(&self, id: NodeId) -> Option<(Atom, &[NodeId])> {
        match self.node(id) {
            Node::Atom(name) => Some((name, &[])),
            Node::Compound(name, arguments) => Some((name, arguments)),
            _ => None,
        }
    }

    /// The arguments of a compound term. Any other has none.
    pub fn arguments(&self, id: NodeId) -> &[NodeId] {
        self.callable(id).map_or(&[], |callable| callable.1)
    }

    /// The arguments of `id`, if it has this name and `N` of them.
    pub fn as_compound<const N: usize>(&self, id: NodeId, name: Atom) -> Option<[NodeId; N]> {
        self.callable(id).filter(|(found, _)| *found == name)?.1.try_into().ok()
    }

    /// The operands, left to right, of a nest of the binary operator `name`.
    pub fn operands(&self, id: NodeId, name: Atom) -> Vec<NodeId> {
        let (mut operands, mut pending) = (Vec::new(), vec![id]);
        while let Some(next) = pending.pop() {
            match self.as_compound(next, name) {
                Some([left, right]) => pending.extend([right, left]),
                None => operands.push(next),
            }
        }
        operands
    }

    /// The items of a list, and the term that ends it.
    pub fn list_items(&self, mut id: NodeId) -> (Vec<NodeId>, NodeId) {
        let mut items = Vec::new();
        while let Some([item, rest]) = self.as_compound(id, Atom::DOT) {
            items.push(item);
            id = rest;
        }
        (items, id)
    }

    /// `id` and all its subterms, in text order, each before its arguments.
    pub fn subterms(&self, id: NodeId) -> impl Iterator<Item = NodeId> + '_ {
        let mut pending: smallvec::SmallVec<[NodeId; 16]> = smallvec::smallvec![id];
        std::iter::from_fn(move || {
            let next = pending.pop()?;
            if let Node::Compound(_, arguments) = self.node(next) {
                pending.extend(arguments.iter().rev().copied());
            }
            Some(next)
        })
    }

    /// Every occurrence of a variable in `id`, in text order.
    pub fn variables(&self, id: NodeId) -> impl Iterator<Item = VarId> + '_ {
        self.subterms(id).filter_map(|subterm| match self.node(subterm) {
            Node::Var(variable) => Some(variable),
            _ => None,
        })
    }
}

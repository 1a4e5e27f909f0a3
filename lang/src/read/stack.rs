//! What the parser has begun and not finished. It lives on the heap, so depth is no limit.

use rustc_hash::FxHashMap;

use super::names::RecentNames;
use super::token::Bracket;
use crate::operators::Operator;
use crate::{Atom, NodeId, Span, Tree, VarId};

const MAX_PRIORITY: u16 = 1200;

/// A finished term.
#[derive(Clone, Copy)]
pub struct Operand {
    pub node: NodeId,
    /// The term's text, with any parentheses around it.
    pub extent: Span,
    pub priority: u16,
    /// Where the term's principal operator stands. It matters only above priority 0.
    pub operator: Span,
}

impl Operand {
    pub fn primary(node: NodeId, extent: Span) -> Operand {
        Operand { node, extent, priority: 0, operator: extent }
    }
}

/// An operator that waits for its right operand.
struct Waiting {
    name: Atom,
    span: Span,
    left: Option<(NodeId, Span)>,
    priority: u16,
    right_priority: u16,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Construct {
    Parentheses,
    /// The name, and where it starts.
    Arguments(Atom, u32),
    List,
    ListTail,
    Braces,
    Vector,
}

impl Construct {
    pub fn bracket(self) -> Bracket {
        match self {
            Construct::Parentheses | Construct::Arguments(..) => Bracket::Round,
            Construct::List | Construct::ListTail => Bracket::Square,
            Construct::Braces | Construct::Vector => Bracket::Curly,
        }
    }

    /// Whether a comma separates items here, and is no operator.
    pub fn has_items(self) -> bool {
        !matches!(self, Construct::Parentheses | Construct::Braces)
    }
}

/// An open bracket.
#[derive(Clone, Copy)]
pub struct Group {
    pub construct: Construct,
    pub opener: Span,
    pub first_item: usize,
    first_operator: usize,
}

/// Kept from clause to clause for the sake of its allocations.
#[derive(Default)]
pub struct Stack<'text> {
    operators: Vec<Waiting>,
    pub groups: Vec<Group>,
    /// The finished items of all open groups.
    pub items: Vec<NodeId>,
    pub variables: FxHashMap<&'text str, VarId>,
    pub names: RecentNames<'text>,
}

impl Stack<'_> {
    pub fn clear(&mut self) {
        self.operators.clear();
        self.groups.clear();
        self.items.clear();
        // Clearing a map costs its capacity, which one huge clause must not pass on to the rest.
        self.variables.clear();
        self.variables.shrink_to(256);
    }

    pub fn open(&mut self, construct: Construct, opener: Span) {
        let (first_item, first_operator) = (self.items.len(), self.operators.len());
        self.groups.push(Group { construct, opener, first_item, first_operator });
    }

    pub fn construct(&self) -> Option<Construct> {
        self.groups.last().map(|group| group.construct)
    }

    /// Whether all that has been read is the `:-` that starts a directive.
    pub fn is_at_directive(&self) -> bool {
        self.groups.is_empty()
            && matches!(self.operators[..], [Waiting { name: Atom::NECK, left: None, .. }])
    }

    /// The highest priority that the next operand may have.
    fn allowed_priority(&self) -> u16 {
        let first = self.groups.last().map_or(0, |group| group.first_operator);
        self.operators[first..].last().map_or(MAX_PRIORITY, |waiting| waiting.right_priority)
    }

    /// A prefix operator above its context's priority is lowered to it, so that `X = \+ a` reads.
    pub fn push_prefix(&mut self, name: Atom, span: Span, operator: Operator) {
        let allowed = self.allowed_priority();
        let priority = operator.priority.min(allowed);
        let right_priority = operator.right().min(allowed);
        self.operators.push(Waiting { name, span, left: None, priority, right_priority });
    }

    pub fn push_infix(&mut self, left: Operand, name: Atom, span: Span, operator: Operator) {
        let (priority, right_priority) = (operator.priority, operator.right());
        let left = Some((left.node, left.extent));
        self.operators.push(Waiting { name, span, left, priority, right_priority });
    }

    /// Applies the innermost group's waiting operators that bind tighter than `priority`.
    pub fn reduce(&mut self, tree: &mut Tree, mut operand: Operand, priority: u16) -> Operand {
        let first = self.groups.last().map_or(0, |group| group.first_operator);
        while self.operators.len() > first
            && let Some(waiting) = self.operators.pop_if(|top| top.right_priority < priority)
        {
            let extent = waiting.left.map_or(waiting.span, |(_, extent)| extent).to(operand.extent);
            let node = match waiting.left {
                Some((left, _)) => tree.add_compound(waiting.name, &[left, operand.node], extent),
                None => tree.add_compound(waiting.name, &[operand.node], extent),
            };
            operand = Operand { node, extent, priority: waiting.priority, operator: waiting.span };
        }
        operand
    }

    pub fn reduce_all(&mut self, tree: &mut Tree, operand: Operand) -> Operand {
        self.reduce(tree, operand, u16::MAX)
    }
}

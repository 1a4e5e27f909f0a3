//! A vector is `'$vector'(Item, ...)`, as in KL1. A long one is `'$long_vector'(Size, Tree)`, where
//! the tree is made of such terms, is filled from the left, and has all its items at one depth.

use entail_heap::{Functor, Heap, Reusable, Term};
use entail_lang::Atom;

use super::{Malformed, size_in};

/// A longer vector is made as a tree. KL1 makes flat ones of any size, and those are read too.
const LONGEST_FLAT: usize = 32;
const WIDTH: usize = 16;

/// A view of a term that is a vector.
#[derive(Clone, Copy)]
pub struct Vector {
    size: usize,
    root: Term,
    /// How many items each part of the root holds.
    span: usize,
}

#[inline(always)]
fn parts<'h>(node: Term) -> Result<&'h [Term], Malformed> {
    node.resolved().as_callable().filter(|it| it.0 == Atom::VECTOR).map(|it| it.1).ok_or(Malformed)
}

#[inline(always)]
fn span_for(size: usize) -> usize {
    const BITS: u32 = WIDTH.ilog2();
    if size <= LONGEST_FLAT { 1 } else { 1 << ((size - 1).ilog2() / BITS * BITS) }
}

fn finished(heap: &mut Heap, size: usize, root: Term) -> Term {
    if size <= LONGEST_FLAT {
        return root;
    }
    heap.compound(Atom::LONG_VECTOR, &[Term::int(size as i64), root])
}

fn tree_of(heap: &mut Heap, items: &[Term], span: usize) -> Term {
    if span == 1 {
        return heap.compound(Atom::VECTOR, items);
    }
    let parts = Vec::from_iter(items.chunks(span).map(|run| tree_of(heap, run, span / WIDTH)));
    heap.compound(Atom::VECTOR, &parts)
}

/// Its full parts are one term, so that it costs its depth.
fn filled_tree(heap: &mut Heap, size: usize, item: Term, span: usize) -> Term {
    let mut part =
        |size| if span == 1 { item } else { filled_tree(heap, size, item, span / WIDTH) };
    let mut parts = vec![part(span); size / span];
    parts.extend(Some(size % span).filter(|&rest| rest > 0).map(part));
    heap.compound(Atom::VECTOR, &parts)
}

/// The nodes that [`filled_tree`] shares have all their parts alike, so no such node is overwritten.
#[inline]
fn overwrite_part(node: Term, place: usize, part: Term, reusable: Reusable) -> bool {
    parts(node).is_ok_and(|all| all.iter().any(|it| *it != all[0]))
        && reusable.overwrite(node.resolved(), place, part)
}

fn replaced(
    heap: &mut Heap,
    node: Term,
    span: usize,
    index: usize,
    item: Term,
    reusable: Reusable,
) -> Result<Term, Malformed> {
    let place = index / span;
    let old = *parts(node)?.get(place).ok_or(Malformed)?;
    let new = match span {
        1 => item,
        _ => replaced(heap, old, span / WIDTH, index % span, item, reusable)?,
    };
    if overwrite_part(node, place, new, reusable) {
        return Ok(node);
    }
    let parts = parts(node)?;
    let functor = Functor::new(Atom::VECTOR, parts.len());
    Ok(heap.structure_with(functor, |at| if at == place { new } else { parts[at] }))
}

impl Vector {
    #[inline(always)]
    pub fn of(term: Term) -> Result<Vector, Malformed> {
        match term.resolved().as_callable() {
            Some((Atom::VECTOR, items)) => Ok(Vector { size: items.len(), root: term, span: 1 }),
            Some((Atom::LONG_VECTOR, &[size, root])) => {
                let size = size_in(size).ok_or(Malformed)?;
                Ok(Vector { size, root, span: span_for(size) })
            }
            _ => Err(Malformed),
        }
    }

    pub fn build(heap: &mut Heap, items: &[Term]) -> Term {
        let root = tree_of(heap, items, span_for(items.len()));
        finished(heap, items.len(), root)
    }

    /// The size is at most [`super::LARGEST_SIZE`].
    pub fn filled(heap: &mut Heap, size: usize, item: Term) -> Term {
        let root = filled_tree(heap, size, item, span_for(size));
        finished(heap, size, root)
    }

    pub fn size(self) -> usize {
        self.size
    }

    #[inline(always)]
    pub fn get(self, index: usize) -> Result<Option<Term>, Malformed> {
        if index >= self.size {
            return Ok(None);
        }
        let (leaf, place) = self.leaf(index)?;
        parts(leaf)?.get(place).copied().map(Some).ok_or(Malformed)
    }

    /// The node that has an item, and its place there.
    #[inline(always)]
    fn leaf(self, mut index: usize) -> Result<(Term, usize), Malformed> {
        let (mut node, mut span) = (self.root, self.span);
        while span > 1 {
            node = *parts(node)?.get(index >> span.trailing_zeros()).ok_or(Malformed)?;
            (index, span) = (index & (span - 1), span / WIDTH);
        }
        Ok((node, index))
    }

    /// Does a [`Vector::set`] in place, if that takes no new node.
    #[inline]
    pub fn overwrite(self, index: usize, item: Term, reusable: Reusable) -> bool {
        let overwrite = |(leaf, place)| overwrite_part(leaf, place, item.resolved(), reusable);
        self.span > 1 && index < self.size && self.leaf(index).is_ok_and(overwrite)
    }

    /// A short vector is always copied, so that a report can show it as it was.
    pub fn set(
        self,
        heap: &mut Heap,
        index: usize,
        item: Term,
        reusable: Reusable,
    ) -> Result<Option<Term>, Malformed> {
        if index >= self.size {
            return Ok(None);
        }
        let (span, item) = (span_for(self.size), item.resolved());
        let root = if span == self.span { self.root } else { tree_of(heap, &self.items()?, span) };
        let reusable = if span > 1 { reusable } else { Reusable::NOTHING };
        let root = replaced(heap, root, span, index, item, reusable)?;
        Ok(Some(finished(heap, self.size, root)))
    }

    pub fn items(self) -> Result<Vec<Term>, Malformed> {
        (0..self.size).map(|index| self.get(index)?.ok_or(Malformed)).collect()
    }
}

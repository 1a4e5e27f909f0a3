//! Terms outside any heap: an image whose pointers are offsets, which is copied in with one pass.
#![allow(unsafe_code)]

use entail_lang::{Atom, Node, NodeId, Tree, VarId};
use rustc_hash::FxHashMap;

use super::layout::*;
use super::{Functor, Term};
use crate::heap::Heap;

#[derive(Clone, Debug)]
pub struct Frozen {
    root: u64,
    words: Box<[u64]>,
    /// Places in `words`, each with the index of the value that fills it.
    holes: Box<[(u32, u32)]>,
}

fn offset(index: usize, tag: u64) -> u64 {
    (index as u64) << TAG_BITS | tag
}

/// An image being made.
struct Image(Vec<u64>);

impl Image {
    fn variable(&mut self) -> u64 {
        self.0.push(UNBOUND);
        offset(self.0.len() - 1, VARIABLE)
    }

    fn atomic(&mut self, term: Term) -> u64 {
        let Some(words) = term.boxed_words() else { return term.bits() };
        self.0.extend_from_slice(words);
        offset(self.0.len() - words.len(), BOXED)
    }

    /// Makes room for a compound term, and returns it and the place of its first argument.
    fn compound(&mut self, name: Atom, arity: usize) -> (u64, usize) {
        let start = self.0.len();
        let is_list = name == Atom::DOT && arity == 2;
        if !is_list {
            self.0.push(Functor::new(name, arity).bits());
        }
        let first = self.0.len();
        self.0.resize(first + arity, INT);
        (offset(start, if is_list { LIST } else { STRUCTURE }), first)
    }
}

impl Frozen {
    /// Freezes a source term. `holes` are the variables that [`Frozen::thaw_with`] fills in.
    pub fn from_source(tree: &Tree, root: NodeId, holes: &[VarId]) -> Frozen {
        let hole_indices: FxHashMap<VarId, u32> = holes.iter().copied().zip(0..).collect();
        let (mut image, mut holes, mut variables) =
            (Image(Vec::new()), Vec::new(), FxHashMap::default());
        let (mut root_word, mut scratch) = (INT, Heap::small());
        let mut pending = vec![(None, root)];
        while let Some((place, node)) = pending.pop() {
            let word = match tree.node(node) {
                Node::Var(variable) => match (place, hole_indices.get(&variable)) {
                    (Some(place), Some(&index)) => {
                        holes.push((place as u32, index));
                        INT
                    }
                    _ => *variables.entry(variable).or_insert_with(|| image.variable()),
                },
                Node::Atom(name) => Term::atom(name).bits(),
                Node::Int(value) => image.atomic(scratch.integer(value)),
                Node::Number(number) => image.atomic(scratch.number(number)),
                Node::String(text) => image.atomic(scratch.string(text)),
                Node::Compound(name, arguments) => {
                    let (word, first) = image.compound(name, arguments.len());
                    pending.extend(
                        arguments
                            .iter()
                            .enumerate()
                            .rev()
                            .map(|(index, &node)| (Some(first + index), node)),
                    );
                    word
                }
            };
            *place.map_or(&mut root_word, |place| &mut image.0[place]) = word;
        }
        Frozen { root: root_word, words: image.0.into(), holes: holes.into() }
    }

    /// A copy on `heap`, with `filling(index)` in each hole.
    #[inline]
    pub fn thaw_with(&self, heap: &mut Heap, filling: impl Fn(usize) -> Term) -> Term {
        let copy = heap.allocate(self.words.len());
        let base = tagged(copy, 0);
        let relocated = |word: u64| if is_pointer(word) { word + base } else { word };
        let mut index = 0;
        // SAFETY: `copy` has as many new words as the image, whose offsets all lie within it.
        unsafe {
            while let Some(&word) = self.words.get(index) {
                if word & KIND_MASK == BYTES {
                    let length = object_words(word);
                    copy.add(index).copy_from_nonoverlapping(self.words[index..].as_ptr(), length);
                    index += length;
                } else {
                    copy.add(index).write(relocated(word));
                    index += 1;
                }
            }
            for &(place, index) in &self.holes {
                copy.add(place as usize).write(filling(index as usize).bits());
            }
            Term::from_bits(relocated(self.root))
        }
    }
}

//! Terms outside any heap: an image whose pointers are offsets, which is copied in with one pass.
#![allow(unsafe_code)]

mod freezer;

pub use freezer::{Excerpt, Freezer, StandIn, Waiters};

use entail_lang::{Atom, HeldAtom, Node, NodeId, Tree, VarId};
use rustc_hash::FxHashMap;

use crate::layout::*;
use crate::memory::Heap;
use crate::memory::atoms::{Atoms, fleeting_atom};
use crate::term::{Functor, Port, Process, Term};

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Frozen {
    root: u64,
    /// The list of the processes that waited for its variables.
    processes: u64,
    words: Box<[u64]>,
    /// Places in `words`, each with the index of the value that fills it.
    holes: Box<[(u32, u32)]>,
    /// Its fleeting atoms, in order.
    atoms: Box<[HeldAtom]>,
}

fn offset(index: usize, tag: u64) -> u64 {
    (index as u64) << TAG_BITS | tag
}

/// An image being made.
#[derive(Default)]
struct Image(pub Vec<u64>);

impl Image {
    pub fn variable(&mut self) -> u64 {
        self.0.push(UNBOUND);
        offset(self.0.len() - 1, VARIABLE)
    }

    pub fn atomic(&mut self, term: Term) -> u64 {
        let Some(words) = term.boxed_words() else { return term.bits() };
        self.0.extend_from_slice(words);
        offset(self.0.len() - words.len(), BOXED)
    }

    /// Makes room for a compound term, and returns it and the place of its first argument.
    pub fn compound(&mut self, name: Atom, arity: usize) -> (u64, usize) {
        let start = self.0.len();
        let is_list = name == Atom::DOT && arity == 2;
        if !is_list {
            self.0.push(Functor::new(name, arity).bits());
        }
        let first = self.0.len();
        self.0.resize(first + arity, INT);
        (offset(start, if is_list { LIST } else { STRUCTURE }), first)
    }

    pub fn list(&mut self, items: impl DoubleEndedIterator<Item = u64>) -> u64 {
        items.rev().fold(Term::NIL.bits(), |rest, item| {
            self.0.extend([item, rest]);
            offset(self.0.len() - 2, LIST)
        })
    }

    /// A port that is equal to this one, but takes no message.
    pub fn closed_port(&mut self, port: Port) -> u64 {
        self.0.extend([PORT, Term::NIL.bits(), Term::int(port.serial()).bits()]);
        offset(self.0.len() - PORT_WORDS, BOXED)
    }

    /// Like [`Image::compound`], for a process that is not waiting.
    pub fn process(&mut self, process: Process) -> (u64, usize) {
        let start = self.0.len();
        self.0.extend([process.header().bits(), NOT_WAITING, Term::ZERO.bits()]);
        self.0.resize(start + PROCESS_ARGUMENTS + process.header().arity(), INT);
        (offset(start, BOXED), start + PROCESS_ARGUMENTS)
    }

    pub fn finish(self, root: u64, processes: u64, holes: Vec<(u32, u32)>) -> Frozen {
        let atoms = self.fleeting_atoms(root).into_iter().map(HeldAtom::of).collect();
        Frozen { root, processes, words: self.0.into(), holes: holes.into(), atoms }
    }

    fn fleeting_atoms(&self, root: u64) -> Vec<Atom> {
        let (mut atoms, mut index) = (Vec::from_iter(fleeting_atom(root)), 0);
        while let Some(&word) = self.0.get(index) {
            atoms.extend(fleeting_atom(word));
            index += if word & KIND_MASK == BYTES { object_words(word) } else { 1 };
        }
        atoms.sort_unstable();
        atoms.dedup();
        atoms
    }
}

impl Frozen {
    /// Freezes a source term. `holes` are the variables that [`Frozen::thaw_with`] fills in.
    pub fn from_source(tree: &Tree, root: NodeId, holes: &[VarId]) -> Frozen {
        Frozen::fill_from_source(
            Image::default(),
            INT,
            smallvec::smallvec![(None, root)],
            tree,
            holes,
        )
    }

    /// Freezes `Head :- Body`, or just the head.
    pub fn from_clause(tree: &Tree, head: NodeId, body: Option<NodeId>) -> Frozen {
        let mut image = Image(Vec::with_capacity(tree.node_count()));
        let Some(body) = body else {
            return Frozen::fill_from_source(
                image,
                INT,
                smallvec::smallvec![(None, head)],
                tree,
                &[],
            );
        };
        let (root, first) = image.compound(Atom::NECK, 2);
        Frozen::fill_from_source(
            image,
            root,
            smallvec::smallvec![(Some(first + 1), body), (Some(first), head)],
            tree,
            &[],
        )
    }

    /// Puts each pending term in its place in the image, or with none, at the root.
    fn fill_from_source(
        mut image: Image,
        mut root_word: u64,
        mut pending: smallvec::SmallVec<[(Option<usize>, NodeId); 8]>,
        tree: &Tree,
        holes: &[VarId],
    ) -> Frozen {
        let hole_indices: FxHashMap<VarId, u32> = holes.iter().copied().zip(0..).collect();
        let (mut holes, mut variables, mut scratch) =
            (Vec::new(), FxHashMap::default(), Heap::small());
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
        image.finish(root_word, Term::NIL.bits(), holes)
    }

    /// About how much memory it takes.
    pub fn words(&self) -> usize {
        let names = self.atoms.iter().map(|held| Atoms::words_of(held.atom()));
        size_of::<Frozen>() / 8 + self.words.len() + names.sum::<usize>()
    }

    /// [`Term::index_key`] of the subterm that a path of argument indices leads to.
    #[inline]
    pub fn index_key_at(&self, path: &[usize]) -> Option<u64> {
        self.key_of(self.word_at(path))
    }

    /// The same, followed by the keys of places inside that subterm. Each is a parent, by its
    /// number in the result, and which of its arguments. A place that it lacks has the key of `[]`.
    pub fn index_keys_inside(
        &self,
        path: &[usize],
        places: &[(u8, u8)],
    ) -> smallvec::SmallVec<[Option<u64>; 24]> {
        let mut words = smallvec::SmallVec::<[u64; 24]>::from_elem(self.word_at(path), 1);
        for &(parent, index) in places {
            let (parent, index) = (words[usize::from(parent)], usize::from(index));
            let arity = match parent & TAG_MASK {
                LIST => 2,
                STRUCTURE => object_words(self.words[(parent >> TAG_BITS) as usize]) - 1,
                _ => 0,
            };
            words.push(if index < arity { self.argument(parent, index) } else { Term::NIL.bits() });
        }
        words.into_iter().map(|word| self.key_of(word)).collect()
    }

    #[inline]
    fn argument(&self, word: u64, index: usize) -> u64 {
        self.words[(word >> TAG_BITS) as usize + index + usize::from(word & TAG_MASK == STRUCTURE)]
    }

    #[inline]
    fn word_at(&self, path: &[usize]) -> u64 {
        path.iter().fold(self.root, |word, &index| self.argument(word, index))
    }

    #[inline]
    fn key_of(&self, word: u64) -> Option<u64> {
        let start = |word: u64| (word >> TAG_BITS) as usize;
        match word & TAG_MASK {
            VARIABLE => None,
            LIST => Some(LIST),
            STRUCTURE => Some(self.words[start(word)]),
            BOXED if self.words[start(word)] == PORT => Some(PORT),
            BOXED => Some(crate::term::boxed::boxed_key(
                &self.words[start(word)..][..object_words(self.words[start(word)])],
            )),
            _ => Some(word),
        }
    }

    /// A copy on `heap`, with `filling(index)` in each hole, and without its processes.
    #[inline]
    pub fn thaw_with(&self, heap: &mut Heap, filling: impl Fn(usize) -> Term) -> Term {
        self.thaw_with_processes(heap, filling).0
    }

    /// The same, and the list of its processes.
    #[inline]
    pub fn thaw_with_processes(
        &self,
        heap: &mut Heap,
        filling: impl Fn(usize) -> Term,
    ) -> (Term, Term) {
        self.atoms.iter().for_each(|held| _ = heap.atoms.hold(held.clone()));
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
            (Term::from_bits(relocated(self.root)), Term::from_bits(relocated(self.processes)))
        }
    }
}

//! What holds terms between slices, and so must show them to a collection.
#![allow(unsafe_code)]

use std::collections::{BTreeMap, HashMap, VecDeque};
use std::hash::Hash;
use std::ops::{Deref, DerefMut};

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::term::{Port, Process, Term};

/// A value that can show every term in it.
///
/// Derive it. The derived code visits each field that has it too, and does not compile unless every
/// other field is [`Send`], which nothing with a term in it is. So no term can be left out.
///
/// ```
/// use entail_heap::{Roots, Term};
///
/// #[derive(Roots)]
/// struct Timer {
///     name: String,
///     result: Term,
///     /// These keep nothing alive. Their holder must drop or update them at each collection.
///     #[weak]
///     seen: Vec<Term>,
/// }
/// ```
///
/// # Safety
/// `visit` passes on every term that the value holds, and apart from its terms and heaps the value
/// may be sent to another thread.
pub unsafe trait Roots {
    fn visit(&mut self, visitor: &mut impl Visitor);
}

/// A collector, or a check. It may replace a term by its copy.
pub trait Visitor {
    fn term(&mut self, term: &mut Term);

    fn process(&mut self, process: &mut Process) {
        let mut term = process.term();
        self.term(&mut term);
        *process = term.as_process().unwrap_or(*process);
    }

    /// Whether it is also shown the fields that are marked `#[weak]`.
    fn sees_weak(&self) -> bool {
        false
    }

    /// Addresses whose objects it does not move. Whoever keeps them unseen must hear when a cycle of marking ends.
    fn fixed_addresses(&self) -> std::ops::Range<usize> {
        0..0
    }
}

/// Lists the terms, weak ones too.
impl Visitor for Vec<Term> {
    fn term(&mut self, term: &mut Term) {
        self.push(*term);
    }

    fn sees_weak(&self) -> bool {
        true
    }
}

/// A map whose keys are terms or processes. Visiting it files each under its new address.
pub struct TermMap<K, V>(FxHashMap<K, V>);

impl<K, V> Default for TermMap<K, V> {
    fn default() -> Self {
        TermMap(FxHashMap::default())
    }
}

impl<K: Hash + Eq, V> FromIterator<(K, V)> for TermMap<K, V> {
    fn from_iter<I: IntoIterator<Item = (K, V)>>(entries: I) -> Self {
        TermMap(entries.into_iter().collect())
    }
}

impl<K, V> Deref for TermMap<K, V> {
    type Target = FxHashMap<K, V>;

    fn deref(&self) -> &Self::Target {
        &self.0
    }
}

impl<K, V> DerefMut for TermMap<K, V> {
    fn deref_mut(&mut self) -> &mut Self::Target {
        &mut self.0
    }
}

macro_rules! roots {
    ($([$($generics:tt)*] $holder:ty => |$it:pat_param, $visitor:pat_param| $visit:expr;)*) => {$(
        // SAFETY: each of these is a term, or visits all its parts that are not `Send`.
        unsafe impl<$($generics)*> Roots for $holder {
            #[inline]
            fn visit(&mut self, $visitor: &mut impl Visitor) {
                let $it = self;
                $visit
            }
        }
    )*};
}

fn each<'a, T: Roots + 'a>(items: impl IntoIterator<Item = &'a mut T>, visitor: &mut impl Visitor) {
    items.into_iter().for_each(|item| item.visit(visitor));
}

roots! {
    [] Term => |term, visitor| visitor.term(term);
    [] Process => |process, visitor| visitor.process(process);
    [] Port => |port, visitor| {
        let mut term = port.term();
        visitor.term(&mut term);
        *port = term.as_port().unwrap_or(*port);
    };

    [T: Roots] [T] => |items, visitor| each(items, visitor);
    [T: Roots] Vec<T> => |items, visitor| each(items, visitor);
    [T: Roots] VecDeque<T> => |items, visitor| each(items, visitor);
    [T: Roots] Option<T> => |item, visitor| each(item, visitor);
    [T: Roots] Box<T> => |item, visitor| (**item).visit(visitor);
    [T: Roots] slab::Slab<T> => |items, visitor| each(items.iter_mut().map(|it| it.1), visitor);
    [A: smallvec::Array<Item: Roots>] SmallVec<A> => |items, visitor| each(items, visitor);
    [K: Send, T: Roots] (K, T) => |pair, visitor| pair.1.visit(visitor);
    [K: Send, T: Roots] BTreeMap<K, T> => |map, visitor| each(map.values_mut(), visitor);
    [K: Send, T: Roots, S: Send] HashMap<K, T, S> => |map, visitor| each(map.values_mut(), visitor);
    [K: Roots + Hash + Eq, V: Send] TermMap<K, V> => |map, visitor| {
        let visited = |(mut key, value): (K, V)| {
            key.visit(visitor);
            (key, value)
        };
        *map = map.drain().map(visited).collect();
    };
}

/// The derived code calls `visit_field` on one of these. [`VisitRoots`] needs one reference less than
/// [`VisitPlain`], so it is chosen wherever it applies.
pub struct Field<'a, T>(pub &'a mut T);

pub trait VisitRoots {
    fn visit_field(&mut self, visitor: &mut impl Visitor);
}

impl<T: Roots> VisitRoots for Field<'_, T> {
    #[inline(always)]
    fn visit_field(&mut self, visitor: &mut impl Visitor) {
        self.0.visit(visitor);
    }
}

pub trait VisitPlain {
    #[inline(always)]
    fn visit_field(&mut self, _: &mut impl Visitor) {}
}

impl<T: Send> VisitPlain for &mut Field<'_, T> {}

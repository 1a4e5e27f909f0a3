//! Checks for the test mode that collects at every chance.
#![allow(unsafe_code)]

use rustc_hash::FxHashSet;

use crate::layout::*;
use crate::memory::{Heap, POISON, Territory};
use crate::term::Term;

/// What some runs of words hold, and where they point.
#[derive(Default)]
struct Inventory {
    /// The addresses of the words that are terms or variables' cells, and those of headers.
    plain: FxHashSet<(u64, bool)>,
    headers: FxHashSet<(u64, u64)>,
    pointers: Vec<u64>,
    links: Vec<u64>,
}

impl Inventory {
    fn add(&mut self, words: &[u64]) -> Result<(), String> {
        let mut index = 0;
        while let Some(&word) = words.get(index) {
            let place = words.as_ptr().addr() as u64 + 8 * index as u64;
            if word & TAG_MASK == HEADER {
                self.headers.insert((place, word & KIND_MASK));
                index += match word & KIND_MASK {
                    BYTES => object_words(word),
                    PROCESS | WAITER => {
                        self.links.push(words[index + LINK]);
                        self.links.extend(
                            (word & KIND_MASK == WAITER).then(|| tagged(shortcut_in(word), 0)),
                        );
                        LINK + 1
                    }
                    FUNCTOR | PORT => 1,
                    _ => return Err(format!("a stray header {word:#x} at {place:#x}")),
                };
                continue;
            }
            self.plain.insert((place, word & TAG_MASK == UNBOUND));
            if word & TAG_MASK == UNBOUND {
                self.links.push(word);
            } else if is_pointer(word) {
                self.pointers.push(word);
            }
            index += 1;
        }
        Ok(())
    }

    /// The tenured space has dead objects among the others, so it is read by following pointers.
    fn add_tenured(&mut self, heap: &Heap) -> Result<(), String> {
        let (mut seen, mut pointers, mut links) = (FxHashSet::default(), 0.., 0..);
        loop {
            let pointer = if pointers.start < self.pointers.len() {
                pointers.next().map(|index| self.pointers[index])
            } else {
                links.next().and_then(|it| Some(tagged(address(*self.links.get(it)?), BOXED)))
            };
            let Some(pointer) = pointer else { return Ok(()) };
            if heap.barrier.covers(address(pointer)) && seen.insert(pointer) {
                // SAFETY: all of the space is mapped, and no tracer writes to it.
                let first = unsafe { address(pointer).read() };
                let has_header = matches!(pointer & TAG_MASK, STRUCTURE | BOXED);
                if first == POISON || has_header != (first & TAG_MASK == HEADER) {
                    return Err(format!("the word {pointer:#x} points to a freed object"));
                }
                let words = words_at(pointer, first);
                // SAFETY: the object is this long.
                self.add(unsafe { std::slice::from_raw_parts(address(pointer), words) })?;
            }
        }
    }
}

/// Checks that every pointer in a heap, and each of `roots`, leads to the right kind of object there or in its
/// tenured space. Those that lead outside `own`, if that is given, are another heap's to check.
pub fn verify(heap: &mut Heap, roots: &[Term], own: Option<&Territory>) -> Result<(), String> {
    let mut all = Inventory::default();
    all.pointers.extend(roots.iter().map(|root| root.bits()).filter(|&word| is_pointer(word)));
    heap.used_words().try_for_each(|words| all.add(words))?;
    all.add_tenured(heap)?;
    let Inventory { plain, headers, mut pointers, links } = all;
    pointers.retain(|&word| own.is_none_or(|own| !own.lacks_word(word)));
    let place = |word: u64| address(word).addr() as u64;
    let starts =
        |word: u64, kinds: &[u64]| kinds.iter().any(|&kind| headers.contains(&(place(word), kind)));
    let is_sound = |&word: &u64| match word & TAG_MASK {
        VARIABLE => {
            [true, false].iter().any(|&is_unbound| plain.contains(&(place(word), is_unbound)))
        }
        LIST => plain.contains(&(place(word), false)) && plain.contains(&(place(word) + 8, false)),
        STRUCTURE => starts(word, &[FUNCTOR]),
        _ => starts(word, &[BYTES, PROCESS, PORT]),
    };
    let bad_link =
        links.into_iter().find(|&link| place(link) != 0 && !starts(link, &[PROCESS, WAITER]));
    match pointers.into_iter().find(|word| !is_sound(word)).or(bad_link) {
        Some(word) => Err(format!("the word {word:#x} points to no object of its kind")),
        None => Ok(()),
    }
}

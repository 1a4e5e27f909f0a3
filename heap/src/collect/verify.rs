//! Checks for the test mode that collects at every chance.

use rustc_hash::FxHashSet;

use crate::layout::*;
use crate::memory::{Heap, Territory};
use crate::term::Term;

/// Checks that every pointer in some heaps, and each of `roots`, leads to the right kind of object in them.
/// Those that lead outside `own`, if that is given, are another heap's to check.
pub fn verify<'h>(
    heaps: impl IntoIterator<Item = &'h mut Heap>,
    roots: &[Term],
    own: Option<&Territory>,
) -> Result<(), String> {
    // The addresses of the words that are terms or variables' cells, and those of headers.
    let (mut plain, mut headers) = (FxHashSet::default(), FxHashSet::default());
    let mut pointers =
        Vec::from_iter(roots.iter().map(|root| root.bits()).filter(|&word| is_pointer(word)));
    let mut links = Vec::new();
    for words in heaps.into_iter().flat_map(Heap::used_words) {
        let mut index = 0;
        while let Some(&word) = words.get(index) {
            let place = words.as_ptr().addr() as u64 + 8 * index as u64;
            if word & TAG_MASK == HEADER {
                headers.insert((place, word & KIND_MASK));
                index += match word & KIND_MASK {
                    BYTES => object_words(word),
                    PROCESS | WAITER => {
                        links.push(words[index + LINK]);
                        links.extend(
                            (word & KIND_MASK == WAITER).then(|| tagged(shortcut_in(word), 0)),
                        );
                        LINK + 1
                    }
                    FUNCTOR | PORT => 1,
                    _ => return Err(format!("a stray header {word:#x} at {place:#x}")),
                };
                continue;
            }
            plain.insert((place, word & TAG_MASK == UNBOUND));
            if word & TAG_MASK == UNBOUND {
                links.push(word);
            } else if is_pointer(word) {
                pointers.push(word);
            }
            index += 1;
        }
    }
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

//! A number for a state, which is the same for states that differ only in addresses and in order.

use std::hash::{DefaultHasher, Hash, Hasher};

use entail_base::scopes::ScopeId;
use entail_base::serial::Key;
use entail_heap::Term;
use rustc_hash::{FxHashMap, FxHasher};

/// All but a word are known by when they are first met.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Token {
    Word(u64),
    /// A variable or a port.
    Name(Term),
    Scope(ScopeId),
    Key(Key),
}

#[derive(Default)]
struct Numbering(FxHashMap<Token, u64>);

impl Numbering {
    /// Each name keeps its tag, which no constant has.
    fn word(&mut self, token: Token) -> u64 {
        let count = self.0.len() as u64;
        match token {
            Token::Word(word) => word,
            Token::Name(name) => *self.0.entry(token).or_insert(count << 3 | name.bits() & 7),
            _ => *self.0.entry(token).or_insert(!(count << 3)),
        }
    }

    /// It is the same for parts that differ only in names that have no number yet.
    fn shape(&self, part: &[Token]) -> u64 {
        let mut hasher = FxHasher::default();
        for token in part {
            hasher.write_u64(match token {
                Token::Word(word) => *word,
                name => self.0.get(name).map_or(1, |number| *number),
            });
        }
        hasher.finish()
    }
}

/// The parts of each group are in no order. The earlier groups settle the names that sort the later.
pub fn fingerprint<const N: usize>(groups: [Vec<&[Token]>; N], extra: &str) -> u128 {
    let (mut numbering, mut words) = (Numbering::default(), Vec::new());
    for mut parts in groups {
        parts.sort_by_cached_key(|part| numbering.shape(part));
        for part in parts {
            words.push(part.len() as u64);
            words.extend(part.iter().map(|&token| numbering.word(token)));
        }
        words.push(u64::MAX);
    }
    let half = |salt: u8| {
        let mut hasher = DefaultHasher::new();
        (salt, &words, extra).hash(&mut hasher);
        u128::from(hasher.finish())
    };
    half(0) << 64 | half(1)
}

//! What is written about the built-ins and the libraries' predicates.

use entail_lang::Atom;
use rustc_hash::FxHashMap;

/// A built-in's entry in the reference.
pub struct BuiltinHelp {
    pub name: &'static str,
    pub arity: usize,
    pub signature: &'static str,
    pub summary: &'static str,
}

/// What the compiler handles itself, so that no table lists it.
const CORE: [(&str, usize, &str, &str); 3] = [
    ("otherwise", 0, "otherwise", "In a guard: every earlier clause is refuted."),
    ("wait", 1, "wait(X)", "In a guard: X is bound."),
    ("call", 1, "call(Goal)", "Calls Goal. Any further arguments are added to its own."),
];

#[derive(Clone, Copy)]
pub struct Entry {
    pub signature: &'static str,
    pub summary: &'static str,
}

pub struct Manual {
    pub builtins: FxHashMap<(Atom, usize), Entry>,
    /// Each with the name of its library's file.
    libraries: FxHashMap<(Atom, usize), Vec<(&'static str, Entry)>>,
}

impl Manual {
    pub fn new(help: Vec<BuiltinHelp>, files: &[(&'static str, &'static str)]) -> Manual {
        let listed = help.into_iter().map(|it| (it.name, it.arity, it.signature, it.summary));
        let builtins = CORE.into_iter().chain(listed).map(|(name, arity, signature, summary)| {
            ((Atom::new(name), arity), Entry { signature, summary })
        });
        let mut libraries = FxHashMap::<_, Vec<_>>::default();
        for &(file, text) in files {
            let after = |mark| text.lines().filter_map(move |line| line.strip_prefix(mark));
            // A plain comment of the same shape serves where there is no `%!`.
            for (indicator, entry) in after("%! ").chain(after("% ")).filter_map(library_comment) {
                libraries.entry(indicator).or_default().push((file, entry));
            }
        }
        Manual { builtins: builtins.collect(), libraries }
    }

    /// `source` is the name of the file that defines it, if that is known.
    pub fn library_entry(&self, name: Atom, arity: usize, source: Option<&str>) -> Option<Entry> {
        let mut entries = self.libraries.get(&(name, arity))?.iter();
        let is_wanted = |file: &str| match source {
            Some(source) => source.rsplit('/').next() == Some(file),
            None => !file.starts_with("kl1"),
        };
        entries.find(|(file, _)| is_wanted(file)).map(|it| it.1)
    }
}

/// Reads `name(Arguments): Summary`. A nonterminal has `//` before the colon.
fn library_comment(line: &'static str) -> Option<((Atom, usize), Entry)> {
    let (signature, summary) = line.split_once(": ")?;
    let (head, mut arity) = signature.strip_suffix("//").map_or((signature, 0), |head| (head, 2));
    let (name, arguments) = head.split_at(head.find('(').unwrap_or(head.len()));
    let mut depth = 0;
    for character in arguments.chars() {
        match character {
            '(' | '[' | '{' => depth += 1,
            ')' | ']' | '}' => depth -= 1,
            _ => {}
        }
        arity += usize::from(depth == 1 && matches!(character, '(' | ','));
    }
    Some(((Atom::new(name), arity), Entry { signature, summary }))
}

//! Reads what a crate's modules name, from their tokens. So it sees paths in expressions and in macros
//! as well as in `use`, and code under any `cfg`.

use std::collections::BTreeMap;
use std::path::Path;

use proc_macro2::{Delimiter, TokenStream, TokenTree};

/// Stands for what the file at a crate's root defines itself.
const ROOT: &str = "the root";

pub enum Target {
    /// Another of this project's.
    Crate(String),
    /// A top-level module of the same crate.
    Module(String),
}

#[derive(Default)]
pub struct Imports {
    top_modules: Vec<String>,
    /// What the root re-exports, by the name that it has there.
    re_exports: BTreeMap<String, Vec<String>>,
    /// Each has a top-level module, a path that it names, and the file.
    paths: Vec<(String, Vec<String>, String)>,
    /// The same for the types that a module gives methods to.
    extended: Vec<(String, Vec<String>, String)>,
}

fn is_word(token: Option<&TokenTree>, word: &str) -> bool {
    matches!(token, Some(TokenTree::Ident(it)) if it == word)
}

fn is_mark(token: Option<&TokenTree>, mark: char) -> bool {
    matches!(token, Some(TokenTree::Punct(it)) if it.as_char() == mark)
}

/// Takes a path or a tree of them from the front of `tokens`, each with the name that it ends as.
fn take_paths(tokens: &mut &[TokenTree], mut path: Vec<String>) -> Vec<(Vec<String>, String)> {
    while let [first, rest @ ..] = *tokens {
        *tokens = rest;
        if let TokenTree::Group(group) = first {
            let inner = Vec::from_iter(group.stream());
            let branches =
                inner.split(|token| is_mark(Some(token), ',')).filter(|it| !it.is_empty());
            return branches.flat_map(|mut branch| take_paths(&mut branch, path.clone())).collect();
        }
        path.push(first.to_string());
        if !(is_mark(rest.first(), ':') && is_mark(rest.get(1), ':')) || is_mark(rest.get(2), '<') {
            break;
        }
        *tokens = &rest[2..];
    }
    let name = if is_word(tokens.first(), "as") {
        tokens[1].to_string()
    } else {
        path[path.len() - 1].clone()
    };
    vec![(path, name)]
}

/// The type of `impl<…> Type<…> { … }`, given what follows `impl`. `None` if it implements a trait.
fn extended_type(tokens: &[TokenTree]) -> Option<Vec<String>> {
    let is_body = |token: &TokenTree| matches!(token, TokenTree::Group(it) if it.delimiter() == Delimiter::Brace);
    let (mut depth, mut outer) = (0, Vec::new());
    for (index, token) in
        tokens.iter().enumerate().take_while(|it| !is_body(it.1) && !is_word(Some(it.1), "where"))
    {
        let is_arrow = index > 0 && is_mark(tokens.get(index - 1), '-');
        depth += i32::from(is_mark(Some(token), '<'))
            - i32::from(is_mark(Some(token), '>') && !is_arrow);
        if let (TokenTree::Ident(word), 0) = (token, depth) {
            outer.push(word.to_string());
        }
    }
    (tokens.iter().any(is_body) && !outer.is_empty() && !outer.contains(&"for".into()))
        .then_some(outer)
}

/// A path from the root of the crate, if it starts with `crate`, `self` or `super`.
fn from_root(path: &[String], module: &[String]) -> Option<Vec<String>> {
    let ups = path.iter().take_while(|it| *it == "super").count();
    let (start, rest) = match &*path[0] {
        "crate" => (&[][..], &path[1..]),
        "self" => (module, &path[1..]),
        "super" => (&module[..module.len() - ups], &path[ups..]),
        _ => return None,
    };
    Some([&["crate".to_string()], start, rest].concat())
}

impl Imports {
    pub fn of_crate(root: &Path) -> Imports {
        let mut imports = Imports::default();
        imports.read_file(root, &[]);
        imports.read_folder(root.parent().unwrap(), root, &[]);
        imports
    }

    /// Every file counts, declared or not, but for those of a crate within this one's folder.
    fn read_folder(&mut self, folder: &Path, root: &Path, module: &[String]) {
        for path in std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()) {
            let name = path.file_stem().unwrap().to_str().unwrap();
            let inner = [module, &[name.to_string()][..usize::from(name != "mod")]].concat();
            if path.is_dir() && !path.join("main.rs").exists() {
                self.read_folder(&path, root, &inner);
            } else if path != root && path.extension().is_some_and(|it| it == "rs") {
                self.read_file(&path, &inner);
            }
        }
    }

    fn read_file(&mut self, path: &Path, module: &[String]) {
        let tokens: TokenStream = std::fs::read_to_string(path).unwrap().parse().unwrap();
        let file = path.strip_prefix(env!("CARGO_MANIFEST_DIR")).unwrap_or(path);
        self.top_modules.extend(module.first().cloned());
        self.read(tokens, module, &file.display().to_string(), &mut BTreeMap::new());
    }

    /// `known` has the names that the file has imported so far.
    fn read(
        &mut self,
        tokens: TokenStream,
        module: &[String],
        file: &str,
        known: &mut BTreeMap<String, Vec<String>>,
    ) {
        let (all, top) = (Vec::from_iter(tokens), module.first().map_or(ROOT, |it| it));
        let mut tokens = &all[..];
        while let [first, rest @ ..] = tokens {
            let before = all.len().checked_sub(tokens.len() + 1).map(|index| &all[index]);
            let starts_item =
                before.is_none_or(|it| matches!(it, TokenTree::Group(_)) || is_mark(before, ';'));
            match (first, rest) {
                (_, [name, TokenTree::Group(body), after @ ..]) if is_word(Some(first), "mod") => {
                    self.read(body.stream(), &[module, &[name.to_string()]].concat(), file, known);
                    tokens = after;
                    continue;
                }
                (TokenTree::Group(group), _) => self.read(group.stream(), module, file, known),
                _ if is_word(Some(first), "impl") && starts_item => {
                    let path = extended_type(rest).and_then(|it| {
                        from_root(&it, module).or_else(|| known.get(&it[0]).cloned())
                    });
                    self.extended.extend(path.map(|path| (top.into(), path, file.into())));
                }
                (TokenTree::Ident(_), _)
                    if is_word(before, "use")
                        || is_mark(rest.first(), ':') && is_mark(rest.get(1), ':') =>
                {
                    for (path, name) in take_paths(&mut tokens, Vec::new()) {
                        let path = from_root(&path, module).unwrap_or(path);
                        if is_word(before, "use") {
                            known.insert(name.clone(), path.clone());
                            self.re_exports.extend(module.is_empty().then(|| (name, path.clone())));
                        }
                        self.paths.push((top.into(), path, file.into()));
                    }
                    continue;
                }
                _ => {}
            }
            tokens = rest;
        }
    }

    /// A name that the root only passes on counts as the module that it comes from.
    fn target(&self, path: &[String], is_at_root: bool) -> Option<Target> {
        let name = match (&*path[0], path.get(1)) {
            ("crate", Some(name)) => name,
            (name, _) if name == "entail" || name.starts_with("entail_") => {
                return Some(Target::Crate(name.into()));
            }
            _ if is_at_root && self.top_modules.contains(&path[0]) => &path[0],
            _ => return None,
        };
        match self.re_exports.get(name) {
            _ if self.top_modules.contains(name) => Some(Target::Module(name.clone())),
            Some(source) => self.target(source, true),
            None => Some(Target::Module(ROOT.into())),
        }
    }

    /// Each has a top-level module, what it depends on, and a file that shows that. The root depends on
    /// every module, so none may use what the root defines.
    pub fn arrows(&self) -> Vec<(String, Target, String)> {
        let declared = self
            .top_modules
            .iter()
            .map(|it| (ROOT.into(), Target::Module(it.clone()), "its `mod`".into()));
        let named = self.paths.iter().filter_map(|(top, path, file)| {
            Some((top.clone(), self.target(path, top == ROOT)?, file.clone()))
        });
        let back = self.extended.iter().filter_map(|(top, path, file)| {
            match self.target(path, false)? {
                Target::Module(owner) => {
                    Some((owner, Target::Module(top.clone()), format!("its methods in {file}")))
                }
                Target::Crate(_) => None,
            }
        });
        declared.chain(named).chain(back).collect()
    }
}

//! Reading the user's files again, with the module and the syntax that each term was loaded in.

use std::path::Path;

use rustc_hash::FxHashMap;

use super::{Form, Item};
use crate::operators::Fixity;
use crate::program::directive::passing_operators;
use crate::program::imports::identity;
use crate::program::operand::{items, operator_shape, unqualified};
use crate::program::{Origin, Program};
use crate::read::{DoubleQuotes, Parsed, Reader, Syntax, Word, WordKind, words};
use crate::source::{FileId, SourceFile};
use crate::{Atom, Dialect, Node, NodeId, Operators, Span, Tree, atom};

pub struct Term {
    pub item: Item,
    pub parsed: Option<Parsed>,
    pub words: Vec<Word>,
}

#[derive(Default)]
pub struct Text {
    pub terms: Vec<Term>,
    pub links: Vec<(Span, FileId)>,
    /// The module that each file declares.
    pub modules: FxHashMap<FileId, Atom>,
}

struct Rereader<'a> {
    program: &'a Program,
    text: Text,
    /// The module of each clause that was loaded, by where its head starts.
    loaded: FxHashMap<(FileId, u32), Atom>,
    /// What a file takes from the one that loads it. Only an included one takes the dialect.
    inherited: FxHashMap<FileId, (Atom, Option<Dialect>)>,
    module: Atom,
    dialect: Dialect,
    operators: Operators,
    is_in_tests: bool,
}

pub fn read(program: &Program) -> Text {
    let written = program.predicates.iter().filter(|it| !it.in_library);
    let clauses = written.filter(|it| it.origin == Origin::Written).flat_map(|it| &*it.clauses);
    let loaded = clauses.map(|clause| {
        let head = clause.tree.span(clause.head);
        ((head.file, head.start), clause.module)
    });
    let mut rereader = Rereader {
        program,
        text: Text::default(),
        loaded: loaded.collect(),
        inherited: FxHashMap::default(),
        module: Atom::USER,
        dialect: Dialect::Entail,
        operators: program.operators.clone(),
        is_in_tests: false,
    };
    program.user_sources().for_each(|(file, source)| rereader.read_file(file, source));
    rereader.text
}

impl Rereader<'_> {
    fn read_file(&mut self, file: FileId, source: &SourceFile) {
        let (module, dialect) = self.inherited.get(&file).copied().unwrap_or((Atom::USER, None));
        self.dialect = dialect.unwrap_or(Dialect::Entail);
        (self.module, self.is_in_tests) = (module, false);
        self.set_dialect(dialect.unwrap_or(Dialect::of_file(&source.name)), dialect.is_some());
        let (text, mut reader) = (&*source.text, Reader::new(file, &source.text));
        loop {
            let start = reader.offset();
            let Some(parsed) = self.next_term(&mut reader, &text[start..]) else { return };
            let words = words(text, start..reader.offset(), self.dialect);
            match parsed {
                Some(it) if it.tree.node(it.root) == Node::Atom(atom!("end_of_file")) => return,
                Some(parsed) => self.add(file, words, Some(parsed)),
                None => {
                    // An unfinished clause swallows the next, which shows by starting a line.
                    let is_same_clause = |_: &Word, next: &Word| {
                        !matches!(next.kind, WordKind::Name(_))
                            || !text[..next.start].ends_with('\n')
                    };
                    let mut pieces = Vec::from_iter(words.chunk_by(is_same_clause));
                    if let [_, .., last] = pieces[..] {
                        reader.seek(last[0].start);
                        pieces.pop();
                    }
                    pieces.into_iter().for_each(|piece| self.add(file, piece.to_vec(), None));
                }
            }
        }
    }

    /// The operators start as the load has left them, so they have those of every import.
    fn set_dialect(&mut self, dialect: Dialect, keeps_module: bool) {
        if !keeps_module && (dialect == Dialect::Kl1 || self.dialect == Dialect::Kl1) {
            self.module = dialect.default_module();
        }
        self.dialect = dialect;
        let Program { operators, kl1_operators, .. } = self.program;
        self.operators = if dialect == Dialect::Kl1 { kl1_operators } else { operators }.clone();
    }

    fn allows_rules(&self) -> bool {
        self.operators.get(atom!("pragma"), Fixity::Infix).is_some()
    }

    fn next_term(&self, reader: &mut Reader<'_>, rest: &str) -> Option<Option<Parsed>> {
        let mut extended = None;
        for (priority, specifier, name) in passing_operators(rest, self.allows_rules()) {
            let operators = extended.get_or_insert_with(|| self.operators.clone());
            operators.define(priority, specifier, Atom::new(name));
        }
        let operators = extended.as_ref().unwrap_or(&self.operators);
        let syntax =
            Syntax { operators, double_quotes: DoubleQuotes::String, dialect: self.dialect };
        reader.next_term(syntax).map(Result::ok)
    }

    fn add(&mut self, file: FileId, words: Vec<Word>, parsed: Option<Parsed>) {
        let (Some(first), Some(last)) = (words.first(), words.last()) else { return };
        let span = Span { file, start: first.start as u32, end: last.end as u32 };
        let form = parsed.as_ref().map_or(Form::Broken, |it| self.form(&it.tree, it.root));
        if let (Form::Directive, Some(Parsed { tree, root })) = (form, &parsed) {
            for directive in tree.operands(tree.arguments(*root)[0], Atom::COMMA) {
                self.follow(tree, directive);
            }
        }
        let module = self.loaded.get(&(file, span.start)).copied().unwrap_or(self.module);
        let item = Item { span, module, dialect: self.dialect, form };
        self.text.terms.push(Term { item, parsed, words });
    }

    fn form(&self, tree: &Tree, root: NodeId) -> Form {
        let named = |term| tree.callable(term).map(|(name, rest)| (name.as_str(), rest));
        let head = tree.as_compound(root, Atom::NECK).map_or(root, |[head, _]| head);
        match (named(root), named(head)) {
            (Some((":-" | "?-", [_])), _) => Form::Directive,
            (Some(("<=>" | "==>" | "pragma" | "@", [_, _])), _) if self.allows_rules() => {
                Form::Rule
            }
            (_, Some(("test", &[name] | &[name, _]))) if self.is_in_tests => {
                Form::Test(tree.span(name))
            }
            _ => match named(unqualified(tree, self.module, root).1) {
                Some(("-->", [_, _])) => Form::GrammarRule,
                _ => Form::Clause,
            },
        }
    }

    /// Keeps up with a directive that changes how later text is read.
    fn follow(&mut self, tree: &Tree, directive: NodeId) {
        let Some((name, arguments)) = tree.callable(directive) else { return };
        let first = arguments.first().map(|&it| tree.node(it));
        match (name.as_str(), arguments, first) {
            ("module", [_] | [_, _], Some(Node::Atom(module))) => {
                self.module = module;
                self.text.modules.insert(tree.span(directive).file, module);
            }
            ("dialect", [_], Some(Node::Atom(dialect))) => {
                self.set_dialect(Dialect::named(dialect.as_str()).unwrap_or(self.dialect), false);
            }
            ("op", &[priority, specifier, names], _) => {
                let Ok((priority, specifier)) = operator_shape(tree, priority, specifier) else {
                    return;
                };
                for name in items(tree, names) {
                    if let Node::Atom(name) = tree.node(name) {
                        self.operators.define(priority, specifier, name);
                    }
                }
            }
            ("begin_tests", [_, ..], _) => self.is_in_tests = true,
            ("end_tests", [_], _) => self.is_in_tests = false,
            ("include", &[source], _) => self.link(tree, source, Some(self.dialect)),
            ("use_module" | "ensure_loaded" | "consult", &[sources, ..], _) => {
                items(tree, sources).into_iter().for_each(|it| self.link(tree, it, None));
            }
            (".", [_, _], _) => {
                items(tree, directive).into_iter().for_each(|it| self.link(tree, it, None));
            }
            _ => {}
        }
    }

    fn link(&mut self, tree: &Tree, source: NodeId, dialect: Option<Dialect>) {
        let Some(file) = self.file_named(tree, source) else { return };
        self.inherited.entry(file).or_insert((self.module, dialect));
        self.text.links.push((tree.span(source), file));
    }

    fn file_named(&self, tree: &Tree, source: NodeId) -> Option<FileId> {
        let segments =
            tree.operands(source, Atom::SLASH).into_iter().map(|it| match tree.node(it) {
                Node::Atom(name) => Some(name.as_str()),
                Node::String(text) => Some(text),
                _ => None,
            });
        let name = segments.collect::<Option<Vec<_>>>()?.join("/");
        let folder = Path::new(&self.program.sources.file(tree.span(source).file).name).parent()?;
        [".pl", ".ent", ""].into_iter().find_map(|extension| {
            let wanted = identity(&folder.join(format!("{name}{extension}")));
            let mut sources = self.program.user_sources();
            sources.find(|(_, file)| identity(Path::new(&file.name)) == wanted).map(|it| it.0)
        })
    }
}

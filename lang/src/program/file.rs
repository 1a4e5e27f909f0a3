//! Reading one file's clauses into the program.

use std::sync::Arc;

use super::directive::{Declaration, declaration_keyword, first_word};
use super::goal::{BodyGoal, GuardGoal};
use super::{Clause, Indicator, Input, Kind, Program, show};
use crate::dialect::{ClauseParts, kl1};
use crate::operators::Specifier;
use crate::read::{self, DoubleQuotes, Parsed, Reader, Syntax};
use crate::{Atom, Diagnostic, Dialect, Node, NodeId, Operators, Span, Tree, atom};

/// A file that is being read, and what its directives have set so far.
pub(super) struct FileLoader<'a> {
    pub program: &'a mut Program,
    pub diagnostics: &'a mut Vec<Diagnostic>,
    pub declarations: &'a mut Vec<Declaration>,
    pub dialect: Dialect,
    pub module: Atom,
    /// The module of the first clause.
    first_module: Option<Atom>,
    /// A library has a table of its own.
    library_operators: Option<Operators>,
    pub constants: kl1::Constants,
    /// The `otherwise.` and `alternatively.` lines since the last clause.
    otherwise: Option<Span>,
    alternatively: Option<Span>,
}

impl Program {
    pub(super) fn read_inputs(&mut self, inputs: &[Input]) -> Vec<Diagnostic> {
        let (mut diagnostics, mut declarations) = (Vec::new(), Vec::new());
        for (index, input) in inputs.iter().enumerate() {
            let (name, text) = match name_and_text(input) {
                Ok(found) => found,
                Err(error) => {
                    diagnostics.push(error);
                    continue;
                }
            };
            let mut loader = FileLoader::new(self, &mut diagnostics, &mut declarations);
            loader.set_dialect(Dialect::of_file(&name));
            loader.read(name, text.into());
            if index == 0 {
                (self.dialect, self.query_module) =
                    (loader.dialect, loader.first_module.unwrap_or(loader.module));
            }
        }
        diagnostics.extend(self.apply_declarations(declarations));
        diagnostics
    }

    pub(super) fn read_library(&mut self, name: &str, text: &str, module: Atom) -> Vec<Diagnostic> {
        let (mut diagnostics, mut declarations) = (Vec::new(), Vec::new());
        let mut loader = FileLoader::new(self, &mut diagnostics, &mut declarations);
        loader.module = module;
        loader.library_operators = Some(Operators::standard());
        loader.read(format!("<library>/{name}"), text.into());
        diagnostics.extend(self.apply_declarations(declarations));
        diagnostics
    }
}

fn name_and_text(input: &Input) -> Result<(String, String), Diagnostic> {
    let (name, bytes) = match input {
        Input::Text { name, text } => (name.clone(), text.clone().into_bytes()),
        Input::File(path) => {
            let name = path.display().to_string();
            let bytes = std::fs::read(path).map_err(|error| {
                Diagnostic::error(match error.kind() {
                    std::io::ErrorKind::NotFound => format!("cannot read `{name}`: no such file"),
                    reason => format!("cannot read `{name}`: {reason}"),
                })
            })?;
            (name, bytes)
        }
    };
    let text = read::decode(&name, bytes)?;
    Ok((name, text))
}

impl<'a> FileLoader<'a> {
    fn new(
        program: &'a mut Program,
        diagnostics: &'a mut Vec<Diagnostic>,
        declarations: &'a mut Vec<Declaration>,
    ) -> FileLoader<'a> {
        FileLoader {
            program,
            diagnostics,
            declarations,
            dialect: Dialect::Entail,
            module: Atom::USER,
            first_module: None,
            library_operators: None,
            constants: kl1::Constants::default(),
            otherwise: None,
            alternatively: None,
        }
    }

    pub fn in_library(&self) -> bool {
        self.library_operators.is_some()
    }

    pub fn operators(&mut self) -> &mut Operators {
        match &mut self.library_operators {
            Some(operators) => operators,
            None if self.dialect == Dialect::Kl1 => &mut self.program.kl1_operators,
            None => &mut self.program.operators,
        }
    }

    pub fn set_dialect(&mut self, dialect: Dialect) {
        self.dialect = dialect;
        self.enter_module(dialect.default_module());
    }

    pub fn enter_module(&mut self, module: Atom) {
        self.module = module;
        self.program.modules.entry(module).or_default();
        if let Some(prelude) = self.dialect.prelude() {
            self.import(prelude);
        }
    }

    pub fn import(&mut self, library: Atom) {
        let imports = &mut self.program.modules.entry(self.module).or_default().imports;
        imports.extend(self.program.libraries.named(library).filter(|id| !imports.contains(id)));
    }

    fn read(&mut self, name: String, text: Arc<str>) {
        let mut reader = Reader::new(self.program.sources.add(name, text.clone()), &text);
        loop {
            let rest = text.get(reader.offset()..).unwrap_or_default();
            let Some(term) = self.next_term(&mut reader, declaration_keyword(rest)) else { break };
            if let Err(error) = term.and_then(|term| self.add_term(term)) {
                self.diagnostics.push(error);
                self.program.rejected_names.insert(Atom::new(first_word(rest)));
            }
        }
        if let Some(span) = self.otherwise.or(self.alternatively) {
            self.diagnostics.push(stray_separator(span));
        }
    }

    /// A declaration's keyword is an operator in that directive only, so that `mode` and
    /// `process` stay plain atoms in clauses and in output.
    fn next_term(
        &mut self,
        reader: &mut Reader<'_>,
        keyword: Option<Atom>,
    ) -> Option<Result<Parsed, Diagnostic>> {
        let dialect = self.dialect;
        let extended = keyword.map(|keyword| {
            let mut operators = self.operators().clone();
            operators.define(1150, Specifier::Fx, keyword);
            operators
        });
        let operators = extended.as_ref().unwrap_or_else(|| self.operators());
        reader.next_term(Syntax { operators, double_quotes: DoubleQuotes::String, dialect })
    }

    fn add_term(&mut self, Parsed { tree, root }: Parsed) -> Result<(), Diagnostic> {
        let is_kl1 = self.dialect == Dialect::Kl1;
        match tree.callable(root) {
            Some((name, &[directive])) if name == Atom::NECK || name == atom!("?-") => {
                return self.run_directive(&tree, directive);
            }
            Some((name, [])) if is_kl1 && name == atom!("otherwise") => {
                self.otherwise = Some(tree.span(root));
            }
            Some((name, [])) if is_kl1 && name == atom!("alternatively") => {
                self.alternatively = Some(tree.span(root));
            }
            _ => return self.add_clause(tree, root),
        }
        Ok(())
    }

    fn add_clause(&mut self, mut tree: Tree, root: NodeId) -> Result<(), Diagnostic> {
        let mut parts = ClauseParts::of(&tree, root);
        if self.dialect == Dialect::Kl1 {
            parts = kl1::lower_clause(&mut tree, parts, &self.constants)?;
        }
        let ClauseParts { head, guard, body } = parts;
        let (module, dialect, span) = (self.module, self.dialect, tree.span(head));
        let id = self.program.define(module, self.defined_by(&tree, head)?, span);
        self.first_module.get_or_insert(module);

        let (otherwise, alternatively) = (self.otherwise.take(), self.alternatively.take());
        let predicate = self.program.predicate_mut(id);
        let (otherwise_rank, preference_rank) = match predicate.clauses.last() {
            Some(last) => (
                next_rank(last.otherwise_rank, otherwise)?,
                next_rank(last.preference_rank, alternatively)?,
            ),
            None => {
                self.diagnostics.extend(otherwise.or(alternatively).map(stray_separator));
                (0, 0)
            }
        };
        if guard.is_some() || dialect == Dialect::Kl1 {
            predicate.kind = Kind::Process;
        }
        let clause =
            Clause { tree, head, guard, body, module, dialect, otherwise_rank, preference_rank };
        Arc::make_mut(&mut predicate.clauses).push(clause);
        Ok(())
    }

    /// The predicate that a clause with this head belongs to.
    fn defined_by(&self, tree: &Tree, head: NodeId) -> Result<Indicator, Diagnostic> {
        let refuse = |message: String| Diagnostic::error(message).label(tree.span(head), "");
        let Some((name, arguments)) = tree.callable(head) else {
            let error =
                refuse(format!("{} cannot be the head of a clause", describe(tree.node(head))));
            return Err(error.hint("a head is a name that starts in lower case, like `p(X)`"));
        };
        let indicator = (name, arguments.len());
        match (name.as_str(), arguments.len()) {
            ("-->", 2) => return Err(refuse("grammar rules (`-->`) are not supported".into())),
            ("=>", 2) => {
                let error = refuse("rules with `=>` are not supported".into());
                return Err(error.hint("write `Head :- Guard | Body.`"));
            }
            (".", 2) => return Err(refuse("a list cannot be the head of a clause".into())),
            _ => {}
        }
        // KL1 keeps guard tests apart from body goals, and a library may give a test a body.
        let may_shadow_tests = self.dialect == Dialect::Kl1 || self.in_library();
        let is_reserved = matches!(indicator, (Atom::NECK, 1 | 2) | (Atom::CALL, 1))
            || !matches!(BodyGoal::of(tree, head), BodyGoal::Call(..))
            || !(may_shadow_tests || matches!(GuardGoal::of(tree, head), GuardGoal::Call(..)));
        if !is_reserved {
            return Ok(indicator);
        }
        Err(refuse(format!("cannot redefine `{}`", show(indicator))).hint(match name.as_str() {
            "," | ";" | "|" => "is there a full stop too many, or a `:-` missing, before this?",
            "otherwise" => "write `otherwise` as a guard: `Head :- otherwise | Body.`",
            _ => "it is part of the language, so choose another name",
        }))
    }
}

/// What to call a term that is not callable.
pub(super) fn describe(node: Node<'_>) -> &'static str {
    match node {
        Node::Var(_) => "a variable",
        Node::String(_) => "a string",
        _ => "a number",
    }
}

fn next_rank(rank: u16, separator: Option<Span>) -> Result<u16, Diagnostic> {
    let Some(span) = separator else { return Ok(rank) };
    rank.checked_add(1).ok_or_else(|| {
        Diagnostic::error("this predicate has too many groups of clauses").label(span, "")
    })
}

fn stray_separator(span: Span) -> Diagnostic {
    Diagnostic::warning("this line has no effect")
        .label(span, "")
        .hint("it belongs between two clauses of one predicate")
}

//! `term_expansion/2` and `goal_expansion/2`, which rewrite the terms of Prolog files that are read after them.

use rustc_hash::{FxHashMap, FxHashSet};

use super::file::FileLoader;
use super::sandbox::{News, Oracle, canonical};
use super::{Indicator, PredicateId};
use crate::read::Parsed;
use crate::{Atom, Diagnostic, Dialect, Node, NodeId, Span, Tree, VarId, atom};

/// The terms that the clauses of one kind of hook could take, so that no other is sent to the sandbox.
#[derive(Default)]
struct Filter {
    takes_all: bool,
    names: FxHashSet<Atom>,
}

impl Filter {
    fn takes(&self, tree: &Tree, term: NodeId) -> bool {
        self.takes_all || tree.callable(term).is_some_and(|it| self.names.contains(&it.0))
    }
}

/// What a load knows of its hooks, and of their sandbox.
#[derive(Default)]
pub(super) struct Hooks {
    of_terms: Filter,
    of_goals: Filter,
    are_defined: bool,
    pub oracle: Option<Oracle>,
    pub news: Vec<News>,
    /// How many clauses of each predicate the sandbox has been told.
    pub told: FxHashMap<PredicateId, usize>,
}

pub(super) fn is_hook(tree: &Tree, head: NodeId) -> bool {
    matches!(tree.callable(head), Some((name, [_, _] | [_, _, _, _]))
        if name == atom!("term_expansion") || name == atom!("goal_expansion"))
}

impl Hooks {
    pub fn note_clause(&mut self, id: PredicateId, dialect: Dialect, tree: &Tree, head: NodeId) {
        self.news.push(News::Clause(id));
        let Some((name, arguments)) =
            tree.callable(head).filter(|_| dialect == Dialect::Prolog && is_hook(tree, head))
        else {
            return;
        };
        let filter =
            if name == atom!("term_expansion") { &mut self.of_terms } else { &mut self.of_goals };
        match tree.callable(arguments[0]) {
            Some((name, _)) => _ = filter.names.insert(name),
            None => filter.takes_all = true,
        }
        self.are_defined = true;
    }

    pub fn note_dynamic(&mut self, module: Atom, indicator: Indicator) {
        self.news.push(News::Dynamic(module, indicator));
    }

    pub fn note_imports(&mut self, module: Atom, source: Atom, imports: &[(Indicator, Atom)]) {
        self.news.extend(imports.iter().map(|&(indicator, alias)| News::Import {
            module,
            source,
            indicator,
            alias,
        }));
    }

    pub fn note_library(&mut self, module: Atom, library: Atom) {
        self.news.push(News::Library(module, library));
    }

    pub fn note_directive(&mut self, place: usize) {
        self.news.push(News::Directive(place));
    }
}

impl FileLoader<'_> {
    /// What a term is read as, unless that is itself.
    pub fn expand(&mut self, tree: &Tree, term: NodeId) -> Result<Option<Vec<Parsed>>, Diagnostic> {
        let hooks = &self.load.hooks;
        if !hooks.are_defined
            || self.dialect != Dialect::Prolog
            || self.skips_tests()
            || self.program.host.sandbox.is_none()
        {
            return Ok(None);
        }
        let goals = Vec::from_iter(
            tree.subterms(term).skip(1).filter(|&it| hooks.of_goals.takes(tree, it)),
        );
        if goals.is_empty() && !hooks.of_terms.takes(tree, term) {
            return Ok(None);
        }
        let variables =
            Vec::from_iter((0..tree.variable_count()).map(|number| format!("_{number}"))).join(",");
        let question = format!("expand({},[{variables}])", canonical(tree, term));
        let reply = self.ask_sandbox(&question, tree.span(term)).map_err(|reason| {
            // It would most likely go wrong in the same way for every later term.
            self.load.hooks.are_defined = false;
            Diagnostic::error(format!("this term cannot be expanded: {reason}"))
                .label(tree.span(term), "")
                .note("`term_expansion/2` and `goal_expansion/2` see the clauses above, and nothing outside the program")
        })?;
        let Some([terms, variables]) = reply.tree.as_compound(reply.root, atom!("terms")) else {
            return Ok(None);
        };
        let mut origins = Origins::new((tree, term), &reply.tree, variables);
        origins.place_new_terms_at(&goals);
        Ok(Some(reply.tree.list_items(terms).0.into_iter().map(|it| origins.placed(it)).collect()))
    }

    /// A hook may have gathered what it wants to add there.
    pub fn expand_end_of_file(&mut self, span: Span) {
        if !self.load.hooks.are_defined {
            return;
        }
        let mut tree = Tree::default();
        let end = tree.add_atom(atom!("end_of_file"), span);
        let added = self.expand(&tree, end).and_then(|terms| {
            terms.into_iter().flatten().try_for_each(|term| self.add_expanded(term))
        });
        self.load.diagnostics.extend(added.err());
    }
}

/// A term's outermost part, with the numbers of its arguments' forms.
#[derive(PartialEq, Eq, Hash)]
enum Form {
    Variable(Result<VarId, VarId>),
    Callable(Atom, Vec<usize>),
    Constant(String),
}

/// Finds the parts of an expansion that are in the term as it was written, so that errors point at those.
struct Origins<'a> {
    written: &'a Tree,
    expanded: &'a Tree,
    /// The written variable that each of the expansion's is, if any.
    variables: FxHashMap<VarId, VarId>,
    /// The number of the form of each term in the two trees. Equal terms have the same.
    forms: [Vec<usize>; 2],
    places: FxHashMap<usize, Span>,
    /// For the terms that a hook has made.
    elsewhere: Span,
}

impl<'a> Origins<'a> {
    fn new(
        (written, term): (&'a Tree, NodeId),
        expanded: &'a Tree,
        variables: NodeId,
    ) -> Origins<'a> {
        let pairs = expanded.list_items(variables).0.into_iter().zip((0..).map(VarId));
        let variables =
            FxHashMap::from_iter(pairs.filter_map(|(node, own)| match expanded.node(node) {
                Node::Var(variable) => Some((variable, own)),
                _ => None,
            }));
        let mut numbers = FxHashMap::default();
        let forms = [(written, true), (expanded, false)].map(|(tree, is_written)| {
            let mut forms: Vec<usize> = Vec::new();
            // A term's arguments come before it.
            for node in (0..tree.node_count() as u32).map(NodeId) {
                let form = match (tree.node(node), tree.callable(node)) {
                    (Node::Var(it), _) if is_written => Form::Variable(Ok(it)),
                    (Node::Var(it), _) => Form::Variable(variables.get(&it).copied().ok_or(it)),
                    (_, Some((name, parts))) => {
                        Form::Callable(name, parts.iter().map(|it| forms[it.0 as usize]).collect())
                    }
                    _ => Form::Constant(canonical(tree, node)),
                };
                let next = numbers.len();
                forms.push(*numbers.entry(form).or_insert(next));
            }
            forms
        });
        let mut places = FxHashMap::default();
        for part in written.subterms(term) {
            places.entry(forms[0][part.0 as usize]).or_insert(written.span(part));
        }
        Origins { written, expanded, variables, forms, places, elsewhere: written.span(term) }
    }

    /// Takes those of some written goals that are gone for the origin of what is new.
    fn place_new_terms_at(&mut self, goals: &[NodeId]) {
        let kept = FxHashSet::from_iter(self.forms[1].iter());
        let gone = goals.iter().filter(|it| !kept.contains(&self.forms[0][it.0 as usize]));
        self.elsewhere =
            gone.map(|&it| self.written.span(it)).reduce(Span::to).unwrap_or(self.elsewhere);
    }

    /// A term of the expansion, in a tree of its own.
    fn placed(&self, term: NodeId) -> Parsed {
        let (source, mut tree) = (self.expanded, Tree::default());
        let (mut counts, mut own) = (FxHashMap::<VarId, usize>::default(), FxHashMap::default());
        source.variables(term).for_each(|it| *counts.entry(it).or_default() += 1);
        for variable in source.variables(term) {
            // One that a hook has left alone in a clause is no slip of the writer's.
            let written = self.variables.get(&variable).filter(|_| counts[&variable] > 1);
            let name = written.map_or(Atom::UNDERSCORE, |&it| self.written.variable_name(it));
            own.entry(variable).or_insert_with(|| tree.new_variable(name));
        }
        let mut finished = Vec::new();
        for part in Vec::from_iter(source.subterms(term)).into_iter().rev() {
            let span =
                self.places.get(&self.forms[1][part.0 as usize]).copied().unwrap_or(self.elsewhere);
            let node = match source.node(part) {
                Node::Var(variable) => tree.add_variable(own[&variable], span),
                Node::Atom(name) => tree.add_atom(name, span),
                Node::Int(value) => tree.add_number(crate::Number::Int(value), span),
                Node::Number(number) => tree.add_number(number.clone(), span),
                Node::String(text) => tree.add_string(text, span),
                Node::Compound(name, arguments) => {
                    let arguments =
                        Vec::from_iter(finished.drain(finished.len() - arguments.len()..).rev());
                    tree.add_compound(name, &arguments, span)
                }
            };
            finished.push(node);
        }
        Parsed { tree, root: finished[0] }
    }
}

//! The state of a walk over the written terms, and how it notes a mention.

use rustc_hash::FxHashMap;

use super::terms::{Term, Text};
use super::{Form, Home, Mention, Purpose, Target};
use crate::program::Program;
use crate::read::{Parsed, Word, WordKind};
use crate::{Atom, NodeId, Span, Tree};

pub struct Walker<'a> {
    pub program: &'a mut Program,
    pub text: &'a Text,
    pub mentions: Vec<Mention>,
    /// For a predicate and an argument that its clauses call, how many arguments they add.
    pub closures: FxHashMap<(Target, usize), usize>,
    /// The index of the term that is being walked, and its head if it has one.
    item: usize,
    pub head: Option<(Target, NodeId)>,
    /// The goals that are left, each with its module and how many arguments it lacks.
    pub pending: Vec<(NodeId, Atom, usize)>,
}

impl<'a> Walker<'a> {
    pub fn new(program: &'a mut Program, text: &'a Text) -> Walker<'a> {
        let (mentions, closures, pending) = Default::default();
        Walker { program, text, mentions, closures, item: 0, head: None, pending }
    }

    pub fn term(&self) -> &'a Term {
        &self.text.terms[self.item]
    }

    /// Finds the mentions afresh, and says whether it has learnt of closures that may show more.
    pub fn pass(&mut self) -> bool {
        let known = self.closures.len();
        self.mentions.clear();
        for (index, Term { item, parsed, .. }) in self.text.terms.iter().enumerate() {
            (self.item, self.head) = (index, None);
            let Some(Parsed { tree, root }) = parsed else {
                self.guess(item.module);
                continue;
            };
            match item.form {
                Form::Directive => self.directives(tree, tree.arguments(*root)[0], item.module),
                Form::Rule => self.rule(tree, *root, item.module),
                Form::Test(_) => self.test(tree, *root, item.module),
                _ => self.clause(tree, *root, item.module),
            }
            while let Some((goal, module, extra)) = self.pending.pop() {
                self.goal(tree, goal, module, extra);
            }
        }
        self.closures.len() > known
    }

    /// Takes each name in a broken clause for a call, or else for a nonterminal.
    fn guess(&mut self, module: Atom) {
        for word in &self.term().words {
            let WordKind::Name(name) = word.kind else { continue };
            let targets =
                [0, 2].map(|extra| self.program.target(module, name, word.arguments + extra));
            let target = match targets.map(|it| it.home) {
                [Home::Missing(_), Home::Program(_)] => targets[1],
                _ => targets[0],
            };
            self.push(word, module, target, Purpose::Guess, false);
        }
    }

    /// Notes that the name of `term`, with this arity, is that of a predicate.
    pub fn mention(
        &mut self,
        tree: &Tree,
        (module, term): (Atom, NodeId),
        arity: usize,
        purpose: Purpose,
    ) -> Option<Target> {
        let (name, arguments) = tree.callable(term)?;
        let target = match (purpose, self.program.defined_in(module, (name, arity))) {
            (_, Some(id)) => self.program.target_of(id),
            // A clause that was not loaded is no part of a library's predicate.
            (Purpose::Head, None) => Target { name, arity, home: Home::Missing(module) },
            _ => self.program.target(module, name, arity),
        };
        let words = &self.term().words;
        let word_from =
            |offset: u32| &words[words.partition_point(|it| it.start < offset as usize)..];
        let is_name = |word: &&Word| matches!(word.kind, WordKind::Name(_));
        let (start, operand) = (tree.span(term).start, arguments.first().map(|&it| tree.span(it)));
        let leading = word_from(start).first().filter(is_name);
        let word = match operand {
            Some(operand) if leading.is_none() || operand.start == start => {
                word_from(operand.end).iter().find(|it| it.kind != WordKind::Other)
            }
            _ => leading,
        };
        if let Some(word) = word.filter(|word| word.kind == WordKind::Name(name)) {
            let is_operator =
                operand.is_some() && (word.start as u32 != start || word.arguments == 0);
            self.push(word, module, target, purpose, is_operator);
        }
        Some(target)
    }

    fn push(
        &mut self,
        word: &Word,
        module: Atom,
        target: Target,
        purpose: Purpose,
        is_operator: bool,
    ) {
        let WordKind::Name(name) = word.kind else { return };
        let span = Span { start: word.start as u32, end: word.end as u32, ..self.term().item.span };
        let item = self.item;
        self.mentions.push(Mention { span, name, module, target, purpose, is_operator, item });
    }
}

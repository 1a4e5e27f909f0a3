//! How reports show terms, goals and places.

use entail_heap::{Heap, HeapTerms, Process, ProcessHeader, Roots, Site, Term, TermMap};
use entail_lang::write::{Style, indicator, variable_name, write_named};
use entail_lang::{Atom, Diagnostic, Span};
use entail_vm::code::{Procedure, Source};
use entail_vm::state::Vm;
use rustc_hash::{FxHashMap, FxHashSet};

use super::{Status, Verdict};

/// Reports elide what lies deeper in a term, and clip what is longer than a line.
const DEEPEST_SHOWN: usize = 8;
const LONGEST_SHOWN: usize = 160;

/// What unbound variables, and the heads of cycles, are called.
#[derive(Default, Roots)]
pub struct Names {
    by_term: TermMap<Term, String>,
    taken: FxHashSet<String>,
    invented: u64,
    /// How many terms have been named after each name.
    namesakes: FxHashMap<&'static str, u64>,
}

impl Names {
    /// Names a term, unless it has a name already.
    pub fn assign(&mut self, term: Term, name: &str) -> bool {
        self.taken.insert(name.into());
        !self.has(term) && self.by_term.insert(term, name.into()).is_none()
    }

    /// Gives a term that has no name this one, with a number after it if it has been used.
    pub fn assign_like(&mut self, term: Term, name: &'static str) {
        while !self.has(term) {
            let count = *self.namesakes.entry(name).and_modify(|count| *count += 1).or_insert(1);
            let separator = if name.ends_with(|it: char| it.is_ascii_digit()) { "_" } else { "" };
            let numbered =
                if count == 1 { name.into() } else { format!("{name}{separator}{count}") };
            if !self.taken.contains(&numbered) {
                self.assign(term, &numbered);
            }
        }
    }

    pub fn reserve(&mut self, name: &str) {
        self.taken.insert(name.into());
    }

    pub fn of(&self, term: Term) -> Option<&str> {
        self.by_term.get(&term).map(String::as_str)
    }

    /// Keeps the names of the terms that a collection has moved.
    pub fn follow(&mut self, moved: impl Fn(Term) -> Option<Term>) {
        let names = self.by_term.drain();
        self.by_term = names.filter_map(|(term, name)| Some((moved(term)?, name))).collect();
        self.taken = self.by_term.values().cloned().collect();
    }

    pub fn has(&self, term: Term) -> bool {
        self.by_term.contains_key(&term)
    }

    fn name(&mut self, term: Term) -> Option<String> {
        while term.is_variable() && !self.has(term) {
            let name = format!("_{}", variable_name(self.invented));
            self.invented += 1;
            if !self.taken.contains(&name) {
                self.assign(term, &name);
            }
        }
        self.by_term.get(&term).cloned()
    }

    pub fn show(&mut self, term: Term, style: Style<'_>) -> String {
        let mut text = String::new();
        write_named(&mut text, &HeapTerms, term, style, &mut |term| self.name(term.resolved()));
        text
    }
}

/// Shows the parts of one report, with the same names throughout.
pub struct Narrator<'w> {
    pub vm: &'w Vm,
    names: Names,
    scratch: Heap,
}

fn clipped(mut text: String) -> String {
    if let Some((end, _)) = text.char_indices().nth(LONGEST_SHOWN) {
        text.replace_range(end.., "...");
    }
    text
}

impl<'w> Narrator<'w> {
    pub fn new(vm: &'w Vm, variable_names: &[Atom], values: &[Term]) -> Narrator<'w> {
        let mut names = Names::default();
        for (name, value) in variable_names.iter().zip(values) {
            names.taken.insert(name.to_string());
            if value.resolved().is_variable() {
                names.assign(value.resolved(), name.as_str());
            }
        }
        Narrator::with_names(vm, names)
    }

    pub fn with_names(vm: &'w Vm, names: Names) -> Narrator<'w> {
        Narrator { vm, names, scratch: Heap::small() }
    }

    pub fn into_names(self) -> Names {
        self.names
    }

    pub fn term(&mut self, term: Term) -> String {
        let operators = self.vm.environment.operators();
        let style = Style {
            max_depth: Some(DEEPEST_SHOWN),
            dialect: self.vm.environment.dialect,
            ..Style::quoted(&operators)
        };
        clipped(self.names.show(term, style))
    }

    pub fn procedure(&self, process: Process) -> &'w Procedure {
        self.vm.code.procedure(process.header().procedure())
    }

    /// `name/arity`
    pub fn indicator(&self, process: Process) -> String {
        indicator(self.procedure(process).name, self.procedure(process).arity)
    }

    /// A goal as the user would write it. A part of a body is its text, and its variables' values.
    pub fn goal(&mut self, process: Process) -> String {
        self.goal_within("`", process.header(), process.arguments())
    }

    /// The same, without quotes.
    pub fn bare_goal(&mut self, header: ProcessHeader, arguments: &[Term]) -> String {
        self.goal_within("", header, arguments)
    }

    fn goal_within(&mut self, quote: &str, header: ProcessHeader, arguments: &[Term]) -> String {
        let procedure = self.vm.code.procedure(header.procedure());
        match (&procedure.source, procedure.definition) {
            (Source::Predicate(..), Some(span)) if procedure.name.as_str() == "$query" => {
                format!("{quote}{}{quote}", self.source_text(span))
            }
            // The number by which the runtime knows it would mean nothing to the reader.
            (&Source::Builtin(entail_base::reserved::TRACK), _) => {
                format!("{quote}track(_,{}){quote}", self.term(arguments[1]))
            }
            (Source::Part(names), Some(span)) => {
                let mut values = Vec::new();
                for (name, &value) in
                    names.iter().zip(arguments).filter(|(name, _)| **name != Atom::UNDERSCORE)
                {
                    let value = value.resolved();
                    if value.is_variable() && !self.names.taken.contains(name.as_str()) {
                        self.names.assign(value, name.as_str());
                    }
                    values.extend(
                        Some(self.term(value))
                            .filter(|text| text != name.as_str())
                            .map(|text| format!("{name} = {text}")),
                    );
                }
                let with = if values.is_empty() { "" } else { " with " };
                format!(
                    "{quote}{}{quote}{with}{}",
                    self.source_text(span),
                    clipped(values.join(", "))
                )
            }
            (Source::Part(_), None) => indicator(procedure.name, procedure.arity),
            (Source::Goal(_), _) => format!("{quote}{}{quote}", self.term(arguments[1])),
            _ => {
                let goal = self.scratch.compound(procedure.name, &arguments[..procedure.arity]);
                format!("{quote}{}{quote}", self.term(goal))
            }
        }
    }

    /// The text of a span, on one line.
    pub fn source_text(&self, span: Span) -> String {
        clipped(self.vm.code.with_program(|program| {
            program.sources().text(span).split_whitespace().collect::<Vec<_>>().join(" ")
        }))
    }

    /// `file:line`
    pub fn place(&self, span: Span) -> String {
        self.vm.code.with_program(|program| program.sources().place(span))
    }

    pub fn label(&self, diagnostic: Diagnostic, site: Site, text: &str) -> Diagnostic {
        match self.vm.code.span(site) {
            Some(span) => diagnostic.label(span, text),
            None => diagnostic,
        }
    }

    /// The report of a limit, with the goal that was running when it was reached.
    pub fn limit(&mut self, mut diagnostic: Diagnostic, running: Option<Process>) -> Verdict {
        if let Some(process) = running {
            diagnostic = self.label(diagnostic, process.header().site(), "this was running");
            diagnostic = diagnostic.note(format!("the goal was {}", self.goal(process)));
        }
        (Status::Limit, Some(diagnostic))
    }
}

//! Reading terms.

use entail_base::console::Channel;
use entail_base::error::{Error, Holds};
use entail_base::expect::Expect;
use entail_base::streams::{Input, io_error};
use entail_heap::{Frozen, Heap, Term};
use entail_lang::read::{DoubleQuotes, Parsed, Reader, Syntax, holds_full_term, read_one};
use entail_lang::source::FileId;
use entail_lang::{Atom, Diagnostic, Node, VarId};
use entail_vm::state::Vm;

use super::{end_of_file, with_input};
use crate::builtins::Call;
use crate::builtins::options::options;
use crate::builtins::settings::double_quotes_named;
use crate::builtins::text::Maker;
use crate::builtins::writing::written_or_pause;

use entail_lang::{HeldAtom, atom};

/// A term that has been read, and its variables with their names and numbers of occurrences.
struct Read {
    term: Term,
    variables: Vec<(Atom, Term, usize)>,
}

impl Read {
    fn new(heap: &mut Heap, Parsed { tree, root }: &Parsed, atoms: Vec<HeldAtom>) -> Read {
        atoms.into_iter().for_each(|held| _ = heap.atoms.hold(held));
        let ids: Vec<_> = (0..tree.variable_count() as u32).map(VarId).collect();
        let mut variables: Vec<_> =
            ids.iter().map(|&id| (tree.variable_name(id), heap.variable(), 0)).collect();
        tree.variables(*root).for_each(|VarId(index)| variables[index as usize].2 += 1);
        let term = match tree.node(*root) {
            Node::Var(VarId(index)) => variables[index as usize].1,
            _ => Frozen::from_source(tree, *root, &ids).thaw_with(heap, |index| variables[index].1),
        };
        Read { term, variables }
    }

    fn bindings(&self, heap: &mut Heap, only_singletons: bool) -> Term {
        let named = self.variables.iter().filter(|&&(name, _, count)| {
            name != Atom::UNDERSCORE && (count == 1 || !only_singletons)
        });
        let bindings: Vec<_> = named
            .map(|&(name, variable, _)| heap.compound(Atom::EQUALS, &[Term::atom(name), variable]))
            .collect();
        heap.list(&bindings)
    }
}

/// The names that are read are data, and live while `atoms` or a heap holds them.
fn with_syntax<T>(
    vm: &Vm,
    atoms: &mut Vec<HeldAtom>,
    double_quotes: Option<DoubleQuotes>,
    action: impl FnOnce(Syntax<'_>) -> T,
) -> T {
    let double_quotes = double_quotes.unwrap_or_else(|| vm.environment.flags().double_quotes);
    let (operators, dialect) = (&vm.environment.operators(), vm.environment.dialect);
    let (result, mut holds) =
        atom::holding(|| action(Syntax { operators, double_quotes, dialect }));
    atoms.append(&mut holds);
    result
}

fn syntax_error(error: Diagnostic) -> Error {
    Error::with_message("syntax_error", error.message.trim_start_matches("syntax error: "))
}

fn parse(call: &mut Call<'_, Vm>, argument: usize) -> Result<Read, Error> {
    let text = call.argument(argument).expect_word("atom")?;
    let text = if text.trim().is_empty() { "end_of_file" } else { &text };
    let mut atoms = Vec::new();
    let parsed = with_syntax(call.vm(), &mut atoms, None, |syntax| {
        read_one(FileId::default(), text, syntax)
    });
    Ok(Read::new(call.heap(), &parsed.map_err(syntax_error)?, atoms))
}

pub fn atom_to_term(call: &mut Call<'_, Vm>) -> Holds {
    let read = parse(call, 0)?;
    let bindings = read.bindings(call.heap(), false);
    Ok(call.give(1, read.term)? && call.give(2, bindings)?)
}

pub fn term_and_text(call: &mut Call<'_, Vm>, make: Maker) -> Holds {
    if call.is_bound(1) {
        let term = parse(call, 1)?.term;
        return call.give(0, term);
    }
    let text = written_or_pause(call, call.argument(0), |style| {
        (style.quoted, style.number_vars) = (true, false)
    })?;
    call.give_new(1, |heap| make(heap, &text))
}

/// The next term of an input, or its syntax error. `None` at the end.
fn next_term(
    vm: &Vm,
    input: &mut Input,
    atoms: &mut Vec<HeldAtom>,
    double_quotes: Option<DoubleQuotes>,
) -> Result<Option<Result<Parsed, Diagnostic>>, Error> {
    let conversions = vm.environment.streams.with_conversions(|conversions| conversions.clone());
    let mut may_be_whole = true;
    while !(may_be_whole && holds_full_term(&conversions.apply(input.unread()))) {
        match input.fetch_line().map_err(io_error)? {
            "" => break,
            line => may_be_whole = conversions.is_on || line.contains('.'),
        }
    }
    let text = conversions.apply(input.unread());
    let mut reader = Reader::new(FileId::default(), &text);
    let parsed = with_syntax(vm, atoms, double_quotes, |syntax| reader.next_term(syntax));
    let count = if parsed.is_some() { text[..reader.offset()].chars().count() } else { usize::MAX };
    input.consume(input.unread().chars().take(count).map(char::len_utf8).sum());
    input.is_past_end = parsed.is_none();
    Ok(parsed)
}

pub fn read(call: &mut Call<'_, Vm>, stream: Option<usize>, list: Term) -> Holds {
    let word = |value: Term| value.as_atom().map_or("", Atom::as_str);
    let options = options(list, "read_option", |name, value| match name {
        "variables" | "variable_names" | "singletons" | "module" => true,
        "syntax_errors" => matches!(word(value), "error" | "fail" | "quiet" | "dec10"),
        "double_quotes" => double_quotes_named(word(value)).is_some(),
        _ => false,
    })?;
    let setting = |name| options.iter().rfind(|option| option.0 == name).map(|found| word(found.1));
    let (vm, double_quotes) = (call.vm(), setting("double_quotes").and_then(double_quotes_named));
    let on_error = setting("syntax_errors").unwrap_or("error");
    let mut atoms = Vec::new();
    let parsed = loop {
        let next = with_input(call, stream, Some(false), |input| {
            next_term(vm, input, &mut atoms, double_quotes)
        })?;
        match next.transpose() {
            Ok(parsed) => break parsed,
            Err(error) if on_error == "error" => return Err(syntax_error(error)),
            Err(_) if on_error == "quiet" => return Ok(false),
            Err(error) => vm.environment.console.write(
                Channel::Errors,
                &format!("{}\n", entail_lang::visible::visible(&error.message)),
            )?,
        }
        if on_error == "fail" {
            return Ok(false);
        }
    };
    let read = parsed.map_or(Read { term: end_of_file(), variables: vec![] }, |parsed| {
        Read::new(call.heap(), &parsed, atoms)
    });
    let holds = options.into_iter().all(|(name, wanted)| {
        let value = match name {
            "variables" => call
                .heap()
                .list(&read.variables.iter().map(|variable| variable.1).collect::<Vec<_>>()),
            "variable_names" | "singletons" => read.bindings(call.heap(), name == "singletons"),
            _ => wanted,
        };
        call.store.unify(wanted, value)
    });
    Ok(holds && call.give(usize::from(stream.is_some()), read.term)?)
}

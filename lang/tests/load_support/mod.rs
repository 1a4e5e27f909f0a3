//! A host with the runtime's built-ins by name and mode, and none of their behaviour.

use std::sync::LazyLock;

use entail_lang::program::{BuiltinInfo, Effect, Host, Input, Meta, Mode, Program, RunMode};
use entail_lang::{Atom, Diagnostic};

/// A name, its alternative modes (`g` is ground) and its effect.
const BUILTINS: &[(&str, &[&str], Effect)] = &[
    ("write", &["g"], Effect::Output),
    ("writeln", &["g"], Effect::Output),
    ("print", &["g"], Effect::Output),
    ("nl", &[""], Effect::Output),
    ("open_port", &["--"], Effect::Other),
    ("send", &["+?"], Effect::Send),
    ("send", &["+?-"], Effect::Send),
    ("functor", &["+??", "-++"], Effect::Pure),
    ("arg", &["++?"], Effect::Pure),
    ("=..", &["+?", "-g"], Effect::Pure),
    ("atom_string", &["+?", "-+"], Effect::Pure),
    ("string_codes", &["+?", "-g"], Effect::Pure),
    ("string_length", &["+?"], Effect::Pure),
    ("string_code", &["++?"], Effect::Pure),
    ("vector_size", &["+-"], Effect::Pure),
    ("vector_items", &["+-"], Effect::Pure),
    ("vector_get", &["++-"], Effect::Pure),
    ("vector_set", &["++?-"], Effect::Pure),
    ("$with_arg", &["++?-"], Effect::Pure),
    ("$filled", &["++?-"], Effect::Pure),
    ("$put_term", &["+g+-"], Effect::Other),
    ("$put_text", &["++-"], Effect::Other),
    ("$flush", &["+-"], Effect::Other),
    ("{}", &["?"], Effect::Pure),
    ("dif", &["??"], Effect::Pure),
    ("$equate", &["??"], Effect::Pure),
    ("$compare", &["?"], Effect::Pure),
    ("try_tell", &["+-"], Effect::Other),
    ("repeat", &[], Effect::Pure),
    ("catch", &["???"], Effect::Pure),
    ("assertz", &["+"], Effect::Other),
];

/// KL1's libraries, whose input needs other built-ins, and those that need none.
static LIBRARIES: LazyLock<Vec<(&str, &str)>> = LazyLock::new(|| {
    let is_basic = |name: &str| ["kl1", "streams", "modes"].iter().any(|it| name.starts_with(it));
    entail_stdlib::FILES.iter().copied().filter(|(name, _)| is_basic(name)).collect()
});

pub fn host() -> Host {
    let mode = |letter| match letter {
        '+' => Mode::Bound,
        'g' => Mode::Ground,
        '-' => Mode::Output,
        _ => Mode::Any,
    };
    let builtin = |&(name, modes, effect): &(&str, &[&str], Effect)| BuiltinInfo {
        name: Atom::internal(name),
        arity: modes.first().map_or(0, |letters| letters.len()),
        modes: modes.iter().map(|letters| letters.chars().map(mode).collect()).collect(),
        meta: if name == "catch" {
            vec![Meta::Goal(0), Meta::Plain, Meta::Goal(0)]
        } else {
            vec![]
        },
        inputs: vec![],
        effect,
        needs_network: matches!(name, "open_port" | "send"),
        is_constraint: false,
        is_coroutine: false,
        is_ask: false,
        is_replaceable: false,
        lookup: None,
        handling: entail_lang::program::Handling::Unknown,
        is_repeatable: false,
        is_shallow: false,
        is_sort: false,
    };
    Host {
        builtins: BUILTINS.iter().map(builtin).collect(),
        libraries: &LIBRARIES,
        allows_files: true,
        ..Host::default()
    }
}

pub fn load(name: &str, text: &str) -> (Program, Vec<Diagnostic>) {
    Program::load(host(), &[Input::Text { name: name.into(), text: text.into() }], RunMode::Auto)
}

/// Loads a program that deserves neither errors nor warnings.
pub fn load_clean(name: &str, text: &str) -> Program {
    let (program, diagnostics) = load(name, text);
    assert!(diagnostics.is_empty(), "{}", render(&program, &diagnostics));
    program
}

pub fn render(program: &Program, diagnostics: &[Diagnostic]) -> String {
    let render = |diagnostic: &Diagnostic| diagnostic.render(program.sources(), false);
    diagnostics.iter().map(render).collect::<Vec<_>>().join("\n\n")
}

//! The engine in which a program's hooks and conditions run while it is loaded.

use std::num::NonZeroUsize;
use std::time::Duration;

use entail_base::console::Console;
use entail_base::environment::Permissions;
use entail_base::options::{Options, Tier};
use entail_base::value::Value;
use entail_lang::atom;
use entail_lang::program::{Input, Oracle, RunMode};

use super::{Engine, Setup};
use crate::report::Answer;

/// For each term. A hook that loops must not hang an editor.
const TIME_LIMIT: Duration = Duration::from_secs(10);
const MEMORY_LIMIT: usize = 1 << 30;

pub fn open() -> Oracle {
    let setup = Setup {
        mode: RunMode::Auto,
        console: Console::capturing(),
        permissions: Permissions { is_isolated: true, ..Permissions::default() },
        arguments: Vec::new(),
        predicates: Vec::new(),
        server: Default::default(),
        is_profiled: false,
        loads_tests: false,
    };
    let program = Input::Text { name: "<sandbox>".into(), text: entail_stdlib::SANDBOX.into() };
    let (engine, _) = Engine::load(&[program], setup);
    let defaults = Options::default();
    let options = Options {
        tier: Tier::Bytecode,
        workers: NonZeroUsize::MIN,
        timeout: Some(TIME_LIMIT),
        max_memory: defaults.max_memory.min(MEMORY_LIMIT),
        ..defaults
    };
    Box::new(move |request| answer(&engine, &options, request))
}

fn answer(engine: &Engine, options: &Options, request: &str) -> Result<String, String> {
    let names = vec![atom!("_Request"), atom!("_Reply")];
    let query =
        engine.with_program(|program| program.library_query(atom!("$answer_loader"), names));
    let (mut run, mut reply) = (engine.new_run(), None);
    run.wants_values = true;
    run.bindings.push(("_Request".into(), request.into()));
    let mut keep = |answer: &Answer| {
        reply = answer.values.last().cloned();
        false
    };
    let outcome = run.run(&query.ok_or("its library is missing")?, options, Some(&mut keep));
    match reply {
        Some((_, Ok(Value::String(text)))) => Ok(text),
        _ => Err(outcome.report.map_or("it halts".into(), |report| report.message)),
    }
}

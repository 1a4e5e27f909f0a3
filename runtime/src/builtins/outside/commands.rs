//! Other programs, and signals.

use std::io::ErrorKind;
use std::process::Command;

use entail_base::error::{Error, Holds};
use entail_base::expect::Expect;
use entail_base::lock::locked;
use entail_base::streams::io_error;
use entail_heap::Term;
use entail_run::outside::signals::{self, Signal};
use entail_run::outside::{Encoding, Shape, WhenFull, commands};
use entail_run::world::World;

use super::http_message::{pairs, text};
use super::{give_when_bound, may_try_again, open_feed, open_input, open_writer};
use crate::builtins::environment::check_variable;
use crate::builtins::options::{lacking_in_options, open_options};
use crate::builtins::{Builtin, NetworkCall, in_network};

const OPTIONS: [&str; 5] = ["stdin", "stdout", "stderr", "cwd", "env"];

pub const BUILTINS: &[Builtin<World>] = &[
    in_network(
        "run_command(++Program, ++Arguments, *Options, -Status)",
        "Starts Program, with no shell. Status is exit(N) or signal(N). The options are stdin/1, stdout/1, stderr/1, cwd/1 and env/1.",
        run,
    ).replaceable(),
    in_network(
        "signals(++Names, -Signals)",
        "Signals has each of term, int, hup, usr1 and usr2 that is among Names, as it comes, in place of its usual effect.",
        |call| {
            let (names, mut wanted) = (call.argument(0), Vec::new());
            call.environment().permit_signals(names)?;
            for name in names.expect_list()? {
                let signal = Signal::named(name.expect_atom()?.as_str());
                let signal = signal.ok_or_else(|| Error::domain("signal", name))?;
                wanted.extend(Some(signal).filter(|it| !wanted.contains(it)));
            }
            open_input(call, 1, signals::feed(&wanted).map_err(io_error)?, Shape::PressingEnd)
        },
    ).replaceable(),
];

fn run(call: &mut NetworkCall<'_, World>) -> Holds {
    let ([program, arguments, list], environment) =
        ([0, 1, 2].map(|index| call.argument(index)), call.environment());
    environment.permit_commands(program)?;
    let lacking =
        |name: &str, value: Term| (!OPTIONS[..3].contains(&name)).then(|| value.first_unbound())?;
    if let Some(variable) = lacking_in_options(list, lacking)? {
        return call.repeat_when_bound(variable);
    }
    let (name, mut streams) = (text(program)?, [None; 3]);
    let mut command = Command::new(&name);
    for argument in arguments.expect_list()? {
        command.arg(text(argument)?);
    }
    for (name, value) in locked(&environment.variables).iter() {
        match value {
            Some(value) => command.env(name, value),
            None => command.env_remove(name),
        };
    }
    for (option, value) in open_options(list, "command_option", &OPTIONS)? {
        match OPTIONS[..3].iter().position(|&it| it == option) {
            Some(place) if streams[place].replace(value).is_none() => {}
            Some(_) => return Err(Error::domain("each_stream_once", list)),
            None if option == "cwd" => {
                let folder = Some(text(value)?).filter(|it| std::path::Path::new(it).is_dir());
                command.current_dir(folder.ok_or_else(|| Error::existence("folder", value))?);
            }
            None => {
                for (name, text) in pairs(value)? {
                    check_variable(&name, &text, value)?;
                    command.env(name, text);
                }
            }
        }
    }
    // It may write to the same place.
    environment.console.flush()?;
    let started = match commands::start(command, streams.map(|stream| stream.is_some())) {
        Ok(started) => started,
        Err(error) if may_try_again(call, &error)? => return Ok(true),
        Err(error) if error.kind() == ErrorKind::NotFound => {
            return Err(Error::existence("command", program));
        }
        Err(error) => {
            return Err(Error::with_message("io_error", &format!("cannot run {name}: {error}")));
        }
    };
    if let Some((lines, input)) = streams[0].zip(started.stdin) {
        open_writer(call, lines, input, name, WhenFull::HoldWriter, Encoding::Lines)?;
    }
    for (lines, feed) in
        [streams[1].zip(started.stdout), streams[2].zip(started.stderr)].into_iter().flatten()
    {
        open_feed(call, lines, feed, Shape::PressingEnd);
    }
    let status = call.heap().variable();
    open_feed(call, status, started.status, Shape::Item);
    give_when_bound(call, status, 3)
}

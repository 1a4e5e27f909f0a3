//! Environment variables. What a program sets is seen by its engine and its commands, and not by the host.

use entail_base::environment::Environment;
use entail_base::error::{Error, Holds};
use entail_base::expect::Expect;
use entail_base::lock::locked;
use entail_heap::Term;
use entail_lang::program::Effect;

use super::{Builtin, Call, builtin};

pub const BUILTINS: &[Builtin<Environment>] = &[
    builtin(
        Effect::Other,
        "getenv(++Name, -Value)",
        "Value is that of an environment variable, as an atom. It fails if there is none.",
        |call| {
            let Some(value) = look_up(call)? else { return Ok(false) };
            call.give_new(1, |heap| heap.atom(&value))
        },
    )
    .replaceable(),
    builtin(
        Effect::Other,
        "getenv(++Name, ?Default, -Value)",
        "The same, and Value is Default if there is none.",
        |call| match look_up(call)? {
            Some(value) => call.give_new(2, |heap| heap.atom(&value)),
            None => call.give(2, call.argument(1)),
        },
    )
    .replaceable(),
    builtin(Effect::Other, "setenv(++Name, ++Value)", "Sets an environment variable.", |call| {
        change(call, Some(call.argument(1).expect_atomic_text()?.into_owned()))
    })
    .replaceable(),
    builtin(Effect::Other, "unsetenv(++Name)", "Removes an environment variable.", |call| {
        change(call, None)
    })
    .replaceable(),
];

/// The system could not pass on a name with `=`, or any text with a zero.
pub(super) fn check_variable(name: &str, value: &str, culprit: Term) -> Result<(), Error> {
    let is_valid = !name.is_empty() && !name.contains(['=', '\0']) && !value.contains('\0');
    is_valid.then_some(()).ok_or_else(|| Error::domain("environment_variable", culprit))
}

fn name(call: &Call<'_, Environment>, value: &str) -> Result<String, Error> {
    let name = call.argument(0).expect_atomic_text()?.into_owned();
    call.environment().permit_environment(call.argument(0))?;
    check_variable(&name, value, call.argument(0)).map(|()| name)
}

fn look_up(call: &Call<'_, Environment>) -> Result<Option<String>, Error> {
    let name = name(call, "")?;
    let own = locked(&call.environment().variables).get(&name).cloned();
    Ok(own.unwrap_or_else(|| Some(std::env::var_os(name)?.to_string_lossy().into_owned())))
}

fn change(call: &Call<'_, Environment>, value: Option<String>) -> Holds {
    let name = name(call, value.as_deref().unwrap_or_default())?;
    locked(&call.environment().variables).insert(name, value);
    Ok(true)
}

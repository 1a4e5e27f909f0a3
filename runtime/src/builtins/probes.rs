//! What `entail tree` and `entail compare` put into a program, to see where it goes.

use entail_base::error::Error;
use entail_lang::program::Effect;
use entail_vm::state::{Probes, Vm};

use super::{Builtin, builtin, in_search};

pub const BUILTINS: &[Builtin<Vm>] = &[
    in_search(
        "$enter(+Clause, +Caller, +Variables, +Goal, -Frame)",
        "A clause is tried.",
        |call| {
            let frame = probes(call.vm())?.enter(call.vm(), call.store, call.arguments)?;
            call.give(4, frame)
        },
    ),
    in_search("$reach(+Point, +Frame)", "A goal is next.", |call| {
        probes(call.vm())?.reach(call.vm(), call.store, call.arguments)
    }),
    builtin(
        Effect::Other,
        "$chose(?Clause, ?Caller, ?Goal, -Frame)",
        "A clause is kept for good.",
        |call| {
            let frame = probes(call.vm())?.chose(call.vm(), call.store.heap(), call.arguments)?;
            call.give(3, frame)
        },
    ),
];

fn probes(vm: &Vm) -> Result<&dyn Probes, Error> {
    vm.probes.as_deref().ok_or_else(|| Error::with_message("needs_search", "a probe"))
}

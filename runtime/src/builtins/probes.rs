//! What `entail tree`, `entail compare` and the tracer put into a program, to see where it goes.

use entail_base::error::{Error, Holds};
use entail_base::expect::Expect;
use entail_heap::Term;
use entail_lang::Atom;
use entail_lang::program::{Effect, Meta, TracedCall};
use entail_vm::state::{Probes, Vm};

use super::{Builtin, SearchCall, builtin, in_search};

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
    in_search("$port(+Port, +Place, +Depth, ?Goal)", "A traced goal is entered or left.", |call| {
        // A box may outlive its run, in a goal that has been asserted.
        call.vm()
            .boxes
            .as_ref()
            .map_or(Ok(true), |it| it.pass(call.vm(), call.store, call.arguments))
    }),
    in_search("$box_depth(-Depth)", "Depth boxes are round the clause that starts.", |call| {
        let depth = call.vm().boxes.as_ref().map_or(0, |it| it.depth());
        call.give_new(0, |heap| heap.integer(depth as i64))
    }),
    in_search(
        "$traced_call(+Module, +Name, +Arity, -How)",
        "How is a copy to call, or what each argument lacks as a goal.",
        traced_call,
    ),
];

fn traced_call(call: &mut SearchCall<'_, Vm>) -> Holds {
    let (module, name) =
        (call.argument(0).expect_atom()?.kept(), call.argument(1).expect_atom()?.kept());
    let arity = call.argument(2).expect_count()?;
    let how = call.vm().code.with_program(|program| program.traced_call(module, name, arity));
    let heap = call.heap();
    let how = match how {
        TracedCall::Copy(module, name) => {
            heap.compound(Atom::COLON, &[module, name].map(Term::atom))
        }
        TracedCall::Meta(kinds) if !kinds.is_empty() => {
            let lacks = |kind| {
                if let Meta::Goal(count) = kind { heap.integer(count as i64) } else { Term::NIL }
            };
            let kinds = Vec::from_iter(kinds.into_iter().map(lacks));
            heap.list(&kinds)
        }
        _ => return Ok(false),
    };
    call.give(3, how)
}

fn probes(vm: &Vm) -> Result<&dyn Probes, Error> {
    vm.probes.as_deref().ok_or_else(|| Error::with_message("needs_search", "a probe"))
}

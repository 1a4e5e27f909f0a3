//! The common case of each instruction, as a small function that jumps to the next one's.

mod process;
mod search;

use entail_base::store::SharedStore;
use entail_constraints::ask::Decide;
use entail_lang::program::{BuiltinId, BuiltinInfo, Program};

use crate::bytecode::Handlers;
use crate::code::Code;

/// The code of a program, none of which is compiled yet. `builtins` are those that it was loaded with.
pub fn code_of(
    program: Program,
    builtins: Vec<BuiltinInfo>,
    asks: Vec<(BuiltinId, Decide)>,
) -> Code {
    Code::with_handlers(program, builtins, asks, |instructions| {
        Handlers::new(process::handler::<SharedStore>(instructions), search::handler(instructions))
    })
}

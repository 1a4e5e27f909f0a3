//! What `entail tree` and `entail compare` put into a program, to see where it goes.

use entail_lang::program::Effect;

use super::{Builtin, builtin, stateful};
use crate::insight::derivation::{chose, enter, reach};

pub const BUILTINS: &[Builtin] = &[
    stateful("$enter(+Clause, +Caller, +Variables, +Goal, -Frame)", "A clause is tried.", enter),
    stateful("$reach(+Point, +Frame)", "A goal is next.", reach),
    builtin(
        Effect::Other,
        "$chose(?Clause, ?Caller, ?Goal, -Frame)",
        "A clause is kept for good.",
        chose,
    ),
];

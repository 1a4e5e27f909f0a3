//! The built-ins that the lower layers start or recognise. Those know each by a number, and the
//! tables of built-ins give it its name and its code.

use entail_lang::program::BuiltinId;

/// Evaluates arithmetic, where compiled code gives up.
pub const IS: BuiltinId = BuiltinId(0);
/// Sends to a port. Native code does that by itself.
pub const SEND: BuiltinId = BuiltinId(1);
/// Tells the linear solver that its variable is bound.
pub const REAL_WATCHER: BuiltinId = BuiltinId(2);
/// Tells constraints over the reals, and waits while one is not linear.
pub const BRACES: BuiltinId = BuiltinId(3);
/// Tells the finite-domain solver that its variable is bound.
pub const DOMAIN_WATCHER: BuiltinId = BuiltinId(4);
/// Passes bounds between the two solvers.
pub const LINK: BuiltinId = BuiltinId(5);
/// Tells a finite-domain constraint of a copy.
pub const RETELL: BuiltinId = BuiltinId(6);
/// Gives a copy of a variable its domain.
pub const RESTORE: BuiltinId = BuiltinId(7);
/// Keeps two terms apart.
pub const DIF: BuiltinId = BuiltinId(8);
/// Says that a process waits for the end of a stream.
pub const DEMAND: BuiltinId = BuiltinId(9);
/// Holds back the process that binds the end of a full output.
pub const BRAKE: BuiltinId = BuiltinId(10);
/// Gives an output the items of its stream.
pub const WRITE_STREAM: BuiltinId = BuiltinId(11);
/// Reads on, now that an output has caught up.
pub const RESUME_INPUT: BuiltinId = BuiltinId(12);
/// Acts on the reply of a predicate in Rust.
pub const REPLY: BuiltinId = BuiltinId(13);
/// Wakes the constraints of rules when their variable is bound.
pub const RULE_WATCHER: BuiltinId = BuiltinId(14);
/// Wakes one of those whose guard a solver may have decided.
pub const RULE_WAITER: BuiltinId = BuiltinId(15);
/// Marks a variable as sealed. Its arguments are the variable, its store and its name.
pub const SHARED_MARKER: BuiltinId = BuiltinId(16);
/// Raises the error for an attempt to bind a sealed variable.
pub const SHARED_TELL: BuiltinId = BuiltinId(17);
/// Tells constraints to sealed variables, all or none.
pub const TRY_POST: BuiltinId = BuiltinId(18);

/// Tells the count of the holders of ports that its variable has changed.
pub const TRIPWIRE: BuiltinId = BuiltinId(19);

/// Stands for a latch, and does nothing.
pub const LATCH: BuiltinId = BuiltinId(20);
/// Withdraws a claim from a space when its variable is bound. Its second argument is the claim's key.
pub const UNTIL: BuiltinId = BuiltinId(21);
/// Holds the latest of a stream of claims.
pub const TRACK: BuiltinId = BuiltinId(22);
/// Sends the response to a request, once that is bound. Its second argument is the request's key.
pub const RESPOND: BuiltinId = BuiltinId(23);
/// Holds an attribute of a variable. Its arguments are the variable, the attribute's module and a cell with its value.
pub const ATTRIBUTE: BuiltinId = BuiltinId(24);
/// Sends, and then gives the port back. Native code does that too.
pub const SEND_AND_GIVE: BuiltinId = BuiltinId(25);
/// Unifies. Native code leaves a binding to it that another worker has got in the way of.
pub const UNIFY: BuiltinId = BuiltinId(26);

pub const COUNT: usize = 27;

/// Whether a waiting call of it is a part of the store, and so belongs to no scope.
#[inline]
pub fn outlives_scope(id: BuiltinId) -> bool {
    matches!(
        id,
        REAL_WATCHER
            | BRACES
            | DOMAIN_WATCHER
            | LINK
            | DIF
            | DEMAND
            | BRAKE
            | RESUME_INPUT
            | SHARED_MARKER
            | TRIPWIRE
            | LATCH
            | UNTIL
            | RESPOND
    )
}

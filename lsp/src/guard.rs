//! A fault in the server costs one answer, and not the editor's connection.

use std::panic::{AssertUnwindSafe, catch_unwind};

/// The error is a message for the user.
pub fn guarded<T>(action: impl FnOnce() -> T) -> Result<T, String> {
    catch_unwind(AssertUnwindSafe(action)).map_err(|panic| {
        let owned = panic.downcast_ref::<String>().map(String::as_str);
        let reason =
            owned.or(panic.downcast_ref::<&str>().copied()).unwrap_or("no reason is known");
        format!("this is a bug in Entail: {reason}")
    })
}

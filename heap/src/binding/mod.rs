//! The two ways to bind a variable and to wait on one: atomically among workers, or plainly and with
//! a trail that can undo it.

pub mod protocol;
mod trail;

pub use trail::Trail;

//! The two collectors: one for the shared heap, which copies what is young and marks what is tenured, and one that
//! compacts a private heap in order.

mod collector;
mod compacting;
mod copying;
mod export;
mod tenured;
mod verify;

pub use collector::{Collector, Promotion};
pub use compacting::{Compactor, Marking, Moving, link_as_list};
pub use export::Export;
pub use tenured::{Marked, Marker, Tenured};
pub use verify::verify;

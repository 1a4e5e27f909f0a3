//! The two collectors: one that copies the shared heap, and one that compacts a private heap in order.

mod compacting;
mod copying;
mod export;
mod tenured;
mod verify;

pub use compacting::{Compactor, Marking, Moving, link_as_list};
pub use copying::Collector;
pub use export::Export;
pub use tenured::Tenured;
pub use verify::verify;

//! Runs networks: workers and their schedule, collection, timers, inputs and outputs, and other nodes.
//!
//! It may use `entail_vm` and what that does. It knows nothing of reports: a run ends as a
//! [`network::Ending`], which the layer above puts into words. It reaches upward through
//! [`world::Library`], [`world::NetworkObserver`] and [`cluster::remote::GoalRunner`].
//!
//! **Invariant:** tasks on tokio never see a term, and the shared heap is collected only while every
//! worker is stopped between slices.

pub mod census;
pub mod cluster;
mod cores;
mod interruption;
pub mod network;
pub mod outside;
pub mod reach;
pub mod watch;
pub mod world;

//! Constraints over finite domains: the glue between terms and the solver.
//!
//! The solver knows only integers, so an atom stands in it for a code (`values.rs`). Each constraint
//! that is not yet entailed keeps its goal as a *record*, which is what answers show and copies tell.

mod atomic;
mod gather;
mod labeling;
mod optimising;
mod read;
mod residual;
mod state;
mod tell;
mod values;

pub(crate) use atomic::{read_without_telling, tell_all_or_none};
pub use gather::{Entry, Gathering, all_variables, entry};
pub use labeling::{bind_labeled, start_labeling, step_labeling};
pub use optimising::{Optimisation, Settings};
pub use read::Reading;
pub use residual::answer_goals;

pub use tell::{
    degree, is_integer, restore, signal, signal_of_network, tell_dif, tell_goal, variable_was_bound,
};
pub use values::{domain_term, int_term, read_domain};

//! Entail's runtime. An [`Engine`] holds a loaded program, and runs goals on it.
//!
//! `docs/architecture.md` describes the modules, and the rules that hold between them.

mod activity;
mod allowance;
mod arithmetic;
mod ask;
mod asked;
mod atomic;
mod builtins;
mod bytecode;
mod calls;
mod clock;
mod cluster;
mod code;
mod component;
mod console;
mod copy;
mod database;
mod domains;
mod engine;
mod environment;
mod error;
mod expect;
mod expression;
mod facts;
mod goal;
mod handlers;
mod host;
pub mod insight;
mod link;
mod lock;
mod machine;
#[cfg_attr(not(feature = "native"), path = "native/absent.rs")]
mod native;
mod network;
mod options;
mod outside;
mod procedures;
mod reach;
mod readiness;
mod stepwise;
mod vm;

mod reals;
mod report;
mod reserved;
mod residual;
mod roles;
mod rules;
mod scopes;
mod script;
mod search;
mod serial;
mod side_effects;
mod state;
mod tell;
mod watcher;

mod statistics;
mod store;
mod streams;
mod toplevel;
mod types;
mod value;
mod watch;
mod world;

#[cfg(all(test, entail_loom))]
mod models;

pub use activity::Activity;
pub use allowance::address_space;
pub use builtins::{BuiltinHelp, builtin_help, check_predicates};
pub use cluster::messages;
pub use console::{Console, standard_output_failure};
pub use engine::{Engine, Known, Run, Setup};
pub use entail_heap::is_reserving;
pub use environment::Permissions;
pub use facts::{Growth, OnGrowth};
pub use options::{Options, Tier};
pub use outside::host::{Attachments, Predicate, Reply};
pub use outside::{Interrupter, Outflow};
pub use report::Limit;
pub use report::{Answer, OnAnswer, Outcome, Status};
pub use statistics::Statistics;
pub use value::{DEEPEST_VALUE, Value};

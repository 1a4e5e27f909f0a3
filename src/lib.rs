//! Entail is a concurrent committed-choice constraint logic language. This crate runs its
//! programs; the `entail` command is a client of it.
//!
//! ```
//! use entail::{Console, Engine, Input, Options, RunMode, Status};
//!
//! let text = "double(X, Y) :- integer(X) | Y is 2 * X.".to_string();
//! let inputs = [Input::Text { name: "double.ent".into(), text }];
//! let (engine, diagnostics) = Engine::load(&inputs, RunMode::Auto, Console::standard());
//! assert!(diagnostics.is_empty());
//!
//! let query = engine.query("double(X, Y), X = 21").unwrap();
//! let mut answers = Vec::new();
//! let mut keep = |answer: &entail::Answer| {
//!     answers.push(answer.to_string());
//!     true
//! };
//! let outcome = engine.run(&query, &Options::default(), Some(&mut keep));
//! assert_eq!(outcome.status, Status::Success);
//! assert_eq!(answers, ["X = 21, Y = 42"]);
//! ```

pub use entail_lang::Diagnostic;
pub use entail_lang::program::{Input, Query, RunMode};
pub use entail_runtime::{
    Answer, BuiltinHelp, Console, Engine, Interrupter, Known, OnAnswer, Options, Outcome,
    Statistics, Status, builtin_help,
};

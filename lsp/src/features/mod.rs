//! The answers to an editor's questions.

mod comments;
pub mod completion;
mod cursor;
mod description;
pub mod diagnostics;
pub mod hover;
mod markup;
pub mod navigation;
pub mod rename;
mod spelling;
pub mod symbols;

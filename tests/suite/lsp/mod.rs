//! `entail lsp`, driven over pipes as an editor drives it.

mod completion;
mod diagnostics;
mod editor;
mod grammar;
mod hover;
mod navigation;
mod protocol;
mod rename;
mod robustness;

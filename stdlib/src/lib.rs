//! The libraries that are written in Entail, embedded as text and loaded on demand.

/// Each library's file name and text. A file starts with `:- module(Name, Exports).`
pub const FILES: &[(&str, &str)] = &[];

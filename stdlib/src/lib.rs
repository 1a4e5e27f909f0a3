//! The libraries that are written in Entail, embedded as text and loaded on demand.
//!
//! It uses no other layer, though its text calls the built-ins.
//!
//! **Invariant:** a library never hands a program the name of a private built-in.

macro_rules! embed {
    ($($name:literal),* $(,)?) => {
        &[$(($name, include_str!(concat!("../", $name)))),*]
    };
}

/// Each library's file name and text. A file starts with `:- module(Name, Exports).`
///
/// The exports of a file whose name starts with `kl1` are reached only through their module.
pub const FILES: &[(&str, &str)] = embed![
    "control.ent",
    "database.ent",
    "apply.ent",
    "assoc.ent",
    "automata.ent",
    "chr.ent",
    "cluster.ent",
    "conflicts.ent",
    "counters.ent",
    "csv.ent",
    "date.ent",
    "dcg_basics.ent",
    "edinburgh.ent",
    "embedding.ent",
    "error.ent",
    "fd_sets.ent",
    "fixpoints.ent",
    "grammar.ent",
    "heaps.ent",
    "labeling.ent",
    "listing.ent",
    "lists.ent",
    "messages.ent",
    "modes.ent",
    "named_spaces.ent",
    "networks.ent",
    "optimisation.ent",
    "option.ent",
    "ordsets.ent",
    "outside.ent",
    "overlaps.ent",
    "pairs.ent",
    "pcre.ent",
    "plunit.ent",
    "projection.ent",
    "random.ent",
    "rbtrees.ent",
    "readutil.ent",
    "reals.ent",
    "scopes.ent",
    "snapshots.ent",
    "solutions.ent",
    "stores.ent",
    "streams.ent",
    "substrings.ent",
    "tabling.ent",
    "terms.ent",
    "tracing.ent",
    "yall.ent",
    "kl1_atom_table.ent",
    "kl1_builtin.ent",
    "kl1_functor_table.ent",
    "kl1_generic.ent",
    "kl1_io.ent",
    "kl1_klicio.ent",
    "kl1_merger.ent",
    "kl1_output.ent",
    "kl1_unix.ent",
];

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
/// The exports of a file whose name starts with `kl1` are reached only through their module, and those
/// of one in `on_request` only by the modules that import it.
pub const FILES: &[(&str, &str)] = embed![
    "control.ent",
    "database.ent",
    "aggregate.ent",
    "apply.ent",
    "assoc.ent",
    "attributes.ent",
    "automata.ent",
    "chr.ent",
    "cluster.ent",
    "conflicts.ent",
    "counters.ent",
    "csv.ent",
    "date.ent",
    "debug.ent",
    "dcg_basics.ent",
    "edinburgh.ent",
    "embedding.ent",
    "error.ent",
    "expansion.ent",
    "fd_sets.ent",
    "filenames.ent",
    "fixpoints.ent",
    "grammar.ent",
    "heaps.ent",
    "integers.ent",
    "labeling.ent",
    "listing.ent",
    "lists.ent",
    "loading.ent",
    "main.ent",
    "messages.ent",
    "modes.ent",
    "named_spaces.ent",
    "networks.ent",
    "oldio.ent",
    "optimisation.ent",
    "option.ent",
    "ordsets.ent",
    "outside.ent",
    "overlaps.ent",
    "pairs.ent",
    "pcre.ent",
    "pio.ent",
    "plunit.ent",
    "projection.ent",
    "random.ent",
    "rbtrees.ent",
    "readutil.ent",
    "reals.ent",
    "references.ent",
    "scopes.ent",
    "snapshots.ent",
    "solutions.ent",
    "stores.ent",
    "streams.ent",
    "substrings.ent",
    "subterms.ent",
    "tabling.ent",
    "terms.ent",
    "thread.ent",
    "tracing.ent",
    "yall.ent",
    "on_request/clpb.ent",
    "on_request/diagrams.ent",
    "on_request/high_order.ent",
    "on_request/textbook.ent",
    "on_request/textbook_output.ent",
    "on_request/ugraphs.ent",
    "on_request/varnumbers.ent",
    "kl1_atom_table.ent",
    "kl1_builtin.ent",
    "kl1_functor_table.ent",
    "kl1_generic.ent",
    "kl1_input.ent",
    "kl1_io.ent",
    "kl1_klicio.ent",
    "kl1_merger.ent",
    "kl1_output.ent",
    "kl1_random.ent",
    "kl1_requests.ent",
    "kl1_sockets.ent",
    "kl1_system_control.ent",
    "kl1_timer.ent",
    "kl1_unix.ent",
    "kl1_variable.ent",
];

/// The program that the engine of a load's hooks starts with.
pub const SANDBOX: &str = include_str!("../sandbox.pl");

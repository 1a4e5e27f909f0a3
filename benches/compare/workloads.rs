//! What is measured, and the targets. A workload's program and its twins share its name.

use std::path::{Path, PathBuf};

use crate::inputs;
use crate::peers::Peer::{self, Erlang, GnuProlog, Go, SwiProlog};

pub struct Workload {
    pub name: &'static str,
    /// A folder of `benches/`.
    pub folder: &'static str,
    pub kind: Kind,
    /// Makes the text of a file, whose name is the program's argument.
    pub input: Option<fn() -> String>,
}

pub enum Kind {
    /// `lead` is the least wanted of the fastest peer's time over Entail's, and `scaling` of one
    /// worker's time over that of two.
    Race {
        peers: &'static [Peer],
        lead: f64,
        scaling: f64,
    },
    /// One worker may take this many times as long as plain loops in C.
    Limit {
        most: f64,
    },
    /// One search, against each peer with the least wanted of its time over Entail's.
    Search {
        leads: &'static [(Peer, f64)],
    },
    /// The program times itself, and prints a line `what: microseconds` for each figure.
    Steps {
        most_microseconds: f64,
    },
    /// The program looks up generated facts.
    Facts {
        most_load_seconds: f64,
    },
    /// The whole run must take less than this.
    Deadline {
        most_milliseconds: f64,
    },
    /// The same for `entail facts`, with its printing.
    Fixpoint {
        most_milliseconds: f64,
    },
    /// `name(N)` at ten times `size` may take this many times as long as at `size`.
    Growth {
        size: u32,
        most: f64,
    },
    StartUp {
        most_milliseconds: f64,
    },
    Memory {
        processes: u32,
        most_bytes_each: f64,
    },
}

const PARALLEL: f64 = 1.6;
/// A second worker may cost a tenth more where there is little to share.
const SEQUENTIAL: f64 = 1.0 / 1.1;

pub const WORKLOADS: &[Workload] = &[
    network("ring", race(&[Go, Erlang], 6.0, SEQUENTIAL)),
    network("sieve", race(&[Go, Erlang], 8.0, SEQUENTIAL)),
    network("spawn", race(&[Go], 60.0, PARALLEL)),
    network("pipeline", race(&[Go, Erlang], 6.0, SEQUENTIAL)),
    network("server", race(&[Go, Erlang], 4.0, SEQUENTIAL)),
    network("tak", race(&[Erlang], 1.5, PARALLEL)),
    network("queens", race(&[Erlang], 5.0, PARALLEL)),
    work("events", race(&[Go], 1.5, SEQUENTIAL), Some(inputs::events)),
    work("words", race(&[Go], 0.4, SEQUENTIAL), Some(inputs::words)),
    work("sales", race(&[Go], 0.7, SEQUENTIAL), Some(inputs::sales)),
    work("ledger", race(&[Go, Erlang], 1.0, SEQUENTIAL), None),
    savina("ping_pong"),
    savina("counting"),
    savina("throughput"),
    savina("fibonacci"),
    savina("chameneos"),
    savina("big"),
    savina("dictionary"),
    savina("buffer"),
    savina("philosophers"),
    savina("banking"),
    savina("trapezoid"),
    savina("quicksort"),
    savina("radix_sort"),
    network("tak", Kind::Limit { most: 2.0 }),
    network("queens", Kind::Limit { most: 2.0 }),
    network("sieve", Kind::Limit { most: 2.0 }),
    network("pipeline", Kind::Limit { most: 2.0 }),
    network("trivial", Kind::StartUp { most_milliseconds: 10.0 }),
    network("idle", Kind::Memory { processes: 1_000_000, most_bytes_each: 100.0 }),
    search("nrev", Kind::Search { leads: &[(GnuProlog, 2.0), (SwiProlog, 1.0)] }),
    search("permute", Kind::Search { leads: &[(GnuProlog, 2.0), (SwiProlog, 1.0)] }),
    search("fd_queens", Kind::Search { leads: &[(GnuProlog, 2.0)] }),
    search("fd_golomb", Kind::Search { leads: &[(GnuProlog, 2.0)] }),
    search("bridge", Kind::Steps { most_microseconds: 0.2 }),
    search("facts", Kind::Facts { most_load_seconds: 3.0 }),
    search("q_transport", Kind::Search { leads: &[(SwiProlog, 30.0)] }),
    search("mortgage", Kind::Deadline { most_milliseconds: 50.0 }),
    search("pairs", Kind::Growth { size: 10_000, most: 12.0 }),
    search("chain", Kind::Deadline { most_milliseconds: 1000.0 }),
    search("chr_leq", Kind::Search { leads: &[(SwiProlog, 2.0)] }),
    search("union_find", Kind::Growth { size: 10_000, most: 15.0 }),
    search("closure", Kind::Fixpoint { most_milliseconds: 2000.0 }),
];

const fn network(name: &'static str, kind: Kind) -> Workload {
    Workload { name, folder: "network", kind, input: None }
}

const fn savina(name: &'static str) -> Workload {
    Workload { name, folder: "savina", kind: race(&[Go, Erlang], 1.0, SEQUENTIAL), input: None }
}

const fn work(name: &'static str, kind: Kind, input: Option<fn() -> String>) -> Workload {
    Workload { name, folder: "work", kind, input }
}

const fn search(name: &'static str, kind: Kind) -> Workload {
    Workload { name, folder: "search", kind, input: None }
}

const fn race(peers: &'static [Peer], lead: f64, scaling: f64) -> Kind {
    Kind::Race { peers, lead, scaling }
}

impl Workload {
    /// Its file with the first of these extensions that exists.
    pub fn source(&self, extensions: &[&str]) -> Result<PathBuf, String> {
        let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("benches").join(self.folder);
        let mut paths =
            extensions.iter().map(|extension| folder.join(self.name).with_extension(extension));
        paths.find(|path| path.exists()).ok_or(format!("no source with extension {extensions:?}"))
    }
}

//! The systems that Entail is compared with. To add one, add a variant and its two match arms.

use std::path::Path;
use std::process::Command;

use crate::measure::{Contestant, output_of};
use crate::workloads::Workload;

#[derive(Clone, Copy, Debug)]
pub enum Peer {
    C,
    Go,
    Erlang,
    GnuProlog,
    SwiProlog,
}

impl Peer {
    pub fn is_installed(self) -> bool {
        let tool = match self {
            Peer::C => "cc",
            Peer::Go => "go",
            Peer::Erlang => "erlc",
            Peer::GnuProlog => "gplc",
            Peer::SwiProlog => "swipl",
        };
        let path = std::env::var_os("PATH").unwrap_or_default();
        std::env::split_paths(&path).any(|folder| folder.join(tool).is_file())
    }

    /// Builds its twin of a workload. A peer runs on all cores and on one, and counts at its best.
    pub fn prepare(self, workload: &Workload, scratch: &Path) -> Result<Vec<Contestant>, String> {
        let name = workload.name;
        match self {
            Peer::C => {
                let (source, program) = (workload.source(&["c"])?, scratch.join("plain"));
                output_of(Command::new("cc").args(["-O2", "-o"]).args([&program, &source]))?;
                Ok(vec![Contestant::new("C", Command::new(&program))])
            }
            Peer::Go => {
                let (source, program) = (workload.source(&["go"])?, scratch.join(name));
                output_of(Command::new("go").args(["build", "-o"]).args([&program, &source]))?;
                let mut on_one_core = Command::new(&program);
                on_one_core.env("GOMAXPROCS", "1");
                Ok(vec![
                    Contestant::new("Go", Command::new(&program)),
                    Contestant::new("Go, one core", on_one_core),
                ])
            }
            Peer::Erlang => {
                let source = workload.source(&["erl"])?;
                output_of(Command::new("erlc").arg(source).current_dir(scratch))?;
                let erl = |flags: &[&str]| {
                    let mut command = Command::new("erl");
                    command.current_dir(scratch).args(flags);
                    command.args(["-noshell", "-s", name, "main", "-s", "erlang", "halt"]);
                    command
                };
                Ok(vec![
                    Contestant::new("Erlang", erl(&[])),
                    Contestant::new("Erlang, one core", erl(&["+S", "1"])),
                ])
            }
            Peer::GnuProlog => {
                let (start, program) = (scratch.join("start.pl"), scratch.join(name));
                std::fs::write(&start, ":- initialization(main).\n")
                    .map_err(|error| error.to_string())?;
                // The compiler knows a source only by its extension.
                let source = scratch.join("twin.pl");
                std::fs::copy(workload.source(&["gprolog", "pl"])?, &source)
                    .map_err(|error| error.to_string())?;
                let mut compile = Command::new("gplc");
                compile.args(["--no-top-level", "--fast-math", "-o"]);
                output_of(compile.args([&program, &source, &start]))?;
                Ok(vec![Contestant::new("GNU Prolog", Command::new(&program))])
            }
            Peer::SwiProlog => {
                let mut swipl = Command::new("swipl");
                swipl.args(["-O", "-q", "-g", "main", "-t", "halt"]).arg(workload.source(&["pl"])?);
                Ok(vec![Contestant::new("SWI-Prolog", swipl)])
            }
        }
    }
}

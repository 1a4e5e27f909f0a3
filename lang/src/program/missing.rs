//! What other systems have and this one lacks, each with the nearest thing that it has.

use super::{Indicator, Program, nearest};
use crate::{Atom, Diagnostic, NodeId, Tree};

/// SWI-Prolog's libraries whose predicates are built in here, or are in a library of another name.
const BUILT_IN_LIBRARIES: &str = "apply_macros arithmetic backcomp base64 between charsio clp/clpfd clpfd clpq clpr \
    ctypes dcg/basics dif filesex format gensym iso_ext md5 occurs pure_input quintus sha solution_sequences sort \
    statistics strings system time when";

/// Names, and what takes their place. One that ends in `*` stands for all that start so.
type Advice = [(&'static str, &'static str)];

const THREADS: &str = "use processes: `spawn/2` starts a goal, `open_port/2` and `send/2` pass messages, and \
    `parallel_map/4` uses every core";
const DICTS: &str = "use maps: `map_new/1`, `map_put/4` and `map_get/3`";
const HTTP: &str = "use `http_listen/3` and `http_request/4`";
const JSON: &str = "use `parse_json/2`, `json_text/2` and `file_json_lines/2`";
const COMMANDS: &str = "in a process, use `run_command/4`";
const SOCKETS: &str = "in a process, use `tcp_listen/2`, `tcp_connect/2` and `tcp_lines/3`";
const SETS: &str = "use `distinct/2`, or a map";
const TRACING: &str = "use `entail run --trace`, or `trace.` and `spy` in the REPL";
const PROFILING: &str = "use `entail run --profile`";
const LINEAR: &str =
    "tell the constraints with `{}/1`, and use `maximize/1`, `minimize/1` or `bb_inf/3`";
const ENGINES: &str = "in a process, `solutions/3` gives a goal's answers as a stream, on demand";
const STORES: &str = "use a named store (`shared/3` and `post/3`), or write terms to a file";

const LIBRARIES: &Advice = &[
    ("http/json*", JSON),
    ("json", JSON),
    ("http/*", HTTP),
    ("thread*", THREADS),
    ("dicts", DICTS),
    ("process", COMMANDS),
    ("shell", COMMANDS),
    ("unix", COMMANDS),
    ("socket", SOCKETS),
    ("nb_set", SETS),
    ("hashtable", DICTS),
    ("nb_rbtrees", DICTS),
    ("simplex", LINEAR),
    ("clp/bounds", "`library(clpfd)` has the same constraints"),
    ("bounds", "`library(clpfd)` has the same constraints"),
    ("clpz", "`library(clpfd)` has the same constraints"),
    ("dcgs", "grammar rules and `phrase/2` are built in"),
    ("lambda", "`library(yall)` has lambdas: `[X]>>Goal`"),
    ("reif", "use `dif/2`, or `( Test -> Then ; Else )`"),
    ("lazy_lists", ENGINES),
    ("persistency", STORES),
    ("optparse", "`current_prolog_flag(argv, [_|Words])` gives the arguments"),
    ("record", "write the accessors as facts, or generate them with `term_expansion/2`"),
    ("prolog_stack", "an error that nothing catches is reported with its callers"),
    ("ansi_term", "`ansi_format/3` is built in, and writes without colour"),
];

const PREDICATES: &Advice = &[
    ("thread_* mutex_* with_mutex message_queue_* concurrent* first_solution", THREADS),
    ("get_dict put_dict del_dict dict_* is_dict", DICTS),
    ("json_read* json_write* atom_json_*", JSON),
    ("http_*", HTTP),
    ("shell process_create process_wait", COMMANDS),
    ("tcp_socket tcp_bind tcp_accept tcp_open_socket", SOCKETS),
    ("add_nb_set empty_nb_set nb_set_to_list", SETS),
    ("trace notrace gtrace spy nospy leash visible", TRACING),
    ("profile", PROFILING),
    ("gen_state variable_value", LINEAR),
    ("engine_* lazy_list* lazy_findall", ENGINES),
    ("db_attach db_sync persistent", STORES),
    ("shift reset", "there are no delimited continuations: a process can wait, and go on later"),
    ("tnot undefined", "use `\\+`, where the negated predicate does not depend on its caller"),
    (
        "call_with_depth_limit call_with_inference_limit",
        "use `call_with_time_limit/2`, or `--max-steps`",
    ),
    ("nb_linkval", "use `nb_setval/2`"),
    ("nb_linkarg", "use `nb_setarg/3`"),
    ("make", "`consult/1` loads a file again"),
    ("at_halt postmortem", "start the program with `spawn/2`, and act on its status"),
    ("fd_domain", "use `ins/2`"),
    ("fd_labeling", "use `label/1`"),
    ("fd_all_different", "use `all_different/1`"),
    ("g_assign", "use `nb_setval/2`"),
    ("g_read", "use `nb_getval/2`"),
    ("if_", "use `( Test -> Then ; Else )`, with `dif/2`"),
    (
        "use_foreign_library load_foreign_library",
        "define predicates in Rust, with `Builder::predicate`",
    ),
    ("$", "use `!`: determinism is not checked"),
];

fn advice(table: &Advice, name: &str) -> Option<&'static str> {
    let fits = |pattern: &str| {
        pattern.strip_suffix('*').map_or(pattern == name, |start| name.starts_with(start))
    };
    table.iter().find(|row| row.0.split(' ').any(fits)).map(|row| row.1)
}

/// The `dcg/basics` of `library(dcg/basics)`.
pub(super) fn library_path(tree: &Tree, name: NodeId) -> String {
    let segment = |it| tree.callable(it).map_or("", |(name, _)| name.as_str());
    Vec::from_iter(tree.operands(name, Atom::SLASH).into_iter().map(segment)).join("/")
}

impl Program {
    pub fn has_library(&self, path: &str) -> bool {
        BUILT_IN_LIBRARIES.split(' ').any(|it| it == path)
            || self.libraries.named(Atom::new(path)).is_some()
    }

    /// The `Name` of `library(Name)`.
    pub(super) fn check_library_name(&self, tree: &Tree, name: NodeId) -> Option<Diagnostic> {
        let path = Some(library_path(tree, name)).filter(|it| !self.has_library(it))?;
        let known = BUILT_IN_LIBRARIES.split(' ').chain(self.libraries.names().map(Atom::as_str));
        let hint = (advice(LIBRARIES, &path).map(String::from))
            .or_else(|| nearest(&path, known).map(|it| format!("did you mean `library({it})`?")));
        let message = format!("there is no library `{path}`, so nothing is imported");
        Some(Diagnostic { hint, ..Diagnostic::warning(message).label(tree.span(name), "") })
    }

    /// What to do about a predicate that is known from elsewhere, or that must be imported.
    pub(super) fn replacement(&self, indicator: Indicator) -> Option<String> {
        match self.libraries.on_request(indicator) {
            Some(library) => Some(format!("add `:- use_module(library({library})).`")),
            None => advice(PREDICATES, indicator.0.as_str()).map(String::from),
        }
    }
}

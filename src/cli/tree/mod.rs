//! `entail tree`

mod drawing;
mod shape;
mod text;

use std::path::PathBuf;

pub use drawing::{STYLE, key, svg};
use entail::insight::Bounds;
use entail::insight::Interest;
use entail::{Console, Status};
pub use shape::Tree;

use super::execution::Mode;
use super::html::{escaped, page};
use super::printer::Printer;
use super::subject::{self, Stopped};

#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  entail tree examples/route.ent -g 'route(home, office, Stops)'
  entail tree examples/route.ent -g 'route(home, office, Stops)' --full --html route.html")]
pub struct Arguments {
    #[command(flatten)]
    subject: subject::Arguments,

    /// Run processes by backtracking, or relations by committing
    #[arg(long, value_enum, default_value_t)]
    mode: Mode,

    /// Show every state, and not only the first, the last and those whose first goal is the user's
    #[arg(long)]
    full: bool,

    /// Follow calls within calls to this depth
    #[arg(long, value_name = "N", default_value_t = 12)]
    depth: usize,

    /// Show at most this many states
    #[arg(long, value_name = "N", default_value = "200")]
    size: std::num::NonZeroUsize,

    /// Stop after this many steps
    #[arg(long, value_name = "N", default_value_t = 2_000_000)]
    steps: u64,

    /// Write a graph for Graphviz to OUT, or with - to standard output
    #[arg(long, value_name = "OUT")]
    dot: Option<PathBuf>,

    /// Write a page that draws the tree to OUT, or with - to standard output
    #[arg(long, value_name = "OUT")]
    html: Option<PathBuf>,
}

pub fn run(arguments: &Arguments) -> Result<u8, Stopped> {
    arguments.subject.limits.enforce_in_total();
    let subject = arguments.subject.load(arguments.mode.into())?;
    subject.print_warnings();
    let bounds = Bounds {
        depth: arguments.depth,
        size: arguments.size.get(),
        goes_on: false,
        is_full: arguments.full,
    };
    let (outcome, derivation) =
        subject.run(arguments.steps).derive(Interest::States, bounds, |_| true)?;
    if subject.engine.take_refusal() {
        return Err(subject.refusal("tree", outcome.reports.first()));
    }
    let mut tree = Tree::new(&subject, &derivation, &outcome, |_| false);
    if subject.is_network() {
        tree.notes.push("Processes commit, so this is one path. `--mode search` shows the clauses that they gave up.".into());
    }
    if let Some(path) = &arguments.dot {
        subject::write(path, &subject.engine, &text::graphviz(&tree))?;
    }
    if let Some(path) = &arguments.html {
        let (title, notes) = (
            arguments.subject.title(),
            String::from_iter(
                tree.notes.iter().map(|it| format!("<p class=\"note\">{}</p>", escaped(it))),
            ),
        );
        let body = format!(
            "<header><h1>The derivation tree of <code>{}</code></h1>{}{notes}</header>\n{}",
            escaped(title),
            key(false),
            svg(&tree)
        );
        subject::write(path, &subject.engine, &page(title, STYLE, &body))?;
    }
    if arguments.dot.is_none() && arguments.html.is_none() {
        subject::print(&entail::syntax::visible(&text::outline(&tree)));
    }
    // A failure, a deadlock and a bound are all shown by the tree itself.
    let error = outcome.reports.into_iter().find(|_| outcome.status == Status::Error);
    Printer { console: &Console::standard(), json: false }.diagnostics(error.as_slice());
    Ok(if error.is_some() { Status::Error.exit_code() } else { 0 })
}

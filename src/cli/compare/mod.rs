//! `entail compare`

mod clauses;
mod explanation;
mod side;

use std::num::NonZeroUsize;
use std::path::PathBuf;

use entail::RunMode;
use entail::insight::Interest;
use entail::insight::Step;
use entail::syntax::visible;
use explanation::Explanation;
use serde_json::json;
use side::{Budget, Probed, Side};

use super::html::{escaped, page};
use super::subject::{self, Stopped};
use super::tree::{self, Tree};
use super::wording::quoted_lines;

const MOST_OUTPUT_LINES: usize = 6;
/// How many states of the search a page draws.
const STATES_DRAWN: usize = 200;

#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  entail compare examples/route.ent -g 'route(home, office, Stops)'
  entail compare examples/route.ent -g 'route(home, office, Stops)' --html route.html
  entail compare examples/route.ent --clauses")]
pub struct Arguments {
    #[command(flatten)]
    subject: subject::Arguments,

    /// Look for at most this many answers on each side
    #[arg(short = 'n', value_name = "N", default_value = "10")]
    answers: NonZeroUsize,

    /// Take at most this many steps on each side
    #[arg(long, value_name = "N", default_value_t = 1_000_000, value_parser = clap::value_parser!(u64).range(1..1 << 60))]
    steps: u64,

    /// Run no goal, and say for each predicate whether a commit can lose an answer
    #[arg(long, conflicts_with_all = ["goal", "answers", "steps", "html"])]
    clauses: bool,

    /// Print one JSON object, or with --clauses one for each predicate
    #[arg(long)]
    pub json: bool,

    /// Also write a page to OUT, with the committed path on the search tree
    #[arg(long, value_name = "OUT")]
    html: Option<PathBuf>,
}

pub fn run(arguments: &Arguments) -> Result<u8, Stopped> {
    arguments.subject.limits.enforce_in_total();
    if arguments.clauses {
        let engine = arguments.subject.compile(RunMode::Auto)?;
        super::printer::Printer { console: &entail::Console::standard(), json: false }
            .diagnostics(engine.warnings());
        clauses::run(&engine, arguments.json);
        return Ok(0);
    }
    let budget = Budget { answers: arguments.answers.get(), steps: arguments.steps };
    // Each run has an engine of its own, since it may change the database.
    let load = |mode| arguments.subject.load(mode);
    let subject = load(RunMode::Commit)?;
    subject.print_warnings();
    let sides = [
        Side::run("commit", &subject, budget)?,
        Side::run("search", &load(RunMode::Search)?, budget)?,
    ];
    let committed = Probed::run(load(RunMode::Commit)?, Interest::Commits, 0, budget)?;
    let searched = Probed::run(
        load(RunMode::Search)?,
        Interest::States,
        arguments.html.as_ref().map_or(0, |_| STATES_DRAWN),
        budget,
    )?;
    let explanation = Explanation::new(&sides, &committed, &searched);
    if let Some(path) = &arguments.html {
        let is_committed = |step| match step {
            Some(Step::Clause { key, head, .. }) => {
                committed.has_chosen(key, &searched.subject, head)
            }
            _ => true,
        };
        let tree =
            Tree::new(&searched.subject, &searched.derivation, &searched.outcome, is_committed);
        subject::write(
            path,
            &subject.engine,
            &as_page(arguments.subject.title(), &sides, &explanation, &tree),
        )?;
        if path.as_os_str() == "-" {
            return Ok(0);
        }
    }
    subject::print(&if arguments.json {
        json!({ "commit": sides[0].json(), "search": sides[1].json(), "differences": explanation.json(), "summary": explanation.text() }).to_string()
    } else {
        visible(&format!(
            "{}\n{}{}\n{}",
            table(&sides),
            findings(&sides[0]),
            findings(&sides[1]),
            explanation.text()
        ))
        .into()
    });
    Ok(0)
}

fn rows([commit, search]: &[Side; 2]) -> Vec<[String; 3]> {
    let figures = commit
        .figures()
        .into_iter()
        .zip(search.figures())
        .map(|((name, one), (_, other))| [name.into(), one, other]);
    [["".into(), commit.name.into(), search.name.into()]].into_iter().chain(figures).collect()
}

fn table(sides: &[Side; 2]) -> String {
    rows(sides)
        .into_iter()
        .map(|[name, commit, search]| format!("{name:<14}{commit:>12}{search:>12}\n"))
        .collect()
}

fn findings(side: &Side) -> String {
    let lines = side.answers.iter().cloned().chain(side.ending());
    format!(
        "{}:\n{}{}",
        side.name,
        String::from_iter(lines.map(|line| format!("  {line}\n"))),
        quoted_lines(&side.output, "  | ", MOST_OUTPUT_LINES)
    )
}

fn as_page(title: &str, sides: &[Side; 2], explanation: &Explanation, tree: &Tree) -> String {
    let row = |(index, cells): (usize, [String; 3])| {
        let tag = if index == 0 { "th" } else { "td" };
        format!(
            "<tr>{}</tr>",
            cells.map(|cell| format!("<{tag}>{}</{tag}>", escaped(&cell))).concat()
        )
    };
    // The odd pieces are those that were between backquotes.
    let words = explanation.text();
    let words = words.split('`').enumerate().map(|(index, it)| {
        if index % 2 == 1 { format!("<code>{}</code>", escaped(it)) } else { escaped(it) }
    });
    let body = format!(
        "<header><h1>Commit and search, on <code>{}</code></h1></header>\n\
         <section><table>{}</table><div><pre>{}</pre></div></section>\n<header>The search tree{}</header>\n{}",
        escaped(title),
        String::from_iter(rows(sides).into_iter().enumerate().map(row)),
        String::from_iter(words),
        tree::key(true),
        tree::svg(tree)
    );
    page(title, tree::STYLE, &body)
}

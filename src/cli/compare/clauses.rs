//! `entail compare --clauses`

use entail::Engine;
use entail::insight::{Exclusion, Span, Verdict, exclusions};
use entail::syntax::visible;
use serde_json::{Value, json};

use crate::subject::print;

pub fn run(engine: &Engine, as_json: bool) {
    let place = |span: Span| engine.with_sources(|sources| sources.place(span));
    for Exclusion { predicate, span, verdict, .. } in exclusions(engine) {
        let (kind, goal, clauses) = match &verdict {
            Verdict::Exclusive => ("exclusive", None, None),
            Verdict::Overlap(goal, clauses) => ("overlap", Some(goal), Some(clauses)),
            Verdict::OverlapUnlessGround(goal, clauses) => {
                ("overlap_unless_ground", Some(goal), Some(clauses))
            }
            Verdict::Unknown(clauses) => ("unknown", None, Some(clauses)),
            _ => ("dynamic", None, None),
        };
        let clauses = clauses.map(|it| it.map(place));
        if as_json {
            let clauses = clauses.map_or(Value::Null, Value::from_iter);
            print(&json!({ "predicate": predicate, "place": place(span), "verdict": kind, "goal": goal, "clauses": clauses }).to_string());
            continue;
        }
        let text = match (goal, clauses) {
            (Some(goal), Some([one, other])) => {
                let caveat = if kind == "overlap" {
                    ""
                } else {
                    "\n  they exclude each other in a ground call, which `:- mode` can ask for"
                };
                format!(
                    "a commit can lose an answer\n  {} can take the clause at {one}, or that at {other}{caveat}",
                    visible(goal)
                )
            }
            (None, Some([one, other])) => format!(
                "not known\n  the solvers cannot tell whether the clauses at {one} and {other} exclude each other"
            ),
            _ if verdict == Verdict::Exclusive => "no commit loses an answer".into(),
            _ => "not known\n  it is dynamic".into(),
        };
        print(&format!("{}: {text}", visible(&predicate)));
    }
}

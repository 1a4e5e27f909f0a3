//! How the two sides differ, in words. Each answer of the search is traced to the first call for which
//! it used a clause that the committed run did not.

use entail::Status;
use entail::insight::Step;
use serde_json::{Value, json};

use super::side::{Cut, Probed, Side};
use crate::wording::counted;

#[derive(PartialEq, Eq)]
enum Cause {
    /// The goal is as it is written, and `instance` as it was run. The others are `file:line`.
    Commit {
        goal: String,
        instance: Option<String>,
        site: String,
        clause: String,
        given_up: String,
    },
    /// The call was never reduced.
    NoCommit { goal: String, site: String, clause: String },
    /// The choice was not among the user's clauses.
    Elsewhere,
}

pub struct Explanation {
    opening: String,
    status: Status,
    /// Whether the committed run has no answer.
    has_lost_all: bool,
    /// Each with the answers that it has cost.
    causes: Vec<(Cause, Vec<String>)>,
    /// The answers that only commit gave.
    extra: Vec<String>,
    is_search_cut: bool,
}

/// `answer` is the last node of the search's derivation of it.
fn cause(committed: &Probed, searched: &Probed, answer: usize) -> Cause {
    let (nodes, subject) = (&searched.derivation.nodes, &searched.subject);
    let path = std::iter::successors(Some(answer), |&node| nodes[node].parent);
    let clauses = path.filter_map(|node| {
        if let Step::Clause { key, head, site } = nodes[node].step {
            Some((key, head, site))
        } else {
            None
        }
    });
    let mut departures =
        Vec::from_iter(clauses.filter(|&(key, head, _)| !committed.has_chosen(key, subject, head)));
    departures.reverse();
    let commit = departures.iter().find_map(|&(key, head, site)| {
        let choice = committed.derivation.choices.get(&key)?.first()?;
        let goal = subject.source_text(site);
        let instance = choice.goal.clone().filter(|it| *it != goal.replace(' ', ""));
        Some(Cause::Commit {
            goal,
            instance,
            site: subject.place(site),
            clause: committed.subject.place(choice.head),
            given_up: subject.place(head),
        })
    });
    let wait = departures.first().map(|&(_, head, site)| Cause::NoCommit {
        goal: subject.source_text(site),
        site: subject.place(site),
        clause: subject.place(head),
    });
    commit.or(wait).unwrap_or(Cause::Elsewhere)
}

fn call(goal: &str, site: &str) -> String {
    if site.starts_with("<goal>") { format!("`{goal}`") } else { format!("`{goal}` at {site}") }
}

fn fate(side: &Side) -> &'static str {
    match side.outcome.status {
        _ if side.cut == Some(Cut::Steps) => "was cut short",
        Status::Deadlock => "deadlocked",
        Status::Failure => "failed",
        Status::Error => "raised an error",
        Status::Limit => "reached a limit",
        _ => "halted",
    }
}

fn opening(commit: &Side, search: &Side) -> String {
    let found = format!(
        "{}{}",
        if search.cut.is_some() { "at least " } else { "" },
        counted(search.answers.len(), "answer")
    );
    let is_shared = |&(_, answer): &(usize, &String)| commit.answers.contains(answer);
    let shared =
        Vec::from_iter((1..).zip(&search.answers).filter(is_shared).map(|it| it.0.to_string()));
    match (commit.answers.len(), search.answers.len()) {
        (0, 0) => format!(
            "Neither has an answer: commit {}, and the search {}.",
            fate(commit),
            fate(search)
        ),
        (0, _) => format!("Commit {}, but the search found {found}.", fate(commit)),
        (_, 0) => format!(
            "Commit gave {}, but the search {}.",
            counted(commit.answers.len(), "answer"),
            fate(search)
        ),
        (1, 1) if shared.len() == 1 && search.cut.is_none() => {
            "Both give the same answer, and commit gave up no other.".into()
        }
        (_, all) if shared.len() == all && search.cut.is_none() => {
            "Commit gave every answer that the search found.".into()
        }
        _ if shared.is_empty() => {
            format!("The search found {found}, and commit gave none of those.")
        }
        _ => format!("The search found {found}, and commit gave number {}.", shared.join(", ")),
    }
}

impl Explanation {
    pub fn new([commit, search]: &[Side; 2], committed: &Probed, searched: &Probed) -> Explanation {
        let nodes = searched.derivation.nodes.iter().enumerate();
        let ends = nodes
            .filter(|(_, node)| node.step == Step::Answer)
            .map(|it| Some(it.0))
            .chain(std::iter::repeat(None));
        let mut causes: Vec<(Cause, Vec<String>)> = Vec::new();
        for (answer, end) in
            search.answers.iter().zip(ends).filter(|it| !commit.answers.contains(it.0))
        {
            let cause = end.map_or(Cause::Elsewhere, |end| cause(committed, searched, end));
            match causes.iter_mut().find(|known| known.0 == cause) {
                Some(known) => known.1.push(answer.clone()),
                None => causes.push((cause, vec![answer.clone()])),
            }
        }
        let extra = commit
            .answers
            .iter()
            .filter(|it| !search.answers.contains(it) && !search.answers.is_empty());
        Explanation {
            opening: opening(commit, search),
            status: commit.outcome.status,
            has_lost_all: commit.answers.is_empty() && commit.cut.is_none(),
            causes,
            extra: extra.cloned().collect(),
            is_search_cut: search.cut.is_some(),
        }
    }

    fn sentence(&self, cause: &Cause) -> String {
        match (cause, self.status) {
            (Cause::Commit { goal, instance, site, clause, given_up }, status) => {
let (call, instance) = (call(goal, site), instance.as_ref().map_or(String::new(), |it| format!(" as `{it}`")));
                let result = if self.has_lost_all { format!(", which led to the {}", status.name()) } else { String::new() };
                let other = if clause == given_up { "another on that line".into() } else { format!("the one at {given_up}") };
                format!("{call} committed{instance} to the clause at {clause}{result}.\nIt gave up {other}, which leads to:")
            }
            (Cause::NoCommit { goal, site, clause }, Status::Deadlock) => {
                format!("{} waited, because a process only asks its head and guard.\nThe search tells those of the clause at {clause}, which leads to:", call(goal, site))
            }
            (Cause::NoCommit { goal, site, clause }, _) => {
                format!("The committed run ended before {} had committed.\nThe search takes the clause at {clause} for it, which leads to:", call(goal, site))
            }
            (Cause::Elsewhere, _) => "The search took the same clauses as commit, but another way through a disjunction, a guard or a library predicate, to reach:".into(),
        }
    }

    pub fn text(&self) -> String {
        let listed = |answers: &[String]| {
            String::from_iter(answers.iter().map(|answer| format!("\n  {answer}")))
        };
        let mut lines = vec![self.opening.clone()];
        lines.extend(
            self.causes.iter().map(|(cause, answers)| self.sentence(cause) + &listed(answers)),
        );
        if !self.extra.is_empty() {
            let reason = if self.is_search_cut {
                "The search was cut before it found"
            } else {
                "The search, which runs a body from left to right, did not find"
            };
            lines.push(format!("{reason}:{}", listed(&self.extra)));
        }
        lines.join("\n")
    }

    pub fn json(&self) -> Value {
        let difference = |(cause, answers): &(Cause, Vec<String>)| match cause {
            Cause::Commit { goal, site, clause, given_up, .. } => {
                json!({ "cause": "commit", "goal": goal, "called_at": site, "committed_to": clause, "search_took": given_up, "answers": answers })
            }
            Cause::NoCommit { goal, site, clause } => {
                json!({ "cause": "no_commit", "goal": goal, "called_at": site, "search_took": clause, "answers": answers })
            }
            Cause::Elsewhere => json!({ "cause": "elsewhere", "answers": answers }),
        };
        self.causes.iter().map(difference).collect()
    }
}

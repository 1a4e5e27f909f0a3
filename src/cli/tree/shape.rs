//! The tree that is shown: the states that were described, and a leaf wherever a branch ends.

use entail::Outcome;
use entail::Status;
use entail::insight::{Derivation, Node, State, Step};

use crate::subject::Subject;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    State,
    Success,
    Failure,
    /// The run has stopped here, for a deadlock or an error.
    Stopped(Status),
    /// There is more, beyond a bound.
    Beyond,
}

pub struct Shown {
    pub kind: Kind,
    /// A state's goals, or else what has ended the branch.
    pub goals: String,
    /// Of a state, an answer or a deadlock.
    pub store: Option<String>,
    /// The place of the clause that leads here.
    pub clause: Option<String>,
    pub is_marked: bool,
    pub children: Vec<usize>,
    mismatches: usize,
}

/// The root is first, and each node is after its parent.
pub struct Tree {
    pub nodes: Vec<Shown>,
    pub notes: Vec<String>,
}

/// What a node of the derivation hands on to its children.
#[derive(Clone, Default)]
struct Lineage {
    shown: Option<usize>,
    clause: Option<String>,
    is_marked: bool,
}

impl Kind {
    pub fn name(self) -> &'static str {
        match self {
            Kind::State => "",
            Kind::Success => "success",
            Kind::Failure => "failure",
            Kind::Stopped(status) => status.name(),
            Kind::Beyond => "...",
        }
    }
}

fn conjunction(parts: &[String]) -> String {
    if parts.is_empty() { "true".into() } else { parts.join(", ") }
}

impl Tree {
    /// `keeps_mark` says whether a step stays on the marked path.
    pub fn new(
        subject: &Subject,
        derivation: &Derivation,
        outcome: &Outcome,
        keeps_mark: impl Fn(Option<Step>) -> bool,
    ) -> Tree {
        let nodes = &derivation.nodes[..derivation.within_bounds.unwrap_or(derivation.nodes.len())];
        let mut has_child = vec![false; nodes.len()];
        nodes.iter().filter_map(|node| node.parent).for_each(|parent| has_child[parent] = true);
        let (mut tree, mut lineages) =
            (Tree { nodes: Vec::new(), notes: Vec::new() }, Vec::<Lineage>::new());
        let is_cut_short = derivation.within_bounds.is_some();
        for (index, node) in nodes.iter().enumerate() {
            let root = Lineage { is_marked: keeps_mark(None), ..Lineage::default() };
            let mut lineage = node.parent.map_or(root, |parent| lineages[parent].clone());
            lineage.is_marked &= keeps_mark(Some(node.step));
            if let Step::Clause { head, .. } = node.step {
                lineage.clause = Some(subject.place(head));
            }
            let is_last = index + 1 == nodes.len();
            if let Some(State { goals, store, .. }) = node.state.as_deref() {
                let kind = match (node.step, outcome.status) {
                    (Step::Answer, Status::Deadlock) => Kind::Stopped(Status::Deadlock),
                    (Step::Answer, _) => Kind::Success,
                    _ => Kind::State,
                };
                tree.add(&mut lineage, kind, conjunction(goals), Some(conjunction(store)));
            }
            let ending = match node.step {
                Step::TooDeep => Some((Kind::Beyond, "deeper than --depth".into())),
                _ if is_last && is_cut_short => {
                    Some((Kind::Beyond, "more states than --size".into()))
                }
                Step::Answer => None,
                _ if is_last && let Some(report) = outcome.reports.first() => {
                    Some(match outcome.status {
                        Status::Limit => (Kind::Beyond, report.message().into()),
                        Status::Failure => (Kind::Failure, report.message().into()),
                        status => (Kind::Stopped(status), report.message().into()),
                    })
                }
                _ if is_last && matches!(outcome.status, Status::Halted(_)) => {
                    Some((Kind::Stopped(outcome.status), "the program has ended itself".into()))
                }
                _ => (!has_child[index]).then(|| (Kind::Failure, failed_step(subject, node))),
            };
            let is_mismatch = matches!(
                (node.step, &node.state, &ending),
                (Step::Clause { .. }, None, Some((Kind::Failure, _)))
            );
            if is_mismatch {
                tree.add_mismatch(lineage.clone(), ending.map(|it| it.1).unwrap_or_default());
            } else if let Some((kind, reason)) = ending {
                tree.add(&mut lineage.clone(), kind, reason, None);
            }
            lineages.push(lineage);
        }
        // Where no clause matched, the marked path ends in the leaf that says so.
        for index in 0..tree.nodes.len() {
            if let (true, &[only]) = (tree.nodes[index].is_marked, &tree.nodes[index].children[..])
            {
                tree.nodes[only].is_marked |= tree.nodes[only].mismatches > 0;
            }
        }
        if tree.nodes.is_empty() {
            let reason = outcome
                .reports
                .first()
                .map_or("there is no answer".into(), |report| report.message().into());
            tree.add(
                &mut Lineage::default(),
                if outcome.status == Status::Failure {
                    Kind::Failure
                } else {
                    Kind::Stopped(outcome.status)
                },
                reason,
                None,
            );
        }
        tree
    }

    /// Heads that do not match, one after another, share a leaf.
    fn add_mismatch(&mut self, mut lineage: Lineage, reason: String) {
        let sibling = lineage.shown.and_then(|parent| self.nodes[parent].children.last().copied());
        if let Some(leaf) = sibling.map(|it| &mut self.nodes[it]).filter(|it| it.mismatches > 0) {
            leaf.mismatches += 1;
            (leaf.goals, leaf.clause) = (format!("{} heads do not match", leaf.mismatches), None);
            return;
        }
        self.add(&mut lineage, Kind::Failure, reason, None);
        self.nodes.last_mut().into_iter().for_each(|leaf| leaf.mismatches = 1);
    }

    fn add(&mut self, lineage: &mut Lineage, kind: Kind, goals: String, store: Option<String>) {
        let index = self.nodes.len();
        // A disjunction at the start of the query gives the derivation several roots.
        if let Some(parent) = lineage.shown.replace(index).or((index > 0).then_some(0)) {
            self.nodes[parent].children.push(index);
        }
        let (clause, is_marked) = (lineage.clause.take(), lineage.is_marked);
        self.nodes.push(Shown {
            kind,
            goals,
            store,
            clause,
            is_marked,
            children: Vec::new(),
            mismatches: 0,
        });
    }
}

fn failed_step(subject: &Subject, node: &Node) -> String {
    match node.step {
        Step::Clause { head, .. } => format!("{} does not match", subject.source_text(head)),
        Step::Goal { span: Some(span), .. } => format!("{} fails", subject.source_text(span)),
        _ => "there is no answer".into(),
    }
}

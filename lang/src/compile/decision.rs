//! All of a procedure's rows, to one decision tree.
//!
//! The tree follows the first row that is still possible, and applies each outcome to the other
//! rows. It goes on only while every test is decided, so the first row that runs out of asks is
//! the first entailed one, and all before it are refuted, which is what `otherwise` needs.
//! The one exception is a row that needs the value of an unbound variable, which is *passed over*.

use rustc_hash::{FxHashMap, FxHashSet};

use super::ir::*;
use crate::goal::{Comparison, TypeTest};
use crate::program::{Lookup, Mode};

/// Some clause sets have only exponential trees. Past this much work per ask, the remaining
/// branches ask the rows in turn.
const WORK_PER_ASK: usize = 64;
const LEAST_WORK: usize = 20_000;
/// A tree makes at most this many tests just to show that a process may suspend.
const MOST_TESTS_BEFORE_WAITS: usize = 12;

/// A row that is not refuted, with the asks that it still needs.
#[derive(Clone, PartialEq, Eq, Hash)]
struct Candidate<'r> {
    row: usize,
    asks: Vec<&'r Ask>,
}

struct TreeBuilder<'r> {
    rows: &'r [Row],
    decisions: Vec<Decision>,
    /// Equal sets of candidates share a subtree.
    known: FxHashMap<Vec<Candidate<'r>>, DecisionId>,
    unbuilt: Vec<(DecisionId, Vec<Candidate<'r>>)>,
    work_left: usize,
    tests_before_waits: usize,
}

pub(super) fn build(rows: &[Row]) -> Vec<Decision> {
    let candidates = rows.iter().enumerate();
    let candidates: Vec<_> = candidates
        .map(|(row, Row { asks, .. })| Candidate {
            row,
            asks: asks.iter().map(|(ask, _)| ask).collect(),
        })
        .collect();
    let work_left = LEAST_WORK + WORK_PER_ASK * size(&candidates);
    let mut builder = TreeBuilder {
        rows,
        decisions: vec![],
        known: Default::default(),
        unbuilt: vec![],
        work_left,
        tests_before_waits: 0,
    };
    builder.subtree(candidates);
    while let Some((id, candidates)) = builder.unbuilt.pop() {
        builder.decisions[id] = builder.decide(&candidates);
    }
    builder.decisions
}

fn size(candidates: &[Candidate<'_>]) -> usize {
    candidates.iter().map(|candidate| 1 + candidate.asks.len()).sum()
}

/// The candidates that are left once `outcome` has settled some of their asks.
fn refine<'a, 'r: 'a>(
    candidates: impl IntoIterator<Item = &'a Candidate<'r>>,
    outcome: impl Fn(&Ask) -> Option<bool>,
) -> Vec<Candidate<'r>> {
    let mut left = Vec::new();
    for candidate in candidates {
        if candidate.asks.iter().all(|ask| outcome(ask) != Some(false)) {
            let asks: Vec<_> =
                candidate.asks.iter().copied().filter(|ask| outcome(ask).is_none()).collect();
            left.push(Candidate { row: candidate.row, asks });
        }
    }
    left
}

impl<'r> TreeBuilder<'r> {
    fn leaf(&mut self, decision: Decision) -> DecisionId {
        self.decisions.push(decision);
        self.decisions.len() - 1
    }

    fn subtree(&mut self, candidates: Vec<Candidate<'r>>) -> DecisionId {
        self.work_left = self.work_left.saturating_sub(size(&candidates));
        if let Some(&id) = self.known.get(&candidates) {
            return id;
        }
        let id = self.leaf(Decision::AskRows);
        if self.work_left > 0 {
            self.known.insert(candidates.clone(), id);
            self.unbuilt.push((id, candidates));
        }
        id
    }

    fn decide(&mut self, candidates: &[Candidate<'r>]) -> Decision {
        let Some(first) = candidates.first() else { return Decision::AskRows };
        let Some(&ask) = first.asks.first() else { return Decision::Commit(first.row) };
        match ask {
            Ask::Match(subject, _) => self.switch(*subject, candidates),
            Ask::Type(TypeTest::Ground | TypeTest::List, _)
            | Ask::Not(_)
            | Ask::Order(..)
            | Ask::Entails(_)
            | Ask::Declared(_)
            | Ask::Fail => Decision::AskRows,
            _ => {
                let entailed = self.subtree(refine(candidates, |other| implied(ask, true, other)));
                let undecided = self.undecided(&registers_read(ask), candidates);
                let refuted = match ask {
                    Ask::Build(..) | Ask::Evaluate(..) => undecided,
                    _ => self.subtree(refine(candidates, |other| implied(ask, false, other))),
                };
                Decision::Test { ask: ask.clone(), entailed, refuted, undecided }
            }
        }
    }

    fn switch(&mut self, subject: Register, candidates: &[Candidate<'r>]) -> Decision {
        let pattern_of = |ask: &Ask| match ask {
            Ask::Match(register, pattern) if *register == subject => Some(*pattern),
            _ => None,
        };
        let (mut patterns, mut indifferent) = (Vec::new(), Vec::new());
        let mut wanting: FxHashMap<Pattern, Vec<&Candidate<'r>>> = FxHashMap::default();
        for candidate in candidates {
            match candidate.asks.iter().find_map(|ask| pattern_of(ask)) {
                Some(pattern) => {
                    patterns.extend((!wanting.contains_key(&pattern)).then_some(pattern));
                    wanting.entry(pattern).or_default().push(candidate);
                }
                None => indifferent.push(candidate),
            }
        }
        let mut cases = Vec::new();
        for pattern in patterns {
            if self.work_left == 0 {
                return Decision::AskRows;
            }
            let mut possible = [&wanting[&pattern][..], &indifferent[..]].concat();
            possible.sort_by_key(|candidate| candidate.row);
            let left = refine(possible, |ask| pattern_of(ask).map(|wanted| wanted == pattern));
            cases.push((pattern, self.subtree(left)));
        }
        let other = self.subtree(refine(indifferent, |_| None));
        Decision::Switch { subject, cases, other, unbound: self.undecided(&[subject], candidates) }
    }

    fn undecided(&mut self, registers: &[Register], candidates: &[Candidate<'r>]) -> DecisionId {
        let blocker = registers.iter().find(|&&register| self.only_waits_for(register, candidates));
        let decision = match (blocker, registers) {
            (Some(&register), _) => Decision::Suspend(register),
            (None, &[register]) => match self.test_before_waiting(register, candidates) {
                Some(decision) => decision,
                None if let Some(others) = self.pass_over(register, candidates) => {
                    return self.subtree(others);
                }
                None => Decision::AskRows,
            },
            (None, _) => Decision::AskRows,
        };
        self.leaf(decision)
    }

    /// The rows that may still commit while `register` is unbound, as the second of a merge may, if that rules some out.
    /// Those are not refuted, so a stand-in for them comes last, which leads to asking every row.
    fn pass_over(
        &self,
        register: Register,
        candidates: &[Candidate<'r>],
    ) -> Option<Vec<Candidate<'r>>> {
        // A solver may entail that a variable is some number.
        let needs_value = |ask: &&Ask| match **ask {
            Ask::Match(subject, pattern) => {
                subject == register && !matches!(pattern, Pattern::Int(_))
            }
            Ask::Type(TypeTest::Bound, subject) => subject == Operand::Register(register),
            _ => false,
        };
        let is_blocked = |candidate: &Candidate<'r>| candidate.asks.iter().any(needs_value);
        let first = candidates.iter().find(|it| is_blocked(it))?.row;
        let is_free = |it: &&Candidate<'r>| {
            self.rows.get(it.row).is_some_and(|row| row.after_refuted <= first)
        };
        let mut others = Vec::from_iter(
            candidates.iter().take_while(is_free).filter(|it| !is_blocked(it)).cloned(),
        );
        others.first()?;
        others.push(Candidate { row: self.rows.len(), asks: vec![&Ask::Fail] });
        Some(others)
    }

    /// Whether, while `register` is unbound, no row can commit and some row cannot be refuted.
    fn only_waits_for(&self, register: Register, candidates: &[Candidate<'r>]) -> bool {
        let witness = candidates.iter().find(|it| asks_only_about(register, &it.asks));
        witness.is_some_and(|witness| self.all_wait(register, candidates, witness))
    }

    /// Whether no row can commit while `register` is unbound, and `witness` is not refuted.
    fn all_wait(
        &self,
        register: Register,
        candidates: &[Candidate<'r>],
        witness: &Candidate<'r>,
    ) -> bool {
        let needs_value = |ask: &&Ask| registers_read(ask).contains(&register);
        candidates.iter().all(|candidate| {
            candidate.asks.iter().any(needs_value)
                || self.rows.get(candidate.row).is_some_and(|row| row.after_refuted > witness.row)
        })
    }

    /// Where every row waits for `register`, but each could be refuted by another of its asks, this makes one of those.
    fn test_before_waiting(
        &mut self,
        register: Register,
        candidates: &[Candidate<'r>],
    ) -> Option<Decision> {
        let first =
            candidates.first().filter(|first| self.all_wait(register, candidates, first))?;
        let (waiting, others) = apart_from(register, &first.asks);
        let is_cheap =
            |ask: &&Ask| matches!(ask, Ask::Match(..) | Ask::Compare(..) | Ask::Evaluate(..));
        let is_worthwhile = asks_only_about(register, &waiting)
            && others.iter().all(is_cheap)
            && self.tests_before_waits < MOST_TESTS_BEFORE_WAITS;
        let &ask = others.first().filter(|_| is_worthwhile)?;
        self.tests_before_waits += 1;
        let mut given = |holds: bool| {
            self.undecided(&[register], &refine(candidates, |other| implied(ask, holds, other)))
        };
        let entailed = given(true);
        let refuted = (!matches!(ask, Ask::Evaluate(..))).then(|| given(false));
        let undecided = self.leaf(Decision::AskRows);
        let refuted = refuted.unwrap_or(undecided);
        Some(match *ask {
            Ask::Match(subject, pattern) => Decision::Switch {
                subject,
                cases: vec![(pattern, entailed)],
                other: refuted,
                unbound: undecided,
            },
            _ => Decision::Test { ask: ask.clone(), entailed, refuted, undecided },
        })
    }
}

/// The asks that depend on `register`, and the others. One of a kind that this does not follow counts with the others.
fn apart_from<'r>(register: Register, asks: &[&'r Ask]) -> (Vec<&'r Ask>, Vec<&'r Ask>) {
    let mut open = FxHashSet::from_iter([register]);
    asks.iter().partition(|ask| {
        let depends = registers_read(ask).iter().any(|it| open.contains(it));
        match **ask {
            &Ask::Match(_, Pattern::Compound { arity, first, .. }) if depends => {
                open.extend(first..first + arity)
            }
            Ask::Evaluate(result, _) if depends => _ = open.insert(*result),
            _ => {}
        }
        depends
    })
}

/// Whether each ask is about `register` or its parts alone, or waits for one of those, and no two can contradict
/// each other.
fn asks_only_about(register: Register, asks: &[&Ask]) -> bool {
    // The registers that would be unbound, less those that an ask has assumed a value for.
    let mut open = FxHashSet::from_iter([register]);
    let (mut numeric, mut constants) = (FxHashSet::default(), FxHashSet::default());
    let is_in = |set: &FxHashSet<Register>, operand: &Operand| {
        operand.register().is_some_and(|it| set.contains(&it))
    };
    !asks.is_empty()
        && asks.iter().all(|ask| match ask {
            Ask::Match(subject, pattern) => {
                if let Pattern::Compound { arity, first, .. } = *pattern {
                    open.extend(first..first + arity);
                }
                open.remove(subject) && !numeric.contains(subject)
            }
            Ask::Equal(Operand::Register(subject), value) if is_in(&constants, value) => {
                open.remove(subject) && !numeric.contains(subject)
            }
            Ask::Type(..) | Ask::Compare(..) => {
                let read = registers_read(ask);
                numeric.extend(read.iter().copied());
                !read.is_empty() && read.iter().all(|register| open.contains(register))
            }
            Ask::Build(result, build) => {
                let is_constant = matches!(build, Build::Template(_, holes) if holes.is_empty());
                constants.extend(is_constant.then_some(*result));
                true
            }
            // These two leave a new variable in their register while they wait.
            Ask::Evaluate(result, expression) => {
                numeric.extend(registers_read(ask));
                expression.operands().any(|it| is_in(&open, &it)) && open.insert(*result)
            }
            Ask::LookUp(
                Lookup::MapGet | Lookup::MapGetOr | Lookup::VectorGet,
                [_, key, _],
                result,
            ) => is_in(&open, key) && open.insert(*result),
            Ask::Call { needs, .. } => needs.iter().any(|(mode, operand)| {
                matches!(mode, Mode::Bound | Mode::Ground) && is_in(&open, operand)
            }),
            _ => false,
        })
}

fn registers_read(ask: &Ask) -> Vec<Register> {
    let operands = match ask {
        Ask::Match(subject, _) => return vec![*subject],
        Ask::Type(_, subject) => vec![*subject],
        Ask::Compare(_, left, right) => left.operands().chain(right.operands()).collect(),
        Ask::Evaluate(_, expression) => expression.operands().collect(),
        _ => vec![],
    };
    operands.into_iter().filter_map(Operand::register).collect()
}

/// What follows for `other` once `ask` is entailed (`holds`) or refuted.
fn implied(ask: &Ask, holds: bool, other: &Ask) -> Option<bool> {
    match (ask, other) {
        _ if ask == other => Some(holds),
        (Ask::Equal(a, b), Ask::Differ(c, d)) | (Ask::Differ(a, b), Ask::Equal(c, d))
            if (a, b) == (c, d) || (a, b) == (d, c) =>
        {
            Some(!holds)
        }
        // A comparison takes either exit only on numbers, so just these orders remain.
        (Ask::Compare(tested, a, b), Ask::Compare(wanted, c, d)) => {
            let possible = orders(*tested).map(|allowed| allowed == holds);
            let mut wanted = orders(*wanted);
            if (a, b) != (c, d) {
                ((a, b) == (d, c)).then(|| wanted.reverse())?;
            }
            let mut outcomes = (0..3).filter(|&order| possible[order]).map(|order| wanted[order]);
            let first = outcomes.next()?;
            outcomes.all(|outcome| outcome == first).then_some(first)
        }
        _ => None,
    }
}

/// Whether a comparison holds when its left side is less, equal and greater.
fn orders(comparison: Comparison) -> [bool; 3] {
    use std::cmp::Ordering::{Equal, Greater, Less};
    [Less, Equal, Greater].map(|order| comparison.holds_for(order))
}

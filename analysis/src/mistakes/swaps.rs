//! Two arguments of a call that fit only the other way round.

use entail_lang::{Diagnostic, Span};
use rustc_hash::FxHashMap;

use super::writers::contains;
use super::{Finding, Inspector, label};
use crate::flow::{Call, Fact, Kind, SetId};
use crate::outline::Action;

struct Swap {
    frame: usize,
    callee: String,
    places: [Span; 2],
    /// Whether neither fits where it is, which needs no other warning to back it.
    is_clear: bool,
}

/// What one side does to an argument.
type Side<'a> = Vec<&'a Fact>;

fn writes(side: &Side<'_>) -> bool {
    side.iter().any(|it| matches!(it.kind, Kind::Tells(_)))
}

fn reads(side: &Side<'_>) -> bool {
    side.iter().any(|it| matches!(it.kind, Kind::Asks(_)))
}

fn is_unknown(side: &Side<'_>) -> bool {
    side.iter().any(|it| it.kind.is_unknown())
}

/// Whether one side tells what the other asks, if that can be said.
fn fits(one: &Side<'_>, other: &Side<'_>) -> Option<bool> {
    let serves = |writer: &Side<'_>, reader: &Side<'_>| {
        let mut pairs =
            writer.iter().flat_map(|told| reader.iter().map(|asked| (told.kind, asked.kind)));
        pairs.any(|it| matches!(it, (Kind::Tells(told), Kind::Asks(asked)) if told.overlaps(asked)))
    };
    match ([one, other].map(writes), [one, other].map(reads)) {
        ([true, true], _) => Some(false),
        _ if is_unknown(one) || is_unknown(other) => None,
        ([false, false], [true, true]) => Some(false),
        ([true, false], [_, true]) => Some(serves(one, other)),
        ([false, true], [true, _]) => Some(serves(other, one)),
        _ => None,
    }
}

impl Inspector<'_> {
    /// Makes a swap the fix for the warning that its clause has, or else a warning of its own.
    pub fn add_swaps(&self, findings: &mut Vec<Finding>) {
        let mut swaps = FxHashMap::default();
        for call in self.flow.calls.iter().filter(|it| self.flow.is_real(it.frame)) {
            if let Some(swap) = self.swap(call) {
                swaps.entry(self.flow.rule(call.frame).clause).or_insert(swap);
            }
        }
        let hint = |swap: &Swap| {
            let [first, second] = swap.places.map(|it| self.quote(it));
            format!(
                "are `{first}` and `{second}` swapped? They fit {} the other way round",
                swap.callee
            )
        };
        let mut clear = Vec::new();
        for finding in findings.iter_mut() {
            let Some(swap) = swaps.remove(&self.flow.rule(finding.frame).clause) else { continue };
            let warning = swap.places.iter().fold(finding.warning.clone(), |it, &place| {
                label(it, place, "this does not fit either")
            });
            finding.warning = warning.hint(hint(&swap));
            clear.push((finding.frame, swap.places));
        }
        for swap in swaps.into_values().filter(|it| it.is_clear) {
            let warning = Diagnostic::warning(format!(
                "an input and an output of {} are in each other's place",
                swap.callee
            ));
            let warning = warning
                .label(swap.places[0], "this")
                .label(swap.places[1], "and this")
                .hint(hint(&swap));
            findings.push(Finding { warning, frame: swap.frame });
            clear.push((swap.frame, swap.places));
        }
        // A swap in a recursion turns all its clauses round.
        let component =
            |frame: usize| self.procedure_of(self.flow.frames[frame].instance).component;
        findings.retain(|finding| {
            let has = |places: &[Span; 2]| {
                finding.warning.labels.iter().any(|it| contains(places[0], it.0))
            };
            clear.iter().any(|it| has(&it.1))
                || clear.iter().all(|it| component(it.0) != component(finding.frame))
        });
    }

    fn swap(&self, call: &Call) -> Option<Swap> {
        let Action::Call { arguments, .. } = &self.flow.goal(call.frame, call.goal).action else {
            return None;
        };
        let callee = Some(self.procedure_of(call.instance)).filter(|it| it.predicate.is_some())?;
        let side = |set: SetId| Vec::from_iter(self.flow.graph.facts(set).map(|it| it.0));
        let given = Vec::from_iter(call.given.iter().map(|&it| side(it)));
        let (own, called) = (
            &self.flow.instances[self.flow.frames[call.frame].instance],
            &self.flow.instances[call.instance],
        );
        let (pair, is_clear) = if own.procedure == called.procedure {
            (own.frames != called.frames).then_some(())?;
            (
                turned_round(
                    &Vec::from_iter(own.arguments.iter().map(|it| side(it.elsewhere))),
                    &given,
                )?,
                true,
            )
        } else {
            // What the callee only hands back is not its own doing.
            let is_given = |fact: &Fact| given.iter().flatten().any(|it| std::ptr::eq(*it, fact));
            let done = called
                .arguments
                .iter()
                .map(|it| side(it.here).into_iter().filter(|it| !is_given(it)).collect());
            misfits(&given, &Vec::from_iter(done))?
        };
        let places = pair.map(|it| self.span(arguments[it]));
        Some(Swap { frame: call.frame, callee: callee.describe(), places, is_clear })
    }
}

/// Two arguments that the first step of a recursion gives the other way round from how it was given them.
fn turned_round(first: &[Side<'_>], next: &[Side<'_>]) -> Option<[usize; 2]> {
    let is_output = |side: &Side<'_>| !writes(side) && !is_unknown(side) && reads(side);
    let input = (0..first.len()).find(|&it| writes(&first[it]) && is_output(&next[it]))?;
    let output = (0..first.len()).find(|&it| is_output(&first[it]) && writes(&next[it]))?;
    Some([input.min(output), input.max(output)])
}

fn misfits(given: &[Side<'_>], done: &[Side<'_>]) -> Option<([usize; 2], bool)> {
    let fit = |argument: usize, place: usize| fits(&given[argument], &done[place]);
    let doubtful = Vec::from_iter((0..given.len()).filter(|&it| fit(it, it) != Some(true)));
    let mut pairs = doubtful
        .iter()
        .enumerate()
        .flat_map(|(index, &other)| doubtful[..index].iter().map(move |&one| [one, other]));
    pairs.find_map(|[one, other]| {
        let count = |verdicts: [Option<bool>; 2], which| {
            verdicts.iter().filter(|it| **it == Some(which)).count()
        };
        let (wrong, crossed) =
            (count([fit(one, one), fit(other, other)], false), [fit(one, other), fit(other, one)]);
        (count(crossed, false) == 0 && wrong + count(crossed, true) >= 3)
            .then_some(([one, other], wrong == 2))
    })
}

//! Recognising swapped arguments as the cause of other warnings.

use entail_lang::Span;
use rustc_hash::FxHashMap;

use super::writers::contains;
use super::{Finding, Inspector, label};
use crate::flow::{Call, Kind, SetId};
use crate::outline::Action;

struct Swap {
    places: [Span; 2],
    hint: String,
}

impl Inspector<'_> {
    /// Where a clause has a pair of arguments that fit only the other way round, makes that the fix for its warning.
    pub fn suggest_swaps(&self, findings: &mut [Finding]) {
        if findings.is_empty() {
            return;
        }
        let mut swaps = FxHashMap::<Span, Vec<Swap>>::default();
        for call in self.flow.calls.iter().filter(|it| self.flow.is_real(it.frame)) {
            let known = swaps.entry(self.flow.rule(call.frame).clause).or_default();
            known.extend(
                self.swap(call).filter(|new| known.iter().all(|it| it.places != new.places)),
            );
        }
        for finding in findings {
            let Some(swaps) = swaps.get(&self.flow.rule(finding.frame).clause) else { continue };
            let is_about = |swap: &&Swap| {
                finding
                    .warning
                    .labels
                    .iter()
                    .any(|it| swap.places.iter().any(|&place| contains(place, it.0)))
            };
            if let Some(Swap { places, hint }) = swaps.iter().find(is_about).or(swaps.first()) {
                let warning = places.iter().fold(finding.warning.clone(), |warning, &place| {
                    label(warning, place, "this does not fit either")
                });
                finding.warning = warning.hint(hint);
            }
        }
    }

    fn swap(&self, call: &Call) -> Option<Swap> {
        let Action::Call { arguments, .. } = &self.flow.goal(call.frame, call.goal).action else {
            return None;
        };
        let callee = Some(self.procedure_of(call.instance)).filter(|it| it.predicate.is_some())?;
        let fits = |given: usize, place: usize| {
            self.fits(call.given[given], self.flow.instances[call.instance].arguments[place].here)
        };
        let misfits = Vec::from_iter((0..arguments.len()).filter(|&it| fits(it, it) != Some(true)));
        let mut pairs =
            misfits.iter().flat_map(|&one| misfits.iter().map(move |&other| (one, other)));
        let (one, other) = pairs.find(|&(one, other)| {
            one < other
                && [fits(one, one), fits(other, other)].contains(&Some(false))
                && ![fits(one, other), fits(other, one)].contains(&Some(false))
                && [fits(one, other), fits(other, one)].contains(&Some(true))
        })?;
        let places = [one, other].map(|it| self.span(arguments[it]));
        let [first, second] = places.map(|it| self.quote(it));
        let hint = format!(
            "are `{first}` and `{second}` swapped? They fit {} the other way round",
            callee.describe()
        );
        Some(Swap { places, hint })
    }

    /// Whether one side tells what the other asks, if that can be said.
    fn fits(&self, one: SetId, other: SetId) -> Option<bool> {
        let graph = &self.flow.graph;
        let [writes, reads] = [|it| matches!(it, Kind::Tells(_)), |it| matches!(it, Kind::Asks(_))]
            .map(|test: fn(Kind) -> bool| [one, other].map(|set| graph.has(set, test)));
        let serves = |writer, reader| {
            graph.tells(writer).any(|told| graph.asks(reader).any(|it| it.0.overlaps(told.0)))
        };
        match (writes, reads) {
            _ if [one, other].iter().any(|&it| graph.has(it, Kind::is_unknown)) => None,
            ([true, true], _) | ([false, false], [true, true]) => Some(false),
            ([true, false], [_, true]) => Some(serves(one, other)),
            ([false, true], [true, _]) => Some(serves(other, one)),
            _ => None,
        }
    }
}

//! The warnings that the flow of a program supports.

mod arithmetic;
mod cycles;
mod gaps;
mod readers;
mod spelling;
mod swaps;
mod writers;

use entail_lang::{Diagnostic, Sources, Span};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::flow::Flow;
use crate::outline::{Outline, TermId, VariableId};

/// A text that is longer is cut, within a message.
const LONGEST_QUOTE: usize = 48;

/// A warning, and the frame that it was found in.
struct Finding {
    warning: Diagnostic,
    frame: usize,
}

struct Inspector<'a> {
    flow: &'a Flow<'a>,
    outline: &'a Outline,
    sources: &'a Sources,
}

pub fn find(flow: &Flow<'_>, sources: &Sources) -> Vec<Diagnostic> {
    let inspector = Inspector { flow, outline: flow.outline, sources };
    let frames = || (0..flow.frames.len()).filter(|&it| flow.is_real(it));
    // One slip often shows in several ways, so each clause gets the first of these that applies.
    let mut findings = inspector.unevaluated_arithmetic();
    findings.extend(frames().filter_map(|it| inspector.result_among_operands(it)));
    findings.extend(frames().filter_map(|it| inspector.forgotten_output(it)));
    findings.extend(inspector.unwritten_variables());
    // Two writers of a stream are two writers of each of its tails.
    let mut tells = FxHashSet::default();
    findings.extend(frames().filter_map(|it| inspector.two_writers(it)).filter(|it| {
        let places = || it.warning.labels.iter().map(|label| label.0);
        let is_new = places().all(|place| !tells.contains(&place));
        tells.extend(places());
        is_new
    }));
    findings.extend(inspector.refused_terms());
    findings.extend(inspector.refused_ends());
    if findings.is_empty() {
        findings.extend(inspector.misspellings());
    }
    if findings.is_empty() {
        findings.extend(inspector.refused_calls());
    }
    if findings.is_empty() {
        findings.extend(inspector.cycles());
    }
    let (mut clauses, mut places) = (FxHashSet::default(), FxHashSet::default());
    findings.retain(|it| {
        clauses.insert(flow.rule(it.frame).clause) && places.insert(it.warning.labels[0].0)
    });
    inspector.add_swaps(&mut findings);
    findings.into_iter().map(|it| it.warning).chain(inspector.gaps()).collect()
}

/// Joins the warnings of the simple checks with those of the flow, so that one mistake is reported once.
pub fn merge(
    simple: Vec<Diagnostic>,
    mut found: Vec<Diagnostic>,
    outline: &Outline,
) -> Vec<Diagnostic> {
    let place = |warning: &Diagnostic| warning.labels.first().map(|it| it.0);
    let simple_places = FxHashSet::from_iter(simple.iter().filter_map(place));
    // An output in a head is named by the simple check, and its caller's wait is only what follows.
    let patterns = outline.procedures.iter().flat_map(|it| &it.rules).flat_map(|it| &it.head);
    let heads =
        patterns.map(|&it| &outline.terms[it]).filter(|it| it.shape.is_some()).map(|it| it.span);
    let faulty = FxHashSet::from_iter(heads.filter(|it| simple_places.contains(it)));
    found.retain(|warning| warning.labels.iter().skip(1).all(|it| !faulty.contains(&it.0)));
    let mut hints = FxHashMap::from_iter(found.iter().filter_map(place).map(|it| (it, None)));
    let mut merged = Vec::new();
    for warning in simple {
        match place(&warning).and_then(|it| hints.get_mut(&it)) {
            Some(hint) => *hint = warning.hint.filter(|it| it.starts_with("is it meant")),
            None => merged.push(warning),
        }
    }
    for mut warning in found {
        let misspelling = place(&warning).and_then(|it| hints[&it].clone());
        warning.hint =
            misspelling.and_then(|it| Some(format!("{}?", it.split_once('?')?.0))).or(warning.hint);
        merged.push(warning);
    }
    merged
}

impl Inspector<'_> {
    fn span(&self, term: TermId) -> Span {
        self.outline.terms[term].span
    }

    /// The program's own text, on one line.
    fn quote(&self, span: Span) -> String {
        let text = Vec::from_iter(self.sources.text(span).split_whitespace().take(LONGEST_QUOTE))
            .join(" ");
        match text.char_indices().nth(LONGEST_QUOTE) {
            Some((cut, _)) => format!("{}...", &text[..cut]),
            None => text,
        }
    }

    fn name(&self, frame: usize, variable: VariableId) -> Option<&'static str> {
        self.flow.rule(frame).variables[variable].name.map(|it| it.as_str())
    }

    fn procedure_of(&self, instance: usize) -> &crate::outline::Procedure {
        &self.outline.procedures[self.flow.instances[instance].procedure]
    }
}

/// Adds a label, unless the place has one.
fn label(warning: Diagnostic, span: Span, text: impl Into<String>) -> Diagnostic {
    if warning.labels.iter().any(|it| it.0 == span) { warning } else { warning.label(span, text) }
}

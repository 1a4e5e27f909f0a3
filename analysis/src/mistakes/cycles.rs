//! Goals that each wait for what another would tell only afterwards.

use entail_lang::{Diagnostic, Span};
use rustc_hash::FxHashSet;

use super::{Finding, Inspector, label};

impl Inspector<'_> {
    pub fn cycles(&self) -> Vec<Finding> {
        let (flow, mut visited, mut found) = (self.flow, FxHashSet::default(), Vec::new());
        let span = |stuck: usize| flow.goal(flow.stuck[stuck].frame, flow.stuck[stuck].goal).span;
        // A goal that goes on in some other instance is more likely to be one that this analysis has misjudged.
        let calls = flow.calls.iter().filter(|it| flow.is_real(it.frame));
        let going = calls.filter(|it| {
            flow.instances[it.instance].stuck.is_none()
                || flow.instances[it.instance].is_cancellable
        });
        let going = FxHashSet::from_iter(going.map(|it| flow.goal(it.frame, it.goal).span));
        for start in 0..flow.stuck.len() {
            let (mut path, mut next) = (Vec::<(usize, Span)>::new(), Some(start));
            while let Some(stuck) =
                next.filter(|&it| !going.contains(&span(it)) && visited.insert(it))
            {
                let mut tells = flow.stuck[stuck].lacks.iter().flat_map(|&it| flow.graph.tells(it));
                let awaited = tells.find_map(|it| Some((it.1.assumption?, it.1.span)));
                path.extend(awaited.map(|it| (stuck, it.1)));
                next = awaited.map(|it| it.0);
            }
            let Some(first) = path.iter().position(|it| Some(it.0) == next) else { continue };
            let (message, text) = match path.len() - first {
                1 => ("this goal waits for its own result", "this waits"),
                _ => ("these goals wait for each other", "this waits for another of them"),
            };
            let mut warning = path[first..]
                .iter()
                .fold(Diagnostic::warning(message), |warning, it| label(warning, span(it.0), text));
            for &(_, tell) in
                path[first..].iter().filter(|it| !path.iter().any(|other| span(other.0) == it.1))
            {
                warning = label(warning, tell, "this comes only after such a wait");
            }
            let warning = warning
                .hint("something must be told first: start the cycle with a value, as in `[0|Xs]`");
            found.push(Finding { warning, frame: flow.stuck[path[first].0].frame });
        }
        found
    }
}

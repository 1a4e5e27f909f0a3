//! The tree of scopes. Those that were opened for goals of one name, in one place of it, share a row.

use std::collections::BTreeMap;

use entail_base::scopes::{GoalName, Purpose, Record, ScopeId, Scopes};
use entail_lang::write::indicator;
use rustc_hash::FxHashMap;
use serde_json::{Value, json};

/// Scopes that lie deeper, or would need a row beyond these, are counted in the row above them.
const DEEPEST: usize = 12;
const MOST_ROWS: usize = 500;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Label {
    Goal(GoalName),
    Other(&'static str),
}

#[derive(Default)]
struct Row {
    depth: usize,
    open: u64,
    processes: i64,
    record: Record,
    children: FxHashMap<Label, usize>,
}

fn row_below(rows: &mut Vec<Row>, parent: usize, label: Label) -> usize {
    let (next, depth) = (rows.len(), rows[parent].depth + 1);
    if let Some(&known) = rows[parent].children.get(&label) {
        return known;
    }
    if depth > DEEPEST || next == MOST_ROWS {
        return parent;
    }
    rows[parent].children.insert(label, next);
    rows.push(Row { depth, ..Row::default() });
    next
}

/// The rows, each before those below it. `processes` is the number in all.
pub fn tree(scopes: &Scopes, processes: usize) -> Value {
    let (mut rows, mut row_of) = (vec![Row::default()], FxHashMap::<ScopeId, usize>::default());
    scopes.each_open(|scope| {
        let parent = row_of.get(&scope.parent).copied().unwrap_or_default();
        let row = match (scope.name, scope.purpose) {
            (_, None) => 0,
            (Some(name), _) => row_below(&mut rows, parent, Label::Goal(name)),
            (_, Some(Purpose::Lasting(_))) => {
                row_below(&mut rows, parent, Label::Other("during/3"))
            }
            _ => row_below(&mut rows, parent, Label::Other("before &")),
        };
        row_of.insert(scope.id, row);
        (rows[row].open, rows[row].processes) =
            (rows[row].open + 1, rows[row].processes + scope.processes);
        for (&name, record) in scope.records.into_iter().flatten() {
            let child = row_below(&mut rows, row, Label::Goal(name));
            let total = &mut rows[child].record;
            total.started += record.started;
            total.failed += record.failed;
            total.restarts += record.restarts;
        }
    });
    rows[0].processes +=
        (processes as i64 - rows.iter().map(|row| row.processes).sum::<i64>()).max(0);
    let (mut pending, mut listed) = (vec![("the run".to_string(), 0)], Vec::new());
    while let Some((name, index)) = pending.pop() {
        let Row { depth, open, processes, record: Record { started, failed, restarts }, children } =
            &rows[index];
        listed.push(json!({
            "name": name,
            "depth": depth,
            "open": open,
            "processes": processes,
            "started": started,
            "failed": failed,
            "restarts": restarts,
        }));
        let named = |(label, &child): (&Label, &usize)| match *label {
            Label::Goal((name, arity)) => (indicator(name, arity), child),
            Label::Other(text) => (text.into(), child),
        };
        pending.extend(BTreeMap::from_iter(children.iter().map(named)).into_iter().rev());
    }
    listed.into()
}

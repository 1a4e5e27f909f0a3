//! A tree as an outline, and as a graph for Graphviz.

use super::shape::{Kind, Shown, Tree};

fn line(node: &Shown) -> String {
    let state = node.store.as_ref().map(|store| format!("⟨{} | {store}⟩", node.goals));
    let text = match (node.kind, state) {
        (Kind::State, Some(state)) => state,
        (Kind::Beyond, _) => format!("... {}", node.goals),
        (kind, state) => {
            format!("{}: {}", kind.name(), state.unwrap_or_else(|| node.goals.clone()))
        }
    };
    node.clause.as_ref().map_or(text.clone(), |clause| format!("{clause}  {text}"))
}

/// A state that is its parent's only child is not indented, so a long path stays readable.
pub fn outline(tree: &Tree) -> String {
    let (mut text, mut pending) = (String::new(), vec![(0, String::new(), String::new())]);
    while let Some((index, lead, margin)) = pending.pop() {
        let node = &tree.nodes[index];
        text += &format!("{lead}{}\n", line(node));
        for (place, &child) in node.children.iter().enumerate().rev() {
            let (branch, rest) = match node.children.len() {
                1 => ("", ""),
                count if place + 1 == count => ("└─ ", "   "),
                _ => ("├─ ", "│  "),
            };
            pending.push((child, format!("{margin}{branch}"), format!("{margin}{rest}")));
        }
    }
    text + &tree.notes.join("\n")
}

/// Graphviz reads escapes and entities in a label.
fn quoted(lines: &[&str]) -> String {
    let escaped = lines.iter().map(|line| {
        line.replace('\\', "\\\\")
            .replace('"', "\\\"")
            .replace('&', "&amp;")
            .replace(char::is_control, " ")
    });
    format!("\"{}\"", Vec::from_iter(escaped).join("\\n"))
}

pub fn graphviz(tree: &Tree) -> String {
    let mut text = String::from(
        "digraph derivation {\n  node [shape=box, style=rounded, fontname=monospace];\n  edge [fontname=monospace, fontsize=10];\n",
    );
    for (index, node) in tree.nodes.iter().enumerate() {
        let goals = Some(&*node.goals).filter(|&goals| goals != "true" || node.kind == Kind::State);
        let lines =
            [Some(node.kind.name()).filter(|name| !name.is_empty()), goals, node.store.as_deref()];
        let colour = match node.kind {
            Kind::State => "black",
            Kind::Success => "darkgreen",
            Kind::Failure | Kind::Stopped(_) => "firebrick",
            Kind::Beyond => "gray",
        };
        text += &format!(
            "  n{index} [label={}, color={colour}];\n",
            quoted(&Vec::from_iter(lines.into_iter().flatten()))
        );
        for &child in &node.children {
            text += &format!(
                "  n{index} -> n{child} [label={}];\n",
                quoted(tree.nodes[child].clause.as_deref().as_slice())
            );
        }
    }
    text + "}\n"
}

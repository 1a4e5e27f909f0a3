//! A tree as a picture. Its text is monospaced, so it can be laid out without a browser.

use super::shape::{Kind, Shown, Tree};
use crate::html::escaped;

pub const STYLE: &str = include_str!("tree.css");

const CHARACTER_WIDTH: usize = 8;
const LINE_HEIGHT: usize = 18;
const PADDING: usize = 8;
const GAP: usize = 16;
/// It has room for the label of an edge.
const ROW_GAP: usize = 44;
const LONGEST_LINE: usize = 40;

#[derive(Default)]
struct Placed {
    /// Each with its class.
    lines: Vec<(&'static str, String)>,
    width: usize,
    /// Of the node and all below it.
    breadth: usize,
    left: usize,
    top: usize,
}

impl Placed {
    fn height(&self) -> usize {
        self.lines.len() * LINE_HEIGHT + PADDING
    }

    fn middle(&self) -> usize {
        self.left + self.breadth / 2
    }
}

/// Breaks at spaces, and within a word only if it must.
fn wrapped(text: &str, longest: usize) -> Vec<String> {
    let mut lines = vec![String::new()];
    for word in text.split_inclusive(' ') {
        for piece in Vec::from_iter(word.chars()).chunks(longest) {
            match lines.last_mut().filter(|line| line.chars().count() + piece.len() <= longest + 1)
            {
                Some(line) => line.extend(piece),
                None => lines.push(piece.iter().collect()),
            }
        }
    }
    lines.into_iter().map(|line| line.trim_end().into()).collect()
}

fn measured(node: &Shown) -> Placed {
    let goals = Some(&*node.goals).filter(|&goals| goals != "true" || node.kind == Kind::State);
    let store = node.store.as_deref().filter(|&store| store != "true" || goals.is_none());
    let longest = if node.store.is_some() { LONGEST_LINE } else { LONGEST_LINE / 2 };
    let parts = [
        ("kind", Some(node.kind.name()).filter(|name| !name.is_empty())),
        ("goals", goals),
        ("store", store),
    ];
    let lines = parts.into_iter().flat_map(|(class, text)| {
        text.into_iter().flat_map(move |it| wrapped(it, longest)).map(move |line| (class, line))
    });
    let lines = Vec::from_iter(lines);
    let width_of =
        |text: &String| console::measure_text_width(text) * CHARACTER_WIDTH + 2 * PADDING;
    let width = lines.iter().map(|line| width_of(&line.1)).max().unwrap_or(0);
    let breadth = width.max(node.clause.as_ref().map_or(0, width_of)) + GAP;
    Placed { lines, width, breadth, ..Placed::default() }
}

fn laid_out(tree: &Tree) -> Vec<Placed> {
    let mut placed = Vec::from_iter(tree.nodes.iter().map(measured));
    let breadth_below = |placed: &[Placed], node: &Shown| {
        node.children.iter().map(|&child| placed[child].breadth).sum::<usize>()
    };
    for (index, node) in tree.nodes.iter().enumerate().rev() {
        placed[index].breadth = placed[index].breadth.max(breadth_below(&placed, node));
    }
    placed[0].top = GAP;
    for (index, node) in tree.nodes.iter().enumerate() {
        let mut left =
            placed[index].left + (placed[index].breadth - breadth_below(&placed, node)) / 2;
        let top = placed[index].top + placed[index].height() + ROW_GAP;
        for &child in &node.children {
            (placed[child].left, placed[child].top) = (left, top);
            left += placed[child].breadth;
        }
    }
    placed
}

pub fn svg(tree: &Tree) -> String {
    let placed = laid_out(tree);
    let mark = |node: &Shown| if node.is_marked { " marked" } else { "" };
    // The marked edges come last, so that no other is drawn over them.
    let (mut edges, mut boxes) = ([String::new(), String::new()], String::new());
    for (node, own) in tree.nodes.iter().zip(&placed) {
        for &child in &node.children {
            let (shown, below, bottom) =
                (&tree.nodes[child], &placed[child], own.top + own.height());
            edges[usize::from(shown.is_marked)] += &format!(
                "<path class=\"edge{}\" d=\"M{} {bottom}v{GAP}H{}V{}\"/>\n",
                mark(shown),
                own.middle(),
                below.middle(),
                below.top
            );
        }
        let class = match node.kind {
            Kind::State => "state",
            Kind::Success => "success",
            Kind::Failure | Kind::Stopped(_) => "failure",
            Kind::Beyond => "beyond",
        };
        boxes += &format!(
            "<g class=\"node {class}{}\" transform=\"translate({} {})\">",
            mark(node),
            own.middle(),
            own.top
        );
        boxes += &format!(
            "<rect x=\"-{}\" width=\"{}\" height=\"{}\" rx=\"6\"/>",
            own.width / 2,
            own.width,
            own.height()
        );
        boxes.extend(node.clause.iter().map(|clause| {
            format!("<text class=\"clause\" y=\"-{PADDING}\">{}</text>", escaped(clause))
        }));
        for (row, (class, line)) in (1..).zip(&own.lines) {
            boxes += &format!(
                "<text class=\"{class}\" y=\"{}\">{}</text>",
                row * LINE_HEIGHT,
                escaped(line)
            );
        }
        boxes += "</g>\n";
    }
    let width = placed[0].breadth;
    let height = placed.iter().map(|it| it.top + it.height()).max().unwrap_or(0) + GAP;
    format!(
        "<div id=\"tree\"><svg role=\"img\" aria-label=\"derivation tree\" viewBox=\"0 0 {width} {height}\" style=\"max-width: {width}px; min-width: {}px\">\n{}{boxes}</svg></div>\n\
         <script>{{ const tree = document.getElementById(\"tree\"); tree.scrollLeft = (tree.scrollWidth - tree.clientWidth) / 2; }}</script>",
        // It shrinks to fit the page, but only as far as it can be read.
        width * 3 / 4,
        edges.concat()
    )
}

pub fn key(has_marked_path: bool) -> String {
    let marked = if has_marked_path {
        "<span><i class=\"active\"></i>the path that commit took</span>"
    } else {
        ""
    };
    format!(
        "<p class=\"key\"><span><i></i>the goals that are left, and under them <b class=\"store\">what the store says</b></span>\
         <span><i class=\"good\"></i>an answer</span><span><i class=\"bad\"></i>a dead end</span>{marked}\
         <span>Each branch names the clause that it tries.</span></p>"
    )
}

//! Comments, which lie in the gaps between tokens.

use entail_lang::Sources;
use entail_lang::program::outline::{Outline, Purpose, Target};

/// The comment just above an item of a predicate, or above its declarations just before that.
pub fn documentation(
    sources: &Sources,
    outline: &Outline,
    mut item: usize,
    target: Target,
) -> String {
    loop {
        let span = outline.items[item].span;
        let previous = item.checked_sub(1).filter(|&it| outline.items[it].span.file == span.file);
        let start = previous.map_or(0, |it| outline.items[it].span.end);
        let gap = &sources.file(span.file).text[start as usize..span.start as usize];
        // What is on the line of the last full stop is about that clause.
        let gap = if start == 0 { gap } else { gap.split_once('\n').map_or("", |it| it.1) };
        let comment = closing_comment(gap);
        let declares = |&previous: &usize| {
            let first = outline.mentions.partition_point(|it| it.item < previous);
            let mut own = outline.mentions[first..].iter().take_while(|it| it.item == previous);
            own.any(|it| it.target == target && it.purpose == Purpose::Declaration)
        };
        match previous.filter(declares) {
            Some(previous) if comment.is_empty() => item = previous,
            _ => return comment,
        }
    }
}

/// The text of the comment that a gap ends with, unless an empty line follows that.
fn closing_comment(gap: &str) -> String {
    let gap = gap.trim_end_matches([' ', '\t']);
    let gap = gap.strip_suffix('\n').unwrap_or(gap).trim_end_matches([' ', '\t']);
    let marked = gap.rsplit('\n').map_while(|line| line.trim_start().strip_prefix('%'));
    let mut lines = Vec::from_iter(marked.map(|line| line.trim_start_matches(['%', '!'])));
    lines.reverse();
    if lines.is_empty()
        && let Some((_, block)) = gap.strip_suffix("*/").and_then(|it| it.rsplit_once("/*"))
    {
        lines.extend(block.lines().map(|line| line.trim_start().trim_start_matches('*')));
    }
    let lines = lines.into_iter().map(|line| line.strip_prefix(' ').unwrap_or(line).trim_end());
    Vec::from_iter(lines).join("\n").trim().into()
}

/// Whether a gap ends in the middle of a comment.
pub fn ends_inside_comment(mut gap: &str) -> bool {
    loop {
        gap = gap.trim_start();
        let closer = match gap.as_bytes() {
            [] => return false,
            [b'/', b'*', ..] => "*/",
            _ => "\n",
        };
        match gap.split_once(closer) {
            Some((_, rest)) => gap = rest,
            None => return true,
        }
    }
}

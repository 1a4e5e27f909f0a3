//! Small pieces of English and of layout.

use entail::syntax::visible;

const LONGEST_LINE: usize = 100;

/// `1 answer`, `2 answers`
pub fn counted(count: impl TryInto<u64>, noun: &str) -> String {
    let count = count.try_into().unwrap_or(u64::MAX);
    let ending = if count == 1 {
        ""
    } else if noun.ends_with('s') {
        "es"
    } else {
        "s"
    };
    format!("{} {noun}{ending}", grouped(count))
}

/// `1,000`
pub fn grouped(number: u64) -> String {
    if number < 1000 {
        number.to_string()
    } else {
        format!("{},{:03}", grouped(number / 1000), number % 1000)
    }
}

pub fn on_one_line(text: &str) -> String {
    let mut line = Vec::from_iter(text.split_whitespace()).join(" ");
    if let Some((end, _)) = line.char_indices().nth(LONGEST_LINE) {
        line.replace_range(end.., "...");
    }
    visible(&line).into()
}

/// The first lines of a text, each after `prefix`.
pub fn quoted_lines(text: &str, prefix: &str, most: usize) -> String {
    let more = text.lines().count().checked_sub(most).filter(|&more| more > 0);
    let note = more.map(|more| format!("... {}", counted(more, "more line")));
    text.lines()
        .take(most)
        .map(String::from)
        .chain(note)
        .map(|line| format!("{prefix}{}\n", visible(&line)))
        .collect()
}

/// The candidate whose name `word` most likely misspells.
pub fn nearest<T>(
    word: &str,
    candidates: impl Iterator<Item = T>,
    name_of: impl Fn(&T) -> &str,
) -> Option<T> {
    let most_edits = (word.chars().count() / 3).min(3);
    let scored = candidates.map(|it| (strsim::osa_distance(word, name_of(&it)), it));
    let (edits, candidate) = scored.min_by_key(|&(edits, _)| edits)?;
    (edits <= most_edits).then_some(candidate)
}

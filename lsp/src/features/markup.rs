//! Text for an editor to show, in which nothing that a user wrote can become markup.

use entail_lang::visible::visible;
use lsp_types::{MarkupContent, MarkupKind};

pub enum Block {
    Code(String),
    Prose(String),
}

pub fn render(blocks: &[Block], is_markdown: bool) -> MarkupContent {
    let rendered = blocks.iter().filter_map(|block| {
        let (Block::Code(text) | Block::Prose(text)) = block;
        let lines =
            Vec::from_iter(text.lines().map(|it| visible(&it.replace('\t', "    ")).into_owned()));
        (!lines.is_empty()).then(|| match block {
            _ if !is_markdown => lines.join("\n"),
            Block::Code(_) => fenced(&lines.join("\n")),
            Block::Prose(_) => Vec::from_iter(lines.iter().map(|it| escaped(it))).join("  \n"),
        })
    });
    let kind = if is_markdown { MarkupKind::Markdown } else { MarkupKind::PlainText };
    MarkupContent { kind, value: Vec::from_iter(rendered).join("\n\n") }
}

fn fenced(code: &str) -> String {
    let longest = code.split(|it| it != '`').map(str::len).max().unwrap_or(0);
    let fence = "`".repeat(longest.max(2) + 1);
    format!("{fence}entail\n{code}\n{fence}")
}

/// Escapes no more than it must, as some editors show the backslashes.
fn escaped(line: &str) -> String {
    let text = line.trim_start_matches(' ');
    // Ordinary spaces would start a block of code.
    let mut out = "\u{a0}".repeat(line.len() - text.len());
    let digits = text.bytes().take_while(u8::is_ascii_digit).count();
    for (at, character) in text.char_indices() {
        let is_markup = match character {
            '\\' | '`' | '*' | '[' | ']' | '<' | '&' | '|' | '~' | '$' => true,
            '_' => {
                !(text[..at].ends_with(char::is_alphanumeric)
                    && text[at + 1..].starts_with(char::is_alphanumeric))
            }
            '#' | '>' | '-' | '+' | '=' | ':' => at == 0,
            '.' | ')' => at == digits && at > 0,
            _ => false,
        };
        out.extend(is_markup.then_some('\\'));
        out.push(character);
    }
    out
}

//! Cuts the input, from a terminal or a pipe, into queries and requests for more answers.

use std::io::{self, BufRead, IsTerminal};

use entail::Engine;
use entail::syntax::{holds_full_term, is_layout};

use super::terminal::Terminal;

pub enum Line {
    /// With its line end, if it had one.
    Text(String),
    /// Ctrl-C at the prompt.
    Cancelled,
    End,
}

pub struct Queries {
    /// `None` if the input or the output is a pipe or a file.
    terminal: Option<Terminal>,
    /// Has been read, but is not yet part of a query.
    pending: String,
}

impl Queries {
    pub fn from_standard_input() -> Queries {
        let is_interactive = io::stdin().is_terminal() && io::stdout().is_terminal();
        let terminal = is_interactive.then(Terminal::open).and_then(Result::ok);
        Queries { terminal, pending: String::new() }
    }

    pub fn is_interactive(&self) -> bool {
        self.terminal.is_some()
    }

    pub fn complete_from(&mut self, engine: &Engine) {
        if let Some(terminal) = &mut self.terminal {
            terminal.complete_from(engine);
        }
    }

    /// The text of the next query, or a lone `;`. `None` at the end of the input.
    pub fn next_query(&mut self) -> io::Result<Option<String>> {
        let mut may_be_whole = true;
        loop {
            if self.take_line_of(";") {
                return Ok(Some(";".into()));
            }
            if self.take_line_of(".") {
                continue;
            }
            if may_be_whole && let Some(end) = end_of_first_term(&self.pending) {
                let query = self.pending.drain(..end).as_str().trim().to_string();
                if let Some(terminal) = &mut self.terminal {
                    terminal.remember(&query);
                }
                return Ok(Some(query));
            }
            self.drop_layout();
            let line = match &mut self.terminal {
                Some(terminal) => terminal.read_line(self.pending.is_empty())?,
                None => read_piped_line()?,
            };
            match line {
                Line::Text(text) => {
                    may_be_whole = text.contains('.');
                    self.pending += &text;
                }
                Line::Cancelled => self.pending.clear(),
                Line::End if self.pending.is_empty() || self.is_interactive() => return Ok(None),
                Line::End => return Ok(Some(std::mem::take(&mut self.pending))),
            }
        }
    }

    pub fn wants_next_answer(&mut self) -> bool {
        if let Some(terminal) = &self.terminal {
            return terminal.wants_next_answer();
        }
        self.drop_layout();
        while self.pending.is_empty()
            && let Ok(Line::Text(text)) = read_piped_line()
        {
            self.pending = text;
            self.drop_layout();
        }
        self.take_line_of(";")
    }

    fn take_line_of(&mut self, text: &str) -> bool {
        let is_there = self.pending.trim() == text;
        if is_there {
            self.pending.clear();
        }
        is_there
    }

    /// Forgets what is pending if it is only blank space and comments.
    fn drop_layout(&mut self) {
        let text = self.pending.trim_start();
        let is_only_comments = text.starts_with(['%', '/']) && is_layout(text);
        if text.is_empty() || is_only_comments {
            self.pending.clear();
        }
    }
}

/// Takes no more than a line from the buffer, which the program's own reads share.
fn read_piped_line() -> io::Result<Line> {
    let mut bytes = Vec::new();
    Ok(match io::stdin().lock().read_until(b'\n', &mut bytes)? {
        0 => Line::End,
        _ => Line::Text(String::from_utf8_lossy(&bytes).trim_start_matches('\u{feff}').into()),
    })
}

/// The offset just past the first full stop.
fn end_of_first_term(text: &str) -> Option<usize> {
    let ends_a_token = |&end: &usize| {
        text[end..].chars().next().is_none_or(|next| next.is_whitespace() || next == '%')
    };
    let ends: Vec<_> = text.match_indices('.').map(|(at, _)| at + 1).filter(ends_a_token).collect();
    ends.get(ends.partition_point(|&end| !holds_full_term(&text[..end]))).copied()
}

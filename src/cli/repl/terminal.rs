//! Line editing, history and single keys.

use std::io;
use std::path::PathBuf;

use console::{Key, Term};
use entail::Engine;
use rustyline::error::ReadlineError;
use rustyline::history::FileHistory;
use rustyline::{CompletionType, Config, Editor};

use super::completion::PredicateNames;
use super::input::Line;

const HISTORY_LENGTH: usize = 1000;

pub struct Terminal {
    editor: Editor<PredicateNames, FileHistory>,
    history_file: Option<PathBuf>,
}

impl Terminal {
    pub fn open() -> rustyline::Result<Terminal> {
        let config = Config::builder()
            .completion_type(CompletionType::List)
            .max_history_size(HISTORY_LENGTH)?;
        let mut editor = Editor::with_config(config.build())?;
        let history_file = history_file();
        if let Some(file) = &history_file {
            // There is none on first use.
            _ = editor.load_history(file);
        }
        Ok(Terminal { editor, history_file })
    }

    pub fn complete_from(&mut self, engine: &Engine) {
        self.editor.set_helper(Some(PredicateNames::of(engine)));
    }

    pub fn read_line(&mut self, starts_a_query: bool) -> io::Result<Line> {
        match self.editor.readline(if starts_a_query { "?- " } else { "|  " }) {
            Ok(text) => Ok(Line::Text(text + "\n")),
            Err(ReadlineError::Interrupted) => Ok(Line::Cancelled),
            Err(ReadlineError::Eof) => Ok(Line::End),
            // A key that is not UTF-8 costs the line, not the session.
            Err(ReadlineError::Io(error)) if error.kind() == io::ErrorKind::InvalidData => {
                Ok(Line::Cancelled)
            }
            Err(error) => Err(io::Error::other(error)),
        }
    }

    /// Saves at once, since the query may never return. A history that cannot be saved is no
    /// reason to stop.
    pub fn remember(&mut self, query: &str) {
        _ = self.editor.add_history_entry(query);
        if let Some(file) = &self.history_file {
            _ = self.editor.append_history(file);
        }
    }

    pub fn wants_next_answer(&self) -> bool {
        let screen = Term::stdout();
        _ = screen.write_str("more? (; for the next answer, Enter to stop) ");
        let is_wanted = loop {
            match screen.read_key_raw() {
                Ok(Key::Char(';' | ' ' | 'n') | Key::Tab) => break true,
                Ok(Key::Char('.' | 'q' | '\u{4}') | Key::Enter | Key::Escape | Key::CtrlC)
                | Err(_) => break false,
                Ok(_) => {}
            }
        };
        _ = screen.clear_line();
        is_wanted
    }
}

fn history_file() -> Option<PathBuf> {
    let folder = dirs::data_dir()?.join("entail");
    std::fs::create_dir_all(&folder).ok()?;
    Some(folder.join("history"))
}

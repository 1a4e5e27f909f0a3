//! Finds out how a CSV file is laid out, from its first lines.

use super::fields::Fields;
use super::{BadRecord, CsvOptions};

/// Where two do equally well, the later is taken: text has commas more often than tabs.
const SEPARATORS: [u8; 3] = *b",;\t";
/// The header is looked for in so many lines that are not blank.
const MOST_LINES_OF_TITLE: usize = 100;
/// If the records leave the separator in doubt, so many lines are enough to choose one.
const MOST_LINES_TO_GUESS_FROM: usize = 20;

pub struct Dialect {
    pub separator: u8,
    pub header: Option<Header>,
}

pub struct Header {
    /// The name and the place of each wanted column.
    pub columns: Vec<(String, usize)>,
    pub width: usize,
}

/// What one separator makes of the lines so far.
struct Trial {
    separator: u8,
    fields: Fields,
    /// How many fields each record has.
    widths: Vec<usize>,
}

pub struct Finder {
    trials: Vec<Trial>,
    columns: Option<Vec<String>>,
    has_decimal_commas: bool,
    lines: usize,
    /// The line that is most like the header, and the columns that it lacks.
    nearest: Option<(usize, Vec<String>)>,
}

fn is_named(field: &str, name: &str) -> bool {
    field.trim().to_lowercase() == name.trim().to_lowercase()
}

impl Finder {
    pub fn new(options: &CsvOptions) -> Finder {
        let separators = options.separator.map_or(SEPARATORS.to_vec(), |only| vec![only]);
        let trial = |separator| Trial { separator, fields: Fields::new(separator), widths: vec![] };
        Finder {
            trials: separators.into_iter().map(trial).collect(),
            columns: options.columns.clone(),
            has_decimal_commas: options.has_decimal_commas,
            lines: 0,
            nearest: None,
        }
    }

    /// Takes a line that is not blank. If it settles the dialect and there is a header, it is that.
    pub fn line(&mut self, number: usize, text: &str) -> Result<Option<Dialect>, BadRecord> {
        self.lines += 1;
        if self.columns.is_some() {
            let found = self.as_header(number, text)?;
            let has_failed = found.is_none() && self.lines >= MOST_LINES_OF_TITLE;
            return if has_failed { self.end().map(Some) } else { Ok(found) };
        }
        for trial in &mut self.trials {
            trial.fields.add_line(text);
            trial.widths.extend((!trial.fields.is_open()).then(|| trial.fields.count()));
        }
        let agreed = |trial: &Trial| matches!(trial.widths[..], [.., a, b] if a == b && b > 1);
        let splitting = Vec::from_iter(self.trials.iter().filter(|it| it.widths.last() > Some(&1)));
        let is_settled = self.trials.len() == 1 || matches!(splitting[..], [only] if agreed(only));
        if is_settled || self.lines >= MOST_LINES_TO_GUESS_FROM {
            self.end().map(Some)
        } else {
            Ok(None)
        }
    }

    /// The best that the lines so far allow.
    pub fn end(&self) -> Result<Dialect, BadRecord> {
        if let Some(columns) = &self.columns {
            let (line, missing) = self.nearest.as_ref().map_or((1, columns), |it| (it.0, &it.1));
            let noun = if missing.len() == 1 { "column" } else { "columns" };
            return Err(BadRecord(
                line,
                format!("no header has the {noun} {}", missing.join(", ")),
            ));
        }
        let merit = |trial: &&Trial| {
            let split = trial.widths.iter().filter(|&&width| width > 1).count();
            let agreed = trial.widths.windows(2).filter(|it| it[0] == it[1] && it[0] > 1).count();
            let is_free = !(self.has_decimal_commas && trial.separator == b',');
            (split > 0).then_some((agreed, split, is_free, trial.widths.last().copied()))
        };
        let best = self.trials.iter().filter(|it| merit(it).is_some()).max_by_key(merit);
        Ok(Dialect { separator: best.unwrap_or(&self.trials[0]).separator, header: None })
    }

    fn as_header(&mut self, number: usize, text: &str) -> Result<Option<Dialect>, BadRecord> {
        let names = self.columns.as_deref().unwrap_or_default();
        for Trial { separator, fields, .. } in &mut self.trials {
            fields.read_alone(text);
            let places = |name: &String| {
                Vec::from_iter(
                    (0..)
                        .zip(fields.record().iter())
                        .filter(|it| is_named(it.1, name))
                        .map(|it| it.0),
                )
            };
            let found = Vec::from_iter(names.iter().map(|name| (name.clone(), places(name))));
            let missing =
                Vec::from_iter(found.iter().filter(|it| it.1.is_empty()).map(|it| it.0.clone()));
            if missing.is_empty() {
                if let Some((name, _)) = found.iter().find(|it| it.1.len() > 1) {
                    return Err(BadRecord(number, format!("two columns are named {name}")));
                }
                let columns = found.into_iter().map(|(name, places)| (name, places[0])).collect();
                let header = Some(Header { columns, width: fields.count() });
                return Ok(Some(Dialect { separator: *separator, header }));
            }
            if self.nearest.as_ref().is_none_or(|nearest| missing.len() < nearest.1.len()) {
                self.nearest = Some((number, missing));
            }
        }
        Ok(None)
    }
}

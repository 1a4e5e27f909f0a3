//! A run as the list of its choices: which move is next, and which entailed clause commits.

use std::fmt;
use std::str::FromStr;

use entail_lang::Diagnostic;

/// The choices that are not the first option, each with its place among all that had several.
pub type Departures = Vec<(u64, usize)>;

/// What repeats a run. As text it is `s` and a seed, or else `r` and, for each departure, its
/// distance from the one before in letters and its option in digits.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Replay {
    Seed(u64),
    Choices(Departures),
}

const LETTERS: u64 = 26;

impl fmt::Display for Replay {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let departures = match self {
            Replay::Seed(seed) => return write!(formatter, "s{seed}"),
            Replay::Choices(departures) => departures,
        };
        formatter.write_str("r")?;
        let mut next = 0;
        for &(place, option) in departures {
            let gap = place - std::mem::replace(&mut next, place + 1);
            for power in (0..=gap.checked_ilog(LETTERS).unwrap_or(0)).rev() {
                write!(
                    formatter,
                    "{}",
                    char::from(b'a' + (gap / LETTERS.pow(power) % LETTERS) as u8)
                )?;
            }
            write!(formatter, "{option}")?;
        }
        Ok(())
    }
}

fn parse_departures(mut text: &str) -> Option<Departures> {
    let (mut departures, mut next) = (Vec::new(), 0u64);
    while !text.is_empty() {
        let (letters, rest) =
            text.split_at(text.find(|it: char| !it.is_ascii_lowercase()).filter(|&at| at > 0)?);
        let digits;
        (digits, text) =
            rest.split_at(rest.find(|it: char| !it.is_ascii_digit()).unwrap_or(rest.len()));
        let add_letter =
            |gap: u64, letter: u8| gap.checked_mul(LETTERS)?.checked_add((letter - b'a').into());
        let place = next.checked_add(letters.bytes().try_fold(0, add_letter)?)?;
        departures.push((place, digits.parse().ok()?));
        next = place.checked_add(1)?;
    }
    Some(departures)
}

impl FromStr for Replay {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Replay, Self::Err> {
        let replay = match text.split_at_checked(1) {
            Some(("s", seed)) => seed.parse().ok().map(Replay::Seed),
            Some(("r", choices)) => parse_departures(choices).map(Replay::Choices),
            _ => None,
        };
        replay.ok_or("expected a token as `entail explore` prints it, such as ra1c2")
    }
}

/// Follows its departures, and takes the first option everywhere else.
#[derive(Default)]
pub struct Script {
    pub departures: Departures,
    followed: usize,
    /// How many choices have been made.
    pub place: u64,
    /// The places from this one on are not yet explored. Those of clauses are then noted in `open`,
    /// each with its number of options.
    pub frontier: Option<u64>,
    pub open: Vec<(u64, usize)>,
    has_strayed: bool,
}

impl Script {
    pub fn new(departures: Departures, frontier: Option<u64>) -> Script {
        Script { departures, frontier, ..Script::default() }
    }

    /// As if the choices before `place` had been made.
    pub fn skip_to(&mut self, place: u64) {
        (self.place, self.followed) = (place, self.departures.partition_point(|it| it.0 < place));
    }

    pub fn choose(&mut self, options: usize) -> usize {
        if options < 2 {
            return 0;
        }
        self.place += 1;
        match self.departures.get(self.followed) {
            Some(&(place, option)) if place + 1 == self.place => {
                self.followed += 1;
                self.has_strayed |= option >= options;
                option % options
            }
            _ => 0,
        }
    }

    pub fn choose_clause(&mut self, options: usize) -> usize {
        if options > 1 && self.frontier.is_some_and(|frontier| self.place >= frontier) {
            self.open.push((self.place, options));
        }
        self.choose(options)
    }

    /// Makes the next choice this one. All its departures must have been followed.
    pub fn decide(&mut self, option: usize) {
        self.departures.extend((option > 0).then_some((self.place, option)));
    }

    pub fn mismatch() -> Diagnostic {
        Diagnostic::error("the replay token does not fit this run")
            .hint("a token holds for the program, goal and mode that `entail explore` was given")
    }

    pub fn has_strayed(&self) -> bool {
        self.has_strayed
    }

    /// Whether the run that has ended is the one that the script was made from.
    pub fn has_fitted(&self) -> bool {
        !self.has_strayed && self.followed == self.departures.len()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_token_reads_back() {
        let departures = vec![(0, 1), (1, 12), (27, 2), (54, 1), (1_000_000, 3)];
        for replay in [Replay::Seed(7), Replay::Choices(vec![]), Replay::Choices(departures)] {
            assert_eq!(replay.to_string().parse(), Ok(replay));
        }
    }

    #[test]
    fn other_text_is_refused() {
        for text in ["", "x", "s", "r1", "ra", "ra1-", "é", "raé", "rzzzzzzzzzzzzzzzzzzzzzzzz1"] {
            assert!(text.parse::<Replay>().is_err(), "{text}");
        }
    }
}

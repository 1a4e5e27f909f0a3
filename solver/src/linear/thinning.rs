//! Eliminates variables from a set of constraints, wherever that leaves no more of them than before.
//!
//! Parallel inequalities are kept as one *line*, with the tightest bound on each side. That is what keeps
//! Fourier-Motzkin elimination from growing on the constraints that a moving window leaves behind.

use std::collections::VecDeque;

use smallvec::SmallVec;

use super::elimination::Fact;
use super::point::{Bound, Range, Side};
use super::redundancy::without_redundancy;
use super::tableau::Index;
use super::{Rational, Relation};

/// A variable that is on more lines than this, and bounded on both sides, is not even tried.
const MOST_LINES: usize = 16;
/// A longer equation is not put into other lines.
const LONGEST_SUBSTITUTE: usize = 12;

/// Sorted by variable, without repeats or zeros.
pub type Terms = SmallVec<[(Index, Rational); 3]>;

/// What a sum must be.
#[derive(Clone)]
pub enum Demand {
    Within(Range),
    Equal(Rational),
    Differ(Rational),
}

pub struct Line {
    pub terms: Terms,
    pub demand: Demand,
}

/// The constraints must be satisfiable, and their inequalities imply no equality.
pub struct Thinning {
    lines: Vec<Option<Line>>,
    /// For each variable, the places of the lines that mention it, and of some that have gone.
    mentions: Vec<SmallVec<[u32; 6]>>,
    /// For each variable, the place of the latest line that has it alone.
    own: Vec<Option<u32>>,
    /// How many more times the simplex may look in vain for redundancy.
    patience: usize,
}

/// `one + factor * other`
fn sum_of(one: &Terms, factor: &Rational, other: &Terms) -> Terms {
    let (mut sum, mut rest) = (Terms::new(), one.iter().peekable());
    for (index, coefficient) in other {
        while let Some(earlier) = rest.next_if(|term| term.0 < *index) {
            sum.push(earlier.clone());
        }
        let mut total =
            rest.next_if(|term| term.0 == *index).map_or(Rational::ZERO, |it| it.1.clone());
        total.add_product(factor, coefficient);
        if !total.is_zero() {
            sum.push((*index, total));
        }
    }
    rest.for_each(|later| sum.push(later.clone()));
    sum
}

impl Line {
    fn coefficient(&self, variable: Index) -> &Rational {
        &self.terms[self.terms.partition_point(|term| term.0 < variable)].1
    }

    fn numbers(&mut self) -> impl Iterator<Item = &mut Rational> {
        let (range, number) = match &mut self.demand {
            Demand::Within(range) => (&mut range[..], None),
            Demand::Equal(number) | Demand::Differ(number) => (&mut [][..], Some(number)),
        };
        range.iter_mut().flatten().map(|bound| &mut bound.limit).chain(number)
    }

    /// Makes its first coefficient 1.
    fn normalise(&mut self) {
        let Some(scale) =
            self.terms.first().map(|it| it.1.clone()).filter(|it| *it != Rational::ONE)
        else {
            return;
        };
        self.terms.iter_mut().for_each(|term| term.1 = &term.1 / &scale);
        self.numbers().for_each(|number| *number = &*number / &scale);
        if let (Demand::Within(range), true) = (&mut self.demand, scale.is_negative()) {
            range.swap(0, 1);
        }
    }

    fn range(&self) -> Option<&Range> {
        if let Demand::Within(range) = &self.demand { Some(range) } else { None }
    }

    fn count(&self) -> usize {
        self.range().map_or(1, |range| range.iter().flatten().count())
    }

    /// What it and another say together, without a variable that both have. `None` if that is nothing.
    fn combined_with(&self, other: &Line, variable: Index) -> Option<Line> {
        let factor = -&(self.coefficient(variable) / other.coefficient(variable));
        let (own, others) = (self.range()?, other.range()?);
        let range = Side::BOTH.map(|side| {
            let mut bound = own[side as usize].clone()?;
            bound.add_move(
                &factor,
                &Rational::ZERO,
                others[side.times(&factor) as usize].as_ref()?,
            );
            Some(bound)
        });
        range.iter().any(Option::is_some).then_some(())?;
        let mut line = Line {
            terms: sum_of(&self.terms, &factor, &other.terms),
            demand: Demand::Within(range),
        };
        line.normalise();
        Some(line)
    }

    pub fn facts(&self) -> impl Iterator<Item = Fact> {
        let fact = |sign: Rational, number: &Rational, relation| Fact {
            terms: self.terms.iter().map(|(index, it)| (*index as usize, it * &sign)).collect(),
            constant: -&(number * &sign),
            relation,
        };
        let facts = match &self.demand {
            Demand::Within(range) => Side::BOTH.map(|side| {
                let bound = range[side as usize].as_ref()?;
                Some(fact(side.sign(), &bound.limit, Relation::inequality(bound.strict)))
            }),
            Demand::Equal(number) => [Some(fact(Rational::ONE, number, Relation::Equal)), None],
            Demand::Differ(number) => [Some(fact(Rational::ONE, number, Relation::NotEqual)), None],
        };
        facts.into_iter().flatten()
    }

    fn of_inequality(fact: Fact) -> Line {
        let bound = Bound::new(-&fact.constant, fact.relation == Relation::Less);
        let terms = fact.terms.into_iter().map(|(index, it)| (index as Index, it)).collect();
        let mut line = Line { terms, demand: Demand::Within([None, Some(bound)]) };
        line.normalise();
        line
    }
}

impl Thinning {
    pub fn new(variable_count: usize) -> Thinning {
        let (mentions, own) = (vec![SmallVec::new(); variable_count], vec![None; variable_count]);
        Thinning { lines: Vec::new(), mentions, own, patience: 16 + variable_count / 64 }
    }

    fn mentioning(&self, variable: Index) -> impl Iterator<Item = (u32, &Line)> + Clone {
        let places = self.mentions[variable as usize].iter();
        places.filter_map(|&place| Some((place, self.lines[place as usize].as_ref()?)))
    }

    /// The place of the inequalities that have these terms.
    fn parallel(&self, terms: &Terms) -> Option<(usize, &Range)> {
        let places = match terms[..] {
            [(only, _)] => self.own[only as usize].as_slice(),
            _ => terms
                .iter()
                .map(|it| &self.mentions[it.0 as usize][..])
                .min_by_key(|it| it.len())?,
        };
        places.iter().rev().find_map(|&place| {
            let line = self.lines[place as usize].as_ref().filter(|line| line.terms == *terms)?;
            Some((place as usize, line.range()?))
        })
    }

    pub fn insert(&mut self, mut line: Line) {
        if line.terms.is_empty() || line.count() == 0 {
            return;
        }
        line.normalise();
        if let Demand::Within(new) = &line.demand {
            if let Some((place, old)) = self.parallel(&line.terms) {
                let tighter = |side: Side| {
                    Bound::tighter(old[side as usize].as_ref(), new[side as usize].as_ref(), side)
                        .cloned()
                };
                line.demand = Demand::Within(Side::BOTH.map(tighter));
                self.lines[place] = Some(line);
                return;
            }
            if let [(only, _)] = line.terms[..] {
                self.own[only as usize] = Some(self.lines.len() as u32);
            }
        }
        line.terms.iter().for_each(|it| self.mentions[it.0 as usize].push(self.lines.len() as u32));
        self.lines.push(Some(line));
    }

    /// Eliminates those of some variables that an equation has. To begin with those that only one has makes no
    /// other equation longer.
    pub fn solve_all(&mut self, variables: &[Index], only_lonely: bool) {
        for &variable in variables {
            let mut equations =
                self.mentioning(variable).filter(|it| matches!(it.1.demand, Demand::Equal(_)));
            if !only_lonely || equations.nth(1).is_none() {
                drop(equations);
                self.substitute(variable);
            }
        }
    }

    /// Eliminates what it can of some variables, in their order. Each that goes gives its neighbours another turn.
    pub fn eliminate_all(&mut self, variables: &[Index]) {
        let mut may_go = vec![false; self.own.len()];
        variables.iter().for_each(|&variable| may_go[variable as usize] = true);
        let (mut queue, mut is_queued) =
            (VecDeque::from_iter(variables.iter().copied()), may_go.clone());
        let mut neighbours = Vec::new();
        while let Some(variable) = queue.pop_front() {
            is_queued[variable as usize] = false;
            neighbours.clear();
            neighbours.extend(self.mentioning(variable).flat_map(|it| &it.1.terms).map(|it| it.0));
            if !neighbours.is_empty()
                && self.substitute(variable).unwrap_or_else(|| self.combine(variable))
            {
                may_go[variable as usize] = false;
                for &other in neighbours.iter().filter(|&&other| may_go[other as usize]) {
                    if !std::mem::replace(&mut is_queued[other as usize], true) {
                        queue.push_back(other);
                    }
                }
            }
        }
    }

    /// Eliminates a variable by its shortest equation, unless that is too long. `None` if it is in none.
    fn substitute(&mut self, variable: Index) -> Option<bool> {
        let equations =
            self.mentioning(variable).filter(|it| matches!(it.1.demand, Demand::Equal(_)));
        let (place, equation) = equations.min_by_key(|it| it.1.terms.len())?;
        if equation.terms.len() > LONGEST_SUBSTITUTE
            && self.mentioning(variable).any(|(other, line)| other != place && line.terms.len() > 1)
        {
            return Some(false);
        }
        let equation = self.lines[place as usize].take()?;
        let Demand::Equal(number) = &equation.demand else { return None };
        for place in std::mem::take(&mut self.mentions[variable as usize]) {
            let Some(mut line) = self.lines[place as usize].take() else { continue };
            let factor = -&(line.coefficient(variable) / equation.coefficient(variable));
            line.terms = sum_of(&line.terms, &factor, &equation.terms);
            line.numbers().for_each(|it| it.add_product(&factor, number));
            self.insert(line);
        }
        Some(true)
    }

    /// Replaces the bounds on a variable by their comparisons, unless those would be more.
    fn combine(&mut self, variable: Index) -> bool {
        let lines = SmallVec::<[_; 8]>::from_iter(self.mentioning(variable).map(|it| it.1));
        let is_stopped = |side: Side| {
            let stops = |it: &&Line| {
                Some(it.range()?[side.times(it.coefficient(variable)) as usize].is_some())
            };
            lines.iter().any(|line| stops(line) == Some(true))
        };
        let mut combined = Vec::new();
        if Side::BOTH.into_iter().all(is_stopped) {
            if lines.len() > MOST_LINES {
                return false;
            }
            for (place, line) in lines.iter().enumerate() {
                combined.extend(
                    lines[..place].iter().filter_map(|it| line.combined_with(it, variable)),
                );
            }
        }
        // A variable that always has room can avoid whatever it must not be.
        let mut bounds = combined.iter().flat_map(Line::range).flatten().flatten();
        if lines.iter().any(|line| line.range().is_none()) && !bounds.all(|bound| bound.strict) {
            return false;
        }
        combined.retain(|line| !line.terms.is_empty());
        let before: usize = lines.into_iter().map(Line::count).sum();
        if self.count_new(&combined) > before {
            if self.patience == 0 {
                return false;
            }
            let needed = without_redundancy(combined.iter().flat_map(Line::facts).collect());
            combined = needed.into_iter().map(Line::of_inequality).collect();
            if self.count_new(&combined) > before {
                self.patience -= 1;
                return false;
            }
        }
        for place in std::mem::take(&mut self.mentions[variable as usize]) {
            self.lines[place as usize] = None;
        }
        combined.into_iter().for_each(|line| self.insert(line));
        true
    }

    /// At most how many bounds some lines would add.
    fn count_new(&self, lines: &[Line]) -> usize {
        let count = |line: &Line| match self.parallel(&line.terms).zip(line.range()) {
            Some(((_, old), new)) => {
                old.iter().zip(new).filter(|it| it.0.is_none() && it.1.is_some()).count()
            }
            None => line.count(),
        };
        lines.iter().map(count).sum()
    }

    /// The lines that are connected with some variables. The others say nothing of those.
    pub fn into_lines_around(mut self, mut pending: Vec<Index>) -> Vec<Line> {
        let mut found = Vec::new();
        while let Some(variable) = pending.pop() {
            for place in std::mem::take(&mut self.mentions[variable as usize]) {
                if let Some(line) = self.lines[place as usize].take() {
                    pending.extend(line.terms.iter().map(|term| term.0));
                    found.push((place, line));
                }
            }
        }
        // In the order in which they were told, each is likeliest to be absorbed by a new variable.
        found.sort_unstable_by_key(|(place, line)| {
            (line.terms.last().map(|it| it.0), line.terms.len(), *place)
        });
        found.into_iter().map(|(_, line)| line).collect()
    }
}

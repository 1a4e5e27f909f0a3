//! Makes a system anew without the variables that nobody can ask about, and without what is redundant.
//!
//! It is exact. A variable whose going would leave more constraints than before stays, without a name.

use std::cmp::Reverse;
use std::collections::{BTreeSet, BinaryHeap};
use std::ops::Range;

use rustc_hash::FxHashMap;

use super::elimination::{Fact, Pool};
use super::folding::Folding;
use super::point::Side;
use super::projection::{Numbering, connected_facts};
use super::redundancy::without_redundancy;
use super::{Constraint, Rational, Relation, Sum, System, Var};

/// A variable with more pairs of a lower and an upper bound than this is not even tried.
const MOST_PAIRS: usize = 256;
/// Redundancy that only the simplex can find is looked for among at most this many variables, and facts.
const MOST_SIFTED_VARIABLES: usize = 32;
const MOST_SIFTED_FACTS: usize = 128;

impl System {
    /// A system without history whose `Var(i)` is `kept[i]`, and which says the same of those. Any later
    /// variables are others that could not be done without.
    pub fn restricted_to(&self, kept: &[Var]) -> System {
        let (tableau, mut numbering) = (&self.tableau, Numbering::default());
        kept.iter().for_each(|var| _ = numbering.number(tableau.index_of(*var)));
        let facts = connected_facts(tableau, &Folding::new(tableau, kept), &mut numbering);
        let hidden = kept.len()..numbering.indices.len();
        let mut pool = Pool::new(hidden.end, facts);
        pool.solve_lonely(hidden.clone());
        pool.solve_all(hidden.clone());
        let mut thinning = Thinning::new(hidden.end, pool.remove_if(|_| true));
        thinning.eliminate_all(hidden);
        let mut facts = thinning.pool.remove_if(|_| true);
        // In the order in which they were told, each is likeliest to be absorbed by a new variable.
        facts.sort_by_cached_key(|fact| {
            (fact.terms.keys().map(|variable| numbering.indices[*variable]).max(), fact.terms.len())
        });
        let mut system = system_of(kept.len(), &sifted(kept.len(), facts));
        for (new, old) in (0..).map(Var).zip(kept) {
            for side in Side::BOTH {
                if let Some(bound) = tableau[tableau.index_of(*old)].known_bound(side) {
                    system.tableau.note_implied(system.tableau.index_of(new), side, bound.clone());
                }
            }
        }
        system.take_fixed();
        system.forget_history();
        system
    }
}

/// Gives a pool's variables their places in a new system, where the first ones keep their numbers.
struct Builder {
    system: System,
    kept_count: usize,
    others: FxHashMap<usize, Var>,
}

impl Builder {
    fn new(kept_count: usize) -> Builder {
        let mut system = System::default();
        (0..kept_count).for_each(|_| _ = system.new_variable());
        Builder { system, kept_count, others: FxHashMap::default() }
    }

    fn constraint(&mut self, fact: &Fact) -> Constraint {
        let terms = fact.terms.iter().map(|(&variable, coefficient)| {
            let var = match variable < self.kept_count {
                true => Var(variable as u32),
                false => *self.others.entry(variable).or_insert_with(|| self.system.new_variable()),
            };
            (var, coefficient.clone())
        });
        let sum = Sum { terms: terms.collect(), constant: fact.constant.clone() };
        Constraint { sum, relation: fact.relation }
    }
}

fn system_of(kept_count: usize, facts: &[Fact]) -> System {
    let mut builder = Builder::new(kept_count);
    for fact in facts {
        let constraint = builder.constraint(fact);
        builder.system.forget_history();
        builder.system.tell(&constraint);
    }
    builder.system
}

/// Drops the facts that follow from the others, if they are on few variables.
fn sifted(kept_count: usize, mut facts: Vec<Fact>) -> Vec<Fact> {
    let variables = BTreeSet::from_iter(facts.iter().flat_map(|fact| fact.terms.keys()));
    if variables.len().max(kept_count) > MOST_SIFTED_VARIABLES || facts.len() <= 2 * variables.len()
    {
        return facts;
    }
    // The latest are likeliest to make the others redundant.
    let mut builder = Builder::new(kept_count);
    facts.reverse();
    facts.retain(|fact| {
        let constraint = builder.constraint(fact);
        builder.system.ask(&constraint) != Some(true) && builder.system.tell(&constraint)
    });
    facts.reverse();
    let (mut equations, mut others): (Vec<_>, _) =
        facts.into_iter().partition(|fact| fact.relation == Relation::Equal);
    if others.len() <= MOST_SIFTED_FACTS {
        others = without_redundancy(others);
    }
    equations.extend(others);
    equations
}

type Slope = Vec<(usize, Rational)>;

/// A pool that keeps only the tightest of parallel inequalities.
struct Thinning {
    pool: Pool,
    /// The place of each inequality, which may have been removed since.
    by_slope: FxHashMap<Slope, usize>,
}

/// Scales a fact so that its first coefficient is 1 or -1.
fn normalise(fact: &mut Fact) -> Slope {
    let scale = fact.terms.values().next().map_or(Rational::ONE, Rational::abs);
    if scale != Rational::ONE {
        fact.terms.values_mut().chain([&mut fact.constant]).for_each(|it| *it = &*it / &scale);
    }
    fact.terms.iter().map(|(variable, coefficient)| (*variable, coefficient.clone())).collect()
}

/// Of two parallel inequalities, the tighter is the greater by this.
fn tightness(fact: &Fact) -> (&Rational, bool) {
    (&fact.constant, fact.relation == Relation::Less)
}

impl Thinning {
    fn new(variable_count: usize, facts: Vec<Fact>) -> Thinning {
        let pool = Pool::new(variable_count, Vec::new());
        let mut thinning = Thinning { pool, by_slope: FxHashMap::default() };
        facts.into_iter().for_each(|fact| thinning.insert(fact));
        thinning
    }

    fn parallel(&self, slope: &Slope) -> Option<(usize, &Fact)> {
        self.by_slope.get(slope).and_then(|&place| Some((place, self.pool.get(place)?)))
    }

    fn insert(&mut self, mut fact: Fact) {
        if fact.relation.is_inequality() && !fact.terms.is_empty() {
            let slope = normalise(&mut fact);
            match self.parallel(&slope) {
                Some((_, old)) if tightness(old) >= tightness(&fact) => return,
                Some((place, _)) => drop(self.pool.remove(place)),
                None => {}
            }
            self.by_slope.insert(slope, self.pool.next_place());
        }
        self.pool.insert(fact);
    }

    /// How many terms eliminating a variable would handle. `None` if it has too many bounds.
    fn cost(&self, variable: usize) -> Option<usize> {
        let (mut counts, mut lengths) = ([0; 2], [0; 2]);
        for (_, fact) in self.pool.mentioning(variable) {
            let side = usize::from(fact.terms[&variable].is_negative());
            (counts[side], lengths[side]) = (counts[side] + 1, lengths[side] + fact.terms.len());
            if counts[0] * counts[1] > MOST_PAIRS || counts[side] > MOST_PAIRS * MOST_PAIRS {
                return None;
            }
        }
        Some(counts[0] * lengths[1] + counts[1] * lengths[0])
    }

    /// The cheapest goes first, and each that goes gives its neighbours another turn.
    fn eliminate_all(&mut self, variables: Range<usize>) {
        let mut costs = vec![None; variables.end];
        variables.clone().for_each(|variable| costs[variable] = self.cost(variable));
        let mut queue = BinaryHeap::from_iter(
            variables.clone().filter_map(|variable| Some(Reverse((costs[variable]?, variable)))),
        );
        let mut neighbours = Vec::new();
        while let Some(Reverse((cost, variable))) = queue.pop() {
            if costs[variable].take_if(|latest| *latest == cost).is_none() {
                continue;
            }
            let facts = self.pool.mentioning(variable);
            neighbours.clear();
            neighbours.extend(facts.flat_map(|(_, fact)| fact.terms.keys().copied()));
            neighbours.retain(|other| *other != variable && variables.contains(other));
            neighbours.sort_unstable();
            neighbours.dedup();
            if self.eliminate(variable) {
                for &other in &neighbours {
                    costs[other] = self.cost(other);
                    queue.extend(costs[other].map(|cost| Reverse((cost, other))));
                }
            }
        }
    }

    /// Replaces the bounds on a variable by their comparisons, unless those would be more.
    fn eliminate(&mut self, variable: usize) -> bool {
        let (places, facts): (Vec<_>, Vec<_>) = self.pool.mentioning(variable).unzip();
        let bounds = |is_lower: bool| {
            facts.iter().filter(move |fact| {
                fact.relation.is_inequality() && fact.terms[&variable].is_negative() == is_lower
            })
        };
        let mut comparisons = Vec::from_iter(bounds(true).flat_map(|lower| {
            bounds(false).map(move |upper| lower.compared_with(upper, variable))
        }));
        // A variable that always has room can avoid whatever it must not be.
        let leaves_room = |it: &Fact| {
            it.relation == Relation::Less || it.terms.is_empty() && it.constant.is_negative()
        };
        if facts.iter().any(|fact| !fact.relation.is_inequality())
            && !comparisons.iter().all(leaves_room)
        {
            return false;
        }
        comparisons.retain(|comparison| !comparison.terms.is_empty());
        if comparisons.len() > places.len() && self.count_new(&mut comparisons) > places.len() {
            if comparisons.len() > MOST_SIFTED_FACTS {
                return false;
            }
            comparisons = without_redundancy(comparisons);
            if self.count_new(&mut comparisons) > places.len() {
                return false;
            }
        }
        places.into_iter().for_each(|place| drop(self.pool.remove(place)));
        comparisons.into_iter().for_each(|comparison| self.insert(comparison));
        true
    }

    /// By how many some inequalities would make the pool grow.
    fn count_new(&self, facts: &mut [Fact]) -> usize {
        let slopes = facts.iter_mut().map(normalise);
        BTreeSet::from_iter(slopes.filter(|slope| self.parallel(slope).is_none())).len()
    }
}

//! Makes a system anew without the variables that nobody can ask about, and without what is redundant.
//!
//! It is exact. A variable whose going would leave more constraints than before stays, without a name.

use std::collections::BTreeSet;

use rustc_hash::FxHashMap;

use super::elimination::Fact;
use super::folding::Folding;
use super::point::{Bound, Side};
use super::redundancy::without_redundancy;
use super::tableau::{Index, Role, Tableau};
use super::thinning::{Demand, Line, Terms, Thinning};
use super::{Constraint, Rational, Relation, Sum, System, Var};

/// Redundancy that only the simplex can find is looked for among at most this many variables, and facts.
const MOST_SIFTED_VARIABLES: usize = 32;
const MOST_SIFTED_FACTS: usize = 128;

impl System {
    /// A system without history whose `Var(i)` is `kept[i]`, and which says the same of those. Any later
    /// variables are others that could not be done without.
    pub fn restricted_to(&self, kept: &[Var]) -> System {
        let (tableau, folding) = (&self.tableau, Folding::new(&self.tableau, kept));
        let kept = Vec::from_iter(kept.iter().map(|var| tableau.index_of(*var)));
        let (mut thinning, mut hidden) = (Thinning::new(tableau.size()), Vec::new());
        let mut is_kept = vec![false; tableau.size()];
        kept.iter().for_each(|&index| is_kept[index as usize] = true);
        for index in (0..tableau.size() as Index).filter(|index| folding.stays(*index)) {
            if is_kept[index as usize] || !tableau[index].fixed {
                add_lines_of(tableau, &folding, index, &mut thinning);
                hidden.extend((!is_kept[index as usize]).then_some(index));
            }
        }
        // A slack that goes leaves the constraint that it stood for, as it was told.
        let (named, slacks): (Vec<_>, Vec<_>) =
            hidden.iter().partition(|&&index| matches!(tableau[index].role, Role::Named(_)));
        thinning.solve_all(&slacks, true);
        thinning.solve_all(&slacks, false);
        thinning.solve_all(&named, true);
        thinning.eliminate_all(&hidden);
        let facts = thinning.into_lines_around(kept.clone()).iter().flat_map(Line::facts).collect();
        let mut builder = Builder::new(&kept);
        for fact in sifted(&kept, facts) {
            let constraint = builder.constraint(&fact);
            builder.system.forget_history();
            builder.system.tell(&constraint);
        }
        let mut system = builder.system;
        for (new, old) in (0..).map(Var).zip(kept) {
            for (side, bound) in
                Side::BOTH.iter().filter_map(|&it| Some((it, tableau[old].known_bound(it)?)))
            {
                system.tableau.note_implied(system.tableau.index_of(new), side, bound);
            }
        }
        system.take_fixed();
        system.forget_history();
        system
    }
}

/// Adds what the tableau says of one variable: its value, or else its row and its bounds.
fn add_lines_of(tableau: &Tableau, folding: &Folding, index: Index, thinning: &mut Thinning) {
    let variable = &tableau[index];
    let alone = |demand| Line { terms: smallvec::smallvec![(index, Rational::ONE)], demand };
    if variable.fixed {
        return thinning.insert(alone(Demand::Equal(variable.value().real.clone())));
    }
    if variable.is_basic() {
        // The variable less the part of its row that stays, and where that stands now.
        let (mut terms, mut offset) = (Terms::new(), Rational::ZERO);
        for (used, coefficient) in &variable.row {
            if !tableau[*used].fixed && folding.stays(*used) {
                terms.push((*used, -coefficient));
                offset.add_product(coefficient, &tableau[*used].value().real);
            }
        }
        terms.insert(terms.partition_point(|term| term.0 < index), (index, Rational::ONE));
        let demand = match variable.row.iter().all(|(used, _)| folding.stays(*used)) {
            true => Demand::Equal(&variable.value().real - &offset),
            false => Demand::Within(Side::BOTH.map(|side| {
                let reach = folding.reach_of_folded(tableau, index, side)?;
                Some(Bound::new(&reach.limit - &offset, reach.strict))
            })),
        };
        thinning.insert(Line { terms, demand });
    }
    thinning.insert(alone(Demand::Within(Side::BOTH.map(|side| variable.bound(side).cloned()))));
    if variable.role == Role::NonZero {
        thinning.insert(alone(Demand::Differ(Rational::ZERO)));
    }
}

/// Gives a tableau's variables their places in a new system, the kept ones first.
struct Builder {
    system: System,
    vars: FxHashMap<usize, Var>,
}

impl Builder {
    fn new(kept: &[Index]) -> Builder {
        let mut system = System::default();
        let vars = kept.iter().map(|&index| (index as usize, system.new_variable())).collect();
        Builder { system, vars }
    }

    fn constraint(&mut self, fact: &Fact) -> Constraint {
        let terms = fact.terms.iter().map(|(&index, coefficient)| {
            (
                *self.vars.entry(index).or_insert_with(|| self.system.new_variable()),
                coefficient.clone(),
            )
        });
        let sum = Sum { terms: terms.collect(), constant: fact.constant.clone() };
        Constraint { sum, relation: fact.relation }
    }
}

/// Drops the facts that follow from the others, if they are on few variables.
fn sifted(kept: &[Index], mut facts: Vec<Fact>) -> Vec<Fact> {
    let variables = BTreeSet::from_iter(facts.iter().flat_map(|fact| fact.terms.keys()));
    if variables.len() > MOST_SIFTED_VARIABLES || facts.len() <= 2 * variables.len() {
        return facts;
    }
    // The latest are likeliest to make the others redundant.
    let mut builder = Builder::new(kept);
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

//! The solver's interface.

use std::cmp::Ordering;

use super::point::{Side, Value};
use super::simplex::{Goal, Outcome};
use super::tableau::{Role, Tableau};
use super::tell::Form;
use super::{Constraint, Rational, Relation, Sum, Var, projection};

/// A satisfiable conjunction of linear constraints, with a history that can be undone.
///
/// Every [`Var`] given to a system must be one of its own.
#[derive(Clone, Debug, Default)]
pub struct System {
    tableau: Tableau,
    /// The length of the history that came before the trail.
    forgotten: usize,
}

impl System {
    pub fn new_variable(&mut self) -> Var {
        let var = Var(self.variable_count() as u32);
        self.tableau.add(Role::Named(var), Value::ZERO);
        var
    }

    pub fn variable_count(&self) -> usize {
        self.tableau.named_count()
    }

    /// Adds a constraint. If that would be inconsistent, returns false and changes nothing.
    pub fn tell(&mut self, constraint: &Constraint) -> bool {
        let start = self.tableau.trail_length();
        let form = self.tableau.form_of(&constraint.sum);
        let consistent = self.tableau.tell(&form, constraint.relation);
        if !consistent {
            self.tableau.undo_to(start);
        }
        consistent
    }

    /// The variables that have come to have just one possible value since the last call.
    pub fn take_fixed(&mut self) -> Vec<(Var, Rational)> {
        let fixed = self.tableau.take_newly_fixed();
        fixed.into_iter().filter_map(|var| Some((var, self.value(var)?))).collect()
    }

    /// The variable's value, if it can have only one.
    pub fn value(&self, var: Var) -> Option<Rational> {
        let variable = &self.tableau[self.tableau.index_of(var)];
        variable.fixed.then(|| variable.value().real.clone())
    }

    /// Whether the constraint holds in all solutions or in none; `None` if in some.
    pub fn ask(&mut self, constraint: &Constraint) -> Option<bool> {
        let relation = constraint.relation;
        let mut form = self.tableau.form_of(&constraint.sum);
        if self.tableau.is_constant(&form) {
            return Some(relation.holds_of(&form.position.value.real));
        }
        // The current point is interior, so it witnesses one answer, and only the other needs a trial.
        match (form.position.value.cmp(&Value::ZERO), relation) {
            (_, Relation::Equal | Relation::NotEqual) => {
                (!self.allows(&form, Relation::Equal)).then_some(relation == Relation::NotEqual)
            }
            (Ordering::Equal, _) => None,
            (Ordering::Greater, _) => (!self.allows(&form, relation)).then_some(false),
            (Ordering::Less, _) => {
                form.negate();
                (!self.allows(&form, Relation::inequality(relation == Relation::AtMost)))
                    .then_some(true)
            }
        }
    }

    fn allows(&mut self, form: &Form, relation: Relation) -> bool {
        let start = self.tableau.trail_length();
        let consistent = self.tableau.tell(form, relation);
        self.tableau.undo_to(start);
        consistent
    }

    /// The least upper bound of the sum, which need not be attained; `None` if there is none.
    pub fn supremum(&mut self, sum: &Sum) -> Option<Rational> {
        let form = self.tableau.form_of(sum);
        if form.terms.is_empty() {
            return Some(form.position.value.real);
        }
        let start = self.tableau.trail_length();
        let objective = self.tableau.add_slack(Role::Slack, &form);
        let is_bounded =
            matches!(self.tableau.push(objective, Side::Upper, Goal::Optimum), Outcome::Blocked(_));
        let supremum = is_bounded.then(|| self.tableau[objective].value().real.clone());
        self.tableau.undo_to(start);
        supremum
    }

    /// The present position in the history. 0 is the empty system.
    pub fn mark(&self) -> usize {
        self.forgotten + self.tableau.trail_length()
    }

    /// Undoes the tells and the new variables since `mark`. Of the marks in forgotten history, only
    /// 0 can be returned to.
    pub fn undo_to(&mut self, mark: usize) {
        if mark == 0 && self.forgotten > 0 {
            *self = System::default();
        } else {
            self.tableau.undo_to(mark.saturating_sub(self.forgotten));
        }
    }

    /// Frees the history, for an owner that will not undo it.
    pub fn forget_history(&mut self) {
        self.forgotten = self.mark();
        self.tableau.forget_trail();
    }

    /// Takes in an unrelated system, whose `Var(i)` becomes `Var(i + result)`. The histories of both
    /// are forgotten.
    pub fn absorb(&mut self, other: System) -> u32 {
        self.forget_history();
        self.forgotten += other.mark();
        self.tableau.absorb(other.tableau)
    }

    /// What the system says about `onto`, with no constraint that follows from the others.
    ///
    /// Equalities come first, in the order of `onto`. Each solves a variable in terms of earlier
    /// ones; it is the last term, has coefficient 1 and occurs nowhere else. All terms are in the
    /// order of `onto`. A disequation that cannot be expressed over `onto` is dropped.
    pub fn project(&mut self, onto: &[Var]) -> Vec<Constraint> {
        projection::project(&self.tableau, onto)
    }

    /// A system without history whose `Var(i)` is `kept[i]`, and that has no other variable. `None`
    /// if eliminating the others would be costly or inexact.
    pub fn restricted_to(&self, kept: &[Var]) -> Option<System> {
        let constraints = projection::project_cheaply(&self.tableau, kept)?;
        let mut system = System::default();
        kept.iter().for_each(|_| _ = system.new_variable());
        for constraint in &constraints {
            // Copies of one constraint would otherwise pile up from one call to the next.
            (system.ask(constraint) == Some(true) || system.tell(constraint)).then_some(())?;
        }
        system.take_fixed();
        system.forget_history();
        Some(system)
    }

    /// Roughly how many machine words the system occupies.
    pub fn words(&self) -> usize {
        self.tableau.words()
    }
}

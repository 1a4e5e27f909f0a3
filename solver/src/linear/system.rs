//! The solver's interface.

use std::cmp::Ordering;

use super::implied::Implications;
use super::journal::{Effort, Journal};
use super::large::{self, Layer};
use super::point::{Side, Value};
use super::simplex::{Goal, Outcome};
use super::slacks::Slacks;
use super::tableau::{Index, Role, Tableau};
use super::tell::Form;
use super::{Constraint, Rational, Relation, Sum, Var, projection};

/// A satisfiable conjunction of linear constraints, with a history that can be undone.
///
/// Every [`Var`] given to a system must be one of its own.
#[derive(Clone, Debug, Default)]
pub struct System {
    pub(super) tableau: Tableau,
    /// The length of the history that came before the trail.
    forgotten: usize,
    /// Only a system that forgets its history lasts long enough to gain by keeping them.
    slacks: Option<Box<Slacks>>,
    /// The mark of the latest disequation, or of an equation after one, even if that has been undone.
    last_disequation: Option<usize>,
    /// Whether anyone will ask which variables a tell has touched.
    pub(super) is_watched: bool,
    journal: Option<Box<Journal>>,
    /// If there is one, it has taken all the rest.
    layer: Option<Box<Layer>>,
    /// The effort that has been spent, but for what the tableau has counted since it was last given a limit.
    work: usize,
}

/// The exact simplex is given this much effort to find a bound, and that again for each term, before floating point is.
const PATIENCE: usize = 10_000;
const PATIENCE_PER_TERM: usize = 16;

/// The effort that a brief step may take, beside one unit for each variable: a few milliseconds at most.
const BRIEF_EFFORT: usize = 20_000;

impl System {
    /// One that is never watched, merged or made to forget. That lets it take large programs in floating point.
    pub fn for_search() -> System {
        System { journal: Some(Box::default()), ..System::default() }
    }

    /// One that uses floating point however small it is, so that tests can compare the two ways.
    #[doc(hidden)]
    pub fn always_in_floating_point() -> System {
        let mut system = System::for_search();
        system.journal.iter_mut().for_each(|journal| journal.is_eager = true);
        system
    }

    pub fn new_variable(&mut self) -> Var {
        if let Some(layer) = &mut self.layer {
            return layer.new_variable();
        }
        let var = Var(self.variable_count() as u32);
        self.tableau.add(Role::Named(var), Value::ZERO);
        var
    }

    pub fn variable_count(&self) -> usize {
        self.layer.as_ref().map_or(self.tableau.named_count(), |layer| layer.variable_count())
    }

    /// How many variables it has, with those that stand for its constraints.
    pub fn size(&self) -> usize {
        self.tableau.size()
    }

    /// Adds a constraint. If that would be inconsistent, returns false and changes nothing.
    pub fn tell(&mut self, constraint: &Constraint) -> bool {
        if self.layer.is_none() {
            if let Some(is_accepted) = self.tell_unless_dear(constraint) {
                return is_accepted;
            }
            self.add_layer();
        }
        match &mut self.layer {
            Some(layer) => layer.tell(constraint),
            None => self.tell_within(constraint, None) == Some(true),
        }
    }

    /// The same, unless it takes long. Then nothing has changed.
    #[inline]
    pub fn tell_briefly(&mut self, constraint: &Constraint) -> Option<bool> {
        let terms = self.journal.as_ref().map_or(0, |journal| journal.term_count());
        if let Some(layer) = &mut self.layer {
            self.work += terms;
            return if terms <= large::FEW_TERMS {
                Some(layer.tell(constraint))
            } else {
                layer.tell_briefly(constraint, terms)
            };
        }
        let most = BRIEF_EFFORT + self.size();
        match self.journal.as_ref().and_then(|journal| journal.allowance()) {
            Some(allowance) if allowance <= most && terms <= large::FEW_TERMS => {
                Some(self.tell(constraint))
            }
            allowance => self.tell_within(constraint, Some(most.min(allowance.unwrap_or(most)))),
        }
    }

    /// About what has been done since the last call, in operations on machine words.
    #[inline]
    pub fn take_work(&mut self) -> usize {
        std::mem::take(&mut self.work)
            .saturating_add(std::mem::take(&mut self.tableau.effort).spent())
    }

    #[inline]
    fn tell_unless_dear(&mut self, constraint: &Constraint) -> Option<bool> {
        match &self.journal {
            None => Some(self.tell_exactly(constraint)),
            Some(journal) if journal.is_eager => None,
            Some(journal) => self.tell_within(constraint, journal.allowance()),
        }
    }

    fn tell_within(&mut self, constraint: &Constraint, allowance: Option<usize>) -> Option<bool> {
        let mark = self.mark();
        self.tableau.effort = Effort::up_to(allowance);
        let is_accepted = self.tell_exactly(constraint);
        let effort = std::mem::take(&mut self.tableau.effort);
        self.work = self.work.saturating_add(effort.spent());
        if effort.is_spent() {
            self.undo_to(mark);
            return None;
        }
        let has_changed = self.mark() > mark;
        let Some(journal) = &mut self.journal else { return Some(is_accepted) };
        journal.pay(&effort);
        if has_changed {
            journal.note(mark, constraint);
        }
        Some(is_accepted)
    }

    /// The layer takes over the tableau, and the journal stays here.
    fn add_layer(&mut self) {
        let Some(mut journal) = self.journal.take() else { return };
        let layer =
            (!self.tableau.has_newly_fixed()).then(|| Layer::over(self, journal.told())).flatten();
        journal.note_attempt(layer.is_some());
        (self.layer, self.journal) = (layer.map(Box::new), Some(journal));
    }

    pub(super) fn tell_exactly(&mut self, constraint: &Constraint) -> bool {
        let (start, relation) = (self.tableau.trail_length(), constraint.relation);
        let mut form = self.tableau.form_of(&constraint.sum);
        let mut implications = Implications::new();
        self.tableau.find_implications(&form, relation, &mut implications);
        self.put_in_terms_of_slack(&mut form);
        if relation == Relation::NotEqual
            || relation == Relation::Equal && self.last_disequation.is_some()
        {
            self.last_disequation = Some(self.mark());
        }
        if self.is_watched {
            form.terms.iter().for_each(|(index, _)| self.tableau.mention(*index));
        }
        let size = self.size();
        if !self.tableau.tell(&form, relation) {
            self.tableau.undo_to(start);
            return false;
        }
        for (index, side, bound) in &implications {
            self.tableau.note_implied(*index, *side, bound);
        }
        if let ([(index, _)], true) = (&form.terms[..], implications.is_empty()) {
            self.tableau.imply_for_users(*index);
        }
        if self.forgotten > 0 && relation.is_inequality() && self.size() > size {
            self.slacks.get_or_insert_default().push(size as Index, &form.terms);
        }
        true
    }

    /// Rewrites a form that is parallel to a slack.
    fn put_in_terms_of_slack(&mut self, form: &mut Form) {
        if let Some(slacks) = self.slacks.as_mut().filter(|_| form.terms.len() > 1)
            && let Some(term) = slacks.find(&form.terms)
        {
            form.terms.clear();
            if !self.tableau[term.0].fixed {
                form.terms.push(term);
            }
        }
    }

    /// The variables that have come to have just one possible value since the last call.
    pub fn take_fixed(&mut self) -> Vec<(Var, Rational)> {
        if let Some(layer) = &mut self.layer {
            return layer.take_fixed();
        }
        let fixed = self.tableau.take_newly_fixed();
        fixed.into_iter().filter_map(|var| Some((var, self.value(var)?))).collect()
    }

    /// The variable's value, if it can have only one.
    pub fn value(&self, var: Var) -> Option<Rational> {
        if let Some(layer) = &self.layer {
            return layer.value(var);
        }
        let variable = &self.tableau[self.tableau.index_of(var)];
        variable.fixed.then(|| variable.value().real.clone())
    }

    /// Whether the constraint holds in all solutions or in none; `None` if in some.
    pub fn ask(&mut self, constraint: &Constraint) -> Option<bool> {
        if let Some(layer) = &mut self.layer {
            return layer.ask(constraint);
        }
        self.ask_noting(constraint, None)
    }

    /// If it is undecided, this adds to `footprint` the variables that its witnesses rest on.
    pub(super) fn ask_with_footprint(
        &mut self,
        constraint: &Constraint,
        footprint: &mut Vec<Index>,
    ) -> Option<bool> {
        self.ask_noting(constraint, Some(footprint))
    }

    fn ask_noting(
        &mut self,
        constraint: &Constraint,
        footprint: Option<&mut Vec<Index>>,
    ) -> Option<bool> {
        let relation = constraint.relation;
        let mut form = self.tableau.form_of(&constraint.sum);
        if self.tableau.is_constant(&form) {
            return Some(relation.holds_of(&form.position.value.real));
        }
        if let Some(verdict) = self.tableau.evident_verdict(&form, relation) {
            return Some(verdict);
        }
        self.put_in_terms_of_slack(&mut form);
        // The current point is interior, so it witnesses one answer, and only the other needs a trial.
        let (trial, verdict) = match (form.position.value.cmp(&Value::ZERO), relation) {
            (_, Relation::Equal | Relation::NotEqual) => {
                (Some(Relation::Equal), relation == Relation::NotEqual)
            }
            (Ordering::Equal, _) => (None, false),
            (Ordering::Greater, _) => (Some(relation), false),
            (Ordering::Less, _) => {
                form.negate();
                (Some(Relation::inequality(relation == Relation::AtMost)), true)
            }
        };
        let start = self.tableau.trail_length();
        let is_allowed = trial.is_none_or(|relation| self.tableau.tell(&form, relation));
        if let Some(footprint) = footprint.filter(|_| is_allowed) {
            footprint.extend(form.terms.iter().map(|(index, _)| *index));
            footprint.extend(self.tableau.touched_since(start));
        }
        self.tableau.undo_to(start);
        (!is_allowed).then_some(verdict)
    }

    pub(super) fn touched_since(&self, mark: usize) -> impl Iterator<Item = Index> {
        self.tableau.touched_since(mark - self.forgotten)
    }

    pub fn may_have_disequations(&self) -> bool {
        self.last_disequation.is_some()
    }

    /// Whether a disequation has been told, or an equality found that could turn one to a new direction.
    pub(super) fn may_have_excluded_points_since(&self, mark: usize) -> bool {
        self.last_disequation.is_some_and(|last| {
            last >= mark || self.touched_since(mark).any(|index| self.tableau[index].fixed)
        })
    }

    /// The least upper bound of the sum, which need not be attained; `None` if there is none.
    pub fn supremum(&mut self, sum: &Sum) -> Option<Rational> {
        if let Some(layer) = &mut self.layer {
            return layer.supremum(sum);
        }
        let form = self.tableau.form_of(sum);
        if form.terms.is_empty() {
            return Some(form.position.value.real);
        }
        let patience = PATIENCE + PATIENCE_PER_TERM * (self.tableau.term_count() + self.size());
        if let Some(supremum) = self.push_up(&form, Some(patience)) {
            return supremum;
        }
        // What was told is sparser, and has shorter numbers, than the rows that pivots have made of it.
        if self
            .journal
            .as_ref()
            .is_some_and(|journal| journal.allowance().is_some_and(|it| it <= 4 * patience))
        {
            self.add_layer();
        }
        match &mut self.layer {
            Some(layer) => layer.supremum(sum),
            None => large::supremum(&self.tableau, &form).or_else(|| self.push_up(&form, None))?,
        }
    }

    /// The same, unless it may take long.
    pub fn supremum_briefly(&mut self, sum: &Sum) -> Option<Option<Rational>> {
        if self.layer.is_some() {
            let terms = self.journal.as_ref()?.term_count();
            self.work += BRIEF_EFFORT;
            return (terms <= large::FEW_TERMS).then(|| self.supremum(sum));
        }
        let form = self.tableau.form_of(sum);
        if form.terms.is_empty() {
            return Some(Some(form.position.value.real));
        }
        let patience = PATIENCE + PATIENCE_PER_TERM * (self.tableau.term_count() + self.size());
        self.push_up(&form, Some(patience.min(BRIEF_EFFORT + self.size())))
    }

    /// How far a form can go, unless it takes more than `patience` to find out.
    fn push_up(&mut self, form: &Form, patience: Option<usize>) -> Option<Option<Rational>> {
        let start = self.tableau.trail_length();
        self.tableau.effort = Effort::up_to(patience);
        let objective = self.tableau.add_slack(Role::Slack, form);
        let is_bounded =
            matches!(self.tableau.push(objective, Side::Upper, Goal::Optimum), Outcome::Blocked(_));
        let supremum = is_bounded.then(|| self.tableau[objective].value().real.clone());
        self.tableau.undo_to(start);
        let effort = std::mem::take(&mut self.tableau.effort);
        self.work = self.work.saturating_add(effort.spent());
        (!effort.is_spent()).then_some(supremum)
    }

    /// The present position in the history. 0 is the empty system.
    pub fn mark(&self) -> usize {
        if let Some(layer) = &self.layer {
            return layer.mark();
        }
        self.forgotten + self.tableau.trail_length()
    }

    /// Undoes the tells and the new variables since `mark`. Of the marks in forgotten history, only
    /// 0 can be returned to.
    pub fn undo_to(&mut self, mark: usize) {
        if let Some(layer) = self.layer.take_if(|layer| mark < layer.base) {
            *self = System { journal: self.journal.take(), ..layer.into_base() };
        }
        self.journal.iter_mut().for_each(|journal| journal.undo_to(mark));
        if let Some(layer) = &mut self.layer {
            layer.undo_to(mark);
        } else if mark == 0 && self.forgotten > 0 {
            *self = System::default();
        } else {
            self.tableau.undo_to(mark.saturating_sub(self.forgotten));
            self.slacks.iter_mut().for_each(|slacks| slacks.truncate(self.tableau.size()));
        }
    }

    /// Frees the history, for an owner that will not undo it.
    pub fn forget_history(&mut self) {
        debug_assert!(self.journal.is_none(), "a search's system keeps its history");
        self.forgotten = self.mark();
        self.tableau.forget_trail();
    }

    /// Takes in an unrelated system, whose `Var(i)` becomes `Var(i + result)`. The histories of both
    /// are forgotten.
    pub fn absorb(&mut self, other: System) -> u32 {
        self.forget_history();
        self.last_disequation = self.last_disequation.or(other.last_disequation.map(|_| 0));
        self.forgotten += other.mark();
        self.tableau.absorb(other.tableau)
    }

    /// What the system says about `onto`, with no constraint that follows from the others.
    ///
    /// Equalities come first, in the order of `onto`. Each solves a variable in terms of earlier
    /// ones; it is the last term, has coefficient 1 and occurs nowhere else. All terms are in the
    /// order of `onto`. A disequation that cannot be expressed over `onto` is dropped.
    pub fn project(&mut self, onto: &[Var]) -> Vec<Constraint> {
        if let Some(layer) = &mut self.layer {
            return layer.caught_up().project(onto);
        }
        projection::project(&self.tableau, onto)
    }

    /// Roughly how many machine words the system occupies.
    pub fn words(&self) -> usize {
        self.tableau.words()
            + self.slacks.as_ref().map_or(0, |slacks| slacks.words())
            + self.journal.as_ref().map_or(0, |journal| journal.words())
            + self.layer.as_ref().map_or(0, |layer| layer.words())
    }
}

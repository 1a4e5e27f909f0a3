//! Whether two terms are equal: by unifying them under assumptions, and then asking `dif/2` and the
//! solvers about what that has assumed.

use entail_base::roles::Roles;
use entail_base::store::{Bindings, unify, walk};
use entail_heap::{Term, Variable};
use entail_lang::goal::Comparison;
use smallvec::SmallVec;

use super::{Evaluator, both};
use crate::domains::Reading;
use crate::expression::Stated;
use crate::reals;
use crate::watcher::Kind;

type Equations = SmallVec<[(Variable, Term); 2]>;

fn is_solved(variable: Variable) -> bool {
    variable.is_constrained() && (Kind::Real.knows(variable) || Kind::Domain.knows(variable))
}

impl Evaluator<'_> {
    pub(super) fn equal(&mut self, left: Term, right: Term) -> Option<bool> {
        let assumed = self.notes.assumptions.count();
        let differences = walk(self.store, |walks| walks.differences(left, right));
        if !differences
            .into_iter()
            .all(|(left, right)| unify(&mut self.notes.assumptions, left, right))
        {
            return Some(false);
        }
        let supposed: Equations = self.notes.assumptions.since(assumed).collect();
        if supposed.is_empty() {
            return Some(true);
        }
        let variables: SmallVec<[_; 4]> = self.notes.assumptions.variables_since(assumed).collect();
        self.note_constraints(variables);
        if self.is_forbidden_by_dif() {
            return Some(false);
        }
        let mut answer = Some(true);
        for (variable, value) in supposed {
            answer = both(answer, self.of_equations(&[(variable, value)]));
        }
        if answer.is_none() && self.notes.assumptions.count() > 1 {
            // Each may be possible, and yet not all together.
            let equations = self.equations_of_solvers();
            if !equations.is_empty() && self.of_equations(&equations) == Some(false) {
                return Some(false);
            }
        }
        answer
    }

    /// If no `dif/2` forbids the assumptions, this waits for what could make one do so.
    fn is_forbidden_by_dif(&mut self) -> bool {
        let assumed = self
            .notes
            .assumptions
            .since(0)
            .map(|assumption| assumption.0)
            .filter(|it| it.is_constrained());
        let difs: SmallVec<[_; 2]> =
            assumed.flat_map(|it| it.constraints().filter_map(|it| it.sides_of_dif())).collect();
        difs.into_iter().any(|[left, right]| {
            let count = self.notes.assumptions.count();
            let may_be_equal = unify(&mut self.notes.assumptions, left, right);
            let lacking: SmallVec<[_; 2]> =
                self.notes.assumptions.variables_since(count).filter(|_| may_be_equal).collect();
            self.notes.assumptions.keep_first(count);
            lacking.iter().for_each(|variable| _ = self.wait_for(variable.term()));
            may_be_equal && lacking.is_empty()
        })
    }

    /// What all the assumptions say of the variables that a solver knows.
    fn equations_of_solvers(&self) -> Equations {
        let (assumptions, mut equations) = (&self.notes.assumptions, Equations::new());
        // Those that are assumed equal to a plain variable, which the first of them stands for.
        let mut stand_ins = Equations::new();
        for (variable, _) in assumptions.since(0).filter(|it| is_solved(it.0)) {
            let value = assumptions.resolve(variable.term());
            match value.as_variable().filter(|&it| !is_solved(it)) {
                None => equations.push((variable, value)),
                Some(plain) => match stand_ins.iter().find(|it| it.0 == plain) {
                    Some(&(_, first)) => equations.push((variable, first)),
                    None => stand_ins.push((plain, variable.term())),
                },
            }
        }
        equations
    }

    /// What the solvers say of some equations together. Without a solver, one is undecided.
    fn of_equations(&mut self, equations: &[(Variable, Term)]) -> Option<bool> {
        let is_of = |kind: Kind, &(variable, value): &(Variable, Term)| {
            kind.knows(variable) && value.as_variable().is_none_or(|it| kind.knows(it))
        };
        let mut answer = None;
        let of_domains: Equations =
            equations.iter().copied().filter(|it| is_of(Kind::Domain, it)).collect();
        if !of_domains.is_empty() {
            let Some(reading) = Reading::of_equalities(&of_domains) else { return Some(false) };
            let asked = reading.ask(self.solvers, self.store);
            answer =
                self.answer(asked).filter(|holds| !holds || of_domains.len() == equations.len());
        }
        let mut of_reals = SmallVec::<[Stated; 2]>::new();
        for &(variable, value) in equations.iter().filter(|_| answer.is_none()) {
            match value.as_variable() {
                None if !value.is_number() && Kind::Real.knows(variable) => return Some(false),
                other if is_solved(variable) && other.map_or(value.is_number(), is_solved) => {
                    of_reals.push(Stated {
                        comparison: Comparison::Equal,
                        left: variable.term(),
                        right: value,
                    })
                }
                _ => _ = self.wait_for(variable.term()).or(self.wait_for(value)),
            }
        }
        if of_reals.is_empty() {
            return answer;
        }
        // A number that no constraint can have is an error there.
        let answer = reals::ask(self.solvers, self.store, &of_reals)
            .map_or(Some(false), |asked| self.answer(asked));
        answer.filter(|holds| !holds || of_reals.len() == equations.len())
    }
}

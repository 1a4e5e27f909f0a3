//! Which constraints an answer needs, given the domains.

use super::range::Range;
use super::{Comparison, Constraint, Domain, Function, Int, Node, Operand, Solver, Var};

/// A constraint is tried at each point of its variables' domains if there are at most so many.
const MOST_POINTS: u64 = 1 << 12;
/// How many values may be tried in all.
const BUDGET: usize = 1 << 17;
/// Constraints are compared with each other if there are at most so many.
const MOST_COMPARED: usize = 32;

/// Some constraints, each with its variables as indices into `domains`.
pub struct Problem<'p> {
    pub domains: &'p [Domain],
    /// Nobody cares for the values of these, only that there are some.
    pub is_hidden: &'p [bool],
    pub constraints: &'p [(Constraint, Vec<usize>)],
}

impl Problem<'_> {
    /// For each constraint, false if leaving it out allows no more values of the shown variables.
    pub fn needed(&self) -> Vec<bool> {
        let mut uses = vec![0; self.domains.len()];
        self.constraints.iter().flat_map(|it| &it.1).for_each(|&index| uses[index] += 1);
        let (mut needed, mut budget) = (vec![true; self.constraints.len()], BUDGET);
        // Dropping one may leave a hidden variable to a single other.
        let mut pending: Vec<_> = (0..needed.len()).collect();
        while let Some(place) = pending.pop() {
            let indices = &self.constraints[place].1;
            let is_free = |index: usize| self.is_hidden[index] && uses[index] == 1;
            if needed[place]
                && (self.always_holds(place, is_free, &mut budget)
                    || self.follows_from_others(place, &needed))
            {
                needed[place] = false;
                indices.iter().for_each(|&index| uses[index] -= 1);
                for index in
                    indices.iter().filter(|&&index| self.is_hidden[index] && uses[index] == 1)
                {
                    budget = budget.saturating_sub(needed.len() / 8);
                    let user =
                        |&other: &usize| needed[other] && self.constraints[other].1.contains(index);
                    pending.extend((0..needed.len()).take(budget * 8).find(user));
                }
            }
        }
        needed
    }

    fn variables(&self, solver: &mut Solver, indices: &[usize]) -> Vec<Var> {
        indices.iter().map(|&index| solver.variable_in(&self.domains[index])).collect()
    }

    /// Whether, whatever values the others have, the free variables have some that satisfy it.
    fn always_holds(
        &self,
        place: usize,
        is_free: impl Fn(usize) -> bool,
        budget: &mut usize,
    ) -> bool {
        let ((constraint, indices), solver) = (&self.constraints[place], &mut Solver::default());
        let variables = self.variables(solver, indices);
        let (mut given, mut free) = (Vec::new(), Vec::new());
        for (&index, &var) in indices.iter().zip(&variables) {
            if is_free(index) { free.push(var) } else { given.push(var) }
        }
        if let (Constraint::Formula(formula), &[defined]) = (constraint, &free[..])
            && defines(formula.nodes(), &variables, defined)
        {
            let (mark, unbounded) = (solver.mark(), solver.new_variable());
            let renamed: Vec<_> =
                variables.iter().map(|&var| if var == defined { unbounded } else { var }).collect();
            let allowed = solver.domain(defined);
            if solver.tell(constraint, &renamed).is_ok()
                && solver.store.lies_in(unbounded, &allowed) == Some(true)
            {
                return true;
            }
            solver.undo_to(mark);
        }
        let domains: Vec<_> = given.iter().map(|&var| (var, solver.domain(var))).collect();
        let points =
            given.iter().fold(1, |points: u64, &var| points.saturating_mul(solver.store.size(var)));
        points <= MOST_POINTS
            && solver.tell(constraint, &variables).is_ok()
            && for_all(solver, &domains, &free, budget)
    }

    fn follows_from_others(&self, place: usize, needed: &[bool]) -> bool {
        let (Constraint::Formula(formula), indices) = &self.constraints[place] else {
            return false;
        };
        let solver = &mut Solver::default();
        if needed.len() > MOST_COMPARED {
            let own = self.variables(solver, indices);
            return solver.plainly_entails(formula, &own);
        }
        let all = self.variables(solver, &Vec::from_iter(0..self.domains.len()));
        let of = |indices: &[usize]| Vec::from_iter(indices.iter().map(|&index| all[index]));
        let mut others =
            self.constraints.iter().enumerate().filter(|it| it.0 != place && needed[it.0]);
        others.all(|(_, (other, indices))| solver.tell(other, &of(indices)).is_ok())
            && solver.plainly_entails(formula, &of(indices))
    }
}

/// Whether a formula equates a variable with an expression of others that always has a value.
fn defines(nodes: &[Node], variables: &[Var], defined: Var) -> bool {
    use Function::*;
    let is_it = |node: &Node| matches!(node, Node::Operand(Operand::Variable(index)) if variables[*index] == defined);
    let is_plain = |node: &Node| {
        !is_it(node)
            && matches!(
                node,
                Node::Operand(_)
                    | Node::Apply(Add | Subtract | Multiply | Negate | Abs | Min | Max)
            )
    };
    let [sides @ .., Node::Compare(Comparison::Equal)] = nodes else { return false };
    // What is left must be one whole expression.
    let is_expression = |nodes: &[Node]| {
        let mut depths = nodes.iter().scan(0, |depth, node| {
            *depth += if let Node::Apply(function) = node {
                i32::from(function.is_unary()) - 1
            } else {
                1
            };
            Some(*depth)
        });
        nodes.iter().all(is_plain) && depths.all(|depth| depth > 0)
    };
    matches!(sides, [first, rest @ ..] | [rest @ .., first] if is_it(first) && is_expression(rest))
}

/// Whether `holds` is true with a variable at a value. Nothing is changed.
fn with_value(
    solver: &mut Solver,
    var: Var,
    value: &Int,
    holds: impl FnOnce(&mut Solver) -> bool,
) -> bool {
    let mark = solver.mark();
    let result =
        solver.store.assign(var, value).and_then(|()| solver.propagate()).is_ok() && holds(solver);
    solver.undo_to(mark);
    result
}

/// It recurses once for each variable, of which there are few, since each has two values or more.
fn for_all(solver: &mut Solver, given: &[(Var, Domain)], free: &[Var], budget: &mut usize) -> bool {
    let [(var, domain), rest @ ..] = given else { return exists(solver, free, budget) };
    domain.values().all(|value| {
        spend(budget)
            && with_value(solver, *var, &value, |solver| for_all(solver, rest, free, budget))
    })
}

fn exists(solver: &mut Solver, free: &[Var], budget: &mut usize) -> bool {
    let [var, rest @ ..] = free else { return true };
    let Range { min, max } = solver.store.range(*var);
    let first = if min.is_finite() { min } else { max.min(Int::ZERO) };
    let domain = solver.domain(*var).intersection(&Range::from(first).into());
    free.len() <= MOST_COMPARED
        && domain.values().take(MOST_POINTS as usize).any(|value| {
            spend(budget) && with_value(solver, *var, &value, |solver| exists(solver, rest, budget))
        })
}

fn spend(budget: &mut usize) -> bool {
    *budget = budget.saturating_sub(1);
    *budget > 0
}

//! Plain Fourier-Motzkin elimination over dense rows of big rationals. It shares nothing with the solver.

use std::collections::BTreeSet;

use dashu::base::Abs;
use dashu::rational::RBig;
use entail_solver::linear::{Constraint, Relation, Sum, Var};

/// The column after those of the variables, which holds an objective.
const OBJECTIVE: usize = 8;
const CONSTANT: usize = OBJECTIVE + 1;

/// The statement that the row's sum is negative or, unless it is strict, zero.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
struct Row {
    columns: Vec<RBig>,
    strict: bool,
}

fn row(sum: &Sum, sign: i64, strict: bool) -> Row {
    let mut columns = vec![RBig::ZERO; CONSTANT + 1];
    for (var, coefficient) in &sum.terms {
        columns[var.0 as usize] += coefficient.to_big() * RBig::from(sign);
    }
    columns[CONSTANT] = sum.constant.to_big() * RBig::from(sign);
    Row { columns, strict }
}

fn convex_rows(constraints: &[Constraint]) -> Vec<Row> {
    let rows = constraints.iter().flat_map(|Constraint { sum, relation }| match relation {
        Relation::Equal => vec![row(sum, 1, false), row(sum, -1, false)],
        Relation::NotEqual => vec![],
        Relation::AtMost => vec![row(sum, 1, false)],
        Relation::Less => vec![row(sum, 1, true)],
    });
    rows.collect()
}

fn eliminate(mut rows: Vec<Row>, mut columns: Vec<usize>) -> Vec<Row> {
    let with_sign = |rows: &[Row], column: usize, sign| -> Vec<Row> {
        rows.iter()
            .filter(|row| row.columns[column].cmp(&RBig::ZERO) as i8 == sign)
            .cloned()
            .collect()
    };
    loop {
        columns.sort_by_cached_key(|column| {
            with_sign(&rows, *column, 1).len() * with_sign(&rows, *column, -1).len()
        });
        if columns.is_empty() {
            return rows;
        }
        let column = columns.remove(0);
        let mut next = BTreeSet::from_iter(with_sign(&rows, column, 0));
        let lower_bounds = with_sign(&rows, column, -1);
        for upper in with_sign(&rows, column, 1) {
            for lower in &lower_bounds {
                let pairs = upper.columns.iter().zip(&lower.columns);
                let sums: Vec<_> = pairs
                    .map(|(u, l)| u / &upper.columns[column] - l / &lower.columns[column])
                    .collect();
                let scale = sums
                    .iter()
                    .find(|sum| !sum.is_zero())
                    .map_or(RBig::ONE, |sum| sum.clone().abs());
                let columns = sums.iter().map(|sum| sum / &scale).collect();
                next.insert(Row { columns, strict: upper.strict || lower.strict });
            }
        }
        rows = next.into_iter().collect();
    }
}

fn is_feasible(rows: Vec<Row>) -> bool {
    let holds = |row: &Row| {
        row.columns[CONSTANT] < RBig::ZERO || !row.strict && row.columns[CONSTANT].is_zero()
    };
    eliminate(rows, (0..OBJECTIVE).collect()).iter().all(holds)
}

/// Finitely many hyperplanes cover a convex set only if one of them does.
pub fn is_satisfiable(constraints: &[Constraint]) -> bool {
    let rows = convex_rows(constraints);
    let can_avoid = |sum| {
        [1, -1].iter().any(|sign| is_feasible([&rows[..], &[row(sum, *sign, true)]].concat()))
    };
    let mut disequations =
        constraints.iter().filter(|constraint| constraint.relation == Relation::NotEqual);
    is_feasible(rows.clone()) && disequations.all(|disequation| can_avoid(&disequation.sum))
}

fn negated(sum: &Sum) -> Sum {
    Sum {
        terms: sum.terms.iter().map(|(var, coefficient)| (*var, -coefficient)).collect(),
        constant: -&sum.constant,
    }
}

pub fn allows(constraints: &[Constraint], extra: &Constraint) -> bool {
    is_satisfiable(&[constraints, std::slice::from_ref(extra)].concat())
}

pub fn entails(constraints: &[Constraint], question: &Constraint) -> bool {
    let relation = match question.relation {
        Relation::Equal => Relation::NotEqual,
        Relation::NotEqual => Relation::Equal,
        Relation::AtMost => Relation::Less,
        Relation::Less => Relation::AtMost,
    };
    !allows(constraints, &Constraint { sum: negated(&question.sum), relation })
}

pub fn ask(constraints: &[Constraint], question: &Constraint) -> Option<bool> {
    if entails(constraints, question) {
        Some(true)
    } else {
        (!allows(constraints, question)).then_some(false)
    }
}

pub fn supremum(constraints: &[Constraint], sum: &Sum) -> Option<RBig> {
    let mut below_sum = row(sum, -1, false);
    below_sum.columns[OBJECTIVE] = RBig::ONE;
    let rows =
        eliminate([convex_rows(constraints), vec![below_sum]].concat(), (0..OBJECTIVE).collect());
    let limits = rows.iter().filter(|row| row.columns[OBJECTIVE] > RBig::ZERO);
    limits.map(|row| -&row.columns[CONSTANT] / &row.columns[OBJECTIVE]).min()
}

pub fn value(constraints: &[Constraint], var: Var) -> Option<RBig> {
    let highest = supremum(constraints, &crate::sum(&[(var.0, 1)], 0))?;
    (highest == -supremum(constraints, &crate::sum(&[(var.0, -1)], 0))?).then_some(highest)
}

/// The projection of all but the disequations.
pub fn project(constraints: &[Constraint], onto: &[Var]) -> Vec<Constraint> {
    let hidden = (0..OBJECTIVE).filter(|column| !onto.contains(&Var(*column as u32))).collect();
    let to_constraint = |row: Row| {
        let terms =
            onto.iter().map(|var| (*var, row.columns[var.0 as usize].clone().into())).collect();
        let relation = if row.strict { Relation::Less } else { Relation::AtMost };
        Constraint { sum: Sum { terms, constant: row.columns[CONSTANT].clone().into() }, relation }
    };
    eliminate(convex_rows(constraints), hidden).into_iter().map(to_constraint).collect()
}

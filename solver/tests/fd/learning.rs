//! The learning solver must find just the solutions of what it is given, with no help from its owner.

use std::time::Duration;

use entail_solver::fd::*;
use fastrand::Rng;

use crate::harness::{Quiet, membership, number};

fn start(
    solver: &mut Solver,
    variables: &[Var],
    cost: Option<Var>,
    seed: u64,
    threads: usize,
) -> Optimiser {
    let (model, shown) = (solver.model_of(variables), variables.to_vec());
    Optimiser::start(Request {
        model,
        cost,
        decisions: shown.clone(),
        shown,
        seed,
        threads,
        is_paced: false,
    })
}

fn next_event(optimiser: &mut Optimiser) -> Event {
    std::iter::repeat_with(|| optimiser.next_event(Duration::from_millis(20)))
        .flatten()
        .next()
        .unwrap()
}

/// All its candidates, when each is refused. `None` if it ends without a proof that there are no more.
pub fn candidates(solver: &mut Solver, variables: &[Var]) -> Option<Vec<Vec<i128>>> {
    let (mut optimiser, mut found) = (start(solver, variables, None, 0, 1), Vec::new());
    loop {
        match next_event(&mut optimiser) {
            Event::Candidate(values) => found.push(values.into_iter().map(i128::from).collect()),
            ending => {
                found.sort();
                return (ending == Event::Exhausted).then_some(found);
            }
        }
        optimiser.refuse((0..variables.len()).collect());
    }
}

fn variable(index: usize) -> Node {
    Node::Operand(Operand::Variable(index))
}

fn constant(value: i64) -> Operand {
    Operand::Constant(value.into())
}

fn ends_by(start: usize, length: i64, time: usize) -> Vec<Node> {
    let length = Node::Operand(constant(length));
    vec![
        variable(start),
        length,
        Node::Apply(Function::Add),
        variable(time),
        Node::Compare(Comparison::AtMost),
    ]
}

/// Tasks with every kind of resource. The variables are the end of all, and each task's start, length and end.
fn schedule(random: &mut Rng, origin: i64) -> Option<(Solver, Vec<Var>)> {
    let (mut solver, count) = (Solver::default(), random.usize(3..=6));
    let variables = Vec::from_iter((0..=3 * count).map(|_| solver.new_variable()));
    let lengths = Vec::from_iter((0..count).map(|_| random.i64(1..=4)));
    let mut constraints =
        vec![Constraint::Formula(membership(0, Domain::between(origin, origin + 14)))];
    let mut formula =
        |nodes: Vec<Node>| constraints.push(Constraint::Formula(nodes.into_iter().collect()));
    let some_tasks = |random: &mut Rng| Vec::from_iter((0..count).filter(|_| random.u8(..4) > 0));
    for (task, &length) in lengths.iter().enumerate() {
        formula(vec![
            variable(1 + task),
            Node::In(Domain::between(origin + random.i64(0..3), origin + 14)),
        ]);
        formula(vec![
            variable(1 + count + task),
            Node::In(Domain::between(length, length + random.i64(0..2))),
        ]);
        formula(ends_by(1 + task, length, 0));
        if task > 0 && random.u8(..4) == 0 {
            formula(ends_by(1 + random.usize(..task), random.i64(-2..=3), 1 + task));
        }
    }
    let written = if random.bool() { some_tasks(random) } else { Vec::new() };
    for (place, &one) in written.iter().enumerate() {
        for &other in &written[..place] {
            let orders = [(one, other), (other, one)]
                .map(|(a, b)| ends_by(1 + a, lengths[a] - random.i64(0..2), 1 + b));
            formula([orders.concat(), vec![Node::Connect(Connective::Or)]].concat());
        }
    }
    for _ in 0..random.usize(..3) {
        let tasks = some_tasks(random).into_iter().filter(|_| random.u8(..4) > 0);
        constraints.push(Constraint::Serialized(
            tasks.map(|it| (Operand::Variable(1 + it), lengths[it].into())).collect(),
        ));
    }
    for _ in 0..random.usize(..3) {
        let tasks = some_tasks(random).into_iter().map(|task| {
            let [start, duration, end] =
                [0, 1, 2].map(|part| Operand::Variable(1 + part * count + task));
            Task { start, duration, end, usage: constant(random.i64(1..=3)) }
        });
        constraints.push(Constraint::Cumulative {
            tasks: tasks.collect(),
            limit: random.i64(3..=5).into(),
        });
    }
    constraints.iter().try_for_each(|it| solver.tell(it, &variables).map(drop)).ok()?;
    Some((solver, variables[..=2 * count].to_vec()))
}

fn least_by_labeling(solver: &mut Solver, variables: &[Var]) -> Option<i128> {
    let (mark, id) =
        (solver.mark(), solver.start_labeling(variables.to_vec(), Strategy::default()));
    let step = solver.label(id, None, usize::MAX / 2, &Quiet).unwrap();
    let least = (step != Step::Exhausted).then(|| number(&solver.value(variables[0]).unwrap()));
    solver.undo_to(mark);
    least
}

#[test]
fn schedules_are_sound_and_as_short_as_labeling_finds() {
    let mut solved = 0;
    for seed in 0..400 {
        let origin = [0, -9, 1 << 40][seed as usize % 3];
        let Some((mut solver, variables)) = schedule(&mut Rng::with_seed(seed), origin) else {
            continue;
        };
        let least = least_by_labeling(&mut solver, &variables);
        let (mut optimiser, mut best) =
            (start(&mut solver, &variables, Some(variables[0]), seed, 1 + seed as usize % 2), None);
        let ending = loop {
            let event = next_event(&mut optimiser);
            let Event::Candidate(values) = event else { break event };
            let (mark, mut fixings) = (solver.mark(), values.iter().enumerate());
            let fix = |(index, &value): (usize, &i64)| {
                Constraint::Formula(membership(index, Domain::only(value.into())))
            };
            assert!(
                fixings.all(|it| solver.tell(&fix(it), &variables).is_ok()),
                "seed {seed}: {values:?}"
            );
            solver.undo_to(mark);
            assert!(best.is_none_or(|best| i128::from(values[0]) < best), "seed {seed}");
            best = Some(values[0].into());
        };
        assert_eq!((ending, best), (Event::Exhausted, least), "seed {seed}");
        solved += usize::from(least.is_some());
    }
    assert!(solved > 100, "only {solved} had a solution");
}

#[test]
fn a_cycle_of_orders_is_refuted_however_wide_the_domains() {
    let mut solver = Solver::default();
    let variables = [(); 3].map(|()| solver.new_variable());
    let mut tell = |formula| solver.tell(&Constraint::Formula(formula), &variables).unwrap();
    (0..3).for_each(|index| _ = tell(membership(index, Domain::between(0, 1_000_000_000))));
    for (one, other) in [(0, 1), (1, 2), (2, 0)] {
        tell(
            [ends_by(one, 1, other), ends_by(one, 2, other), vec![Node::Connect(Connective::Or)]]
                .concat()
                .into_iter()
                .collect(),
        );
    }
    assert_eq!(candidates(&mut solver, &variables), Some(Vec::new()));
}

//! The global constraints.

use entail_solver::fd::*;

use crate::formulas::COMPARISONS;
use crate::harness::*;

const ROUNDS: u64 = 3000;

fn are_distinct(values: &[i128]) -> bool {
    (0..values.len()).all(|place| !values[..place].contains(&values[place]))
}

fn each_variable() -> Vec<Operand> {
    (0..VARIABLES).map(Operand::Variable).collect()
}

fn every_pair<T>(items: &[T], holds: impl Fn(&T, &T) -> bool) -> bool {
    (0..items.len()).all(|place| items[..place].iter().all(|other| holds(&items[place], other)))
}

#[test]
fn chain() {
    check(ROUNDS, Strength::Sound, |generator| {
        let (items, comparison) =
            (generator.operands(4), generator.random.choice(COMPARISONS).unwrap());
        let constraint = Constraint::Chain(items.clone(), comparison);
        let holds = move |point: &[i128]| {
            values(&items, point)
                .windows(2)
                .all(|pair| comparison.holds(&int(pair[0]), &int(pair[1])))
        };
        (constraint, Box::new(holds))
    });
}

#[test]
fn all_different() {
    check(ROUNDS, Strength::Sound, |generator| {
        let items = generator.operands(5);
        (
            Constraint::AllDifferent(items.clone()),
            Box::new(move |point| are_distinct(&values(&items, point))),
        )
    });
}

#[test]
fn all_distinct() {
    check(ROUNDS, Strength::EveryValueIsUsed, |generator| {
        let items = generator.operands(5);
        (
            Constraint::AllDistinct(items.clone()),
            Box::new(move |point| are_distinct(&values(&items, point))),
        )
    });
}

fn element_of(index: Operand, items: Vec<Operand>, result: Operand) -> (Constraint, Predicate) {
    let constraint =
        Constraint::Element { index: index.clone(), items: items.clone(), value: result.clone() };
    let holds = move |point: &[i128]| {
        (1..)
            .zip(values(&items, point))
            .any(|it| it == (value(&index, point), value(&result, point)))
    };
    (constraint, Box::new(holds))
}

#[test]
fn element() {
    check(ROUNDS, Strength::Sound, |generator| {
        element_of(generator.operand(), generator.operands(4), generator.operand())
    });
    let constants =
        |generator: &mut Generator| generator.several(5, |it| Operand::Constant(it.constant()));
    check(ROUNDS, Strength::Sound, |generator| {
        element_of(generator.operand(), constants(generator), generator.operand())
    });
    check(ROUNDS, Strength::EveryValueIsUsed, |generator| {
        let mut items = constants(generator);
        items.extend(each_variable().drain(2..).filter(|_| generator.random.bool()));
        generator.random.shuffle(&mut items);
        element_of(Operand::Variable(0), items, Operand::Variable(1))
    });
}

#[test]
fn tables() {
    for (most_tuples, strength) in [(1, Strength::EveryValueIsUsed), (3, Strength::Sound)] {
        check(ROUNDS, strength, |generator| {
            let length = generator.random.usize(1..4);
            let tuples = generator
                .several(most_tuples, |it| Vec::from_iter((0..length).map(|_| it.operand())));
            let rows = generator.rows(20, length);
            let constraint = Constraint::Table { tuples: tuples.clone(), rows: rows.clone() };
            let is_row = move |tuple: Vec<i128>| {
                rows.iter().any(|row| row.iter().map(number).eq(tuple.iter().copied()))
            };
            (
                constraint,
                Box::new(move |point| tuples.iter().all(|tuple| is_row(values(tuple, point)))),
            )
        });
    }
}

#[test]
fn lex_chain() {
    check(ROUNDS, Strength::Sound, |generator| {
        let length = generator.random.usize(..4);
        let lists = generator.several(3, |it| Vec::from_iter((0..length).map(|_| it.operand())));
        (
            Constraint::LexChain(lists.clone()),
            Box::new(move |point| lists.iter().map(|list| values(list, point)).is_sorted()),
        )
    });
}

fn cardinality_of(
    items: Vec<Operand>,
    counts: Vec<(Int, Operand)>,
    is_by_flow: bool,
    cost: Option<(Operand, Rows)>,
) -> (Constraint, Predicate) {
    let constraint = Constraint::Cardinality {
        items: items.clone(),
        counts: counts.clone(),
        is_by_flow,
        cost: cost.clone(),
    };
    let holds = move |point: &[i128]| {
        let column = |item: i128| counts.iter().position(|count| number(&count.0) == item);
        let Some(columns) =
            values(&items, point).into_iter().map(column).collect::<Option<Vec<_>>>()
        else {
            return false;
        };
        let occurrences = |column| columns.iter().filter(|&&it| it == column).count() as i128;
        counts
            .iter()
            .enumerate()
            .all(|(column, count)| occurrences(column) == value(&count.1, point))
            && cost.as_ref().is_none_or(|(total, rows)| {
                rows.iter().zip(&columns).map(|(row, &column)| number(&row[column])).sum::<i128>()
                    == value(total, point)
            })
    };
    (constraint, Box::new(holds))
}

#[test]
fn global_cardinality() {
    check(3 * ROUNDS, Strength::Sound, |generator| {
        let items = generator.operands(3);
        let counts: Vec<_> =
            (0..generator.random.i64(2..4)).map(|key| (key.into(), generator.operand())).collect();
        let cost = (generator.random.u8(..4) == 0)
            .then(|| (generator.operand(), generator.rows(items.len(), counts.len())));
        cardinality_of(items, counts, generator.random.bool(), cost)
    });
    check(ROUNDS, Strength::EveryValueIsUsed, |generator| {
        let mut counts = [0; 4];
        (0..VARIABLES).for_each(|_| counts[generator.random.usize(..4)] += 1);
        let counts =
            (0..4).zip(counts).map(|(key, count)| (key.into(), Operand::Constant(count.into())));
        cardinality_of(each_variable(), counts.collect(), true, None)
    });
}

#[test]
fn circuit() {
    check(3 * ROUNDS, Strength::Sound, |generator| {
        let successors = generator.operands(5);
        let constraint = Constraint::Global(
            entail_solver::fd::Global::named("circuit", 1).unwrap(),
            vec![successors.clone()],
        );
        let holds = move |point: &[i128]| {
            let next = values(&successors, point);
            let is_place = |&place: &i128| (1..=next.len() as i128).contains(&place);
            let tour = || {
                std::iter::successors(next.first().copied(), |&place| {
                    Some(next[place as usize - 1])
                })
            };
            next.iter().all(is_place)
                && are_distinct(&next)
                && are_distinct(&Vec::from_iter(tour().take(next.len())))
        };
        (constraint, Box::new(holds))
    });
}

#[test]
fn cumulative() {
    // The ends need more variables than the harness has, so most tasks end at a constant.
    check(4 * ROUNDS, Strength::Sound, |generator| {
        let limit = generator.random.i128(1..5);
        let mut free = each_variable();
        let tasks = generator.several(3, |generator| {
            let mut operand =
                |generator: &mut Generator| free.pop().unwrap_or_else(|| generator.operand());
            let (start, length) = (generator.small(), generator.random.i128(1..4));
            let mut parts = [start, length, start + length, generator.random.i128(0..3)]
                .map(|it| Operand::Constant(int(it)));
            for place in generator
                .random
                .choice([&[][..], &[0, 2], &[0, 2], &[1, 2], &[3], &[0, 1, 2]])
                .unwrap()
            {
                parts[*place] = operand(generator);
            }
            let [start, duration, end, usage] = parts;
            Task { start, duration, end, usage }
        });
        let constraint = Constraint::Cumulative { tasks: tasks.clone(), limit: int(limit) };
        let holds = move |point: &[i128]| {
            let tasks: Vec<_> = tasks
                .iter()
                .map(|it| [&it.start, &it.duration, &it.end, &it.usage].map(|it| value(it, point)))
                .collect();
            let used = |time| {
                tasks
                    .iter()
                    .filter(|it| it[0] <= time && time < it[2])
                    .map(|it| it[3])
                    .sum::<i128>()
            };
            tasks.iter().all(|&[start, duration, end, usage]| {
                duration > 0 && usage >= 0 && start + duration == end && used(start) <= limit
            })
        };
        (constraint, Box::new(holds))
    });
}

#[test]
fn serialized() {
    check(ROUNDS, Strength::Sound, |generator| {
        let tasks: Vec<_> = generator
            .operands(4)
            .into_iter()
            .map(|start| (start, generator.constant().abs()))
            .collect();
        let constraint = Constraint::Serialized(tasks.clone());
        let holds = move |point: &[i128]| {
            let precedes = |one: &(Operand, Int), other: &(Operand, Int)| {
                value(&one.0, point) + number(&one.1) <= value(&other.0, point)
            };
            every_pair(&tasks, |one, other| precedes(one, other) || precedes(other, one))
        };
        (constraint, Box::new(holds))
    });
}

#[test]
fn disjoint2() {
    check(ROUNDS, Strength::Sound, |generator| {
        let rectangles: Vec<Rectangle> =
            generator.several(3, |it| [(); 2].map(|()| (it.operand(), it.operand())));
        let constraint = Constraint::Disjoint(rectangles.clone());
        let holds = move |point: &[i128]| {
            let precedes = |one: &Rectangle, other: &Rectangle| {
                (0..2).any(|axis| {
                    value(&one[axis].0, point) + value(&one[axis].1, point)
                        <= value(&other[axis].0, point)
                })
            };
            every_pair(&rectangles, |one, other| precedes(one, other) || precedes(other, one))
        };
        (constraint, Box::new(holds))
    });
}

#[test]
fn automaton() {
    check(ROUNDS, Strength::Sound, |generator| {
        let state = |generator: &mut Generator| Int::from(generator.random.i64(..).rem_euclid(3));
        let transitions = generator.several(25, |it| [state(it), it.constant(), state(it)]);
        let [sources, sinks] = [(); 2].map(|()| Domain::from_iter(generator.several(3, state)));
        let word = generator.operands(4);
        let constraint = Constraint::Automaton {
            word: word.clone(),
            sources: sources.clone(),
            sinks: sinks.clone(),
            transitions: transitions.clone(),
        };
        let holds = move |point: &[i128]| {
            let step = |states: Domain, letter| {
                let taken =
                    transitions.iter().filter(|it| states.contains(&it[0]) && it[1] == int(letter));
                taken.map(|it| it[2].clone()).collect()
            };
            !values(&word, point)
                .into_iter()
                .fold(sources.clone(), step)
                .intersection(&sinks)
                .is_empty()
        };
        (constraint, Box::new(holds))
    });
}

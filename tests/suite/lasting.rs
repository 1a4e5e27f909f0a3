//! Random stores and spaces, run with collections, against a solver that starts from nothing at each step.

use entail_solver::linear::{Constraint, Rational, Relation, Sum, System, Var};
use fastrand::Rng;

use crate::support::Folder;

const SEEDS: u64 = 12;
const RELATIONS: [(&str, Relation); 4] = [
    ("=<", Relation::AtMost),
    ("=<", Relation::AtMost),
    ("<", Relation::Less),
    ("=:=", Relation::Equal),
];

/// On the three variables from `first` on. With its text, in which each is `name(number)`.
fn random_constraint(rng: &mut Rng, first: u32, name: fn(u32) -> String) -> (Constraint, String) {
    let mut numbers = [first, first + 1, first + 2];
    rng.shuffle(&mut numbers);
    let terms = Vec::from_iter(
        numbers[..rng.usize(1..=2)].iter().map(|&it| (it, [1, -1, 2][rng.usize(..3)])),
    );
    let ((symbol, relation), limit) =
        (RELATIONS[rng.usize(..24).saturating_sub(20) % 4], rng.i64(-4..=9));
    let text = Vec::from_iter(
        terms.iter().map(|(number, factor)| format!("({factor}) * {}", name(*number))),
    );
    let terms =
        terms.into_iter().map(|(number, factor)| (Var(number), Rational::from(factor))).collect();
    let constraint = Constraint { sum: Sum { terms, constant: (-limit).into() }, relation };
    (constraint, format!("{} {symbol} ({limit})", text.join(" + ")))
}

fn from_nothing<'c>(
    variable_count: u32,
    told: impl IntoIterator<Item = &'c Constraint>,
) -> Option<System> {
    let mut system = System::default();
    (0..variable_count).for_each(|_| _ = system.new_variable());
    told.into_iter().all(|constraint| system.tell(constraint)).then_some(system)
}

fn assert_succeeds(program: &str) {
    let folder = Folder::with_files([("p.ent", program)]);
    for schedule in [&["--workers", "2"][..], &["--seed", "1"], &["--check-heap"]] {
        let finished = folder.run(&[&["run", "p.ent"], schedule].concat(), "");
        assert_eq!((finished.exit, &*finished.err), (Some(0), ""), "with {schedule:?}:\n{program}");
    }
}

/// A window of three variables moves on. Each step makes one atomic tell and starts one guard, and then waits for all
/// the guards that must have been decided by now. A guard on a variable that leaves the window is stopped.
#[test]
fn a_store_that_forgets_gives_the_same_verdicts_and_wakes_every_decided_guard() {
    const STEPS: u32 = 150;
    for seed in 0..SEEDS {
        let (rng, name) = (&mut Rng::with_seed(seed), |number| format!("X{number}"));
        let mut program = String::from("main :- true | step0(_, _, _, [], []).\n");
        let (mut told, mut asked) =
            (Vec::new(), Vec::<(u32, Constraint, Option<Option<bool>>)>::new());
        for step in 0..STEPS {
            let first = step / 2;
            let window = format!("X{first}, X{}, X{}", first + 1, first + 2);
            let ((new, new_text), (question, question_text)) =
                (random_constraint(rng, first, name), random_constraint(rng, first, name));
            let floor = |number| Sum {
                terms: [(Var(number), (-1).into())].into_iter().collect(),
                constant: (-1000).into(),
            };
            told.extend(
                (first..first + 3)
                    .map(|it| Constraint { sum: floor(it), relation: Relation::AtMost }),
            );
            told.push(new);
            let is_accepted = from_nothing(first + 3, &told).is_some();
            told.truncate(told.len() - usize::from(!is_accepted));
            let mut system = from_nothing(first + 3, &told).unwrap();
            asked.push((step, question, None));
            let mut checks = String::new();
            for (born, question, end) in asked.iter_mut().filter(|it| it.2.is_none()) {
                let verdict = system.ask(question);
                if verdict.is_some() || step == *born + 3 || step + 1 == STEPS {
                    *end = Some(verdict);
                    checks +=
                        &format!("{born}-{}, ", verdict.map_or("open".into(), |it| it.to_string()));
                }
            }
            let next = if step % 2 == 0 {
                window.clone()
            } else {
                format!("X{}, X{}, _", first + 1, first + 2)
            };
            program += &format!(
                "step{step}({window}, Guards, []) :- true |
                     numbers([{window}], Known), ask{step}({window}, Stop, Verdict), tell{step}(Known, {window}, Ok),
                     check(Ok, {is_accepted}, [{checks}end], [{step}-guard(Stop, Verdict)|Guards], Left),
                     step{}({next}, Later, Left), keep([{step}-guard(Stop, Verdict)|Guards], Later).
                 tell{step}(true, {window}, Ok) :- true | try_tell({new_text}, Ok), use([{window}]).
                 ask{step}({window}, _, Verdict) :- {question_text} | Verdict = true, use([{window}]).
                 ask{step}({window}, _, Verdict) :- {} | Verdict = false, use([{window}]).
                 ask{step}(_, _, _, stop, Verdict) :- true | Verdict = open.\n",
                step + 1,
                question_text.replace("=<", ">").replace(" < ", " >= ").replace("=:=", "=\\="),
            );
        }
        assert_succeeds(&format!(
            "{program}step{STEPS}(_, _, _, _, []) :- true | true.\n{CHECKING}"
        ));
    }
}

const CHECKING: &str = "
    use(_) :- true | true.
    keep(Guards, Later) :- true | Later = Guards.
    numbers([], Known) :- true | Known = true.
    numbers([X|Xs], Known) :- true | try_tell(X >= -1000, true) & numbers(Xs, Known).
    check(Ok, Ok, [end], _, Left) :- true | Left = [].
    check(Ok, Ok, [Born-Expected|Checks], Guards, Left) :- true |
        find(Guards, Born, Expected, Verdict), agree(Verdict, Expected, Ok, Checks, Guards, Left).
    find([Born-guard(Stop, Own)|_], Born, open, Verdict) :- true | Stop = stop, Verdict = Own.
    find([Born-guard(_, Own)|_], Born, Expected, Verdict) :- Expected \\= open | Verdict = Own.
    find([Other-_|Guards], Born, Expected, Verdict) :- Other \\= Born | find(Guards, Born, Expected, Verdict).
    agree(Verdict, Verdict, Ok, Checks, Guards, Left) :- true | check(Ok, Ok, Checks, Guards, Left).";

/// Claims are held and withdrawn in turn. Each verdict, each bound and all the events must be as expected.
#[test]
fn a_space_gives_the_same_verdicts_bounds_and_events() {
    const STEPS: usize = 80;
    for seed in 0..SEEDS {
        let (rng, name) = (&mut Rng::with_seed(seed), |number| format!("q({number})"));
        let random = |rng: &mut Rng| {
            let first = rng.u32(..2);
            let (constraint, text) = random_constraint(rng, first, name);
            (constraint, text.replace("=:=", "="))
        };
        let mut questions = Vec::from_iter((0..6).map(|_| (random(rng), 0)));
        let (mut program, mut held) = (String::new(), Vec::<(usize, Constraint)>::new());
        for step in 0..STEPS {
            let mut note_changes = |held: &[(usize, Constraint)]| {
                let mut system = from_nothing(4, held.iter().map(|it| &it.1))?;
                for ((question, _), changes) in &mut questions {
                    *changes +=
                        usize::from((system.ask(question) == Some(true)) != (*changes % 2 == 1));
                }
                Some(system)
            };
            let leaving =
                (held.len() > rng.usize(..8)).then(|| held.remove(rng.usize(..held.len())).0);
            note_changes(&held);
            let (claim, text) = random(rng);
            held.push((step, claim));
            let is_accepted = note_changes(&held).is_some();
            held.truncate(held.len() - usize::from(!is_accepted));
            let sum = Sum {
                terms: [(Var(1), Rational::ONE)].into_iter().collect(),
                constant: Rational::ZERO,
            };
            let high = note_changes(&held).unwrap().supremum(&sum);
            let high = high.map_or("sup".into(), |it| format!("{it:?}").replace('/', "r"));
            let (verdict, leaving) =
                (if is_accepted { "true" } else { "conflict(_)" }, leaving.unwrap_or(STEPS));
            program += &format!(
                "step{step}(true, S, Untils) :- true | leave(Untils, {leaving}, Left), hold{step}(Left, S, Untils).
                 hold{step}(true, S, Untils) :- true |
                     hold(S, {text}, Until, Ok), space_bounds(S, q(1), _, High), next{step}(Ok, High, S, [{step}-Until|Untils]).
                 next{step}({verdict}, High, S, Untils) :- High == {high} | step{}(true, S, Untils).\n",
                step + 1
            );
        }
        let observers = questions.iter().enumerate().map(|(number, ((_, text), changes))| {
            format!(
                "observe(S, {text}, Events{number}), alternate(Events{number}, on, {changes}), "
            )
        });
        assert_succeeds(&format!(
            "main :- true | open_space(S), {}step0(true, S, []).\n{program}step{STEPS}(_, _, _) :- true | true.
             leave([], _, Left) :- true | Left = true.
             leave([Step-Until|_], Step, Left) :- true | Until = true, Left = Until.
             leave([Other-_|Untils], Step, Left) :- Other \\= Step | leave(Untils, Step, Left).
             alternate([], _, 0) :- true | true.
             alternate([on(_)|Events], on, N) :- N > 0 | M is N - 1, alternate(Events, off, M).
             alternate([off(_)|Events], off, N) :- N > 0 | M is N - 1, alternate(Events, on, M).",
            String::from_iter(observers)
        ));
    }
}

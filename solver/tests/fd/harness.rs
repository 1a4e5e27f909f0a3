//! Checks a constraint against a predicate, on random small domains.

use std::cmp::Ordering;

use dashu::integer::IBig;
use entail_solver::fd::*;
use fastrand::Rng;

pub const VARIABLES: usize = 4;

pub type Predicate = Box<dyn Fn(&[i128]) -> bool>;

pub struct Generator {
    pub random: Rng,
    /// Makes values far apart, or too large for a word.
    pub scale: i128,
}

pub fn int(value: i128) -> Int {
    IBig::from(value).into()
}

pub fn number(value: &Int) -> i128 {
    value.to_big().try_into().unwrap()
}

pub fn value(operand: &Operand, values: &[i128]) -> i128 {
    match operand {
        Operand::Variable(index) => values[*index],
        Operand::Constant(constant) => number(constant),
    }
}

pub fn values(operands: &[Operand], values: &[i128]) -> Vec<i128> {
    operands.iter().map(|operand| value(operand, values)).collect()
}

impl Generator {
    pub fn small(&mut self) -> i128 {
        self.random.i128(-3..=4)
    }

    pub fn constant(&mut self) -> Int {
        int(self.small() * if self.random.bool() { self.scale } else { 1 })
    }

    /// Variables repeat, since there are so few.
    pub fn operand(&mut self) -> Operand {
        if self.random.u8(..5) == 0 {
            Operand::Constant(self.constant())
        } else {
            Operand::Variable(self.random.usize(..VARIABLES))
        }
    }

    pub fn several<T>(&mut self, most: usize, mut make: impl FnMut(&mut Self) -> T) -> Vec<T> {
        (0..self.random.usize(..=most)).map(|_| make(self)).collect()
    }

    pub fn operands(&mut self, most: usize) -> Vec<Operand> {
        let mut distinct: Vec<_> = (0..VARIABLES).map(Operand::Variable).collect();
        self.random.shuffle(&mut distinct);
        distinct.truncate(self.random.usize(2..=VARIABLES).min(most));
        if self.random.bool() { distinct } else { self.several(most, Self::operand) }
    }

    pub fn rows(&mut self, count: usize, length: usize) -> Rows {
        (0..count).map(|_| (0..length).map(|_| self.constant()).collect()).collect()
    }

    pub fn domain(&mut self) -> Domain {
        match self.random.u8(..6) {
            0 => Domain::between(0, 1),
            1 => Domain::between(1, 4),
            2 => Domain::between(self.random.i64(-3..1), self.random.i64(0..4)),
            _ => (0..self.random.usize(1..6)).map(|_| self.constant()).collect(),
        }
    }
}

pub struct Quiet;

impl Guide for Quiet {
    fn must_stop_for(&self, _: News) -> bool {
        false
    }

    fn order_of(&self, _: &Solver, _: Var) -> Option<fn(i64, i64) -> Ordering> {
        None
    }
}

pub fn membership(index: usize, domain: Domain) -> Formula {
    [Node::Operand(Operand::Variable(index)), Node::In(domain)].into_iter().collect()
}

fn brute_force(domains: &[Domain], holds: &Predicate) -> Vec<Vec<i128>> {
    let mut points = vec![Vec::new()];
    for domain in domains {
        let extend = |point: &Vec<i128>| -> Vec<_> {
            domain.values().map(|it| [&point[..], &[number(&it)]].concat()).collect()
        };
        points = points.iter().flat_map(extend).collect();
    }
    points.retain(|point| holds(point));
    points
}

fn solutions(solver: &mut Solver, variables: &[Var], strategy: Strategy) -> Vec<Vec<i128>> {
    let (mark, mut found) = (solver.mark(), Vec::new());
    let id = solver.start_labeling(variables.to_vec(), strategy);
    loop {
        match solver.label(id, None, 20, &Quiet).unwrap() {
            Step::Solved { .. } => found
                .push(variables.iter().map(|&var| number(&solver.value(var).unwrap())).collect()),
            Step::Exhausted => break,
            _ => {}
        }
    }
    solver.undo_to(mark);
    found
}

fn any_strategy(random: &mut Rng) -> Strategy {
    use Selection::*;
    let selections =
        [Leftmost, SmallestDomain, MostConstrained, LeastMinimum, GreatestMaximum, Random];
    Strategy {
        selection: random.choice(selections).unwrap(),
        order: random.choice([Order::Up, Order::Down, Order::Random]).unwrap(),
        branching: random
            .choice([Branching::Step, Branching::Enumerate, Branching::Bisect])
            .unwrap(),
        seed: random.u64(..),
    }
}

/// How much a constraint promises to remove, when no variable is repeated.
#[derive(Clone, Copy, PartialEq)]
pub enum Strength {
    Sound,
    EveryValueIsUsed,
}

pub fn check(
    rounds: u64,
    strength: Strength,
    make: impl Fn(&mut Generator) -> (Constraint, Predicate),
) {
    let seeds = std::env::var("ENTAIL_TEST_SEEDS").map_or(1, |count| count.parse().unwrap());
    let mut satisfiable = 0;
    for seed in 0..rounds * seeds {
        let scale = [1, 1, 1, 1, 40, 1000, 1 << 59, 1 << 62][seed as usize % 8];
        let mut generator = Generator { random: Rng::with_seed(seed), scale };
        let (constraint, holds) = make(&mut generator);
        let domains: Vec<_> = (0..VARIABLES).map(|_| generator.domain()).collect();
        let expected = brute_force(&domains, &holds);
        satisfiable += u64::from(!expected.is_empty());
        let about = format!("seed {seed}: {constraint:?} on {domains:?}");
        Trial { generator, constraint, domains, expected, about }.run(strength);
    }
    assert!(satisfiable * 20 > rounds * seeds, "only {satisfiable} rounds had a solution");
}

struct Trial {
    generator: Generator,
    constraint: Constraint,
    domains: Vec<Domain>,
    expected: Vec<Vec<i128>>,
    about: String,
}

impl Trial {
    fn run(mut self, strength: Strength) {
        let mut solver = Solver::default();
        let mut variables: Vec<_> = (0..VARIABLES).map(|_| solver.new_variable()).collect();
        // Some domains come after the constraint, which then first sees no bounds.
        let early = self.generator.random.usize(..2 * VARIABLES).min(VARIABLES);
        let mut tells: Vec<_> = (0..VARIABLES)
            .map(|it| Constraint::Formula(membership(it, self.domains[it].clone())))
            .collect();
        tells.insert(early, self.constraint.clone());
        for (place, constraint) in tells.iter().enumerate() {
            if place == VARIABLES && early == VARIABLES {
                self.check_ask_of_constraint(&mut solver, &variables);
            }
            let domains =
                |solver: &Solver| Vec::from_iter(variables.iter().map(|&var| solver.domain(var)));
            let (before, mark) = (domains(&solver), solver.mark());
            let first = solver.tell(constraint, &variables).map(|_| domains(&solver));
            solver.undo_to(mark);
            assert_eq!(domains(&solver), before, "undoing, {}", self.about);
            assert_eq!(
                solver.tell(constraint, &variables).map(|_| domains(&solver)),
                first,
                "redoing, {}",
                self.about
            );
            if first.is_err() {
                return assert_eq!(
                    self.expected,
                    Vec::<Vec<i128>>::new(),
                    "refused, {}",
                    self.about
                );
            }
        }
        if strength == Strength::EveryValueIsUsed && self.generator.scale < 1 << 59 {
            for (index, &var) in variables.iter().enumerate() {
                let used: Domain = self.expected.iter().map(|point| int(point[index])).collect();
                assert_eq!(solver.domain(var), used, "strength, {}", self.about);
            }
        }
        self.check_asks(&mut solver, &variables);
        assert_eq!(
            solutions(&mut solver, &variables, Strategy::default()),
            self.expected,
            "{}",
            self.about
        );

        if self.expected.len() < 100 {
            self.check_learning(&mut solver, &variables);
        }

        let mut other = Solver::default();
        let offset = other.new_variable().0 + 1;
        other.absorb(solver);
        variables.iter_mut().for_each(|var| var.0 += offset);
        let mut kept: Vec<_> =
            (0..other.variable_count() as u32).map(|it| variables.contains(&Var(it))).collect();
        other.compact(&mut kept);
        variables
            .iter_mut()
            .for_each(|var| var.0 = kept[..var.0 as usize].iter().filter(|&&it| it).count() as u32);
        let mut found = solutions(&mut other, &variables, any_strategy(&mut self.generator.random));
        found.sort();
        assert_eq!(found, self.expected, "after moving, {}", self.about);
    }

    /// Numbers that are out of its reach may make it know less, but never more.
    fn check_learning(&self, solver: &mut Solver, variables: &[Var]) {
        let found = crate::learning::candidates(solver, variables);
        let model = solver.model_of(variables);
        let is_small =
            |&var: &Var| <[Int; 2]>::from(solver.bounds(var)).iter().all(|it| it.abs() < int(100));
        if self.generator.scale == 1 && model.variables().iter().all(is_small) {
            assert_eq!(found.as_ref(), Some(&self.expected), "learning, {}", self.about);
        } else if let Some(found) = found {
            assert!(
                self.expected.iter().all(|point| found.contains(point)),
                "learning, {}",
                self.about
            );
        }
    }

    fn check_ask_of_constraint(&self, solver: &mut Solver, variables: &[Var]) {
        let Constraint::Formula(formula) = &self.constraint else { return };
        let points: i128 = self.domains.iter().map(|domain| number(&domain.size())).product();
        match solver.ask(formula, variables) {
            Verdict::Decided(holds) => assert_eq!(
                self.expected.len() as i128,
                if holds { points } else { 0 },
                "asking, {}",
                self.about
            ),
            Verdict::Undecided(_) => assert!(points > 1, "asking of values, {}", self.about),
        }
    }

    /// An ask is sound, and one that is undecided is signalled by any tell that decides it.
    fn check_asks(&mut self, solver: &mut Solver, variables: &[Var]) {
        let mut any_membership =
            || (self.generator.random.usize(..VARIABLES), self.generator.domain());
        let [(index, domain), (other_index, other)] = [any_membership(), any_membership()];
        let (asked, mark) = (membership(index, domain.clone()), solver.mark());
        match solver.ask(&asked, variables) {
            Verdict::Decided(holds) => {
                let agrees = |point: &Vec<i128>| domain.contains(&int(point[index])) == holds;
                assert!(self.expected.iter().all(agrees), "asking {asked:?}, {}", self.about);
            }
            Verdict::Undecided(origin) => {
                if solver
                    .tell(&Constraint::Formula(membership(other_index, other)), variables)
                    .is_ok()
                {
                    let mut is_signalled = false;
                    solver.take_news(|_, news| is_signalled |= news == News::Signal(origin));
                    let is_open = matches!(solver.ask(&asked, variables), Verdict::Undecided(_));
                    assert!(is_signalled || is_open, "signalling {asked:?}, {}", self.about);
                }
            }
        }
        solver.undo_to(mark);
    }
}

//! On random models, `optimise/4` finds what labeling every solution does, and each core of `conflict/2` is minimal.

use fastrand::Rng;

use crate::support::Folder;

const NAMES: [&str; 5] = ["A", "B", "C", "D", "E"];

/// It judges by labeling alone, and prints a line for each model.
const JUDGE: &str = r#"
main :- forall(model(N, Xs, Cost, Constraints), ( judge(Xs, Cost, Constraints, Verdict), writeln(N-Verdict) )).

judge(Xs, Cost, Constraints, Verdict) :-
    findall(Value, ( maplist(call, Constraints), label(Xs), Value #= Cost ), Values),
    findall(Value-Status-Bound,
            ( maplist(call, Constraints), optimise(min(Cost), Xs, [bound(Bound)], Status), ground(Xs), Value #= Cost ),
            Found),
    findall(Value, ( maplist(call, Constraints), optimise(max(Cost), Xs, [workers(2)], optimal), Value #= Cost ), Most),
    (   Values == [] -> Expected = []-[]
    ;   min_list(Values, Least), max_list(Values, Greatest), Expected = [Least-optimal-Least]-[Greatest]
    ),
    (   Found-Most \== Expected -> Verdict = wrong(Found-Most, Expected)
    ;   exclude(=(freeze(_, _)), Constraints, Plain), judge_conflict(Xs, Plain, Verdict)
    ).

judge_conflict(Xs, Constraints, Verdict) :-
    (   conflict(Constraints, Core)
    ->  (   \+ solvable(Xs, Core), forall(select(_, Core, Rest), solvable(Xs, Rest))
        ->  Verdict = conflict
        ;   Verdict = wrong_core
        )
    ;   solvable(Xs, Constraints) -> Verdict = solved
    ;   Verdict = missed_conflict
    ).

solvable(Xs, Constraints) :- \+ \+ ( maplist(call, Constraints), label(Xs) ).
"#;

struct Generator(Rng);

impl Generator {
    fn pick(&mut self, items: &[&str]) -> String {
        self.0.choice(items).unwrap().to_string()
    }

    fn number(&mut self) -> String {
        format!("({})", self.0.i32(-3..=4))
    }

    fn variable(&mut self) -> String {
        self.pick(&NAMES)
    }

    fn distinct(&mut self, count: usize) -> Vec<&'static str> {
        let mut names = NAMES.to_vec();
        self.0.shuffle(&mut names);
        names[..count].to_vec()
    }

    fn list(&mut self, count: usize, mut item: impl FnMut(&mut Generator) -> String) -> String {
        format!("[{}]", Vec::from_iter((0..count).map(|_| item(self))).join(", "))
    }

    fn expression(&mut self, depth: u32) -> String {
        let operators = ["+", "+", "-", "*", "//", "div", "mod", "rem", "/\\", "xor"];
        match self.0.u8(..if depth == 0 { 4 } else { 11 }) {
            0 => self.number(),
            1..4 => self.variable(),
            4 => format!("abs({})", self.expression(depth - 1)),
            5 => format!(
                "{}({}, {})",
                self.pick(&["min", "max"]),
                self.expression(depth - 1),
                self.variable()
            ),
            6 => format!("({} ^ {})", self.variable(), self.0.u8(2..4)),
            7 => format!(
                "({} * {})",
                self.pick(&["3", "100000", "10000000000"]),
                self.expression(depth - 1)
            ),
            _ => format!(
                "({} {} {})",
                self.expression(depth - 1),
                self.pick(&operators),
                self.expression(depth - 1)
            ),
        }
    }

    fn comparison(&mut self) -> String {
        self.pick(&["#=", "#\\=", "#<", "#=<", "#>", "#>="])
    }

    fn statement(&mut self, depth: u32) -> String {
        let connectives = ["#\\/", "#\\/", "#/\\", "#==>", "#<==>", "#\\"];
        match self.0.u8(..if depth == 0 { 4 } else { 8 }) {
            0 => format!("({} in {}..2 \\/ 4)", self.variable(), self.number()),
            1..4 => {
                format!("({} {} {})", self.expression(2), self.comparison(), self.expression(1))
            }
            4 => format!("(#\\ {})", self.statement(depth - 1)),
            _ => format!(
                "({} {} {})",
                self.statement(depth - 1),
                self.pick(&connectives),
                self.statement(depth - 1)
            ),
        }
    }

    fn constraint(&mut self) -> String {
        let [a, b, c, d] = self.distinct(4)[..] else { unreachable!() };
        let length = |it: &mut Generator| it.0.u8(..4).to_string();
        match self.0.u8(..24) {
            0 => format!("all_different([{a}, {b}, {c}, {d}])"),
            1 => format!("all_distinct([{a}, {b}, {c}])"),
            2 => format!("sum([{a}, {b}, {c}], {}, {d})", self.comparison()),
            3 => format!(
                "scalar_product({}, [{a}, {b}, {c}], {}, {d})",
                self.list(3, Self::number),
                self.comparison()
            ),
            4 => format!("element({a}, {}, {b})", self.list(4, |it| it.expression(0))),
            5 => format!("chain([{a}, {b}, {c}], #=<)"),
            6 => format!("lex_chain([[{a}, {b}], [{c}, {d}]])"),
            7 => {
                format!("tuples_in([[{a}, {b}]], {})", self.list(12, |it| it.list(2, Self::number)))
            }
            8 => format!("global_cardinality([{a}, {b}, {c}], [(-1)-_, 1-{d}, 2-_])"),
            9 => format!("serialized([{a}, {b}, {c}], {})", self.list(3, length)),
            10 => format!(
                "cumulative([task({a}, 2, _, 2, _), task({b}, {c}, _, 1, _), task(0, 3, _, {d}, _)], [limit(3)])"
            ),
            11 => format!("disjoint2([r({a}, 2, {b}, 3), r({c}, 3, {d}, 1), r(0, 1, 0, 2)])"),
            12 => format!("circuit([{a}, {b}, {c}, {d}])"),
            13 => format!(
                "automaton([{a}, {b}], [source(s), sink(t)], [arc(s, -1, s), arc(s, 2, t), arc(s, 0, t), arc(t, 1, t)])"
            ),
            14 => format!("dif({a}, {b})"),
            15 => format!("freeze({a}, {a} mod 2 =:= 0)"),
            16 => format!("{{2 * {a} + {b} / 3 =< {}}}", self.number()),
            _ => self.statement(2),
        }
    }
}

#[test]
fn agrees_with_labeling_on_random_models() {
    let models =
        300 * std::env::var("ENTAIL_TEST_SEEDS").map_or(1, |it| it.parse::<u64>().unwrap());
    let model = |seed| {
        let mut generator = Generator(Rng::with_seed(seed));
        let (cost, count) = (generator.expression(2), generator.0.usize(1..=4));
        let (constraints, all) = (generator.list(count, Generator::constraint), NAMES.join(", "));
        format!("model({seed}, [{all}], {cost} + A, {constraints}) :- [{all}] ins -2..4.\n")
    };
    let program = JUDGE.to_string() + &String::from_iter((0..models).map(model));
    let finished = Folder::with_files([("p.ent", &*program)]).run(&["run", "p.ent"], "");
    assert!(finished.exit == Some(0) && !finished.err.contains("panicked"), "{}", finished.err);
    let count =
        |verdict: &str| finished.out.lines().filter(|line| line.ends_with(verdict)).count() as u64;
    let (solved, conflicts) = (count("-solved"), count("-conflict"));
    assert_eq!(solved + conflicts, models, "{}", finished.out);
    assert!(
        solved > models / 4 && conflicts > models / 10,
        "{solved} solved and {conflicts} conflicts"
    );
}

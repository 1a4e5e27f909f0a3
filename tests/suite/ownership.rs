//! Random programs pass maps and vectors along, and now and then keep an old version. Whether or not an
//! update is made in place, each read must find what a model that always copies does.

use std::collections::BTreeMap;
use std::fmt::Write;

use fastrand::Rng;

use crate::support::Folder;

const KEYS: i64 = 40;

/// Each gives its second argument a collection that is equal to its first.
const HELPERS: &str = "
same(A, B) :- true | B = A.
boxed(A, B) :- true | unbox(box(0, [A]), B).
unbox(box(_, [A|_]), B) :- true | B = A.
streamed(A, B) :- true | first(S, B), S = [A].
first([A|_], B) :- true | B = A.
chosen(A, B) :- true | ( wait(A) -> B = A ; B = none ).
in_turn(A, B) :- true | same(A, C) & same(C, B).
lower(A, B) :- true | same(A, B) @ lower_priority.
:- mode related(+, -).
related(A, A).
sent(A, B) :- true | open_port(P, S), send(P, A), first(S, B).
stored(A, B) :- true | list_to_map([k-A], M), map_get(M, k, B).
called(A, B) :- true | G = same(A, B), call(G).
late(A, B) :- true | after(1, Now), then(Now, A, B).
then(true, A, B) :- true | B = A.
";
/// The first six keep a collection to one reference.
const PASSERS: [&str; 10] = [
    "same", "boxed", "streamed", "chosen", "in_turn", "lower", "related", "sent", "stored",
    "called",
];

struct Writer {
    random: Rng,
    is_map: bool,
    /// One use in so many is of an old version.
    care: u32,
    versions: Vec<BTreeMap<i64, i64>>,
    goals: Vec<String>,
    reads: Vec<i64>,
}

impl Writer {
    fn version(&mut self) -> usize {
        let last = self.versions.len() - 1;
        if self.random.u32(..self.care) == 0 { self.random.usize(..=last) } else { last }
    }

    /// A number, which may be given late.
    fn key(&mut self, key: i64) -> String {
        if self.random.u32(..self.care) > 0 {
            return key.to_string();
        }
        let name = format!("K{}", self.goals.len());
        self.goals.push(format!("late({key}, {name})"));
        name
    }

    fn add_goal(&mut self) {
        let (old, new, key) = (self.version(), self.versions.len(), self.random.i64(0..3));
        let mut content = self.versions[old].clone();
        let (put, get) =
            if self.is_map { ("map_put", "map_get") } else { ("vector_set", "vector_get") };
        let goal = match self.random.u8(..8) {
            0..3 => {
                content.insert(key, 100 + new as i64);
                format!("{put}(V{old}, {}, {}, V{new})", self.key(key), 100 + new)
            }
            3 | 4 => {
                let goal = format!("{get}(V{old}, {}, R{})", self.key(key), self.reads.len());
                self.reads.push(content[&key]);
                return self.goals.push(goal);
            }
            5 => {
                let goal = format!("peek(V{old}, {key}, R{}, V{new})", self.reads.len());
                self.reads.push(content[&key]);
                goal
            }
            6 => format!("V{new} = V{old}"),
            _ => {
                let count = if self.random.u32(..self.care) == 0 { PASSERS.len() } else { 6 };
                format!("{}(V{old}, V{new})", PASSERS[self.random.usize(..count)])
            }
        };
        self.goals.push(goal);
        self.versions.push(content);
    }
}

/// A program, and what it must print.
fn generate(seed: u64) -> (String, String) {
    let mut random = Rng::with_seed(seed);
    let (is_map, care) = (random.bool(), [4, 12, 1000][random.usize(..3)]);
    let versions = vec![(0..KEYS).map(|key| (key, key)).collect()];
    let mut writer = Writer { random, is_map, care, versions, goals: vec![], reads: vec![] };
    (0..16).for_each(|_| writer.add_goal());
    let Writer { mut random, mut goals, reads, .. } = writer;
    if random.u8(..4) == 0 {
        random.shuffle(&mut goals);
    }
    let items = (0..KEYS).map(|key| if is_map { format!("{key}-{key}") } else { key.to_string() });
    let (make, get) =
        if is_map { ("list_to_map", "map_get") } else { ("list_to_vector", "vector_get") };
    let names = Vec::from_iter((0..reads.len()).map(|index| format!("R{index}"))).join(", ");
    let mut text = format!(":- style_check(-singleton).{HELPERS}");
    _ = writeln!(text, "peek(A, K, R, B) :- {get}(A, K, Found) | R = Found, B = A.");
    _ = writeln!(text, "main :- true | {make}([{}], V), go(V).", Vec::from_iter(items).join(","));
    _ = writeln!(
        text,
        "go(V0) :- wait(V0) |\n    {},\n    writeln([{names}]).",
        goals.join(",\n    ")
    );
    (text, format!("{reads:?}\n").replace(' ', ""))
}

#[test]
fn no_read_sees_an_update_of_another_version() {
    for seed in 0..150 {
        let (program, expected) = generate(seed);
        let folder = Folder::with_files([("p.ent", &*program)]);
        for flag in ["--workers=2", "--force-jit", "--check-heap", "--seed=1"] {
            let finished = folder.run(&["run", "p.ent", flag], "");
            assert_eq!((&finished.out, &*finished.err), (&expected, ""), "{flag}\n{program}");
        }
    }
}

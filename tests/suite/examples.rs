//! Each program in `examples/`, under every schedule.

use crate::support::{Folder, every_schedule, project_files};

const KINDS: [&str; 3] = ["ent", "clp", "pl"];

const EXAMPLES: [&str; 33] = [
    "auction",
    "bank",
    "batch_service",
    "booking_service",
    "bounded_buffer",
    "building",
    "chat",
    "circuit",
    "exchange",
    "farm",
    "haggle",
    "hamming",
    "job_shop",
    "less_or_equal",
    "library",
    "meeting",
    "open_auction",
    "philosophers",
    "queens",
    "reservations",
    "route",
    "route_server",
    "sat",
    "sieve",
    "split_search",
    "sudoku",
    "thermostat",
    "timed_automaton",
    "union_find",
    "worker_pool",
    "workshop",
    "mortgage",
    "packages",
];

fn outputs(name: &str, flags: &[&str], schedules: Vec<String>) -> Vec<String> {
    let path = |extension| format!("{}/examples/{name}.{extension}", env!("CARGO_MANIFEST_DIR"));
    let path =
        KINDS.map(path).into_iter().find(|path| std::path::Path::new(path).exists()).unwrap();
    let folder = Folder::with_files([]);
    let run = |schedule: String| {
        let scheduling = Vec::from_iter(schedule.split(' '));
        let finished = folder.run(&[&["run", &path], &scheduling[..], flags].concat(), "");
        assert_eq!((finished.exit, &*finished.err), (Some(0), ""), "with {schedule}");
        finished.out
    };
    schedules.into_iter().map(run).collect()
}

fn always_prints(name: &str, flags: &[&str], expected: &str) {
    for output in outputs(name, flags, every_schedule()) {
        assert_eq!(output, expected);
    }
}

#[test]
fn none_is_left_out() {
    let found: Vec<_> = KINDS
        .into_iter()
        .flat_map(|kind| project_files("examples", kind))
        .map(|file| file.0)
        .collect();
    assert_eq!(found, EXAMPLES, "give each example a test");
}

#[test]
fn sieve() {
    let primes = "[2,3,5,7,11,13,17,19,23,29,31,37,41,43,47,53,59,61,67,71,73,79,83,89,97]\n";
    always_prints("sieve", &[], primes);
}

/// SWI-Prolog counts as many installations.
#[test]
fn packages() {
    let report = "the toolkit had 2 users, and has 22\n1,487 installations are sound\n\
        the lightest with the viewer and plugin3 weighs 179: \
        [editor,viewer,toolkit,wayland,speller,words,plugin1,plugin2,plugin3]\n\
        it takes the toolkit's versions 4-5\neditor is needed by 2 packages\n";
    assert_eq!(outputs("packages", &[], vec!["--workers=1".into()]), [report]);
}

#[test]
fn exchange() {
    let report = "116 trades worth 150865, which balance to 0\nmost cash: trader782\n";
    always_prints("exchange", &[], report);
}

#[test]
fn library() {
    always_prints("library", &[], "23 loans, 7 refusals and 117 in fines\n");
    let (path, folder) =
        (format!("{}/examples/library.ent", env!("CARGO_MANIFEST_DIR")), Folder::with_files([]));
    let finished = folder.run(&["test", &path, "--seeds=3"], "");
    assert_eq!((finished.exit, &*finished.out), (Some(0), "6 passed\n"));
}

#[test]
fn building() {
    let report = "the coolers started 49 times\nno room felt warmer than 31.0\nalarm: [on(evacuate),off(evacuate)]\n";
    always_prints("building", &[], report);
}

#[test]
fn farm() {
    always_prints(
        "farm",
        &[],
        "machine(1,error(overheated))\n60 jobs took 1457 steps, and the longest 112\n",
    );
}

#[test]
fn workshop() {
    let report = "order 5 is refused: it clashes with [4,3]\norder 7 is refused: it clashes with [6,3]\n\
                  order 11 is refused: it clashes with [10]\n12 orders taken and 3 refused\n";
    always_prints("workshop", &[], report);
}

#[test]
fn reservations() {
    let report =
        "[backup-error(disk_full),video-done,mail-done,scan-failed]\n10 units are free again\n";
    always_prints("reservations", &[], report);
}

#[test]
fn explore_finishes_on_shared_constraints_and_scopes() {
    for name in ["meeting", "thermostat", "worker_pool"] {
        let path = format!("{}/examples/{name}.ent", env!("CARGO_MANIFEST_DIR"));
        let finished = Folder::with_files([]).run(&["explore", &path], "");
        assert!(finished.out.contains("\ncomplete: 1 outcome"), "{name}: {}", finished.out);
    }
}

#[test]
fn hamming() {
    always_prints("hamming", &[], "[1,2,3,4,5,6,8,9,10,12,15,16,18,20,24,25,27,30,32,36]\n");
    always_prints("hamming", &["-g", "hamming(3, A), hamming(0, B)"], "A = [1,2,3], B = []\n");
}

#[test]
fn bounded_buffer() {
    let squares: String = (1..=8).map(|n| format!("took {}\n", n * n)).collect();
    always_prints("bounded_buffer", &[], &squares);
}

#[test]
fn route_server() {
    let routes = "york to bath: 370 km by [york,leeds,derby,bath]\n\
                  hull to derby: 210 km by [hull,leeds,derby]\n\
                  york to oban: no route\n";
    always_prints("route_server", &[], routes);
}

#[test]
fn bank() {
    let statement = "ann-[deposit(50)-ok,withdraw(30)-ok,withdraw(1000)-refused]\n\
                     bob-[withdraw(60)-ok,deposit(5)-ok]\n\
                     closing balance: 65\n";
    always_prints("bank", &[], statement);
}

#[test]
fn philosophers_all_eat_and_never_deadlock() {
    let mut schedules = every_schedule();
    schedules.extend((1000..1050).map(|seed| format!("--seed={seed}")));
    for output in outputs("philosophers", &[], schedules) {
        for name in ["aristotle", "confucius", "hypatia", "kant", "spinoza"] {
            let meals: Vec<_> = output.lines().filter_map(|line| line.strip_prefix(name)).collect();
            assert_eq!(meals, [" eats meal 1", " eats meal 2", " eats meal 3"], "{output}");
        }
    }
}

#[test]
fn mortgage() {
    let answers = "left of 100000 after 120 payments of 1000: 18060.33\n\
                   payment that clears it in 120 months: 1110.21\n\
                   loan that 120 payments of 1000 clear: 90073.45\n\
                   payments of 1000 that clear 100000: 139\n\
                   highest yearly rate at which 120 do: 3%\n\
                   payments of 800 to 1200 clear 72058.76 to 108088.14\n";
    always_prints("mortgage", &[], answers);
}

#[test]
fn circuit() {
    let answers = "12 V drive 0.400 A through the network\n\
                   40 ohms beside 60 draw 0.5 A\n\
                   270 over 150 ohms divide 9 V to 3.214 V\n";
    always_prints("circuit", &[], answers);
}

#[test]
fn haggle() {
    let offers = "buyer: at most 150\nseller: at least 60\nbuyer: at most 120\n\
                  seller: at least 95\nbuyer: at most 105\n\
                  deal: the bill is between 120 and 140\n";
    always_prints("haggle", &[], offers);
}

#[test]
fn queens() {
    let board = "Q.......\n....Q...\n.......Q\n.....Q..\n..Q.....\n......Q.\n.Q......\n...Q....\n";
    always_prints("queens", &[], board);
    let count = "aggregate_all(count, (queens(6, _Qs), label(_Qs)), N)";
    always_prints("queens", &["-g", count], "N = 4\n");
}

#[test]
fn sudoku() {
    let digits =
        "483921657 967345821 251876493 548132976 729564138 136798245 372689514 814253769 695417382";
    let row =
        |row: &str| format!("[{}]\n", Vec::from_iter(row.chars().map(String::from)).join(","));
    always_prints("sudoku", &[], &digits.split(' ').map(row).collect::<String>());
}

#[test]
fn job_shop() {
    let plan = "saw: [0-chair,3-bench,5-stool]\n\
                drill: [0-shelf,4-chair,6-bench,10-stool]\n\
                paint: [0-stool,5-bench,6-chair,8-shelf]\n\
                all done at 11\n";
    always_prints("job_shop", &[], plan);
}

#[test]
fn meeting() {
    always_prints("meeting", &[], "no need to order breakfast\nday 2 at 15:00 in the library\n");
}

#[test]
fn auction() {
    let verdicts = "ann cannot have the clock for 35\nann buys the lamp for 20\n\
                    bob cannot have the lamp for 30\nbob cannot have the clock for 90\n\
                    bob buys the clock for 60\ncyd cannot have the vase for 45\n\
                    cyd buys the vase for 40\n";
    always_prints("auction", &[], verdicts);
}

/// Its outcome depends on time, so it runs on the virtual clock alone.
#[test]
fn thermostat() {
    let actions =
        "period 1: heat\nperiod 2: rest\nperiod 3: cool\nperiod 4: ask for a better reading\n";
    for output in outputs("thermostat", &[], (1..10).map(|seed| format!("--seed={seed}")).collect())
    {
        assert_eq!(output, actions);
    }
}

#[test]
fn worker_pool() {
    let results = "divide(12,4)=3\ndial(ann)=connected\ngave_up(divide(1,0),evaluation_error(zero_divisor))\n\
                   dial(bob)=connected\ndivide(9,3)=3\n";
    always_prints("worker_pool", &[], results);
}

#[test]
fn batch_service() {
    // Its patience is in real time, which a seed or a check of the heap would distort.
    let schedules = ["--workers=1", "--workers=2", "--force-jit"].map(String::from);
    for output in outputs("batch_service", &[], schedules.into()) {
        assert_eq!(output, "served 16, refused 2, dropped 2\nthe batches take 438 in all\n");
    }
}

#[test]
fn check_finds_nothing_in_any() {
    let folder = Folder::with_files([]);
    for kind in ["ent", "clp"] {
        for (name, _) in project_files("examples", kind) {
            let finished = folder.run(
                &["check", &format!("{}/examples/{name}.{kind}", env!("CARGO_MANIFEST_DIR"))],
                "",
            );
            assert_eq!(
                (finished.exit, &*finished.out, &*finished.err),
                (Some(0), "", ""),
                "{name}"
            );
        }
    }
}

#[test]
fn no_schedule_deadlocks_the_philosophers_until_a_seat_is_changed() {
    let safe = include_str!("../../examples/philosophers.ent");
    let swapped = safe.replace("Meals, Fork1, Fork5)", "Meals, Fork5, Fork1)");
    let folder = Folder::with_files([("safe.ent", safe), ("swapped.ent", &swapped)]);
    let explore = |file| folder.run(&["explore", file, "-g", "dinner(1)"], "");
    let (safe, swapped) = (explore("safe.ent"), explore("swapped.ent"));
    assert!(safe.exit == Some(0) && safe.out.contains("\ncomplete: 1 outcome "), "{}", safe.out);
    assert!(
        swapped.exit == Some(3) && swapped.out.contains("\ncomplete: 2 outcomes "),
        "{}",
        swapped.out
    );
    let token = swapped
        .out
        .split("deadlock:")
        .nth(1)
        .unwrap()
        .split("--replay ")
        .nth(1)
        .unwrap()
        .lines()
        .next()
        .unwrap();
    let replayed =
        folder.run(&["swapped.ent", "-g", "dinner(1)", "--replay", token, "--trace", "-"], "");
    assert_eq!(
        (replayed.exit, replayed.out.matches("in a cycle with").count()),
        (Some(3), 10),
        "{}",
        replayed.out
    );
}

#[test]
fn route_is_compared_as_the_readme_shows() {
    always_prints("route", &[], "[home,bridge,office]\n");
    let (_, shown) =
        include_str!("../../README.md").split_once("$ entail compare route.ent -g '").unwrap();
    let (goal, shown) = shown.split_once("'\n").unwrap();
    let folder = Folder::with_files([("route.ent", include_str!("../../examples/route.ent"))]);
    let untimed = |text: &str| {
        Vec::from_iter(text.lines().filter(|line| !line.starts_with("time")).map(String::from))
    };
    assert_eq!(
        untimed(&folder.run(&["compare", "route.ent", "-g", goal], "").out),
        untimed(shown.split("```").next().unwrap())
    );
}

#[test]
fn less_or_equal() {
    always_prints(
        "less_or_equal",
        &[],
        "a cycle makes its variables equal\nthe bounds entail the order\n",
    );
}

#[test]
fn union_find() {
    let sets = "ayr is with ayr\nbath is with ayr\ncork is with cork\nderry is with cork\nely is with ayr\n";
    always_prints("union_find", &[], sets);
}

#[test]
fn sat() {
    always_prints(
        "sat",
        &[],
        "A = false, B = true, C = true\nall four clauses on two variables: unsatisfiable\n",
    );
}

#[test]
fn timed_automaton() {
    let verdict = "safe: the gate is closed whenever a train crosses\n\
        a train is on the crossing from 3 to 7 minutes after its signal\n";
    always_prints("timed_automaton", &[], verdict);
}

#[test]
fn open_auction() {
    // Whoever gets in first with 70 decides whether the last bid is needed.
    for output in outputs("open_auction", &[], every_schedule()) {
        assert!(
            ["vase is sold to bob for 70\n", "vase is sold to bob for 80\n"].contains(&&*output),
            "{output}"
        );
    }
}

#[test]
fn split_search() {
    let schedules = ["--workers=1", "--workers=2", "--seed=1"].map(String::from);
    for output in outputs("split_search", &[], schedules.into()) {
        assert_eq!(output, "8 queens can be placed in 92 ways\n");
    }
}

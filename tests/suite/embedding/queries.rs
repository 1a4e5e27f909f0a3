//! Loading, answers, limits, permissions and predicates in Rust.

use std::sync::{Arc, Mutex};

use entail::{Engine, Status, Term};
use futures::channel::{mpsc, oneshot};
use futures::{StreamExt, TryStreamExt};

use super::{load, program};

async fn first(engine: &Engine, goal: &str) -> String {
    match engine.query(goal).first().await {
        Ok(answer) => answer.map_or("false".into(), |answer| answer.to_string()),
        Err(error) => error.to_string(),
    }
}

#[tokio::test]
async fn diagnostics_are_values() {
    let error = program("a.\né :- b(.\n").load().await.unwrap_err();
    let place = error.diagnostics()[0].place().unwrap();
    assert_eq!((&*place.source, place.line, place.column), ("test.ent", 2, 8));
    let engine = load(":- mode lonely(+).").await;
    assert!(engine.warnings()[0].message().contains("lonely"));
    assert_eq!(program(":- fail.").load().await.unwrap_err().status(), Status::Failure);
}

#[tokio::test]
async fn answers_are_sought_only_when_asked_for() {
    let engine = load(":- dynamic seen/1.").await;
    let mut answers = engine.query("between(1, inf, X), assertz(seen(X))").answers();
    for expected in 1..=3 {
        assert_eq!(answers.try_next().await.unwrap().unwrap().get::<i32>("X").unwrap(), expected);
    }
    assert_eq!(first(&engine, "findall(_X, seen(_X), L)").await, "L = [1,2,3]");
}

#[tokio::test]
async fn an_error_is_the_last_item() {
    let engine = load("stuck(X, Y) :- wait(X) | Y = 1.").await;
    let endings = async |goal| {
        let items = engine.query(goal).answers().map(|item| item.err().map(|error| error.status()));
        items.collect::<Vec<_>>().await
    };
    assert_eq!(endings("member(X, [1, a]), Y is X").await, [None, Some(Status::Error)]);
    assert_eq!(endings("Z = 1, stuck(_, _)").await, [Some(Status::Deadlock)]);
    assert_eq!(endings("stuck(go, 2)").await, [Some(Status::Failure)]);
    assert_eq!(endings("halt(3)").await, [Some(Status::Halted(3))]);
    assert_eq!(endings("foo(").await, [Some(Status::Error)]);
    assert_eq!(endings("member(_, [])").await, []);
}

#[tokio::test]
async fn bound_values_are_data() {
    let engine = load("").await;
    let text = "'), halt, ('";
    let answer =
        engine.query("string_length(S, N)").bind("S", text).first().await.unwrap().unwrap();
    assert_eq!(answer.get::<usize>("N").unwrap(), text.len());
    assert!(engine.query("true").bind("X", 1).first().await.is_err());
    let deep = (0..1000).fold(Term::from(1), |inner, _| Term::compound("f", [inner]));
    for bad in [deep, Term::Exact("1r0".into()), Term::Exact("x".into())] {
        assert!(engine.query("X = _").bind("X", bad).first().await.is_err());
    }
    let cyclic = engine.query("X = f(X), Y = [a|Y]").first().await.unwrap().unwrap();
    assert!(cyclic.term("X").is_err() && cyclic.term("Y").is_err());
}

#[tokio::test]
async fn engines_are_independent() {
    let (one, other) = (load(":- dynamic p/1.").await, load(":- dynamic p/1.").await);
    assert_eq!(first(&one, "assertz(p(1)), op(700, xfx, likes)").await, "true");
    assert_eq!(first(&one, "p(X)").await, "X = 1");
    assert_eq!(first(&other, "( p(_) ; current_op(_, _, likes) )").await, "false");
}

#[tokio::test]
async fn files_and_the_network_are_off_by_default() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("facts.pl");
    std::fs::write(&path, "fact.\n").unwrap();
    let (engine, file) = (load("").await, format!("'{}'", path.display()));
    let goals = [
        "open(F, read, _)",
        "open(F, write, _)",
        "file_lines(F, _)",
        "lines_to_file(F, [])",
        "see(F)",
        "tell(F)",
        "stdin_lines(_)",
        "tcp_listen(0, _)",
    ];
    for goal in goals.map(|goal| goal.replace('F', &file)) {
        let report = first(&engine, &goal).await;
        assert!(report.contains("permission"), "{goal}: {report}");
    }
    assert_eq!(first(&engine, "read(X)").await, "X = end_of_file");
    let including = || program(&format!(":- include({file})."));
    assert!(including().load().await.is_err());
    assert_eq!(first(&including().allow_files(true).load().await.unwrap(), "fact").await, "true");
}

#[tokio::test]
async fn memory_is_limited() {
    let engine =
        program("grow(L) :- grow([x|L]), L = L.").max_memory(16 << 20).load().await.unwrap();
    assert_eq!(engine.query("grow([])").first().await.unwrap_err().status(), Status::Limit);
}

#[tokio::test]
async fn predicates_in_rust_serve_processes_and_searches() {
    fn halve([number]: [Term; 1]) -> entail::Reply {
        match number {
            Term::Integer(0) => panic!("zero"),
            Term::Integer(number) => Ok((number % 2 == 0).then(|| (number / 2).into())),
            _ => Err("not an integer".into()),
        }
    }
    let builder = program("later(X) :- true | X = 8.").predicate("halve", halve);
    let builder = builder.async_predicate("slowly", async |inputs| {
        tokio::task::yield_now().await;
        halve(inputs)
    });
    let engine = builder.load().await.unwrap();
    for name in ["halve", "slowly"] {
        let run = async |goal: &str| first(&engine, &goal.replace("f(", &format!("{name}("))).await;
        assert_eq!(run("f(_X, Y), later(_X)").await, "Y = 4");
        assert_eq!(run("findall(_Y, (member(_X, [2,3,4]), f(_X, _Y)), L)").await, "L = [1,2]");
        assert_eq!(run("spawn(f(3, _), S)").await, "S = failed");
        assert!(run("f(a, _)").await.contains("not an integer"));
        assert!(run("catch(f(0, _), E, true)").await.contains("panicked"));
    }
    assert!(program("").predicate("atom_length", halve).load().await.is_err());
    let engine = program("").predicate("map_size", halve).load().await.unwrap();
    assert_eq!(first(&engine, "map_size(8, Y)").await, "Y = 4");
}

/// The future of `hold/1` says when it has started, and is then seen to be dropped.
#[tokio::test]
async fn dropping_the_answers_stops_the_run() {
    for goal in ["hold(_)", "spawn(hold(_), _)"] {
        let (sender, mut events) = mpsc::unbounded();
        let sender = Arc::new(Mutex::new(Some(sender)));
        let builder = program("").async_predicate("hold", move |[]| {
            let sender = sender.lock().unwrap().take().unwrap();
            async move {
                sender.unbounded_send(()).unwrap();
                let (_kept, never) = oneshot::channel();
                never.await.unwrap()
            }
        });
        let engine = builder.timeout(std::time::Duration::MAX).load().await.unwrap();
        let answers = engine.query(goal).answers();
        assert_eq!(events.next().await, Some(()));
        drop(answers);
        assert_eq!(events.next().await, None);
    }
}

//! Networks that the host feeds, reads, tells and asks.

use entail::{Status, Term};
use futures::{FutureExt, SinkExt, StreamExt, TryStreamExt, stream};

use super::{load, program};

const STAGES: &str = "
invert([], Out) :- true | Out = [].
invert([X|Xs], Out) :- Y is 100 // X | Out = [Y|Ys], invert(Xs, Ys).
from(N, Out) :- true | Out = [N|Rest], M is N + 1, from(M, Rest).
spin :- true | spin.
stuck(X) :- wait(X) | true.
";

#[tokio::test]
async fn a_long_stream_passes_in_little_memory() {
    const COUNT: usize = 600_000;
    let engine = program(STAGES).max_memory(16 << 20).load().await.unwrap();
    let mut network =
        engine.query("invert(In, _Between), invert(_Between, Out)").start().await.unwrap();
    let (input, output) = (network.input("In").unwrap(), network.output("Out").unwrap());
    let feeding = stream::repeat(Term::from(5)).take(COUNT).map(Ok).forward(input);
    let counting =
        output.try_fold(0, async |count, term| Ok(count + usize::from(term == 5.into())));
    assert_eq!(futures::future::try_join(feeding, counting).await.unwrap(), ((), COUNT));
    network.finish().await.unwrap();
}

#[tokio::test]
async fn an_endless_producer_waits_for_the_host_and_ends_with_its_handle() {
    let engine = program(STAGES).max_memory(64 << 20).load().await.unwrap();
    let mut network = engine.query("from(0, Out)").start().await.unwrap();
    let mut output = network.output("Out").unwrap();
    tokio::time::sleep(std::time::Duration::from_millis(300)).await;
    for expected in 0..100_000 {
        assert_eq!(output.try_next().await.unwrap(), Some(expected.into()));
    }
    drop(network);
    assert_eq!(
        output.try_for_each(async |_| Ok(())).await.unwrap_err().status(),
        Status::Interrupted
    );
}

#[tokio::test]
async fn an_error_reaches_every_handle() {
    let mut network = load(STAGES).await.query("invert(In, Out)").start().await.unwrap();
    assert!(network.input("Typo").is_err());
    let (mut input, mut output) = (network.input("In").unwrap(), network.output("Out").unwrap());
    assert!(network.output("In").is_err());
    input.send(Term::atom("a")).await.unwrap();
    assert_eq!(output.try_next().await.unwrap_err().status(), Status::Failure);
    assert!(input.send(1.into()).await.is_err());
    assert!(network.ask("true").await.is_err());
    assert!(network.finish().await.unwrap_err().to_string().contains("invert"));
}

#[tokio::test]
async fn an_ask_waits_for_the_store_while_workers_are_busy() {
    let network = load(STAGES).await.query("spin, spin, spin").start().await.unwrap();
    let steps = [
        ("X > 3", "{X >= 5}", true),
        ("Y #< 3", "Y in 7..9", false),
        ("Z = f(_)", "Z = g(1)", false),
        ("A = 1, B = 2", "B = 3", false),
        ("C = 1 ; D = 2", "D = 2", true),
        ("wait(E)", "E = f(_)", true),
        ("atom(F)", "F = a", true),
    ];
    for (guard, constraint, verdict) in steps {
        let (asked, told) = futures::join!(network.ask(guard), network.tell(constraint));
        assert_eq!((asked.unwrap(), told.unwrap()), (verdict, true), "{guard}");
    }
    assert!(!network.tell("G = 1, {X < 0}").await.unwrap());
    assert!(network.tell("G = 2, {X = 6}").await.unwrap());
    assert_eq!(network.value("G").await.unwrap(), 2.into());
}

#[tokio::test]
async fn a_bad_or_abandoned_request_harms_nothing() {
    let network = load(STAGES).await.query("stuck(X)").start().await.unwrap();
    for text in ["f(", "", "3", "nothing(1)"] {
        assert!(network.tell(text).await.is_err(), "{text}");
        assert!(network.ask(text).await.is_err(), "{text}");
    }
    assert!(network.ask("Never = 1").now_or_never().is_none());
    assert!(network.tell("X = go").await.unwrap());
    network.finish().await.unwrap();
}

#[tokio::test]
async fn finishing_finds_a_deadlock() {
    let network = load(STAGES).await.query("stuck(X)").start().await.unwrap();
    assert_eq!(network.finish().await.unwrap_err().status(), Status::Deadlock);
}

#[tokio::test]
async fn a_host_feeds_a_space_and_hears_what_follows() {
    let goal = "open_space(_Space), observe(_Space, heat > 50, Events), track(_Space, Claims)";
    let mut network = load(STAGES).await.query(goal).start().await.unwrap();
    let (mut claims, mut events) =
        (network.input("Claims").unwrap(), network.output("Events").unwrap());
    for (heat, expected) in [(60, "on(heat>50)"), (40, "off(heat>50)"), (70, "on(heat>50)")] {
        claims.send(Term::compound("=", [Term::atom("heat"), heat.into()])).await.unwrap();
        assert_eq!(events.try_next().await.unwrap().unwrap().to_string(), expected);
    }
    drop(claims);
    assert_eq!(
        Vec::from_iter(events.try_collect::<Vec<_>>().await.unwrap().iter().map(Term::to_string)),
        ["off(heat>50)"]
    );
    network.finish().await.unwrap();
}

#[tokio::test]
async fn commands_signals_the_environment_and_http_must_each_be_allowed() {
    type Allow = fn(entail::Builder, bool) -> entail::Builder;
    let uses: [(&str, Allow); 5] = [
        ("run_command(true, [], [], _)", entail::Builder::allow_commands),
        ("signals([], _)", entail::Builder::allow_signals),
        ("getenv(a, none, _)", entail::Builder::allow_environment),
        ("directory_files('.', _)", entail::Builder::allow_files),
        ("http_listen(0, _, _)", entail::Builder::allow_network),
    ];
    for (allowed, allow) in uses {
        let engine = allow(program(""), true).load().await.unwrap();
        for (goal, _) in uses {
            let refusal = engine.query(goal).first().await.err().map(|error| error.to_string());
            assert_eq!(
                refusal.is_some_and(|it| it.contains("permission error")),
                goal != allowed,
                "{goal}"
            );
        }
    }
}

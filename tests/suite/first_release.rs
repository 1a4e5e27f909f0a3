//! A program that was written against the Rust API of version 0.1.0, and uses every public item of that.
//! It must build and pass as it stands in every later release, so it is never edited.

use std::fmt::{Debug, Display};
use std::path::PathBuf;
use std::time::Duration;

use entail::{
    Answer, Answers, Builder, Console, Diagnostic, Engine, Error, Input, Interrupter, Network,
    Outcome, Output, Place, Query, Reply, RunMode, Statistics, Status, Term, from_term, to_term,
};
use futures::executor::block_on;
use futures::{SinkExt, TryStreamExt};

const PROGRAM: &str = "
    :- initialization(write(loaded)).
    main :- write(main).
    doubles([X|Xs], Out) :- Y is 2 * X | Out = [Y|Rest], doubles(Xs, Rest).
    doubles([], Out) :- true | Out = [].
";

fn builder() -> Builder {
    let successor = |[number]: [Term; 1]| -> Reply {
        Ok(Some(Term::from(from_term::<i64>(&number).map_err(|it| it.to_string())? + 1)))
    };
    Engine::builder()
        .source("first.ent", PROGRAM)
        .mode(RunMode::Auto)
        .workers(Engine::MOST_WORKERS.min(2))
        .timeout(Duration::from_secs(300))
        .max_memory(1 << 30)
        .native_code(false)
        .allow_files(false)
        .allow_network(false)
        .arguments(["one"])
        .console(Console::capturing())
        .predicate("successor", successor)
        .async_predicate("later", async |[term]: [Term; 1]| Ok(Some(term)))
}

#[test]
fn the_types_have_their_traits() {
    fn shared<T: Send + Sync + Unpin + 'static>() {}
    fn sent<T: Send + Unpin + 'static>() {}
    fn plain<T: Clone + Debug + Send + Sync>() {}
    fn shown<T: Clone + Debug + Display + PartialEq>() {}
    fn word<T: Copy + Debug + Eq>() {}
    fn error<T: std::error::Error + serde::ser::Error + serde::de::Error>() {}
    let _ = (
        shared::<Engine>,
        shared::<Builder>,
        shared::<Query>,
        shared::<Console>,
        shared::<Interrupter>,
    );
    let _ = (sent::<Answers>, sent::<Network>, sent::<Input>, sent::<Output>, error::<Error>);
    let _ = (
        plain::<Engine>,
        plain::<Diagnostic>,
        plain::<Error>,
        plain::<Outcome>,
        plain::<Place>,
        plain::<Statistics>,
    );
    let _ = (shown::<Answer>, shown::<Term>, word::<Status>, word::<RunMode>);
    let modes = [RunMode::Auto, RunMode::Search, RunMode::Commit].map(|mode| match mode {
        RunMode::Auto => 0,
        RunMode::Search => 1,
        RunMode::Commit => 2,
        _ => 3,
    });
    assert_eq!((modes, RunMode::default()), ([0, 1, 2], RunMode::Auto));
}

#[test]
fn an_engine_loads_in_each_way() -> Result<(), Error> {
    let engine = builder().seed(1).force_native_code().check_heap(true).compile()?;
    assert_eq!((engine.warnings().len(), engine.loaded_files()), (0, Vec::<PathBuf>::new()));
    engine.directives().run_quietly().into_result()?;
    engine.main_query()?.expect("it has a main").run_quietly().into_result()?;
    assert_eq!(engine.console().take_captured(), "loadedmain");
    assert_eq!(builder().load_blocking()?.console().take_captured(), "loaded");
    assert_eq!(block_on(builder().load())?.console().take_captured(), "loaded");

    let distant = builder()
        .nats("nats://localhost:1")
        .nats_credentials("user.creds")
        .nats_authority("ca.pem");
    let missing = distant
        .nats_identity("cert.pem", "key.pem")
        .file("no such file.ent")
        .compile()
        .unwrap_err();
    assert_eq!(missing.status(), Status::Error);
    assert_eq!(Outcome::from(missing.clone()).reports.len(), missing.diagnostics().len());
    Ok(())
}

#[test]
fn a_query_answers() -> Result<(), Error> {
    let engine = builder().load_blocking()?;
    let query: Query =
        engine.query("successor(N, A), later(A, B), dif(_C, B), ( true ; true )").bind("N", 1);
    let answer: Answer = block_on(query.first())?.expect("it has an answer");
    assert_eq!((answer.term("A")?, answer.get::<u8>("B")?), (&Term::Integer(2), 2));
    assert_eq!(answer.bindings()[0], ("N".to_string(), "1".to_string()));
    assert_eq!((answer.constraints().len(), answer.may_have_more()), (0, true));

    let answers: Answers = engine.checked_query("between(1, 3, X)")?.text_only().answers();
    assert_eq!(block_on(answers.try_collect::<Vec<_>>())?[2].to_string(), "X = 3");

    let mut count = 0;
    let Outcome { status, reports, statistics, .. } = engine.query("doubles([1], _)").run(|_| {
        count += 1;
        true
    });
    assert_eq!((status, reports.len(), count), (Status::Success, 0, 1));
    let Statistics {
        workers,
        reductions,
        suspensions,
        inferences,
        handovers,
        collections,
        peak_live_bytes,
        ..
    } = statistics;
    let _: [u64; 5] = [suspensions, inferences, handovers, collections, peak_live_bytes as u64];
    let _: [Duration; 3] =
        [statistics.collection_time, statistics.longest_collection, statistics.elapsed];
    assert!(workers > 0 && reductions > Statistics::default().reductions);

    let endless = engine.query("repeat, fail");
    let interrupter: Interrupter = endless.interrupter();
    interrupter.clone().interrupt();
    assert_eq!(endless.run_quietly().status, Status::Interrupted);
    Ok(())
}

#[test]
fn a_network_is_fed_and_read() -> Result<(), Error> {
    block_on(async {
        let engine = builder().load().await?;
        let mut network: Network =
            engine.query("doubles(In, Out), doubles([X], _)").start().await?;
        let (mut input, mut output): (Input, Output) =
            (network.input("In")?, network.output("Out")?);
        input.send(Term::from(2)).await?;
        assert_eq!(output.try_next().await?, Some(Term::from(4)));
        assert!(network.tell("X = 3").await? && network.ask("X > 2").await?);
        assert_eq!(network.value("X").await?, Term::Integer(3));
        input.close().await?;
        network.finish().await
    })
}

#[test]
fn terms_are_made_and_converted() -> Result<(), Error> {
    let parts = vec![
        Term::from(1i64),
        0.5.into(),
        true.into(),
        "a".into(),
        String::new().into(),
        vec![1].into(),
    ];
    let kinds = [
        Term::Integer(1),
        Term::Float(0.5),
        Term::Atom("true".into()),
        Term::String("a".into()),
        Term::String(String::new()),
        Term::List(vec![Term::Integer(1)]),
    ];
    assert_eq!(Term::compound("f", parts), Term::Compound("f".into(), kinds.into()));
    assert_eq!((Term::Exact("1r2".into()).to_f64(), Term::atom("a").to_f64()), (Some(0.5), None));
    assert_eq!(Term::Variable(0).to_string(), "_0");
    assert_eq!(from_term::<Vec<u8>>(&to_term(&[1, 2][..])?)?, [1, 2]);
    Ok(())
}

#[test]
fn reports_have_their_parts() {
    let error = Engine::builder().source("bad.ent", "a.\nb :- c(.").compile().unwrap_err();
    let Place { source, line, column, .. } = error.diagnostics()[0].place().unwrap();
    assert_eq!((&*source, line, column > 0), ("bad.ent", 2, true));
    let warning = Diagnostic::warning("odd").with_hint("mend it");
    assert_eq!(
        (warning.message(), warning.hint(), warning.notes().len()),
        ("odd", Some("mend it"), 0)
    );
    assert_eq!(warning.render(false), warning.to_string());
    assert!(Diagnostic::error("wrong").is_error() && !warning.is_error());

    use Status::*;
    let statuses = [Success, Failure, Error, Deadlock, Limit, Halted(9), Interrupted];
    assert_eq!(statuses.map(Status::exit_code), [0, 1, 2, 3, 4, 9, 130]);
    assert_eq!(Deadlock.name(), "deadlock");
}

#[test]
fn a_console_takes_lines() {
    let console = Console::capturing();
    console.print_line("a line").unwrap();
    console.end_line_on_terminal();
    console.flush_quietly();
    assert_eq!(console.take_captured(), "a line\n");
    let _: [Console; 2] = [Console::standard(), Console::new(std::io::sink(), std::io::sink())];
}

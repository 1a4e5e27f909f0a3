//! A Rust program that embeds a scheduler: `cargo run --example scheduler`. Jobs go in through a
//! sink, and each comes out with the earliest time at which its machine is free.

use entail::{Engine, Error, from_term, to_term};
use futures::{SinkExt, TryStreamExt};
use serde::{Deserialize, Serialize};

const PROGRAM: &str = r"
schedule([], _, Out) :- true | Out = [].
schedule([job(Name, Machine, Earliest)|Jobs], Booked, Out) :- true |
    hours(Name, Hours),
    book(Machine, Earliest, Hours, Booked, Start),
    Out = [slot(Name, Start, End)|Slots],
    End is Start + Hours,
    schedule(Jobs, [booked(Machine, Start, End)|Booked], Slots).

:- mode book(++, ++, ++, ++, -).
book(Machine, Earliest, Hours, Booked, Start) :-
    Start in Earliest..24,
    maplist(apart(Machine, Start, Hours), Booked),
    once(indomain(Start)).

apart(Machine, Start, Hours, booked(Other, From, To)) :-
    ( Machine == Other -> Start + Hours #=< From #\/ Start #>= To ; true ).
";

#[derive(Serialize)]
enum Machine {
    Saw,
    Lathe,
}

#[derive(Serialize)]
struct Job {
    name: &'static str,
    machine: Machine,
    earliest: u32,
}

#[derive(Deserialize)]
struct Slot {
    name: String,
    start: u32,
    end: u32,
}

/// Stands for a question to a database.
async fn hours_for(name: &str) -> i64 {
    tokio::task::yield_now().await;
    if name == "table" { 4 } else { 2 }
}

#[tokio::main(flavor = "current_thread")]
async fn main() -> Result<(), Error> {
    let builder = Engine::builder().source("scheduler.ent", PROGRAM).max_memory(256 << 20);
    let builder = builder.async_predicate("hours", async |[name]| {
        let name: String = from_term(&name).map_err(|error| error.to_string())?;
        Ok(Some(hours_for(&name).await.into()))
    });
    let mut network = builder.load().await?.query("schedule(Jobs, [], Slots)").start().await?;
    let (mut jobs, mut slots) = (network.input("Jobs")?, network.output("Slots")?);

    for (name, machine, earliest) in
        [("table", Machine::Saw, 9), ("bowl", Machine::Lathe, 9), ("shelf", Machine::Saw, 8)]
    {
        jobs.send(to_term(&Job { name, machine, earliest })?).await?;
    }
    jobs.close().await?;
    while let Some(slot) = slots.try_next().await? {
        let Slot { name, start, end } = from_term(&slot)?;
        println!("{name}: {start}:00 to {end}:00");
    }
    network.finish().await
}

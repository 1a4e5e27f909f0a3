//! Clocks, statistics and time limits.

use std::sync::atomic::{AtomicI64, Ordering};
use std::time::{Duration, Instant, SystemTime};

use entail_base::arithmetic::{cpu_time, evaluate};
use entail_base::environment::Environment;
use entail_base::error::{Error, Holds};
use entail_base::expect::Expect;
use entail_base::serial::STARTED;
use entail_base::store::Store;
use entail_heap::Term;

use super::parts::Has;
use super::{Builtin, Call, SearchCall, in_search, stateful};

/// A sleeping search wakes this often, so that it can be stopped and others can run.
const LONGEST_NAP: Duration = Duration::from_millis(5);

pub const BUILTINS: &[Builtin<Environment>] = &[
    super::builtin(
        entail_lang::program::Effect::Other,
        "get_time(-Seconds)",
        "Seconds have passed since 1970.",
        |call| {
            call.environment().side_effects.read_clock.raise();
            call.give_new(0, |heap| {
                heap.float(SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().as_secs_f64())
            })
        },
    ),
    in_search(
        "statistics(+Key, -Value)",
        "The keys are cputime, runtime, walltime, real_time, inferences and globalused.",
        statistics,
    ),
    stateful("garbage_collect", "Does nothing: the heap is collected when it needs to be.", |_| {
        Ok(true)
    }),
    stateful(
        "set_random(+Option)",
        "seed(N) makes this thread's random numbers repeatable.",
        |call| {
            let seed = call
                .argument(0)
                .arguments_of(entail_lang::atom!("seed"))
                .map(|[seed]| seed.resolved());
            let seed = seed.ok_or_else(|| Error::domain("random_option", call.argument(0)))?;
            fastrand::seed(if seed == Term::atom(entail_lang::atom!("random")) {
                STARTED.elapsed().as_nanos() as u64
            } else {
                seed.expect_int()? as u64
            });
            Ok(true)
        },
    ),
    stateful("$nap(++Seconds)", "Sleeps for a part of Seconds, and ends the slice.", |call| {
        let length = seconds(call)?;
        nap(call, length).map(|()| true)
    }),
    in_search(
        "$set_deadline(++Seconds, -Number)",
        "Throws time_limit_exceeded after Seconds.",
        |call| {
            let deadline = Instant::now().checked_add(seconds(call)?);
            let deadlines = &mut call.store.deadlines;
            deadlines.push(deadline);
            let number = deadlines.len() - 1;
            call.give_count(1, number)
        },
    ),
    in_search("$clear_deadline(+Number)", "Forgets a deadline, and those set after it.", |call| {
        let number = call.argument(0).expect_count()?;
        let search = &mut *call.store;
        search.deadlines.truncate(number);
        search.renewed.retain(|&renewed| renewed < number);
        search.expired.take_if(|expired| *expired >= number);
        Ok(true)
    }),
    in_search(
        "$renew_deadline(++Seconds)",
        "The deadline that has just run out does so again after Seconds. It fails for one that has been renewed before.",
        |call| {
            let (deadline, search) = (Instant::now().checked_add(seconds(call)?), &mut *call.store);
            let Some(number) = search.expired.take().filter(|it| !search.renewed.contains(it))
            else {
                return Ok(false);
            };
            search.renewed.push(number);
            let expired = search.deadlines.get_mut(number);
            Ok(expired.map(|expired| *expired = deadline).is_some())
        },
    ),
];

/// Ends the slice, and lets the search sleep for a part of `length`.
pub(super) fn nap(
    call: &mut Call<'_, impl Has<Environment>>,
    length: Duration,
) -> Result<(), Error> {
    call.store.ask_for_nap(length.min(LONGEST_NAP));
    call.environment().console.flush()
}

fn seconds(call: &mut Call<'_, Environment, impl Store + ?Sized>) -> Result<Duration, Error> {
    let seconds = evaluate(call.store.heap(), call.arguments[0])?.to_f64().max(0.0);
    Ok(Duration::try_from_secs_f64(seconds).unwrap_or(Duration::MAX))
}

fn statistics(call: &mut SearchCall<'_, Environment>) -> Holds {
    static LAST_ASKED: [AtomicI64; 3] = [const { AtomicI64::new(0) }; 3];
    let key = call.argument(0);
    let search = &mut *call.store;
    let mut total_and_since = |clock: usize, now: u128| {
        let now = now as i64;
        search.heap.list(&[
            Term::int(now),
            Term::int(now - LAST_ASKED[clock].swap(now, Ordering::Relaxed)),
        ])
    };
    let value = match key.expect_atom()?.as_str() {
        "runtime" => total_and_since(0, cpu_time().as_millis()),
        "walltime" => total_and_since(1, STARTED.elapsed().as_millis()),
        "real_time" => total_and_since(
            2,
            SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().as_secs().into(),
        ),
        "cputime" | "process_cputime" => search.heap.float(cpu_time().as_secs_f64()),
        "inferences" => {
            Term::int((search.counts.inferences + search.heap.fuel.steps_taken()) as i64)
        }
        "globalused" => Term::int(8 * search.heap.words_used() as i64),
        _ => return Err(Error::domain("statistics_key", key)),
    };
    call.give(1, value)
}

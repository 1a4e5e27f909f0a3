//! All that the page and the metrics show of a network, as JSON of a bounded size.

use entail_run::census::Census;
use entail_run::outside::Device;
use entail_run::world::World;
use serde_json::{Value, json};

use super::{processes, scopes};
use crate::report::Narrator;

const MOST_SPACES: usize = 50;
const MOST_CLAIMS: usize = 100;

/// Every worker is stopped.
pub fn of(world: &World, census: &Census) -> Value {
    let (statistics, kinds) = (&census.statistics, || census.kinds.values());
    let (waiting, ready): (usize, usize) =
        (kinds().map(|it| it.waiting).sum(), census.ready.iter().sum());
    json!({
        "waiting": waiting,
        "ready": ready,
        "ready_by_worker": census.ready,
        "reductions": statistics.reductions,
        "suspensions": statistics.suspensions,
        "inferences": statistics.inferences,
        "collections": statistics.collections,
        "collection_seconds": statistics.collection_time.as_secs_f64(),
        "longest_pause": statistics.longest_collection.as_secs_f64(),
        "predicates": processes::by_predicate(world, census),
        "scopes": scopes::tree(&world.vm.scopes, waiting + ready),
        "outside": outside(world),
        "spaces": spaces(world),
    })
}

fn outside(world: &World) -> Value {
    let [mut timers, mut inputs, mut outputs, mut requests, mut full, mut unsent] = [0; 6];
    world.outside.each_resource(|resource| match &resource.device {
        Device::Timer { .. } => timers += 1,
        Device::Input { .. } => inputs += 1,
        Device::Output(outlet) => {
            (outputs, full, unsent) =
                (outputs + 1, full + usize::from(outlet.is_full()), unsent + outlet.backlog())
        }
        Device::Exchange(_) => requests += 1,
        Device::Socket(_) | Device::File(_) => {}
    });
    json!({
        "timers": timers,
        "inputs": inputs,
        "outputs": outputs,
        "full_outputs": full,
        "unsent_bytes": unsent,
        "unanswered_requests": requests,
    })
}

fn spaces(world: &World) -> Value {
    let (mut narrator, mut shown, mut count, mut claims) =
        (Narrator::new(&world.vm, &[], &[]), Vec::new(), 0, 0);
    world.vm.spaces.each(|key, held, observers| {
        let own = held.len();
        (count, claims) = (count + 1, claims + own);
        if shown.len() < MOST_SPACES {
            let mut texts =
                Vec::from_iter(held.take(MOST_CLAIMS).map(|claim| narrator.term(claim)));
            texts.sort();
            shown.push(
                json!({ "number": key.0, "claims": own, "observers": observers, "shown": texts }),
            );
        }
    });
    json!({ "count": count, "claims": claims, "shown": shown })
}

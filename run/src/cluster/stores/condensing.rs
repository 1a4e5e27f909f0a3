//! Finds a few of a store's constraints that entail all the others.
//!
//! They are kept as they were posted, and in their order, so a snapshot depends on no solver's way of writing things.

use entail_base::value::Value;
use entail_lang::{Atom, atom};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::cluster::messages::{Post, into_items, substitute};
use crate::cluster::remote::Worker;
use crate::cluster::{Attempt, wire};

/// Gives the names of a store's variables numbers that hold for all its posts.
#[derive(Default)]
struct Names {
    names: Vec<Value>,
    numbers: FxHashMap<String, usize>,
}

impl Names {
    fn constraints_of(&mut self, Post { names, mut constraints }: Post) -> Attempt<Vec<Value>> {
        let mut numbers = Vec::new();
        for name in names {
            numbers.push(*self.numbers.entry(wire::encode_change(&name)?).or_insert_with(|| {
                self.names.push(name);
                self.names.len() - 1
            }));
        }
        constraints
            .iter_mut()
            .for_each(|it| substitute(it, &mut |own| Value::Variable(numbers[own])));
        Ok(constraints)
    }

    fn post_of(&self, mut constraint: Value) -> Post {
        let (mut names, mut numbers) = (Vec::new(), FxHashMap::default());
        substitute(&mut constraint, &mut |number| {
            Value::Variable(*numbers.entry(number).or_insert_with(|| {
                names.push(self.names[number].clone());
                names.len() - 1
            }))
        });
        Post { names, constraints: vec![constraint] }
    }
}

/// Those of some items for which a goal of `stdlib/snapshots.ent` says `true`.
async fn sift(worker: &Worker, goal: Atom, items: Vec<Value>) -> Attempt<Vec<Value>> {
    if items.is_empty() {
        return Ok(items);
    }
    let verdicts = match worker.run_in_library(goal, Value::List(items.clone())).await? {
        Value::List(verdicts) if verdicts.len() == items.len() => verdicts,
        other => return Err(format!("its posts could not be told: {other}")),
    };
    Ok(items.into_iter().zip(verdicts).filter(|it| it.1 == true.into()).map(|it| it.0).collect())
}

/// Whether a node that joins could tell these.
async fn can_be_told(worker: &Worker, constraints: &[Value]) -> Attempt<bool> {
    Ok(sift(worker, atom!("$told"), constraints.into()).await?.len() == constraints.len())
}

/// `requests` are posts of format 1, which come first and have yet to be judged.
pub async fn condense(
    worker: &Worker,
    requests: Vec<Post>,
    accepted: Vec<Post>,
) -> Attempt<Vec<Post>> {
    let mut names = Names::default();
    let requests = requests.into_iter().map(|it| names.constraints_of(it).map(Value::List));
    let granted = sift(worker, atom!("$granted"), requests.collect::<Attempt<_>>()?).await?;
    let mut all = Vec::from_iter(granted.into_iter().flat_map(into_items));
    for post in accepted {
        all.extend(names.constraints_of(post)?);
    }
    let mut seen = FxHashSet::default();
    all.retain(|it| wire::encode_change(it).map_or(true, |text| seen.insert(text)));

    let informative = atom!("$informative");
    let latest = sift(worker, informative, all.iter().rev().cloned().collect()).await?;
    let mut kept = sift(worker, informative, latest.into_iter().rev().collect()).await?;
    if !can_be_told(worker, &kept).await? {
        // One that a later one entails was needed sooner, as a value for `N` is by `X in 1..N`.
        kept = sift(worker, informative, all).await?;
        if !can_be_told(worker, &kept).await? {
            return Err("its posts contradict each other".into());
        }
    }
    Ok(kept.into_iter().map(|constraint| names.post_of(constraint)).collect())
}

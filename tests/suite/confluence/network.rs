//! Random networks of the processes in `stages.ent`, and a plain model of what they compute.

use std::collections::BTreeSet;
use std::ops::Range;

use proptest::prelude::*;

/// The process that makes a stream. Its inputs are earlier streams, by index.
#[derive(Clone, Debug)]
pub enum Stage {
    Count { from: i128, length: i128 },
    Scale(usize, i128),
    Filter(usize, i128),
    Zip(usize, usize),
    Append(usize, usize),
    Running(usize),
    Union(usize, usize),
    Gather(usize, usize),
}

#[derive(Clone, Debug)]
pub struct Network {
    stages: Vec<Stage>,
    /// The goals, with their priorities, in the order of the text.
    goals: Vec<String>,
}

fn stage(earlier: usize, lengths: Range<i128>) -> BoxedStrategy<Stage> {
    let source = (0..100i128, lengths).prop_map(|(from, length)| Stage::Count { from, length });
    if earlier == 0 {
        return source.boxed();
    }
    let pair = (0..earlier, 0..earlier);
    prop_oneof![
        source,
        (0..earlier, 1..50i128).prop_map(|(input, factor)| Stage::Scale(input, factor)),
        (0..earlier, 2..6i128).prop_map(|(input, divisor)| Stage::Filter(input, divisor)),
        (0..earlier).prop_map(Stage::Running),
        pair.clone().prop_map(|(left, right)| Stage::Zip(left, right)),
        pair.clone().prop_map(|(left, right)| Stage::Append(left, right)),
        pair.clone().prop_map(|(left, right)| Stage::Union(left, right)),
        pair.prop_map(|(left, right)| Stage::Gather(left, right)),
    ]
    .boxed()
}

/// Networks whose sources have these lengths.
pub fn networks(lengths: Range<i128>) -> impl Strategy<Value = Network> {
    let stages = (3..9usize).prop_flat_map(move |count| {
        (0..count).map(|earlier| stage(earlier, lengths.clone())).collect::<Vec<_>>()
    });
    stages.prop_flat_map(|stages| {
        let annotated = goals_in_order(&stages).map(|goal| {
            let annotations = &["", "", "", "", " @ lower_priority", " @ priority(2)"][..];
            prop::sample::select(annotations).prop_map(move |suffix| format!("{goal}{suffix}"))
        });
        let goals = annotated.collect::<Vec<_>>().prop_shuffle();
        goals.prop_map(move |goals| Network { stages: stages.clone(), goals })
    })
}

fn goals_in_order(stages: &[Stage]) -> impl Iterator<Item = String> {
    let numbered = stages.iter().enumerate();
    numbered
        .flat_map(|(index, stage)| [stage.goal(index), format!("digest(S{index}, 0, D{index})")])
}

impl Stage {
    fn goal(&self, out: usize) -> String {
        match self {
            Stage::Count { from, length } => format!("count({from}, {length}, S{out})"),
            Stage::Scale(input, factor) => format!("scale(S{input}, {factor}, S{out})"),
            Stage::Filter(input, divisor) => format!("filter(S{input}, {divisor}, S{out})"),
            Stage::Zip(left, right) => format!("zip(S{left}, S{right}, S{out})"),
            Stage::Append(left, right) => format!("append(S{left}, S{right}, S{out})"),
            Stage::Running(input) => format!("running(S{input}, 0, S{out})"),
            Stage::Union(left, right) => format!("union(S{left}, S{right}, S{out})"),
            Stage::Gather(left, right) => format!("gather(S{left}, S{right}, S{out})"),
        }
    }

    fn model(&self, streams: &[Vec<i128>]) -> Vec<i128> {
        let items = |index: usize| streams[index].iter().copied();
        match *self {
            Stage::Count { from, length } => (from..from + length).map(|n| n % 101).collect(),
            Stage::Scale(input, factor) => {
                items(input).map(|x| ((x * factor) << 70) % 101).collect()
            }
            Stage::Filter(input, divisor) => items(input).filter(|x| x % divisor != 0).collect(),
            Stage::Zip(left, right) => {
                let pairs = items(left).zip(items(right));
                pairs.map(|(x, y)| if x > y { x - y } else { (x + y) % 101 }).collect()
            }
            Stage::Append(left, right) => items(left).chain(items(right)).collect(),
            Stage::Running(input) => {
                let add = |sum: &mut i128, x| {
                    *sum = (*sum + x) % 101;
                    Some(*sum)
                };
                items(input).scan(0, add).collect()
            }
            Stage::Union(left, right) | Stage::Gather(left, right) => {
                Vec::from_iter(BTreeSet::from_iter(items(left).chain(items(right))))
            }
        }
    }
}

impl Network {
    pub fn is_portless(&self) -> bool {
        !self.stages.iter().any(|stage| matches!(stage, Stage::Gather(..)))
    }

    pub fn with_producers_first(&self) -> Network {
        Network { stages: self.stages.clone(), goals: goals_in_order(&self.stages).collect() }
    }

    /// A clause for `network(Digests)`, with a digest of each stream.
    pub fn clause(&self) -> String {
        let digests: Vec<_> = (0..self.stages.len()).map(|index| format!("D{index}")).collect();
        format!("network(Ds) :- true | Ds = [{}], {}.", digests.join(","), self.goals.join(", "))
    }

    pub fn expected_digests(&self) -> Vec<i128> {
        let mut streams = Vec::new();
        for stage in &self.stages {
            streams.push(stage.model(&streams));
        }
        let digest =
            |stream: &Vec<_>| stream.iter().fold(0, |hash, x| (hash * 31 + x + 1) % 1000003);
        streams.iter().map(digest).collect()
    }
}

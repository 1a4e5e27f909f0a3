//! Finds a window of time that has too little room for the tasks that must lie within it.
//!
//! Tasks enter a tree in the order of their latest ends. Its leaves are in the order of their earliest starts, and
//! each node knows how far the tasks below it must reach (Vilím's Θ-tree). That takes `n log n` steps.

/// A task: it starts no earlier than `start`, ends no later than `end`, and takes its duration times its usage.
#[derive(Clone, Copy, Default)]
pub(super) struct Demand {
    pub start: i64,
    pub end: i64,
    pub energy: i128,
}

#[derive(Clone, Copy)]
struct Node {
    energy: i128,
    /// The greatest `limit × start + energy` of any set of its tasks.
    envelope: i128,
}

const EMPTY: Node = Node { energy: 0, envelope: i128::MIN };

/// It keeps its orders from one check to the next, when they are nearly right.
#[derive(Clone, Default)]
pub(super) struct Windows {
    /// The caller sets these. Those with no energy are passed over.
    pub demands: Vec<Demand>,
    by_start: Vec<u32>,
    by_end: Vec<u32>,
    leaves: Vec<u32>,
    tree: Vec<Node>,
}

impl Windows {
    pub fn of(count: usize) -> Windows {
        let order = Vec::from_iter(0..count as u32);
        Windows {
            demands: vec![Demand::default(); count],
            by_start: order.clone(),
            by_end: order.clone(),
            leaves: order,
            tree: vec![EMPTY; 2 * count.next_power_of_two()],
        }
    }

    /// A window that is overloaded, as the demand of all that lie within it.
    pub fn overloaded(&mut self, limit: i64) -> Option<Demand> {
        let Windows { demands, by_start, by_end, leaves, tree } = self;
        let room_until = |time: i64| i128::from(limit) * i128::from(time);
        by_start.sort_by_key(|&task| demands[task as usize].start);
        by_end.sort_by_key(|&task| demands[task as usize].end);
        (tree.len() as u32 / 2..).zip(&*by_start).for_each(|it| leaves[*it.1 as usize] = it.0);
        tree.fill(EMPTY);
        let end = by_end.iter().find_map(|&task| {
            let Demand { start, end, energy } = demands[task as usize];
            (energy > 0).then_some(())?;
            let mut place = leaves[task as usize] as usize;
            tree[place] = Node { energy, envelope: room_until(start).saturating_add(energy) };
            while place > 1 {
                place /= 2;
                let (early, late) = (tree[2 * place], tree[2 * place + 1]);
                tree[place] = Node {
                    energy: early.energy.saturating_add(late.energy),
                    envelope: late.envelope.max(early.envelope.saturating_add(late.energy)),
                };
            }
            (tree[1].envelope > room_until(end)).then_some(end)
        })?;
        let mut energy = 0_i128;
        let within = by_start.iter().rev().map(|&task| demands[task as usize]);
        within.filter(|it| it.energy > 0 && it.end <= end).find_map(|demand| {
            energy = energy.saturating_add(demand.energy);
            let (start, room) = (demand.start, room_until(end) - room_until(demand.start));
            (energy > room).then_some(Demand { start, end, energy })
        })
    }

    /// Whether no two of the tasks could meet, as of the last check.
    pub fn are_apart(&self) -> bool {
        let demand = |task: u32| self.demands[task as usize];
        self.by_start.windows(2).all(|pair| demand(pair[0]).end <= demand(pair[1]).start)
    }
}

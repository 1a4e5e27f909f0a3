//! All constraints of the form `condition → x + gap ≤ y`, as one graph along which lower bounds move.
//! Each is there twice, since it also moves the lower bound of `-x` by that of `-y`.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use pumpkin_core::predicates::Predicate;
use pumpkin_core::proof::InferenceCode;
use pumpkin_core::propagation::{
    EnqueueDecision, ExplanationContext, LazyExplanation, LocalId, NotificationContext,
    OpaqueDomainEvent, Priority, PropagationContext, Propagator, ReadDomains,
};
use pumpkin_core::state::PropagationStatusCP;

use super::{Subscribed, conflict, pack, unpack};
use crate::fd::learning::problem::{Edge, always};
use crate::fd::learning::quantity::{REACH, Signed};

/// A bound that has moved this often without a conflict may be going round a cycle.
const SUSPICIOUS_MOVES: u32 = 16;

#[derive(Clone, Copy, Default)]
struct Node {
    /// The bound with which it was last queued in this epoch.
    queued_at: Option<i32>,
    /// How often it has moved in this epoch, and by which edge last.
    moves: u32,
    epoch: u64,
    cause: u32,
}

#[derive(Clone)]
pub struct Precedences {
    /// In the order of where they start.
    edges: Vec<Edge>,
    first_edges: Vec<u32>,
    /// For each condition, the edges that it switches on.
    switched: Vec<Vec<u32>>,
    nodes: Vec<Node>,
    /// The lowest first. Most edges lead upwards, so few bounds then move twice.
    queue: BinaryHeap<Reverse<(i32, Signed)>>,
    /// It changes at each backtrack.
    epoch: u64,
    reason: Vec<Predicate>,
    code: InferenceCode,
}

impl Precedences {
    pub fn of(
        edges: &[Edge],
        variable_count: usize,
        code: InferenceCode,
    ) -> Subscribed<Precedences> {
        let both_ways = |&edge: &Edge| {
            // A greater gap than this says no more.
            let edge = Edge { gap: edge.gap.clamp(-2 * REACH, 2 * REACH + 1), ..edge };
            [edge, Edge { before: edge.after.negated(), after: edge.before.negated(), ..edge }]
        };
        let mut edges = Vec::from_iter(edges.iter().flat_map(both_ways));
        edges.sort_by_key(|edge| edge.before);
        let node_count = 2 * variable_count;
        let first_edges = (0..=node_count)
            .map(|node| edges.partition_point(|it| it.before.index() < node) as u32);
        let (first_edges, mut switched) =
            (Vec::from_iter(first_edges), vec![Vec::new(); node_count]);
        for (number, edge) in (0..).zip(&edges).filter(|it| it.1.condition != always()) {
            switched[Signed::raised_by(edge.condition).index()].push(number);
        }
        let has_edges = |node: usize| first_edges[node] < first_edges[node + 1];
        let watched = (0..node_count).filter(|&node| has_edges(node) || !switched[node].is_empty());
        let watched = Vec::from_iter(watched.map(|node| Signed(node as u32)));
        let queue = watched
            .iter()
            .copied()
            .filter(|it| has_edges(it.index()))
            .map(|it| Reverse((i32::MIN, it)))
            .collect();
        let nodes = vec![Node::default(); node_count];
        let propagator = Precedences {
            edges,
            first_edges,
            switched,
            nodes,
            queue,
            epoch: 0,
            reason: Vec::new(),
            code,
        };
        Subscribed::new(
            propagator,
            watched.into_iter().map(|node| (node, node.rising(), node.index())),
        )
    }

    #[inline(always)]
    fn follow(
        &mut self,
        context: &mut PropagationContext,
        number: u32,
        low: i64,
    ) -> PropagationStatusCP {
        let Edge { condition, gap, after, .. } = self.edges[number as usize];
        let reached = low + gap;
        if reached <= after.low(context) {
            return Ok(());
        }
        let reason = pack(2 * number as usize, low);
        match context.evaluate_predicate(condition) {
            Some(true) => {
                context.post(after.at_least(reached), reason)?;
                self.note_move(context, after, number)
            }
            None if reached > after.high(context) => {
                Ok(context.post(!condition, pack(2 * number as usize + 1, after.high(context)))?)
            }
            _ => Ok(()),
        }
    }

    fn node(&mut self, signed: Signed) -> &mut Node {
        let node = &mut self.nodes[signed.index()];
        if node.epoch != self.epoch {
            *node = Node { epoch: self.epoch, cause: node.cause, ..Node::default() };
        }
        node
    }

    /// Whether the bound is new.
    fn enqueue(&mut self, signed: Signed, low: i64) -> bool {
        let is_new = self.node(signed).queued_at.replace(low as i32) != Some(low as i32);
        self.queue.extend(is_new.then_some(Reverse((low as i32, signed))));
        is_new
    }

    fn note_move(
        &mut self,
        context: &PropagationContext,
        moved: Signed,
        cause: u32,
    ) -> PropagationStatusCP {
        self.enqueue(moved, moved.low(context));
        let node = self.node(moved);
        (node.moves, node.cause) = (node.moves.wrapping_add(1), cause);
        if node.moves >= SUSPICIOUS_MOVES && node.moves.is_power_of_two() {
            return self.refuse_cycle(context, moved);
        }
        Ok(())
    }

    /// A cycle whose gaps add up to more than nothing would move its bounds until they crossed, however wide they are.
    #[cold]
    fn refuse_cycle(&self, context: &PropagationContext, moved: Signed) -> PropagationStatusCP {
        let (mut node, mut path, mut places) =
            (moved, Vec::<Edge>::new(), rustc_hash::FxHashMap::default());
        while *places.entry(node).or_insert(path.len()) == path.len() {
            let edge = self.edges[self.nodes[node.index()].cause as usize];
            if edge.after != node || context.evaluate_predicate(edge.condition) != Some(true) {
                return Ok(());
            }
            path.push(edge);
            node = edge.before;
        }
        let cycle = &path[places[&node]..];
        if cycle.iter().map(|edge| edge.gap).sum::<i64>() > 0 {
            return conflict(cycle.iter().map(|edge| edge.condition), &self.code);
        }
        Ok(())
    }
}

impl Propagator for Precedences {
    fn name(&self) -> &str {
        "precedences"
    }

    fn priority(&self) -> Priority {
        Priority::High
    }

    fn notify(
        &mut self,
        context: NotificationContext,
        node: LocalId,
        _: OpaqueDomainEvent,
    ) -> EnqueueDecision {
        let node = Signed(node.unpack());
        if self.enqueue(node, node.low(&context)) {
            EnqueueDecision::Enqueue
        } else {
            EnqueueDecision::Skip
        }
    }

    fn synchronise(&mut self, _: NotificationContext<'_>) {
        self.queue.clear();
        self.epoch += 1;
    }

    fn propagate(&mut self, mut context: PropagationContext) -> PropagationStatusCP {
        while let Some(Reverse((queued_at, node))) = self.queue.pop() {
            if self.node(node).queued_at.is_some_and(|latest| latest != queued_at) {
                continue;
            }
            for place in 0..self.switched[node.index()].len() {
                let number = self.switched[node.index()][place];
                let low = self.edges[number as usize].before.low(&context);
                self.follow(&mut context, number, low)?;
            }
            let low = node.low(&context);
            for number in self.first_edges[node.index()]..self.first_edges[node.index() + 1] {
                self.follow(&mut context, number, low)?;
            }
        }
        Ok(())
    }

    fn propagate_from_scratch(&self, context: PropagationContext) -> PropagationStatusCP {
        let queue = self.edges.iter().map(|edge| Reverse((i32::MIN, edge.before))).collect();
        Precedences { queue, epoch: self.epoch + 1, ..self.clone() }.propagate(context)
    }

    fn lazy_explanation(&mut self, code: u64, _: ExplanationContext) -> LazyExplanation<'_> {
        let (number, bound) = unpack(code);
        let Edge { condition, before, gap, after } = self.edges[number / 2];
        let statements = match number % 2 {
            0 => [before.at_least(bound), condition],
            _ => [before.at_least(bound + 1 - gap), after.at_most(bound)],
        };
        self.reason.clear();
        self.reason
            .extend(statements.into_iter().filter(|it| it.get_domain() != Signed::ONE.var()));
        LazyExplanation { predicates: &self.reason, inference_code: self.code.clone() }
    }
}

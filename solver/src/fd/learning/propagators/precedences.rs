//! All constraints of the form `condition → x + gap ≤ y`, as one graph along which lower bounds move.
//! Each is there twice, since it also moves the lower bound of `-x` by that of `-y`.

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
    is_queued: bool,
    /// How often it has moved in this epoch, and by which edge last.
    moves: u32,
    epoch: u32,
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
    queue: Vec<Signed>,
    epoch: u32,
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
        let queue = watched.iter().copied().filter(|it| has_edges(it.index())).collect();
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

    fn note_move(
        &mut self,
        context: &PropagationContext,
        moved: Signed,
        cause: u32,
    ) -> PropagationStatusCP {
        let node = &mut self.nodes[moved.index()];
        let moves = if node.epoch == self.epoch { node.moves + 1 } else { 1 };
        *node = Node { moves, epoch: self.epoch, cause, ..*node };
        if moves >= SUSPICIOUS_MOVES && moves.is_power_of_two() {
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
        _: NotificationContext,
        node: LocalId,
        _: OpaqueDomainEvent,
    ) -> EnqueueDecision {
        let node = Signed(node.unpack());
        if !std::mem::replace(&mut self.nodes[node.index()].is_queued, true) {
            self.queue.push(node);
        }
        EnqueueDecision::Enqueue
    }

    fn synchronise(&mut self, _: NotificationContext<'_>) {
        self.queue.drain(..).for_each(|node| self.nodes[node.index()].is_queued = false);
        self.epoch = self.epoch.wrapping_add(1);
    }

    fn propagate(&mut self, mut context: PropagationContext) -> PropagationStatusCP {
        while let Some(node) = self.queue.pop() {
            self.nodes[node.index()].is_queued = false;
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
        Precedences { queue: self.edges.iter().map(|edge| edge.before).collect(), ..self.clone() }
            .propagate(context)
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

//! An abstract run of the program.
//!
//! Each occurrence of a term has two sets of facts: what is done to it *there*, and what is done to it
//! *elsewhere*. A variable gives each of its occurrences the deeds of all the others. So shapes flow from writers to
//! readers, asks flow back, and nobody has to know beforehand which way `X = Y` goes.
//!
//! Each call has an *instance* of its procedure, so that one helper can serve unlike callers. A recursion has two:
//! its first step, and all later ones. A rule's body is added only when its head could match.

mod build;
mod graph;
mod streams;

use entail_lang::Span;
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

pub use graph::{Condition, Fact, FactId, Graph, Kind, SetId};

use crate::outline::{Goal, Outline, ProcedureId, Rule, TermId};
use crate::shape::Surety;

/// Once there are this many sets for each term, and this many more, a procedure that has an instance gets no other.
const SETS_PER_TERM: usize = 6;
const SPARE_SETS: usize = 60_000;

/// What a fact or a frame rests on.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Stage {
    /// Only the program.
    Certain,
    /// That streams end which may not.
    Ended,
    /// That goals go on which are stuck. Their results keep one mistake from being reported in all that follows it.
    Assumed,
}

/// The two sets of one occurrence.
#[derive(Clone, Copy)]
pub struct Link {
    pub here: SetId,
    pub elsewhere: SetId,
}

/// An occurrence of a variable.
#[derive(Clone, Copy)]
pub struct Party {
    pub link: Link,
    pub term: TermId,
    /// Its goal in the body. The head has none.
    pub goal: Option<usize>,
}

pub struct Instance {
    pub procedure: ProcedureId,
    /// For each argument, what the procedure does to it and what its callers do.
    pub arguments: Vec<Link>,
    /// One for each rule.
    pub frames: std::ops::Range<usize>,
    /// The instances of a recursion share one.
    group: usize,
    /// The frame and the goal of its first call, unless that is outside the program.
    pub caller: Option<(usize, usize)>,
    pub is_cancellable: bool,
    pub stuck: Option<usize>,
}

/// One rule of one instance.
pub struct Frame {
    pub instance: usize,
    pub rule: usize,
    /// Since when its body has been part of the run.
    pub live: Option<Stage>,
    /// Each term of its head.
    pub head: Vec<(TermId, Link)>,
    /// For each variable.
    pub parties: Vec<SmallVec<[Party; 2]>>,
    /// The stuck goal that had to go on, for this to run.
    assumption: Option<usize>,
}

/// A term that a body writes out.
pub struct Told {
    pub fact: FactId,
    pub elsewhere: SetId,
    pub frame: usize,
    pub goal: usize,
}

pub struct Call {
    pub frame: usize,
    pub goal: usize,
    pub instance: usize,
    /// For each argument, what the caller does to it.
    pub given: Vec<SetId>,
}

/// A goal that never gets what it waits for.
pub struct Stuck {
    pub frame: usize,
    pub goal: usize,
    pub lacks: Vec<SetId>,
}

/// What happens when a gate opens.
enum Opening {
    Body(usize),
    Result { frame: usize, goal: usize, result: SetId, operands: Vec<SetId> },
    End(usize),
    Done,
}

pub struct Flow<'a> {
    pub outline: &'a Outline,
    pub graph: Graph<'a>,
    pub instances: Vec<Instance>,
    pub frames: Vec<Frame>,
    pub told: Vec<Told>,
    pub calls: Vec<Call>,
    pub stuck: Vec<Stuck>,
    streams: Vec<streams::Stream>,
    openings: Vec<Opening>,
    recursions: FxHashMap<(usize, ProcedureId), usize>,
    instantiated: FxHashSet<ProcedureId>,
    budget: usize,
    stage: Stage,
}

impl<'a> Flow<'a> {
    pub fn of(outline: &'a Outline) -> Flow<'a> {
        let (instances, frames, told, calls, stuck, streams, openings, recursions, instantiated) =
            Default::default();
        let (graph, budget) =
            (Graph::new(outline), SETS_PER_TERM * outline.terms.len() + SPARE_SETS);
        let stage = Stage::Certain;
        let mut flow = Flow {
            outline,
            graph,
            instances,
            frames,
            told,
            calls,
            stuck,
            streams,
            openings,
            recursions,
            instantiated,
            budget,
            stage,
        };
        let called = FxHashSet::from_iter(outline.procedures.iter().flat_map(|caller| {
            let callees = caller.rules.iter().flat_map(Rule::calls).map(|it| it.0);
            callees.filter(|&it| outline.procedures[it].component != caller.component)
        }));
        flow.start_from(|procedure| !called.contains(&procedure));
        flow.close_ports();
        flow.stage = Stage::Ended;
        flow.end_all_streams();
        // What is left is called only by a rule that is never taken, or in a way that is not followed.
        flow.start_from(|_| true);
        flow.end_all_streams();
        flow.note_what_is_stuck();
        flow.stage = Stage::Assumed;
        flow.assume_progress();
        flow
    }

    /// Adds the rules that no call of the program's can take, which still say what their procedures do.
    pub fn take_every_rule(&mut self) {
        let mut gate = 0;
        while gate < self.openings.len() {
            if let Opening::Body(_) = self.openings[gate] {
                self.open(gate, None);
            }
            gate += 1;
        }
        self.run();
    }

    pub fn rule(&self, frame: usize) -> &'a Rule {
        let Frame { instance, rule, .. } = self.frames[frame];
        &self.outline.procedures[self.instances[instance].procedure].rules[rule]
    }

    pub fn goal(&self, frame: usize, goal: usize) -> &'a Goal {
        &self.rule(frame).body[goal]
    }

    /// Whether a frame can run without any goal being assumed to go on.
    pub fn is_real(&self, frame: usize) -> bool {
        self.frames[frame].live.is_some_and(|it| it < Stage::Assumed)
    }

    fn start_from(&mut self, is_root: impl Fn(ProcedureId) -> bool) {
        for &procedure in &self.outline.order {
            if is_root(procedure)
                && self.outline.procedures[procedure].predicate.is_some()
                && !self.instantiated.contains(&procedure)
            {
                let instance = self.instantiate(procedure, None, None);
                for argument in self.instances[instance].arguments.clone() {
                    self.state(argument.elsewhere, Kind::Caller, Span::default(), None);
                }
                self.run();
            }
        }
    }

    fn run(&mut self) {
        while let Some(gate) = self.graph.next_gate() {
            self.open(gate, None);
        }
    }

    fn open(&mut self, gate: usize, assumption: Option<usize>) {
        match std::mem::replace(&mut self.openings[gate], Opening::Done) {
            Opening::Body(frame) => self.add_body(frame),
            Opening::Result { frame, goal, result, .. } => {
                self.add_result(frame, goal, result, assumption)
            }
            Opening::End(stream) => self.end_stream(stream, Surety::Always),
            Opening::Done => {}
        }
    }

    /// What a rule waits for in vain, unless it has been given something that it cannot match.
    pub fn lacks(&self, frame: usize) -> Option<Vec<SetId>> {
        let mut lacking = Vec::new();
        for &(term, link) in
            self.frames[frame].head.iter().filter(|it| self.outline.terms[it.0].shape.is_some())
        {
            let mut writers =
                self.graph.facts(link.elsewhere).filter(|it| it.0.kind.may_bind()).peekable();
            if writers.peek().is_none() {
                lacking.push(link.elsewhere);
            } else if !writers
                .any(|(fact, surety)| self.graph.meets(fact, surety, Condition::Matches(term)))
            {
                return None;
            }
        }
        Some(lacking)
    }

    fn note_what_is_stuck(&mut self) {
        for number in 0..self.instances.len() {
            let Instance { ref frames, caller, .. } = self.instances[number];
            if let Some((frame, goal)) = caller
                && frames.clone().all(|it| self.frames[it].live.is_none())
            {
                let lacks = frames.clone().filter_map(|it| self.lacks(it)).flatten().collect();
                self.instances[number].stuck = Some(self.stuck.len());
                self.stuck.push(Stuck { frame, goal, lacks });
            }
        }
    }

    /// Shows what the rules that were never taken ask for, and then takes those that only lacked something.
    fn assume_progress(&mut self) {
        let (real_frames, mut next) = (self.frames.len(), 0);
        while next < self.openings.len() {
            let mut forced = Vec::new();
            for gate in next..self.openings.len() {
                match &self.openings[gate] {
                    &Opening::Body(frame) => {
                        let is_waiting = self.lacks(frame).is_some();
                        self.show_head(
                            frame,
                            if is_waiting && frame < real_frames {
                                Surety::Always
                            } else {
                                Surety::Perhaps
                            },
                        );
                        forced.extend(is_waiting.then_some((gate, None)));
                    }
                    &Opening::Result { frame, goal, ref operands, .. } => {
                        let lacks = operands
                            .iter()
                            .copied()
                            .filter(|&it| !self.graph.has(it, Kind::may_bind))
                            .collect();
                        forced.push((gate, self.is_real(frame).then_some(self.stuck.len())));
                        self.stuck.extend(self.is_real(frame).then_some(Stuck {
                            frame,
                            goal,
                            lacks,
                        }));
                    }
                    Opening::End(_) | Opening::Done => {}
                }
            }
            next = self.openings.len();
            forced.into_iter().for_each(|(gate, assumption)| self.open(gate, assumption));
            self.end_all_streams();
        }
    }
}

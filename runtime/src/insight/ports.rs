//! The four ports of each goal of a search, for `run --trace` and the REPL's tracer.

use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use entail_base::error::{Error, Holds};
use entail_base::expect::Expect;
use entail_base::lock::locked;
use entail_heap::Term;
use entail_lang::source::FileId;
use entail_lang::{Atom, Span, atom};
use entail_run::outside::Interrupter;
use entail_vm::search::Search;
use entail_vm::state::{Boxes, Vm};

use crate::report::Narrator;

/// A way into or out of a goal.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Port {
    Call,
    /// It has an answer.
    Exit,
    /// It is asked for another. A goal that has left no choice never is.
    Redo,
    Fail,
}

/// A goal that passes a port.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Passage {
    pub port: Port,
    /// The goals of the query have 1.
    pub depth: usize,
    pub name: &'static str,
    pub arity: usize,
    /// The goal of the source that it is, or is within.
    pub span: Span,
}

/// Where the ports of a search go. The search waits meanwhile.
pub trait SearchTracer: Send {
    /// Whether to make the goal's text, which is most of the cost, and call [`Self::pass`].
    fn wants(&mut self, passage: Passage) -> bool;

    /// False stops the run, as an interruption does.
    fn pass(&mut self, passage: Passage, goal: String) -> bool;
}

impl Port {
    const ALL: [Port; 4] = [Port::Call, Port::Exit, Port::Redo, Port::Fail];

    pub fn name(self) -> &'static str {
        ["call", "exit", "redo", "fail"][self as usize]
    }
}

pub(crate) struct Tracing {
    tracer: Mutex<Box<dyn SearchTracer>>,
    variable_names: Vec<Atom>,
    interrupter: Interrupter,
    /// That of the box which control is in.
    depth: AtomicUsize,
}

impl Tracing {
    pub fn new(
        tracer: Mutex<Box<dyn SearchTracer>>,
        variable_names: &[Atom],
        interrupter: Interrupter,
    ) -> Tracing {
        Tracing {
            tracer,
            variable_names: variable_names.into(),
            interrupter,
            depth: AtomicUsize::new(0),
        }
    }
}

impl Boxes for Tracing {
    fn depth(&self) -> usize {
        self.depth.load(Relaxed)
    }

    fn pass(&self, vm: &Vm, search: &mut Search, arguments: &[Term]) -> Holds {
        let misused = || Error::with_message("needs_search", "a port of the tracer");
        let (name, goal) = (arguments[0].resolved().expect_atom()?, arguments[3].resolved());
        let port =
            Port::ALL.into_iter().find(|it| it.name() == name.as_str()).ok_or_else(misused)?;
        let place: [Term; 3] =
            arguments[1].resolved().arguments_of(atom!("at")).ok_or_else(misused)?;
        let [file, start, end] = place.map(|it| it.resolved().expect_count().unwrap_or(0) as u32);
        let outer = arguments[2].resolved().expect_count()?;
        self.depth.store(outer + usize::from(matches!(port, Port::Call | Port::Redo)), Relaxed);
        let (name, arity) = goal
            .as_callable()
            .map_or(("call", 1), |(name, arguments)| (name.kept().as_str(), arguments.len()));
        let passage = Passage {
            port,
            depth: outer + 1,
            name,
            arity,
            span: Span { file: FileId(file), start, end },
        };
        let mut tracer = locked(&self.tracer);
        if tracer.wants(passage) {
            let cells = std::iter::successors(search.roots.resolved().as_cons(), |[_, rest]| {
                rest.resolved().as_cons()
            });
            let values = Vec::from_iter(cells.map(|[value, _]| value));
            if !tracer.pass(passage, Narrator::new(vm, &self.variable_names, &values).term(goal)) {
                self.interrupter.interrupt();
                search.heap.fuel.interrupt();
            }
        }
        Ok(true)
    }
}

//! The program's processes in a normal form.
//!
//! - What a guard asks of a variable is moved to that variable's place in the head.
//! - A nested choice is a procedure of its own, and the head of wiring is unified in its body.
//! - A call of anything but the program's own processes is replaced by what it does to its arguments.

mod body;
pub mod bounds;
mod draft;
mod guard;
mod maps;
mod rivals;
mod signatures;

use entail_lang::program::{Kind, Origin, PredicateId, Program};
use entail_lang::{Atom, Dialect, Span};
use petgraph::graph::{DiGraph, NodeIndex};
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

use crate::shape::{Shape, Surety};
use bounds::Bound;

/// A process with more clauses is a table, and is not looked into.
const MOST_RULES: usize = 512;

pub type TermId = usize;
pub type ProcedureId = usize;
/// A variable of one rule.
pub type VariableId = usize;
/// A path into the arguments of one procedure. Its rules share the number.
pub type Position = usize;

#[derive(Default)]
pub struct Outline {
    pub terms: Vec<Term>,
    pub procedures: Vec<Procedure>,
    /// Callers before those that they call.
    pub order: Vec<ProcedureId>,
}

/// In a head it may have both a shape and a variable.
#[derive(Default)]
pub struct Term {
    pub shape: Option<Shape>,
    pub parts: SmallVec<[TermId; 2]>,
    pub variable: Option<VariableId>,
    pub span: Span,
    /// Whether a signature has supplied it, and not the program's text.
    pub is_implied: bool,
    /// The rest is for the terms of a head.
    pub position: Position,
    /// How much its procedure needs the shape that it asks for.
    pub need: Surety,
    pub passage: Passage,
    /// Whether it lets go of a stream that other rules read on.
    pub stops_reading: bool,
}

/// What becomes of the deeds of one rule, as the callers of its procedure see them.
#[derive(Clone, Copy, Default)]
pub struct Passage {
    pub most_sure_ask: Surety,
    pub most_sure_tell: Surety,
    /// Whether other rules can be given the same term, so that what this one takes, the procedure takes.
    pub is_contested: bool,
}

#[derive(Default)]
pub struct Procedure {
    /// A nested choice has none.
    pub predicate: Option<(PredicateId, Atom)>,
    pub arity: usize,
    pub rules: Vec<Rule>,
    /// Procedures that call each other have the same.
    pub component: usize,
}

#[derive(Default)]
pub struct Rule {
    pub head: Vec<TermId>,
    pub body: Vec<Goal>,
    pub variables: Vec<Variable>,
    /// What its head and guard ask of numbers.
    pub bounds: Vec<Bound>,
    /// The constants that its guard rules out.
    pub excluded: Vec<(Position, Shape)>,
    /// The terms of its head in which its guard must find a key.
    pub searched_maps: Vec<TermId>,
    /// It is tried only when the rules before it are refuted.
    pub is_otherwise: bool,
    /// The same for the rules of a lower rank.
    pub rank: u16,
    /// Whether its body fails, throws or halts.
    pub aborts: bool,
    /// Its head, or the branch that it is.
    pub span: Span,
    /// All of the clause that it is, or is a branch in.
    pub clause: Span,
}

#[derive(Default)]
pub struct Variable {
    /// One that a signature has supplied has none.
    pub name: Option<Atom>,
    /// Its first place in the head.
    pub in_head: Option<TermId>,
    /// Whether the rule tests it in a way that no shape expresses.
    pub is_tested: bool,
    pub is_in_body: bool,
}

pub struct Goal {
    pub action: Action,
    pub span: Span,
    /// Whether its own clause runs it in a scope, and so may mean it to fail.
    pub is_contained: bool,
}

pub enum Action {
    Unify(TermId, TermId),
    Compute {
        result: TermId,
        expression: TermId,
    },
    Call {
        procedure: ProcedureId,
        arguments: Vec<TermId>,
        is_cancellable: bool,
    },
    Does(TermId, Deed),
    /// Tells the term to be one of these.
    OneOf(TermId, Vec<TermId>),
    /// Reads streams, and writes one, as a built-in or a library does.
    Pipe {
        input: Option<Inflow>,
        output: Option<Outflow>,
    },
    OpenPort {
        port: TermId,
        stream: TermId,
    },
    Send {
        port: TermId,
        message: TermId,
    },
    /// Gives some value of a map.
    Lookup {
        map: TermId,
        value: TermId,
    },
}

#[derive(Clone, Copy)]
pub enum Deed {
    Tells(Shape),
    Asks(Shape, Surety),
    /// Takes any term, and leaves it as it is.
    Tolerates,
    Unknown,
}

pub struct Inflow {
    pub streams: Vec<TermId>,
    /// Stands for each of their items.
    pub item: TermId,
    pub need: Surety,
}

pub struct Outflow {
    pub stream: TermId,
    /// Each of its items is one of these.
    pub items: Vec<TermId>,
    /// Whether it surely ends, once any input has.
    pub ends: bool,
}

impl Outline {
    pub fn of(program: &mut Program) -> Outline {
        let (mut outline, mut numbers) = (Outline::default(), FxHashMap::default());
        let tests = program.units().iter().flat_map(|it| &it.tests);
        let meant_to_go_wrong =
            FxHashSet::from_iter(tests.filter(|it| it.may_go_wrong).map(|it| it.predicate));
        for (id, predicate) in program.predicates() {
            if !predicate.in_library
                && !meant_to_go_wrong.contains(&id)
                && predicate.origin == Origin::Written
                && predicate.kind != Kind::Relation
                && (1..=MOST_RULES).contains(&predicate.clauses.len())
                && predicate
                    .clauses
                    .iter()
                    .all(|it| it.dialect != Dialect::Textbook && draft::is_shallow(it))
            {
                numbers.insert(id, outline.procedures.len());
                let (predicate, arity) = (Some((id, predicate.name)), predicate.arity);
                outline.procedures.push(Procedure { predicate, arity, ..Procedure::default() });
            }
        }
        let own = Vec::from_iter(outline.procedures.iter().filter_map(|it| it.predicate));
        for (number, (id, _)) in own.into_iter().enumerate() {
            let predicate = program.predicate(id).clone();
            let mut reader = draft::Reader::new(program, &mut outline, &numbers);
            let rules =
                predicate.clauses.iter().map(|it| reader.clause(it, predicate.kind)).collect();
            outline.procedures[number].rules = rules;
        }
        outline.find_components();
        (0..outline.procedures.len()).for_each(|procedure| outline.weigh_rules(procedure));
        outline
    }

    fn find_components(&mut self) {
        let mut calls = DiGraph::<(), ()>::new();
        self.procedures.iter().for_each(|_| _ = calls.add_node(()));
        for (caller, procedure) in self.procedures.iter().enumerate() {
            for (callee, _) in procedure.rules.iter().flat_map(Rule::calls) {
                calls.add_edge(NodeIndex::new(caller), NodeIndex::new(callee), ());
            }
        }
        let components = petgraph::algo::kosaraju_scc(&calls);
        for (number, mut members) in components.into_iter().rev().enumerate() {
            members.sort();
            for member in members {
                self.procedures[member.index()].component = number;
                self.order.push(member.index());
            }
        }
    }

    /// A term and all within it, each before its parts.
    pub fn subterms(&self, term: TermId) -> impl Iterator<Item = TermId> + '_ {
        let mut pending: SmallVec<[TermId; 8]> = smallvec::smallvec![term];
        std::iter::from_fn(move || {
            let next = pending.pop()?;
            pending.extend(self.terms[next].parts.iter().rev().copied());
            Some(next)
        })
    }

    /// The first parts of two terms that cannot be the same.
    pub fn clash(&self, one: TermId, other: TermId) -> Option<(TermId, TermId)> {
        let (left, right) = (&self.terms[one], &self.terms[other]);
        if !left.shape?.overlaps(right.shape?) {
            return Some((one, other));
        }
        left.parts.iter().zip(&right.parts).find_map(|(&one, &other)| self.clash(one, other))
    }

    /// Whether every way through a rule, nested choices included, makes a call that passes `test`. That is given
    /// the places of the call's arguments that are `variable`.
    pub fn always_calls(
        &self,
        rule: &Rule,
        variable: Option<VariableId>,
        test: &impl Fn(ProcedureId, Option<usize>) -> bool,
    ) -> bool {
        rule.calls().any(|(callee, arguments)| {
            let place = arguments
                .iter()
                .position(|&it| variable.is_some() && self.terms[it].variable == variable);
            let Procedure { predicate: None, rules, .. } = &self.procedures[callee] else {
                return test(callee, place);
            };
            let inner = |rule: &Rule| place.and_then(|place| self.terms[rule.head[place]].variable);
            rules.iter().all(|rule| self.always_calls(rule, inner(rule), test))
        })
    }
}

impl Procedure {
    /// As a message names it.
    pub fn describe(&self) -> String {
        match self.predicate {
            Some((_, name)) if !name.is_private() && !name.as_str().starts_with('$') => {
                format!("`{}`", entail_lang::write::indicator(name, self.arity))
            }
            Some(_) => "this goal".into(),
            None => "this choice".into(),
        }
    }
}

impl Rule {
    pub fn calls(&self) -> impl Iterator<Item = (ProcedureId, &[TermId])> {
        self.body.iter().filter_map(|goal| match &goal.action {
            Action::Call { procedure, arguments, .. } => Some((*procedure, &arguments[..])),
            _ => None,
        })
    }
}

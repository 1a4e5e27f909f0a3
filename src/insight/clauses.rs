//! Whether the clauses of each predicate exclude each other. `stdlib/overlaps.ent` judges a pair.

use entail_lang::program::{Clause, Kind, Origin, Predicate, leading_constraints};
use entail_lang::{Atom, Node, NodeId, Span, Tree, atom, write};

use crate::engine::Goal;
use crate::{Engine, Query, Term, syntax};

/// What one pair of clauses may take, and how many pairs of one predicate are put to the solvers.
const STEPS_FOR_A_PAIR: u64 = 2_000_000;
const MOST_PAIRS: usize = 20_000;

/// What a commit can do to one predicate's answers.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Exclusion {
    /// `name/arity`
    pub predicate: String,
    /// Where it is defined.
    pub span: Span,
    /// Whether its clauses exclude each other.
    pub verdict: Verdict,
}

/// Each pair of spans is of the heads of two clauses.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Verdict {
    /// No goal enables two clauses, so a commit loses no answer.
    Exclusive,
    /// This goal enables these two.
    Overlap(String, [Span; 2]),
    /// The same for a relation without a mode, whose clauses do exclude each other in a ground call.
    OverlapUnlessGround(String, [Span; 2]),
    /// The solvers can show neither for these two.
    Unknown([Span; 2]),
    /// A run can change its clauses.
    Dynamic,
}

/// A verdict for each of the program's predicates. The relations in its guards are run, but not its directives.
pub fn exclusions(engine: &Engine) -> Vec<Exclusion> {
    let predicates = engine.inner().with_program(|program| {
        let is_written = |it: &&Predicate| {
            !it.in_library && it.origin == Origin::Written && !it.name.as_str().starts_with('$')
        };
        Vec::from_iter(program.predicates().map(|it| it.1).filter(is_written).cloned())
    });
    let judged = predicates.iter().map(|predicate| Exclusion {
        predicate: write::indicator(predicate.name, predicate.arity),
        span: predicate.span,
        verdict: judge(engine, predicate),
    });
    judged.collect()
}

fn judge(engine: &Engine, predicate: &Predicate) -> Verdict {
    if predicate.is_dynamic {
        return Verdict::Dynamic;
    }
    let mut patterns = Vec::from_iter(
        predicate.modes.iter().map(|it| Vec::from_iter(it.iter().map(|it| it.is_input()))),
    );
    let has_no_mode = predicate.kind == Kind::Relation && patterns.is_empty();
    if predicate.kind != Kind::Relation || has_no_mode {
        patterns = vec![vec![true; predicate.arity]];
    }
    let mut verdict = Verdict::Exclusive;
    for inputs in &patterns {
        match judge_pairs(engine, predicate, inputs) {
            Verdict::Exclusive => {}
            overlap @ Verdict::Overlap(..) => return overlap,
            unknown => verdict = unknown,
        }
    }
    match (
        &verdict,
        has_no_mode.then(|| judge_pairs(engine, predicate, &vec![false; predicate.arity])),
    ) {
        (Verdict::Exclusive, Some(Verdict::Overlap(goal, clauses))) => {
            Verdict::OverlapUnlessGround(goal, clauses)
        }
        (_, Some(unbound @ (Verdict::Overlap(..) | Verdict::Unknown(_)))) => unbound,
        _ => verdict,
    }
}

/// `inputs` says which arguments a call gives.
fn judge_pairs(engine: &Engine, predicate: &Predicate, inputs: &[bool]) -> Verdict {
    let (clauses, mut verdict, mut tried) = (&predicate.clauses, Verdict::Exclusive, 0);
    for (index, later) in clauses.iter().enumerate() {
        for earlier in
            clauses[..index].iter().filter(|it| may_overlap(predicate.kind, it, later, inputs))
        {
            let heads = [earlier, later].map(|it| it.tree.span(it.head));
            tried += 1;
            match (tried <= MOST_PAIRS).then(|| ask(engine, predicate, [earlier, later], inputs)) {
                Some(Some(Term::String(goal))) => return Verdict::Overlap(goal, heads),
                Some(Some(Term::Atom(word))) if word == "exclusive" => {}
                None => return Verdict::Unknown(heads),
                _ if verdict == Verdict::Exclusive => verdict = Verdict::Unknown(heads),
                _ => {}
            }
        }
    }
    verdict
}

/// What is plain from the text.
fn may_overlap(kind: Kind, earlier: &Clause, later: &Clause, inputs: &[bool]) -> bool {
    let arguments =
        earlier.tree.arguments(earlier.head).iter().zip(later.tree.arguments(later.head));
    let mut pending = Vec::from_iter(arguments.zip(inputs).filter(|it| *it.1).map(|it| it.0));
    while let Some((&one, &other)) = pending.pop() {
        match (earlier.tree.node(one), later.tree.node(other)) {
            (Node::Var(_), _) | (_, Node::Var(_)) => {}
            (Node::Compound(name, parts), Node::Compound(other, others))
                if (name, parts.len()) == (other, others.len()) =>
            {
                pending.extend(parts.iter().zip(others));
            }
            (one, other) if one == other => {}
            _ => return false,
        }
    }
    let is = |tree: &Tree, goal: NodeId, name: Atom| tree.callable(goal) == Some((name, &[]));
    let is_otherwise =
        guard(kind, later).into_iter().any(|it| is(&later.tree, it, atom!("otherwise")));
    let cuts = kind == Kind::Relation
        && leading_constraints(earlier)
            .1
            .first()
            .is_some_and(|&it| is(&earlier.tree, it, Atom::CUT));
    !is_otherwise && !cuts && later.otherwise_rank == earlier.otherwise_rank
}

/// What must hold before a clause is committed to.
fn guard(kind: Kind, clause: &Clause) -> Vec<NodeId> {
    match kind {
        Kind::Relation => leading_constraints(clause).0,
        _ => clause.guard.map_or(Vec::new(), |guard| clause.tree.operands(guard, Atom::COMMA)),
    }
}

fn ask(
    engine: &Engine,
    predicate: &Predicate,
    clauses: [&Clause; 2],
    inputs: &[bool],
) -> Option<Term> {
    let goal_with = |arguments: Vec<Term>| match predicate.name.as_str() {
        name if arguments.is_empty() => Term::atom(name),
        name => Term::compound(name, arguments),
    };
    let (mut heads, mut asks, mut first_variable) = (Vec::new(), Vec::new(), predicate.arity);
    for clause in clauses {
        let term = |node| syntax::term_of(&clause.tree, node, first_variable);
        let arguments = clause.tree.arguments(clause.head).iter().enumerate();
        let arguments = arguments
            .map(|(index, &it)| if inputs[index] { term(it) } else { Some(Term::Variable(index)) });
        heads.push(goal_with(arguments.collect::<Option<_>>()?));
        asks.extend(guard(predicate.kind, clause).into_iter().map(term));
        first_variable += clause.tree.variable_count();
    }
    let (goal, asks) = (
        goal_with((0..predicate.arity).map(Term::Variable).collect()),
        asks.into_iter().collect::<Option<_>>()?,
    );
    let pair = Term::compound(
        "pair",
        [Term::atom(predicate.module.as_str()), goal, Term::List(heads), Term::List(asks)],
    );
    let names = vec![atom!("Pair"), atom!("Verdict")];
    let query =
        engine.inner().with_program(|program| program.library_query(atom!("$overlap"), names))?;
    let mut verdict = None;
    Query::new(engine, Goal::Compiled(query)).bind("Pair", pair).max_steps(STEPS_FOR_A_PAIR).run(
        |answer| {
            verdict = answer.term("Verdict").ok().cloned();
            false
        },
    );
    verdict
}

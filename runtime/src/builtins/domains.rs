//! Constraints over finite domains.

use std::sync::LazyLock;

use entail_base::calls::waiting_builtin;
use entail_base::error::{Error, Holds};
use entail_base::expect::Expect;
use entail_base::reserved;
use entail_base::statistics::Counts;
use entail_base::store::aside::with_first_solver_step;
use entail_base::store::sealed::with_right_to_tell;
use entail_constraints::ask::Question;
use entail_constraints::domains::{self, Entry, domain_term, int_term};
use entail_constraints::link;
use entail_constraints::tell::is_known_to_guard;
use entail_constraints::watcher::{Kind, Watcher};
use entail_heap::Term;
use entail_lang::atom;
use entail_solver::fd::{Domain, GLOBALS, Int};
use entail_vm::search::Slot;
use entail_vm::state::Vm;

use super::{Builtin, Call, Callable, Place, Topic, in_search, inspecting, pure, stateful};

/// `dom/2` lists no more values than this.
const MOST_VALUES_LISTED: i64 = 1 << 24;

const fn constraint(signature: &'static str, summary: &'static str) -> Builtin<Vm> {
    pure(signature, summary, tell).placed(Place::Constraint)
}

/// A constraint that a guard can ask. There, the others wait for values, as relations do.
const fn statement(signature: &'static str, summary: &'static str) -> Builtin<Vm> {
    constraint(signature, summary).asked(|evaluator, goal| evaluator.ask(Question::OfDomains(goal)))
}

/// The constraints that the solver's own table declares.
pub struct OfSolver;

impl Topic for OfSolver {
    fn builtins(&self) -> Vec<&'static dyn Callable> {
        static DECLARED: LazyLock<Vec<Builtin<Vm>>> = LazyLock::new(|| {
            GLOBALS.iter().map(|it| constraint(it.signature, it.summary)).collect()
        });
        DECLARED.iter().map(|builtin| builtin as &dyn Callable).collect()
    }
}

pub const BUILTINS: &[Builtin<Vm>] = &[
    pure(
        "$domain(?Value, +Component, +Number)",
        "Tells the solver what its variable has been bound to.",
        |call| {
            let (value, watcher) = (call.argument(0), Watcher::at(call.arguments));
            let solvers = call.solvers();
            with_right_to_tell(call.store, |store| {
                domains::variable_was_bound(solvers, store, value, watcher, call.site)
            })
        },
    )
    .reserved(reserved::DOMAIN_WATCHER)
    .placed(Place::Coroutine),
    pure("$link(?Variable, +Rounds)", "Gives each solver the other's bounds.", |call| {
        let (subject, rounds) = (call.argument(0), call.argument(1).expect_int()?);
        let solvers = call.solvers();
        with_right_to_tell(call.store, |store| {
            link::run(solvers, store, subject, rounds, call.site)
        })
    })
    .reserved(reserved::LINK)
    .placed(Place::Coroutine),
    pure("$retell(+Constraint, +IsInherited)", "Tells a constraint of a copy.", |call| {
        let ((name, arguments), is_inherited) =
            (call.argument(0).expect_compound()?, call.argument(1) != Term::ZERO);
        domains::tell_goal(call.solvers(), call.store, name, arguments, is_inherited, call.site)
    })
    .reserved(reserved::RETELL),
    pure("$restore(?Variable, +Domain, +IsInteger)", "Gives a copy its domain.", |call| {
        let [subject, domain, is_integer] = [0, 1, 2].map(|index| call.argument(index));
        domains::restore(
            call.solvers(),
            call.store,
            subject,
            domain,
            is_integer != Term::ZERO,
            call.site,
        )
    })
    .reserved(reserved::RESTORE),
    statement(
        "in(?Variable, ++Domain)",
        "Variable is in Domain: an integer, Low..High with inf and sup, or a union with \\/.",
    ),
    constraint("ins(*Variables, ++Domain)", "Each of Variables is in Domain."),
    statement(
        "::(?Variables, ++Domain)",
        "A variable, or each of a list, is in Domain, which may be a list of ranges and integers, or of atoms.",
    ),
    statement("#=(?Left, ?Right)", "Two integer expressions are equal."),
    statement("#\\=(?Left, ?Right)", "Two integer expressions, or atoms, differ."),
    statement("#<(?Left, ?Right)", "Left is less than Right, over the integers."),
    statement("#>(?Left, ?Right)", "Left is greater than Right, over the integers."),
    statement("#=<(?Left, ?Right)", "Left is at most Right, over the integers."),
    statement("#>=(?Left, ?Right)", "Left is at least Right, over the integers."),
    statement("#\\(?Statement)", "Statement does not hold."),
    statement("#/\\(?Left, ?Right)", "Both statements hold."),
    statement("#\\/(?Left, ?Right)", "One statement holds, or both."),
    statement("#\\(?Left, ?Right)", "Just one of the statements holds."),
    statement("#==>(?Left, ?Right)", "If Left holds, so does Right."),
    statement("#<==(?Left, ?Right)", "If Right holds, so does Left."),
    statement(
        "#<==>(?Left, ?Right)",
        "Both statements hold, or neither. A statement may be a variable of 0 and 1.",
    ),
    constraint("all_different(*Variables)", "No two are equal."),
    constraint(
        "all_distinct(*Variables)",
        "No two are equal, and every value that is left is in some solution of that.",
    ),
    constraint(
        "sum(*Variables, +Relation, ?Expression)",
        "The sum of Variables stands in Relation, such as #=, to Expression.",
    ),
    constraint(
        "scalar_product(++Factors, *Variables, +Relation, ?Expression)",
        "The same for a sum of multiples.",
    ),
    constraint(
        "element(?Index, *Items, ?Value)",
        "Value is the item at Index, which counts from 1.",
    ),
    constraint("chain(*Variables, +Relation)", "Each stands in Relation to the next."),
    constraint("lex_chain(*Lists)", "Lists, of one length, are in dictionary order."),
    statement("tuples_in(*Tuples, ++Rows)", "Each of Tuples is one of Rows."),
    constraint(
        "global_cardinality(*Variables, *Pairs)",
        "Each variable is a key of the Key-Count pairs, and each key occurs Count times.",
    ),
    constraint(
        "global_cardinality(*Variables, *Pairs, *Options)",
        "The same, with the options consistency(value) and cost(Cost, Matrix).",
    ),
    constraint("cumulative(*Tasks)", "The same as cumulative(Tasks, [limit(1)])."),
    constraint(
        "cumulative(*Tasks, ++Options)",
        "Tasks, each task(Start, Duration, End, Usage, Name), never use more than limit(N) together.",
    ),
    constraint("serialized(*Starts, ++Durations)", "No two tasks overlap."),
    constraint(
        "disjoint2(*Rectangles)",
        "No two of Rectangles, each Name(X, Width, Y, Height), overlap.",
    ),
    constraint(
        "automaton(*Word, ++Nodes, ++Arcs)",
        "Word leads from a source(State) to a sink(State) of Nodes, by each arc(From, Letter, To).",
    ),
    constraint(
        "zcompare(?Order, ?Left, ?Right)",
        "Order is <, = or >, as the integers Left and Right compare.",
    ),
    inspecting("fd_var(?Term)", "Term is a variable that has a domain.", |call| {
        Ok(call.argument(0).as_variable().is_some_and(|variable| Kind::Domain.knows(variable)))
    }),
    inspecting(
        "fd_inf(?Variable, -Least)",
        "Least is the least value of Variable, or inf.",
        |call| {
            let domain = integer_domain(call)?;
            call.give_new(1, |heap| int_term(heap, domain.min()))
        },
    ),
    inspecting(
        "fd_sup(?Variable, -Greatest)",
        "Greatest is the greatest value of Variable, or sup.",
        |call| {
            let domain = integer_domain(call)?;
            call.give_new(1, |heap| int_term(heap, domain.max()))
        },
    ),
    inspecting(
        "fd_size(?Variable, -Size)",
        "Variable has Size values, which may be sup.",
        |call| {
            let size = match atoms(call) {
                Some(atoms) => Int::Word(atoms.len() as i64),
                None => integer_domain(call)?.size(),
            };
            call.give_new(1, |heap| int_term(heap, &size))
        },
    ),
    inspecting(
        "fd_dom(?Variable, -Domain)",
        "Domain is that of Variable, as in/2 takes it.",
        |call| {
            let (subject, domain) = (call.argument(0), integer_domain(call)?);
            call.give_new(1, |heap| {
                if subject.is_variable() {
                    domain_term(heap, &domain)
                } else {
                    heap.compound(atom!(".."), &[subject; 2])
                }
            })
        },
    ),
    inspecting(
        "fd_degree(?Variable, -Degree)",
        "Variable has been given Degree propagators.",
        |call| {
            let degree = call
                .argument(0)
                .as_variable()
                .map_or(0, |it| domains::degree(call.solvers(), call.store, it));
            call.give_count(1, degree)
        },
    ),
    inspecting(
        "dom(?Variable, -Values)",
        "Values are those that Variable may have, in order.",
        list_values,
    ),
    pure(
        "$normal_domain(++Domain, -Normal)",
        "Normal is Domain, as fd_dom/2 would give it.",
        |call| {
            let domain = domains::read_domain(call.argument(0), true)?;
            call.give_new(1, |heap| domain_term(heap, &domain))
        },
    ),
    stateful(
        "$start_labeling(+Variables, +Strategy, -Id)",
        "Starts a search for values.",
        |call| {
            let [variables, strategy] = [0, 1].map(|index| call.argument(index));
            let id = domains::start_labeling(call.solvers(), call.store, variables, strategy)?;
            call.give(2, id)
        },
    ),
    in_search("$label(+Id, ?Cost, +Ceiling, -Step)", "Goes on with that search.", |call| {
        let has_coroutines = call.store.slot(Slot::Suspended) != Term::NIL;
        let arguments = [0, 1, 2].map(|index| call.argument(index));
        let mut counts = Counts::default();
        let step = domains::step_labeling(
            call.solvers(),
            call.store,
            arguments,
            has_coroutines,
            &mut counts,
        );
        call.store.counts.add(counts);
        step?.map_or(Ok(false), |step| call.give(3, step))
    }),
    stateful("$bind_labeled", "Binds the variables that it has fixed.", |call| {
        Ok(domains::bind_labeled(call.solvers(), call.store))
    }),
];

/// Among processes, a constraint waits for any part of its arguments that it needs.
fn tell(call: &mut Call<'_, Vm>) -> Holds {
    let name = call.code().builtin(call.id).name;
    if is_known_to_guard(call.solvers(), call.store, |heap| {
        Question::OfDomains(heap.compound(name, call.arguments))
    }) {
        return Ok(true);
    }
    let tell = |call: &mut Call<'_, Vm>| {
        let solvers = call.solvers();
        with_first_solver_step(call.store, |store| {
            domains::tell_goal(solvers, store, name, call.arguments, false, call.site)
        })
    };
    let is_early = |outcome: &Holds| outcome.as_ref().is_err_and(Error::is_instantiation_error);
    let outcome = tell(call);
    if !is_early(&outcome) || !call.store.is_shared() {
        return outcome;
    }
    // Noted before another try, since another worker may bind the part at any time.
    let mut variables: Vec<_> =
        call.arguments.iter().flat_map(|argument| argument.unbounds()).collect();
    variables.sort_unstable();
    variables.dedup();
    let outcome = tell(call);
    if !is_early(&outcome) || variables.is_empty() {
        return outcome;
    }
    let process = waiting_builtin(call.store, call.id, call.arguments, call.site);
    call.store.suspend(process, &variables);
    Ok(true)
}

fn entry(call: &mut Call<'_, Vm>) -> Option<Entry> {
    domains::entry(call.solvers(), call.store, call.arguments[0].resolved().as_variable()?)
}

/// The values of the first argument, if they are atoms.
fn atoms(call: &mut Call<'_, Vm>) -> Option<Vec<Term>> {
    let only = call.argument(0).as_atom().map(|name| vec![Term::atom(name)]);
    only.or_else(|| entry(call).filter(Entry::has_atoms).map(|entry| entry.atoms()))
}

fn integer_domain(call: &mut Call<'_, Vm>) -> Result<Domain, Error> {
    match (call.argument(0), entry(call)) {
        (_, Some(entry)) if entry.has_atoms() => Err(Error::expected("integer", entry.atoms()[0])),
        (_, Some(entry)) => Ok(entry.domain),
        (subject, None) if subject.is_variable() => Ok(Domain::all()),
        (subject, None) => subject.expect_int().and_then(|_| domains::read_domain(subject, false)),
    }
}

fn list_values(call: &mut Call<'_, Vm>) -> Holds {
    let values = match atoms(call) {
        Some(atoms) => atoms,
        None => match integer_domain(call)? {
            domain if !domain.size().is_finite() => return Err(Error::instantiation()),
            domain if domain.size() > Int::Word(MOST_VALUES_LISTED) => {
                return Err(Error::resource("memory"));
            }
            domain => domain.values().map(|value| int_term(call.heap(), &value)).collect(),
        },
    };
    call.give_new(1, |heap| heap.list(&values))
}

//! The global constraints.

use entail_base::error::{Error, Holds};
use entail_base::expect::Expect;
use entail_heap::{ListEnd, Term, first_difference};
use entail_lang::{Atom, atom};
use entail_solver::fd::{
    Comparison, Connective, Constraint, Domain, Formula, Global, Int, Node, Operand, Rows, Task,
};

use super::formula::{self, comparison_named, push_sum};
use super::{Reader, Reading, Use};
use crate::domains::values::{code_of, expect_int};
use crate::state::SolverStore;

type Read<T = Constraint> = Result<T, Error>;

/// `None` if the goal is none of them.
pub(super) fn read(name: Atom, arguments: &[Term]) -> Option<Read<Reading>> {
    let mut own = Reader::default();
    let reader = &mut own;
    let constraint = match (name.as_str(), arguments) {
        ("all_different", &[items]) => {
            reader.operands(items, Use::Any).map(Constraint::AllDifferent)
        }
        ("all_distinct", &[items]) => reader.operands(items, Use::Any).map(Constraint::AllDistinct),

        ("element", &[index, items, value]) => element(reader, index, items, value),
        ("sum", &[items, relation, total]) => scalar_product(reader, None, items, relation, total),
        ("scalar_product", &[factors, items, relation, total]) => {
            scalar_product(reader, Some(factors), items, relation, total)
        }
        ("chain", &[items, relation]) => chain(reader, items, relation),
        ("lex_chain", &[lists]) => lex_chain(reader, lists),
        ("tuples_in", &[tuples, rows]) => {
            table(reader, tuples, rows).map(|(tuples, rows)| Constraint::Table { tuples, rows })
        }
        ("global_cardinality", &[items, counts]) => cardinality(reader, items, counts, Term::NIL),
        ("global_cardinality", &[items, counts, options]) => {
            cardinality(reader, items, counts, options)
        }
        ("cumulative", &[tasks]) => cumulative(reader, tasks, Term::NIL),
        ("cumulative", &[tasks, options]) => cumulative(reader, tasks, options),
        ("serialized", &[starts, durations]) => serialized(reader, starts, durations),
        ("disjoint2", &[rectangles]) => disjoint(reader, rectangles),
        ("automaton", &[word, nodes, arcs]) => automaton(reader, word, nodes, arcs),
        ("zcompare", &[order, left, right]) => zcompare(reader, order, [left, right]),
        (name, _) => of_table(reader, Global::named(name, arguments.len())?, arguments),
    };
    Some(constraint.map(|constraint| own.finish(constraint)))
}

/// `element/3` with its index known.
pub(super) fn select(store: &mut dyn SolverStore, index: i64, list: Term, value: Term) -> Holds {
    let (mut place, mut chosen) = (0, None);
    let end = list.walk_list(|item| {
        place += 1;
        chosen = chosen.or((place == index).then_some(item));
    });
    if !matches!(end, ListEnd::Nil) {
        list.expect_list()?;
    }
    store.heap().fuel.pay(place as usize / 16);
    let Some(item) = chosen else { return Ok(false) };
    if !item.resolved().is_variable() {
        constant(item)?;
    }
    Ok(store.unify(item, value))
}

fn never() -> Constraint {
    Constraint::Chain(vec![Operand::Constant(Int::ZERO); 2], Comparison::Less)
}

/// An integer, or an atom's code.
fn constant(term: Term) -> Read<Int> {
    term.resolved().as_atom().map_or_else(|| expect_int(term), |name| Ok(code_of(name)))
}

fn each<T>(list: Term, read: impl FnMut(Term) -> Read<T>) -> Read<Vec<T>> {
    list.expect_list()?.into_iter().map(read).collect()
}

fn rows(list: Term, read: fn(Term) -> Read<Int>) -> Read<Vec<Box<[Int]>>> {
    each(list, |row| each(row, read).map(Into::into))
}

/// A domain error, or an instantiation error if the culprit is unbound.
fn not_a(domain: &str, culprit: Term) -> Error {
    if culprit.resolved().is_variable() {
        Error::instantiation()
    } else {
        Error::domain(domain, culprit)
    }
}

fn relation_of(term: Term, domain: &str) -> Read<Comparison> {
    term.resolved()
        .as_atom()
        .and_then(|name| comparison_named(name.as_str()))
        .ok_or_else(|| not_a(domain, term))
}

fn of_table(reader: &mut Reader, global: &'static Global, arguments: &[Term]) -> Read {
    let read = |(is_list, &argument)| match is_list {
        true => reader.operands(argument, Use::Arithmetic),
        false => reader.operand(argument, Use::Arithmetic).map(|operand| vec![operand]),
    };
    Ok(Constraint::Global(
        global,
        global.are_lists().zip(arguments).map(read).collect::<Read<_>>()?,
    ))
}

fn element(reader: &mut Reader, index: Term, items: Term, value: Term) -> Read {
    Ok(Constraint::Element {
        index: reader.operand(index, Use::Arithmetic)?,
        items: reader.operands(items, Use::Any)?,
        value: reader.operand(value, Use::Any)?,
    })
}

fn scalar_product(
    reader: &mut Reader,
    factors: Option<Term>,
    items: Term,
    relation: Term,
    total: Term,
) -> Read {
    let items = reader.operands(items, Use::Arithmetic)?;
    let factors = factors.map_or(Ok(vec![Int::ONE; items.len()]), |list| each(list, expect_int))?;
    let (comparison, mut formula) =
        (relation_of(relation, "scalar_product_relation")?, Formula::default());
    if factors.len() != items.len() {
        return Ok(never());
    }
    push_sum(&mut formula, factors.into_iter().zip(items));
    let rest = smallvec::smallvec![
        formula::Task::Emit(Node::Compare(comparison)),
        formula::Task::Expression(total)
    ];
    reader.extend(&mut formula, total, rest)?;
    Ok(Constraint::Formula(formula))
}

fn chain(reader: &mut Reader, items: Term, relation: Term) -> Read {
    let items = reader.operands(items, Use::Arithmetic)?;
    match relation_of(relation, "chain_relation")? {
        Comparison::NotEqual => Err(Error::domain("chain_relation", relation)),
        comparison => Ok(Constraint::Chain(items, comparison)),
    }
}

fn lex_chain(reader: &mut Reader, lists: Term) -> Read {
    let lists = each(lists, |list| reader.operands(list, Use::Arithmetic))?;
    Ok(if lists.iter().all(|list| list.len() == lists[0].len()) {
        Constraint::LexChain(lists)
    } else {
        never()
    })
}

/// A row of another length matches no tuple, so tuples of several lengths are an error.
pub(super) fn table(
    reader: &mut Reader,
    tuples: Term,
    relation: Term,
) -> Read<(Vec<Vec<Operand>>, Rows)> {
    let (read, mut rows) =
        (each(tuples, |tuple| reader.operands(tuple, Use::Any))?, rows(relation, constant)?);
    let length = read.first().map_or(0, Vec::len);
    if read.iter().any(|tuple| tuple.len() != length) {
        return Err(Error::domain("tuples_of_one_length", tuples));
    }
    rows.retain(|row| row.len() == length);
    Ok((read, rows.into()))
}

fn cardinality(reader: &mut Reader, items: Term, pairs: Term, options: Term) -> Read {
    let items = reader.operands(items, Use::Any)?;
    let counts = each(pairs, |pair| {
        let [key, count] = pair.arguments_of(Atom::MINUS).ok_or_else(|| not_a("gcc_pair", pair))?;
        Ok((constant(key)?, reader.operand(count, Use::Arithmetic)?))
    })?;
    if Domain::from_iter(counts.iter().map(|count| count.0.clone())).size()
        != Int::Word(counts.len() as i64)
    {
        return Err(Error::domain("gcc_unique_key_pairs", pairs));
    }
    let (mut is_by_flow, mut cost) = (true, None);
    for option in options.expect_list()? {
        if let Some([level]) = option.arguments_of(atom!("consistency"))
            && let level @ ("value" | "domain") = level.expect_atom()?.as_str()
        {
            is_by_flow = level == "domain";
        } else if let Some([total, matrix]) = option.arguments_of(atom!("cost")) {
            cost = Some((
                reader.operand(total, Use::Arithmetic)?,
                Rows::from(rows(matrix, expect_int)?),
            ));
        } else if option.is_variable() {
            return Err(Error::instantiation());
        } else {
            return Err(Error::domain("global_cardinality_option", option));
        }
    }
    if cost.as_ref().is_some_and(|cost| cost.1.len() != items.len()) {
        return Ok(never());
    }
    Ok(Constraint::Cardinality { items, counts, is_by_flow, cost })
}

fn cumulative(reader: &mut Reader, tasks: Term, options: Term) -> Read {
    let limit = match options.expect_list()?[..] {
        [] => Int::ONE,
        [option] if let Some([limit]) = option.arguments_of(atom!("limit")) => expect_int(limit)?,
        _ => return Err(Error::domain("cumulative_options_empty_or_limit", options)),
    };
    let tasks = each(tasks, |task| {
        let [parts @ .., _] =
            task.arguments_of::<5>(atom!("task")).ok_or_else(|| not_a("cumulative_task", task))?;
        let [start, duration, end, usage] = parts.map(|part| reader.operand(part, Use::Arithmetic));
        Ok(Task { start: start?, duration: duration?, end: end?, usage: usage? })
    })?;
    Ok(Constraint::Cumulative { tasks, limit })
}

fn serialized(reader: &mut Reader, starts: Term, durations: Term) -> Read {
    let (starts, durations) =
        (reader.operands(starts, Use::Arithmetic)?, each(durations, expect_int)?);
    Ok(if starts.len() == durations.len() {
        Constraint::Serialized(starts.into_iter().zip(durations).collect())
    } else {
        never()
    })
}

fn disjoint(reader: &mut Reader, rectangles: Term) -> Read {
    let rectangle = |term: Term| {
        let Some((_, &[x, width, y, height])) = term.as_compound() else {
            return Err(not_a("rectangle", term));
        };
        let [x, width, y, height] =
            [x, width, y, height].map(|part| reader.operand(part, Use::Arithmetic));
        Ok([(x?, width?), (y?, height?)])
    };
    each(rectangles, rectangle).map(Constraint::Disjoint)
}

fn automaton(reader: &mut Reader, word: Term, nodes: Term, arcs: Term) -> Read {
    let mut states: Vec<Term> = Vec::new();
    let mut number = |state: Term| {
        let known = states.iter().position(|&known| first_difference(known, state).is_none());
        states.extend(known.is_none().then_some(state));
        Int::Word(known.unwrap_or(states.len() - 1) as i64)
    };
    let nodes = nodes.expect_list()?;
    let [sources, sinks] = [atom!("source"), atom!("sink")].map(|role| {
        nodes
            .iter()
            .filter_map(|node| node.arguments_of(role))
            .map(|[state]| number(state))
            .collect()
    });
    let transitions = each(arcs, |arc| match arc.as_compound() {
        Some((name, &[from, letter, to] | &[from, letter, to, _])) if name == atom!("arc") => {
            Ok([number(from), constant(letter)?, number(to)])
        }
        _ => Err(not_a("automaton_arc", arc)),
    })?;
    Ok(Constraint::Automaton {
        word: reader.operands(word, Use::Any)?,
        sources,
        sinks,
        transitions,
    })
}

/// The order is a variable whose domain is three atoms.
fn zcompare(reader: &mut Reader, order: Term, sides: [Term; 2]) -> Read {
    let [left, right] = sides.map(|side| reader.operand(side, Use::Arithmetic));
    let sides = [left?, right?].map(Node::Operand);
    let cases = [
        (atom!("<"), Comparison::Less),
        (Atom::EQUALS, Comparison::Equal),
        (atom!(">"), Comparison::Greater),
    ];
    if !order.resolved().is_variable() {
        let case = cases.iter().find(|case| order.resolved() == Term::atom(case.0));
        let comparison = case.ok_or_else(|| Error::domain("order", order))?.1;
        return Ok(Constraint::Formula(
            sides.into_iter().chain([Node::Compare(comparison)]).collect(),
        ));
    }
    let order = Node::Operand(reader.operand(order, Use::Atom)?);
    let mut nodes =
        vec![order.clone(), Node::In(cases.iter().map(|case| code_of(case.0)).collect())];
    for (name, comparison) in cases {
        nodes.extend([order.clone(), Node::In(Domain::only(code_of(name)))]);
        nodes.extend(sides.iter().cloned().chain([Node::Compare(comparison)]));
        nodes.extend([Connective::Equivalent, Connective::And].map(Node::Connect));
    }
    Ok(Constraint::Formula(nodes.into_iter().collect()))
}

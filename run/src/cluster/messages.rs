//! The four kinds of message: a published term, a post, a goal and an answer. What is read from
//! one is a value for `stdlib/cluster.ent`.

use entail_base::value::Value;

use super::wire::{Envelope, Flaw, encode, encode_change};

/// Whether the number of every variable in a value passes a test.
fn has_only(value: &Value, is_allowed: &impl Fn(usize) -> bool) -> bool {
    match value {
        Value::Variable(number) => is_allowed(*number),
        Value::List(parts) | Value::Compound(_, parts) => {
            parts.iter().all(|part| has_only(part, is_allowed))
        }
        _ => true,
    }
}

pub fn is_ground(value: &Value) -> bool {
    has_only(value, &|_| false)
}

pub fn publication(term: &Value) -> Result<String, Flaw> {
    encode(&[("term", term)])
}

pub fn read_publication(message: &[u8]) -> Result<Value, Flaw> {
    Some(Envelope::open(message)?.term("term")?)
        .filter(is_ground)
        .ok_or_else(|| "its term has a variable".into())
}

/// How much a constraint may say.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Strictness {
    /// Nothing that waits, and no function such as `random/1` whose value nodes could differ on.
    Post,
    Residue,
}

/// The finite-domain constraints that a message may have. They are a part of the stored format: with one
/// more, a log that has it would be read differently than by an older node.
pub const OF_DOMAINS: &[(&str, usize)] = &[
    ("in", 2),
    ("ins", 2),
    ("::", 2),
    ("#=", 2),
    ("#\\=", 2),
    ("#<", 2),
    ("#>", 2),
    ("#=<", 2),
    ("#>=", 2),
    ("#\\", 1),
    ("#/\\", 2),
    ("#\\/", 2),
    ("#\\", 2),
    ("#==>", 2),
    ("#<==", 2),
    ("#<==>", 2),
    ("all_different", 1),
    ("all_distinct", 1),
    ("sum", 3),
    ("scalar_product", 4),
    ("element", 3),
    ("chain", 2),
    ("lex_chain", 1),
    ("tuples_in", 2),
    ("global_cardinality", 2),
    ("global_cardinality", 3),
    ("circuit", 1),
    ("cumulative", 1),
    ("cumulative", 2),
    ("serialized", 2),
    ("disjoint2", 1),
    ("automaton", 3),
    ("zcompare", 3),
];

fn is_linear(expression: &Value) -> bool {
    match expression {
        Value::Compound(name, operands) if operands.iter().all(is_linear) => {
            match (&**name, &operands[..]) {
                ("+" | "-", [_] | [_, _]) => true,
                ("*", [left, right]) => is_ground(left) || is_ground(right),
                ("/", [_, divisor]) => is_ground(divisor),
                _ => false,
            }
        }
        other => matches!(
            other,
            Value::Variable(_) | Value::Integer(_) | Value::Exact(_) | Value::Float(_)
        ),
    }
}

/// Whether a goal is a call of one of the solvers, and so is safe to tell whoever sent it.
pub fn is_constraint(goal: &Value, strictness: Strictness) -> bool {
    let is_comparison = |goal: &Value| {
        matches!(goal, Value::Compound(name, sides)
            if matches!((&**name, sides.len()), ("=" | "=:=" | "=\\=" | "<" | ">" | "=<" | ">=", 2))
                && (strictness == Strictness::Residue || sides.iter().all(is_linear)))
    };
    let Value::Compound(name, arguments) = goal else { return false };
    match (&**name, &arguments[..]) {
        ("=", [_, _]) => true,
        ("dif", [_, _]) => strictness == Strictness::Residue,
        ("{}", [inner]) => is_comparison(inner),
        _ => is_comparison(goal) || OF_DOMAINS.contains(&(name, arguments.len())),
    }
}

fn constraints_in(
    envelope: &Envelope<'_>,
    member: &str,
    strictness: Strictness,
) -> Result<Value, Flaw> {
    only_constraints(envelope.list(member)?, member, strictness).map(Value::List)
}

fn only_constraints(
    goals: Vec<Value>,
    member: &str,
    strictness: Strictness,
) -> Result<Vec<Value>, Flaw> {
    match goals.iter().position(|goal| !is_constraint(goal, strictness)) {
        Some(place) => Err(format!(
            "item {} of its `{member}` is not a constraint that may be sent",
            place + 1
        )),
        None => Ok(goals),
    }
}

/// Constraints on the variables of a store. The one numbered `N` has the `N`th name.
#[derive(Clone, Debug, PartialEq)]
pub struct Post {
    pub names: Vec<Value>,
    pub constraints: Vec<Value>,
}

impl Post {
    fn checked(names: Vec<Value>, constraints: Vec<Value>) -> Result<Post, Flaw> {
        let constraints = only_constraints(constraints, "post", Strictness::Post)?;
        let is_named = |it: &Value| has_only(it, &|number| number < names.len());
        if !names.iter().all(is_ground) || !constraints.iter().all(is_named) {
            return Err("it has a variable without a name".into());
        }
        Ok(Post { names, constraints })
    }

    /// From an entry of format 1.
    pub fn of_request(message: &[u8]) -> Result<Post, Flaw> {
        let envelope = Envelope::open(message)?;
        envelope.text("id")?;
        Post::checked(envelope.list("names")?, envelope.list("post")?)
    }

    /// From one of the changes of an entry of format 2.
    pub fn of_change(change: Value) -> Result<Post, Flaw> {
        match change {
            Value::List(parts) if let [Value::List(_), Value::List(_)] = parts[..] => {
                let mut lists = parts.into_iter().map(into_items);
                Post::checked(lists.next().unwrap_or_default(), lists.next().unwrap_or_default())
            }
            _ => Err("a change is not a list of names and a list of constraints".into()),
        }
    }

    pub fn to_change(&self) -> Result<String, Flaw> {
        let parts = [&self.names, &self.constraints].map(|items| Value::List(items.clone()));
        encode_change(&Value::List(parts.into()))
    }
}

pub fn posts_among(changes: Vec<Value>) -> Result<Vec<Post>, Flaw> {
    changes.into_iter().map(Post::of_change).collect()
}

/// The items of a list, and nothing for another term.
pub fn into_items(list: Value) -> Vec<Value> {
    if let Value::List(items) = list { items } else { Vec::new() }
}

/// Puts something in the place of each variable.
pub fn substitute(value: &mut Value, replacement: &mut impl FnMut(usize) -> Value) {
    match value {
        Value::Variable(number) => *value = replacement(*number),
        Value::List(parts) | Value::Compound(_, parts) => {
            parts.iter_mut().for_each(|part| substitute(part, replacement))
        }
        _ => {}
    }
}

pub fn goal(id: &str, node: &str, goal: &Value, constraints: &Value) -> Result<String, Flaw> {
    encode(&[
        ("id", &id.into()),
        ("from", &node.into()),
        ("goal", goal),
        ("constraints", constraints),
    ])
}

pub struct Job {
    pub id: String,
    /// The node that waits for the answer.
    pub from: String,
    pub goal: Value,
    pub constraints: Value,
}

pub fn read_goal(message: &[u8]) -> Result<Job, Flaw> {
    let envelope = Envelope::open(message)?;
    Ok(Job {
        id: envelope.text("id")?,
        from: envelope.text("from")?,
        goal: envelope.term("goal")?,
        constraints: constraints_in(&envelope, "constraints", Strictness::Residue)?,
    })
}

/// `outcome` is `done(Goal, Constraints)`, `failed` or `error(Ball)`. One that cannot be sent
/// becomes an error that can.
pub fn answer(id: &str, outcome: &Value) -> String {
    let id = &Value::from(id);
    let encoded = match outcome {
        Value::Compound(name, parts)
            if let ("done", [goal, constraints @ Value::List(goals)]) = (&**name, &parts[..]) =>
        {
            match goals.iter().all(|goal| is_constraint(goal, Strictness::Residue)) {
                true => encode(&[
                    ("id", id),
                    ("status", &"done".into()),
                    ("goal", goal),
                    ("constraints", constraints),
                ]),
                false => Err("it has a goal that is still waiting".into()),
            }
        }
        Value::Compound(_, ball) => {
            encode(&[("id", id), ("status", &"error".into()), ("ball", &ball[0])])
        }
        _ => encode(&[("id", id), ("status", &"failed".into())]),
    };
    encoded.unwrap_or_else(|flaw| answer_that_cannot(id, "send the answer", &flaw))
}

fn answer_that_cannot(id: &Value, doing: &str, reason: &str) -> String {
    let ball = crate::outside::tasks::io_ball(doing, reason);
    encode(&[("id", id), ("status", &"error".into()), ("ball", &ball)]).unwrap_or_default()
}

/// What is sent in the place of an answer that the server does not take.
pub fn unsendable_answer(id: &str, reason: &str) -> String {
    answer_that_cannot(&id.into(), "send the answer", reason)
}

/// Says that a goal is still running, and will not be delivered again.
pub fn last_delivery(id: &str) -> String {
    encode(&[("id", &id.into()), ("status", &"last delivery".into())]).unwrap_or_default()
}

/// Its id, and the outcome as [`answer`] takes it. There is none in what [`last_delivery`] writes.
pub fn read_answer(message: &[u8]) -> Result<(String, Option<Value>), Flaw> {
    let envelope = Envelope::open(message)?;
    let outcome = match &*envelope.text("status")? {
        "done" => {
            let constraints = constraints_in(&envelope, "constraints", Strictness::Residue)?;
            Value::compound("done", [envelope.term("goal")?, constraints])
        }
        "error" => Value::compound("error", [envelope.term("ball")?]),
        "failed" => Value::atom("failed"),
        "last delivery" => return Ok((envelope.text("id")?, None)),
        _ => return Err("its `status` is not `done`, `failed` or `error`".into()),
    };
    Ok((envelope.text("id")?, Some(outcome)))
}

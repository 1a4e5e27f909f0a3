//! What the built-ins and the libraries do with streams, ports, goals and replies. Their modes say the rest.

use entail_lang::program::Callee;
use entail_lang::write::directives;
use entail_lang::{Atom, Dialect, Node, NodeId, Span};

use super::body::Scope;
use super::draft::Draft;
use super::{Action, Deed, Inflow, Outflow, Term, TermId, VariableId};
use crate::shape::{Shape, Surety};

/// What is done with one argument.
#[derive(Clone, Copy)]
enum Role {
    Does(Deed),
    /// Gives a stream, and says whether that surely ends.
    Source(Items, bool),
    /// Reads a stream of ground items, and needs this much that it ends.
    Sink(Surety),
    /// Is told one of these. A name that ends in `(` has one argument.
    OneOf(&'static [&'static str]),
    Goal,
    /// A goal that may be stopped.
    CancellableGoal,
}

#[derive(Clone, Copy)]
enum Items {
    Of(Shape),
    Events,
    Requests,
}

const GROUND: Role = Role::Does(Deed::Asks(Shape::Ground, Surety::Always));
const BOUND: Role = Role::Does(Deed::Asks(Shape::Any, Surety::Always));
const AMOUNT: Role = Role::Does(Deed::Asks(Shape::Expression, Surety::Always));
const SIGNAL: Role = Role::Does(Deed::Asks(Shape::Bound, Surety::Perhaps));
const UNKNOWN: Role = Role::Does(Deed::Unknown);
const VALUE: Role = Role::Does(Deed::Tells(Shape::Any));
const INTEGER: Role = Role::Does(Deed::Tells(Shape::Integer));
const NUMBER: Role = Role::Does(Deed::Tells(Shape::Number));
const STATUS: Role = Role::OneOf(&["done", "failed", "cancelled", "error("]);
const LINES: Role = Role::Source(Items::Of(Shape::String), true);
const ARRIVING_LINES: Role = Role::Source(Items::Of(Shape::String), false);
const ARRIVALS: Role = Role::Source(Items::Of(Shape::Any), false);
const RECORDS: Role = Role::Source(Items::Of(Shape::Any), true);
const OUTPUT: Role = Role::Sink(Surety::Perhaps);

fn roles(name: &str, arity: usize) -> Option<&'static [Role]> {
    let roles: &[Role] = match (name, arity) {
        ("after", 2) => &[AMOUNT, Role::OneOf(&["true"])],
        ("ticks", 2) => &[AMOUNT, Role::Source(Items::Of(Shape::Integer), false)],
        ("stdin_lines", 1) => &[LINES],
        ("file_lines" | "file_bytes", 2) => &[GROUND, LINES],
        ("file_json_lines", 2) | ("file_csv", 3) => &[GROUND, RECORDS, GROUND],
        ("lines_to_file" | "bytes_to_file" | "json_lines_to_file", 2) | ("csv_to_file", 3) => {
            &[GROUND, OUTPUT, GROUND]
        }
        ("stdout_lines", 1) => &[Role::Sink(Surety::Always)],
        ("tcp_listen" | "subscribe" | "signals", 2) => &[GROUND, ARRIVALS],
        ("tcp_listen", 3) => &[GROUND, INTEGER, ARRIVALS],
        ("subscribe", 3) => &[GROUND, GROUND, ARRIVALS],
        ("tcp_lines" | "tcp_bytes", 3 | 4) => &[GROUND, ARRIVING_LINES, OUTPUT, GROUND],
        ("websocket_connect", 4) => &[GROUND, GROUND, ARRIVALS, OUTPUT],
        ("http_listen", 3 | 4) => &[GROUND, INTEGER, Role::Source(Items::Requests, false), UNKNOWN],
        ("spawn", 2) => &[Role::Goal, STATUS],
        ("spawn", 3 | 4) => &[Role::CancellableGoal, SIGNAL, STATUS, VALUE],
        ("supervise", 3 | 4) => &[Role::Goal, AMOUNT, STATUS, LINES],
        ("remote", 2) => &[UNKNOWN, STATUS],
        ("solutions", 3) => &[UNKNOWN, UNKNOWN, ARRIVALS],
        ("improving", 4) => &[UNKNOWN, UNKNOWN, UNKNOWN, ARRIVALS],
        ("try_tell", 2) => &[UNKNOWN, Role::OneOf(&["true", "false"])],
        ("post", 3) => &[GROUND, UNKNOWN, Role::OneOf(&["true", "false"])],
        ("hold", 4) => &[BOUND, GROUND, SIGNAL, Role::OneOf(&["true", "conflict("])],
        ("track", 2) => &[BOUND, OUTPUT],
        ("observe", 3) => &[BOUND, UNKNOWN, Role::Source(Items::Events, false)],
        ("during", 3) => &[BOUND, UNKNOWN, Role::CancellableGoal],
        ("wait" | "nonvar", 1) => &[Role::Does(Deed::Asks(Shape::Bound, Surety::Always))],
        ("throw", 1) => &[Role::Does(Deed::Tolerates)],
        // What these give may be unbound, or a variable that others tell too.
        ("shared", 3) => &[GROUND, GROUND, UNKNOWN],
        ("map_get", 3 | 4) | ("vector_get", 3) => &[BOUND, GROUND, UNKNOWN, UNKNOWN],
        _ => return None,
    };
    Some(&roles[..arity])
}

/// The same for KL1's own module.
fn roles_in_kl1(name: &str, arity: usize) -> Option<&'static [Role]> {
    match (name, arity) {
        ("print", 1) => Some(&[GROUND]),
        ("add" | "subtract" | "multiply" | "divide" | "modulo", 3) => {
            Some(&[AMOUNT, AMOUNT, NUMBER])
        }
        _ => None,
    }
}

impl Draft<'_, '_> {
    /// Reads a call by its signature, if it has one.
    pub fn known_call(&mut self, callee: Callee, goal: NodeId, scope: Scope) -> bool {
        let (tree, span, program) = (self.tree, self.tree.span(goal), &self.reader.program);
        let name = match callee {
            Callee::Builtin(id) => program.builtin(id).name,
            Callee::Predicate(id) if program.predicate(id).in_library => program.predicate(id).name,
            Callee::Predicate(_) => return false,
        };
        let arguments = tree.arguments(goal);
        let in_kl1 = roles_in_kl1(name.as_str(), arguments.len())
            .filter(|_| program.dialect() == Dialect::Kl1);
        self.rule.aborts |= matches!(name.as_str(), "throw" | "halt");
        if self.call_on_map(name, goal) {
            return true;
        }
        if let Some(roles) = in_kl1.or_else(|| roles(name.as_str(), arguments.len())) {
            arguments
                .iter()
                .zip(roles)
                .for_each(|(&argument, &role)| self.play(role, argument, span, scope));
            return true;
        }
        match (name.as_str(), arguments) {
            ("open_port", &[port, stream]) => {
                let (port, stream) = (self.term(port), self.term(stream));
                self.act(Action::OpenPort { port, stream }, span);
            }
            ("send", &[port, message, ref later @ ..]) => {
                let action = Action::Send { port: self.term(port), message: self.term(message) };
                self.act(action, span);
                for &later in later {
                    let action = Action::Unify(self.term(later), self.term(port));
                    self.act(action, span);
                }
            }
            ("request", &[port, question, time, result]) => {
                self.request([port, question, time, result], span, scope)
            }
            ("merge", &[one, other, output]) => {
                self.relay(&[one, other], output, Surety::Always, span)
            }
            ("merge", &[inputs, output]) => match tree.list_items(inputs) {
                (inputs, end) if tree.node(end) == Node::Atom(Atom::NIL) => {
                    self.relay(&inputs, output, Surety::Always, span);
                }
                _ => return false,
            },
            ("stream_take", &[count, input, output]) => {
                self.play(AMOUNT, count, span, scope);
                self.relay(&[input], output, Surety::Perhaps, span);
            }
            ("stream_filter", &[test, input, output]) => {
                self.do_to_each_variable(test, Deed::Unknown);
                self.relay(&[input], output, Surety::Always, span);
            }
            ("stream_map", &[closure, input, output])
            | ("parallel_map", &[_, closure, input, output]) => {
                arguments
                    .iter()
                    .rev()
                    .skip(3)
                    .for_each(|&count| self.play(AMOUNT, count, span, scope));
                let items = [self.new_variable(), self.new_variable()];
                self.apply(closure, &items, span, scope);
                self.pipe(&[input], items[0], Some((output, items[1])), Surety::Always, span);
            }
            ("stream_fold", &[closure, input, start, end]) => {
                let variables = [self.new_variable(), self.new_variable(), self.new_variable()];
                self.apply(closure, &variables, span, scope);
                self.pipe(&[input], variables[0], None, Surety::Always, span);
                for &state in &variables[1..] {
                    let state = self.mention(state, span);
                    self.act(Action::Does(state, Deed::Unknown), span);
                }
                self.play(BOUND, start, span, scope);
                self.play(VALUE, end, span, scope);
            }
            ("format", &[template, values]) => self.format(template, values, span, scope),
            ("format", &[sink, template, values]) => {
                match tree.arguments(sink) {
                    &[text] => self.play(VALUE, text, span, scope),
                    _ => self.play(BOUND, sink, span, scope),
                }
                self.format(template, values, span, scope);
            }
            _ => return false,
        }
        true
    }

    fn play(&mut self, role: Role, argument: NodeId, span: Span, scope: Scope) {
        let action = match role {
            Role::Goal | Role::CancellableGoal => {
                let is_cancellable = scope.is_cancellable || matches!(role, Role::CancellableGoal);
                let first = self.rule.body.len();
                self.goals(argument, Scope { is_cancellable, ..scope });
                return self.rule.body[first..].iter_mut().for_each(|it| it.is_contained = true);
            }
            Role::Does(deed) => Action::Does(self.term(argument), deed),
            Role::OneOf(names) => {
                Action::OneOf(self.term(argument), self.alternatives(names, span))
            }
            Role::Source(items, ends) => {
                let (stream, items) = (self.term(argument), self.items(items, span));
                Action::Pipe { input: None, output: Some(Outflow { stream, items, ends }) }
            }
            Role::Sink(need) => {
                let item = self.implied(Deed::Asks(Shape::Ground, Surety::Always), span);
                Action::Pipe {
                    input: Some(Inflow { streams: vec![self.term(argument)], item, need }),
                    output: None,
                }
            }
        };
        self.act(action, span);
    }

    fn compound(&mut self, name: &str, parts: &[TermId], span: Span) -> TermId {
        let shape = Some(Shape::Functor(Atom::new(name), parts.len()));
        self.add(Term { shape, parts: parts.into(), span, is_implied: true, ..Term::default() })
    }

    fn alternatives(&mut self, names: &[&str], span: Span) -> Vec<TermId> {
        let mut alternative = |name: &&str| {
            let part = name.strip_suffix('(').map(|_| self.implied(Deed::Tells(Shape::Any), span));
            self.compound(name.trim_end_matches('('), part.as_slice(), span)
        };
        names.iter().map(&mut alternative).collect()
    }

    fn items(&mut self, items: Items, span: Span) -> Vec<TermId> {
        match items {
            Items::Of(shape) => vec![self.implied(Deed::Tells(shape), span)],
            Items::Events => self.alternatives(&["on(", "off("], span),
            Items::Requests => {
                let (value, response) =
                    (Deed::Tells(Shape::Any), Deed::Asks(Shape::Any, Surety::Always));
                let parts = [Deed::Tells(Shape::Atom), value, value, response]
                    .map(|it| self.implied(it, span));
                vec![self.compound("request", &parts, span)]
            }
        }
    }

    fn relay(&mut self, inputs: &[NodeId], output: NodeId, need: Surety, span: Span) {
        let item = self.new_variable();
        self.pipe(inputs, item, Some((output, item)), need, span);
    }

    fn pipe(
        &mut self,
        inputs: &[NodeId],
        item: VariableId,
        output: Option<(NodeId, VariableId)>,
        need: Surety,
        span: Span,
    ) {
        let streams = inputs.iter().map(|&it| self.term(it)).collect();
        let input = Some(Inflow { streams, item: self.mention(item, span), need });
        let output = output.map(|(stream, item)| Outflow {
            stream: self.term(stream),
            items: vec![self.mention(item, span)],
            ends: true,
        });
        self.act(Action::Pipe { input, output }, span);
    }

    /// Calls a closure with more arguments.
    fn apply(&mut self, closure: NodeId, more: &[VariableId], span: Span, scope: Scope) {
        let callable = self.tree.callable(closure);
        let callee = callable.and_then(|(name, given)| {
            self.reader.program.resolve(scope.module, name, given.len() + more.len())
        });
        let given =
            callable.filter(|_| callee.is_some()).map_or(std::slice::from_ref(&closure), |it| it.1);
        let mut arguments = Vec::from_iter(given.iter().map(|&it| self.term(it)));
        arguments.extend(more.iter().map(|&it| self.mention(it, span)));
        self.call(callee, arguments, span, scope);
    }

    fn request(&mut self, [port, question, time, result]: [NodeId; 4], span: Span, scope: Scope) {
        let reply = self.new_variable();
        let parts = [self.term(question), self.mention(reply, span)];
        let action =
            Action::Send { port: self.term(port), message: self.compound("request", &parts, span) };
        self.act(action, span);
        self.play(AMOUNT, time, span, scope);
        // The time-out stands in for a reply that never comes, so the caller's wait for one does not count.
        let [subject, part] = [0; 2].map(|_| self.mention(reply, span));
        self.act(Action::Does(subject, Deed::Unknown), span);
        let results =
            vec![self.compound("reply", &[part], span), self.compound("timeout", &[], span)];
        let result = self.term(result);
        self.act(Action::OneOf(result, results), span);
    }

    fn format(&mut self, template: NodeId, values: NodeId, span: Span, scope: Scope) {
        self.play(GROUND, template, span, scope);
        let letters = match self.tree.node(template) {
            Node::String(text) => directives(text).ok(),
            Node::Atom(name) => directives(name.as_str()).ok(),
            _ => None,
        };
        let (items, end) = self.tree.list_items(values);
        let is_whole = self.tree.node(end) == Node::Atom(Atom::NIL);
        let Some(letters) = letters.filter(|it| is_whole && it.len() == items.len()) else {
            return self.play(GROUND, values, span, scope);
        };
        for (item, letter) in items.into_iter().zip(letters) {
            let role = if "dDfeg".contains(letter) { AMOUNT } else { GROUND };
            self.play(role, item, self.tree.span(item), scope);
        }
    }
}

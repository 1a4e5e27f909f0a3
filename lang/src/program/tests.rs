//! Tests, which are written as for plunit: clauses of `test` between `begin_tests` and `end_tests`.
//!
//! A unit is a module that sees the one around it. Each test becomes a predicate of its own, so it is a
//! network or a search by the usual rule. `stdlib/plunit.ent` carries out its options.

use rustc_hash::{FxHashMap, FxHashSet};

use super::file::FileLoader;
use super::operand::expected;
use super::options::no_effect;
use super::query::Goal;
use super::sketch::{Sketch, distinct_variables};
use super::{Kind, PredicateId, Program, Query};
use crate::clause::ClauseParts;
use crate::lower::build::copy;
use crate::{Atom, Diagnostic, Dialect, Node, NodeId, Span, Tree, atom, write};

pub struct Unit {
    pub name: String,
    pub tests: Vec<Test>,
    module: Atom,
    options: Options,
}

pub struct Test {
    pub name: String,
    pub span: Span,
    pub predicate: PredicateId,
    pub expects_deadlock: bool,
    /// Whether it is meant to fail, throw or deadlock, or is known to.
    pub may_go_wrong: bool,
    /// The reason that `fixme/1` gives.
    pub known_fault: Option<String>,
    /// In seconds.
    pub time_limit: Option<f64>,
    options: Options,
    /// These two are in the tree of its options.
    written_name: NodeId,
    call: NodeId,
}

struct Options {
    tree: Tree,
    items: Vec<NodeId>,
    span: Span,
}

/// A unit that is being read.
pub(super) struct OpenUnit {
    name: Atom,
    span: Span,
    outer_module: Atom,
}

/// A step in running a unit. Its query has one variable, for the verdict.
#[derive(Clone, Copy)]
pub enum Step {
    Setup,
    Test(usize),
    Cleanup,
}

impl Options {
    fn read(tree: &Tree, options: Option<NodeId>, span: Span) -> Result<Options, Diagnostic> {
        let (mut items, end) = options
            .map_or((Vec::new(), None), |it| (tree.list_items(it).0, Some(tree.list_items(it).1)));
        match end {
            Some(end) if tree.node(end) == Node::Atom(Atom::NIL) => {}
            Some(only) if items.is_empty() => items.push(only),
            Some(end) => return Err(expected("the end of the list of options", tree, end)),
            None => {}
        }
        Ok(Options { tree: tree.clone(), items, span })
    }

    fn each(&self) -> impl Iterator<Item = (NodeId, &'static str, &[NodeId])> {
        self.items.iter().map(|&it| {
            self.tree
                .callable(it)
                .map_or((it, "", &[][..]), |(name, parts)| (it, name.as_str(), parts))
        })
    }

    fn find(&self, names: &[&str]) -> Option<(NodeId, &[NodeId])> {
        self.each().find(|it| names.contains(&it.1)).map(|it| (it.0, it.2))
    }

    fn faults(&self, is_of_a_test: bool) -> Vec<Diagnostic> {
        let (tree, mut outcomes) = (&self.tree, 0);
        let is_check = |name| matches!(name, "true" | "==" | "=" | "=:=" | "=@=");
        let fault = |(option, name, parts): (NodeId, &'static str, &[NodeId])| {
            let refuse =
                |message: &str| Some(Diagnostic::error(message).label(tree.span(option), ""));
            match (name, parts) {
                ("setup" | "cleanup" | "condition" | "blocked", [_]) => None,
                ("sto", [_]) => Some(no_effect("the option `sto`", tree.span(option))),
                _ if !is_of_a_test => refuse(
                    "a unit's options are `setup/1`, `cleanup/1`, `condition/1` and `blocked/1`",
                ),
                ("all" | "set", &[comparison]) if tree.arguments(comparison).len() != 2 => {
                    refuse("expected a comparison with a list, as in `all(X == [1, 2])`")
                }
                ("all" | "set" | "throws" | "error", [_])
                | ("error", [_, _])
                | ("fail" | "false" | "deadlock", []) => {
                    outcomes += 1;
                    let is_alone = outcomes == 1 && !self.each().any(|it| is_check(it.1));
                    refuse("a test can expect only one kind of outcome").filter(|_| !is_alone)
                }
                ("timeout", &[limit]) => refuse("expected a number of seconds")
                    .filter(|_| seconds(tree, limit).is_none()),
                ("true", [] | [_])
                | ("==" | "=" | "=:=" | "=@=", [_, _])
                | ("nondet", [])
                | ("forall" | "fixme", [_]) => None,
                _ => refuse("unknown option of a test")
                    .map(|it| it.hint("to check a result, write `true(X == Value)`")),
            }
        };
        self.each().filter_map(fault).collect()
    }
}

fn seconds(tree: &Tree, term: NodeId) -> Option<f64> {
    match tree.node(term) {
        Node::Int(whole) => Some(whole as f64),
        Node::Number(number) => Some(number.to_f64()),
        _ => None,
    }
    .filter(|it| *it > 0.0 && *it < 1e9)
}

impl FileLoader<'_> {
    /// Whether what is read now is in a unit of a program that runs without its tests.
    pub fn skips_tests(&self) -> bool {
        self.unit.is_some() && !self.program.host.loads_tests
    }

    /// Obeys `begin_tests` or `end_tests`, and says whether the directive was one.
    pub fn obey_unit(&mut self, tree: &Tree, directive: NodeId) -> Result<bool, Diagnostic> {
        let Some((name, arguments @ ([_] | [_, _]))) = tree.callable(directive) else {
            return Ok(false);
        };
        let (span, begins) = (tree.span(directive), name == atom!("begin_tests"));
        let is_the_programs =
            self.program.defined_or_imported(self.module, (name, arguments.len())).is_some();
        if !begins && (name, arguments.len()) != (atom!("end_tests"), 1) || is_the_programs {
            return Ok(false);
        }
        let Node::Atom(name) = tree.node(arguments[0]) else {
            return Err(expected("the name of a unit", tree, arguments[0]));
        };
        let open = self.unit.take();
        open.iter().for_each(|open| self.module = open.outer_module);
        if begins {
            self.load.diagnostics.extend(open.map(|it| it.unclosed()));
            return self
                .begin_unit(name, Options::read(tree, arguments.get(1).copied(), span)?)
                .map(|()| true);
        }
        let error = Diagnostic::error(format!("no unit `{name}` has begun")).label(span, "");
        match open {
            Some(open) if open.name == name => Ok(true),
            Some(open) => Err(error.label(open.span, "this one has")),
            None => Err(error),
        }
    }

    fn begin_unit(&mut self, name: Atom, options: Options) -> Result<(), Diagnostic> {
        let (outer_module, module) = (self.module, Atom::new(&format!("plunit_{name}")));
        self.unit = Some(OpenUnit { name, span: options.span, outer_module });
        self.program.has_skipped_tests = !self.program.host.loads_tests;
        if self.program.host.loads_tests {
            self.first_module.get_or_insert(outer_module);
            self.enter_module(module);
            self.program.modules.entry(module).or_default().outer =
                Some(outer_module).filter(|&it| it != module);
            self.load.diagnostics.extend(options.faults(false));
            self.program.units.push(Unit {
                name: name.to_string(),
                tests: Vec::new(),
                module,
                options,
            });
        }
        Ok(())
    }

    pub fn is_test(&self, tree: &Tree, clause: NodeId) -> bool {
        let head = tree.callable(ClauseParts::of(tree, clause).head);
        self.unit.is_some()
            && head
                .is_some_and(|(name, parts)| name == atom!("test") && matches!(parts.len(), 1 | 2))
    }

    pub fn add_test(&mut self, mut tree: Tree, clause: NodeId) -> Result<(), Diagnostic> {
        let head = ClauseParts::of(&tree, clause).head;
        let (span, arguments) = (tree.span(head), tree.arguments(head).to_vec());
        let plain = |tree: &Tree, term| {
            write::show_in(tree, term, write::Style::plain(&self.program.operators))
        };
        let (name, rest) = (
            plain(&tree, arguments[0]),
            tree.as_compound(clause, Atom::NECK).map(|[_, rest]| rest),
        );
        let in_body = FxHashSet::from_iter(rest.iter().flat_map(|&it| tree.variables(it)));
        let shared = distinct_variables(&tree, arguments.get(1).copied())
            .into_iter()
            .filter(|it| in_body.contains(it));
        let shared = Vec::from_iter(
            Vec::from_iter(shared).into_iter().map(|it| tree.add_variable(it, span)),
        );
        let is_free =
            |it: &Atom| self.program.defined_in(self.module, (*it, shared.len())).is_none();
        let mut names =
            (0..).map(|twins| Atom::private(&format!("$test {name}{}", "'".repeat(twins))));
        let own_name = names.find(is_free).unwrap_or(Atom::NIL);
        let call = tree.add_compound(own_name, &shared, span);
        let options = Options::read(&tree, arguments.get(1).copied(), span)?;
        let known_fault =
            options.find(&["fixme"]).and_then(|it| Some(plain(&tree, *it.1.first()?)));
        let time_limit = options.find(&["timeout"]).and_then(|it| seconds(&tree, *it.1.first()?));
        self.load.diagnostics.extend(options.faults(true));
        let clause = rest
            .map_or(call, |rest| tree.add_compound(Atom::NECK, &[call, rest], tree.span(clause)));
        self.add_clause(tree, clause)?;
        let predicate = self.program.define(self.module, (own_name, shared.len()), span);
        let expects_deadlock = options.find(&["deadlock"]).is_some();
        let may_go_wrong = options
            .find(&["deadlock", "fail", "false", "throws", "error", "fixme", "blocked"])
            .is_some();
        let test = Test {
            name,
            span,
            predicate,
            expects_deadlock,
            may_go_wrong,
            known_fault,
            time_limit,
            options,
            written_name: arguments[0],
            call,
        };
        let module = self.module;
        self.program
            .units
            .iter_mut()
            .rfind(|it| it.module == module)
            .into_iter()
            .zip([test])
            .for_each(|(unit, test)| unit.tests.push(test));
        Ok(())
    }
}

impl OpenUnit {
    pub fn unclosed(self) -> Diagnostic {
        Diagnostic::error(format!("the unit `{}` never ends", self.name)).label(self.span, "").hint(
            format!("add `:- end_tests({}).` after its last test", write::quoted_atom(self.name)),
        )
    }
}

impl Program {
    /// There are none unless the host loads tests.
    pub fn units(&self) -> &[Unit] {
        &self.units
    }

    /// Whether it has skipped tests that it may mean to run itself.
    pub(super) fn misses_its_tests(&self) -> bool {
        self.has_skipped_tests
            && self.sources.files().any(|(_, file)| file.text.contains("run_tests"))
    }

    /// Adds the facts by which `run_tests` finds the units and their tests.
    pub(super) fn list_tests(&mut self) {
        let mut facts = Vec::new();
        let mut list =
            |name: &str,
             options: &Options,
             arguments: &dyn Fn(&mut Sketch, NodeId) -> Vec<NodeId>| {
                let mut sketch = Sketch { tree: options.tree.clone(), span: options.span };
                let items = sketch.list(&options.items);
                let arguments = arguments(&mut sketch, items);
                let (head, body) = (sketch.term(name, &arguments), sketch.all(&[]));
                facts.push(sketch.plain_clause(head, body));
            };
        for Unit { name, tests, module, options } in &self.units {
            list("$unit", options, &|sketch, options| {
                vec![sketch.named(Atom::new(name), &[]), options, sketch.named(*module, &[])]
            });
            for test in tests {
                list("$test", &test.options, &|sketch, options| {
                    let place = sketch.tree.add_string(&self.sources.place(test.span), test.span);
                    let kind = sketch
                        .term(if self.is_network_test(test) { "network" } else { "search" }, &[]);
                    vec![
                        sketch.named(*module, &[]),
                        test.written_name,
                        place,
                        kind,
                        options,
                        test.call,
                    ]
                });
            }
        }
        facts.into_iter().for_each(|it| self.add_generated(it));
        self.classify_new_predicates();
    }

    /// The errors for options that only a search can meet.
    pub(super) fn check_tests(&self) -> Vec<Diagnostic> {
        let networks =
            self.units.iter().flat_map(|it| &it.tests).filter(|it| self.is_network_test(it));
        let misfit = |test: &Test| {
            let span = test.options.tree.span(test.options.find(&["all", "set"])?.0);
            Some(
                Diagnostic::error("this test is a network, which has one answer")
                    .label(span, "")
                    .hint("write `true(X == Value)`"),
            )
        };
        networks.filter_map(misfit).collect()
    }

    pub fn is_network_test(&self, test: &Test) -> bool {
        self.predicate(test.predicate).kind != Kind::Relation
    }

    pub fn test_query(&mut self, unit: usize, step: Step) -> Result<Query, Diagnostic> {
        let unit = &self.units[unit];
        let (runner, options, call) = match step {
            Step::Setup => ("$set_up_unit", &unit.options, None),
            Step::Cleanup => ("$clean_up_unit", &unit.options, None),
            Step::Test(test) => {
                let test = &unit.tests[test];
                (
                    if self.is_network_test(test) { "$test_network" } else { "$test_search" },
                    &test.options,
                    Some(test.call),
                )
            }
        };
        let (mut sketch, mut variables) = (Sketch::at(options.span), FxHashMap::default());
        let mut copied = |term| {
            copy(&mut sketch.tree, (&options.tree, term), &mut variables, Some(options.span))
        };
        let (items, call) =
            (Vec::from_iter(options.items.iter().map(|&it| copied(it))), call.map(copied));
        let verdict = sketch.tree.new_variable(atom!("Verdict"));
        let mut arguments = vec![sketch.list(&items), sketch.named(unit.module, &[])];
        arguments.extend(call.into_iter().chain(sketch.variables([verdict])));
        let root = sketch.system(runner, &arguments);
        let query = self.add_unchecked_query(Goal {
            tree: sketch.tree,
            root,
            module: Atom::SYSTEM,
            dialect: Dialect::Entail,
        })?;
        self.classify_new_predicates();
        Ok(query)
    }
}

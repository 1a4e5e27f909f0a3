//! Errors, in words.

use entail_base::error::{Error, Stop};
use entail_base::expect::Expect;
use entail_heap::{Heap, Site, Term};
use entail_lang::{Atom, Diagnostic};

use super::names::Narrator;
use super::{Status, Verdict};

/// What a run has reached.
#[derive(Clone, Copy)]
#[non_exhaustive]
pub enum Limit {
    Time(std::time::Duration),
    Memory(usize),
    /// The system has refused more memory.
    Machine,
}

impl Limit {
    /// What has been reached, in one line.
    pub fn message(self) -> String {
        self.diagnostic().message
    }

    #[doc(hidden)]
    pub fn diagnostic(self) -> Diagnostic {
        match self {
            Limit::Time(limit) => {
                Diagnostic::error(format!("out of time: the limit is {} s", limit.as_secs_f64()))
            }
            Limit::Memory(bytes) => {
                Diagnostic::error(format!("out of memory: the limit is {} MB", bytes >> 20))
                    .hint("`--max-memory` sets the limit")
            }
            Limit::Machine => Diagnostic::error("out of memory: the system has no more to give"),
        }
    }
}

/// The report of an error that nothing caught.
pub fn report_error(
    narrator: &mut Narrator<'_>,
    heap: &mut Heap,
    error: Error,
    site: Site,
) -> Verdict {
    let callers: Vec<_> =
        error.trace().iter().skip(1).filter_map(|&site| narrator.vm.code.span(site)).collect();
    let ball = match error.into_ball(heap, Term::NIL) {
        Ok(ball) => ball.resolved(),
        Err(Stop::OutputClosed) => return (Status::Success, None),
        Err(Stop::Halt(code)) => return (Status::Halted(code), None),
        Err(Stop::Interrupted) => {
            return (Status::Interrupted, Some(Diagnostic::error("interrupted")));
        }
        Err(Stop::Broken(diagnostic)) => return (Status::Error, Some(diagnostic)),
    };
    let formal =
        ball.arguments_of(Atom::ERROR).and_then(|[formal, _]| formal.resolved().as_callable());
    let message = formal.and_then(|(name, arguments)| describe(narrator, name.as_str(), arguments));
    let message =
        message.unwrap_or_else(|| format!("unhandled exception: {}", narrator.term(ball)));
    let is_limit = formal.is_some_and(|(name, _)| name.as_str() == "resource_error");
    let mut diagnostic = narrator.label(Diagnostic::error(message), site, "raised here");
    diagnostic.notes.extend(callers.into_iter().map(|span| {
        format!("within `{}`, at {}", narrator.source_text(span), narrator.place(span))
    }));
    diagnostic.hint = formal.and_then(|(name, arguments)| {
        suggestion(narrator, name, arguments)
            .or_else(|| missing_folder(narrator, name, arguments))
            .or_else(|| missing_mode(name, arguments))
    });
    (if is_limit { Status::Limit } else { Status::Error }, Some(diagnostic))
}

/// A "did you mean" for an unknown predicate.
fn suggestion(narrator: &Narrator<'_>, error: Atom, arguments: &[Term]) -> Option<String> {
    let [name, arity] = arguments
        .get(1)
        .filter(|_| error.as_str() == "existence_error")?
        .resolved()
        .arguments_of(Atom::SLASH)?;
    let (name, arity) = (name.expect_atom().ok()?, arity.expect_count().ok()?);
    narrator.vm.code.with_program(|program| program.suggestion(program.query_module(), name, arity))
}

/// The declaration that would have made a relation wait for the whole of its input.
fn missing_mode(error: Atom, arguments: &[Term]) -> Option<String> {
    let &[action, _, mode] = arguments else { return None };
    (error.as_str() == "permission_error" && action.expect_atom().ok()?.as_str() == "guess")
        .then_some(())?;
    let (name, marks) = mode.resolved().as_compound()?;
    let marks = Vec::from_iter(marks.iter().filter_map(|mark| mark.expect_atomic_text().ok()));
    Some(format!("say what it must wait for, as in `:- mode {name}({}).`", marks.join(", ")))
}

/// ISO has one error for a missing file and a missing folder, which puzzles whoever meant to create the file.
fn missing_folder(narrator: &Narrator<'_>, error: Atom, arguments: &[Term]) -> Option<String> {
    let &[kind, file] = arguments else { return None };
    let kind = kind.expect_atom().ok()?;
    if (error.as_str(), kind.as_str()) != ("existence_error", "source_sink") {
        return None;
    }
    narrator.vm.environment.permit_files("open", file).ok()?;
    let name = file.expect_atomic_text().ok()?;
    let folder = std::path::Path::new(&*name).parent()?;
    let is_missing = !folder.as_os_str().is_empty() && !folder.exists();
    is_missing.then(|| format!("the folder `{}` does not exist", folder.display()))
}

/// The meaning of the formal part of an ISO error.
fn describe(narrator: &mut Narrator<'_>, name: &str, arguments: &[Term]) -> Option<String> {
    let culprit = arguments.last().map(|&culprit| narrator.term(culprit)).unwrap_or_default();
    let texts: Vec<_> = arguments
        .iter()
        .map(|term| term.expect_atomic_text().unwrap_or_else(|_| narrator.term(*term).into()))
        .collect();
    let texts: Vec<&str> = texts.iter().map(|text| &**text).collect();
    let words = |text: &str| text.replace('_', " ");
    Some(match (name, &texts[..]) {
        ("instantiation_error", []) => {
            "instantiation error: an argument is unbound where a value is needed".into()
        }
        ("uninstantiation_error", [_]) => {
            format!("uninstantiation error: expected an unbound variable, found {culprit}")
        }
        ("type_error", ["evaluable", _]) => {
            format!("type error: {culprit} is not a number or an arithmetic function")
        }
        ("type_error" | "domain_error", [kind, _]) => {
            format!("{}: expected {}, found {culprit}", words(name), words(kind))
        }
        ("existence_error", ["procedure", _]) => {
            format!("existence error: unknown predicate {culprit}")
        }
        ("existence_error", ["matching_rule", _]) => {
            format!("existence error: no rule with `=>` matches {culprit}")
        }
        ("permission_error", ["share", "attribute", _]) => {
            format!(
                "permission error: a variable cannot leave its search with an attribute of {culprit}"
            )
        }
        ("existence_error", ["source_sink", _]) => {
            format!("existence error: there is no file {culprit}")
        }
        ("existence_error", ["command", _]) => {
            format!("existence error: the command {culprit} was not found")
        }
        ("existence_error", [kind, _]) => {
            format!("existence error: there is no {} {culprit}", words(kind))
        }
        ("permission_error", ["tell", "shared_variable", _]) => {
            format!(
                "permission error: {culprit} is a shared variable, which only `post/3` can tell"
            )
        }
        ("permission_error", ["guess", "input", _]) => {
            "a relation with no mode has guessed an input that is still to arrive".into()
        }
        ("permission_error", ["call", "remote_procedure", _]) => {
            format!("permission error: no worker declares `:- remote {culprit}.`")
        }
        ("permission_error", [action, kind, _]) => {
            format!("permission error: cannot {} {} {culprit}", words(action), words(kind))
        }
        ("evaluation_error", ["zero_divisor"]) => "evaluation error: division by zero".into(),
        ("evaluation_error", ["undefined"]) => "evaluation error: the result is undefined".into(),
        ("resource_error", [resource]) => format!("resource error: not enough {}", words(resource)),
        ("evaluation_error" | "representation_error", [reason]) => {
            format!("{}: {}", words(name), words(reason))
        }
        ("format", [message]) => format!("format error: {message}"),
        ("syntax_error" | "io_error" | "host_error", [message]) => {
            format!("{}: {message}", words(name))
        }
        ("mode_error", [_]) => {
            format!("mode error: {culprit} has a variable in an argument that is declared `+`")
        }
        ("floundering", [name]) => {
            format!(
                "cannot evaluate this bottom-up: it needs a value for `{name}`, which is not ground"
            )
        }
        ("conflict", [claim, _]) => {
            format!("conflict: the tracked claim {claim} contradicts {culprit}")
        }
        ("needs_network", [what]) => {
            format!("{what} needs a network of processes, and cannot run inside a search")
        }
        _ => return None,
    })
}

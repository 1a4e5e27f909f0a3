//! How a built-in is declared: by a signature, a summary and its code.

use entail_base::error::{Error, Holds};
use entail_constraints::ask::Decide;
use entail_lang::Atom;
use entail_lang::program::{BuiltinId, BuiltinInfo, Effect, Handling, Lookup, Meta, Mode};
use entail_lang::write::indicator;
use entail_run::world::World;

use super::parts::Has;
use super::{Call, NetworkCall, SearchCall};

/// An entry in the table of a topic. `W` is the part of a run that the topic needs.
pub struct Builtin<W = ()> {
    about: About,
    body: Body<W>,
}

#[derive(Clone, Copy)]
pub struct About {
    /// See [`BuiltinHelp::signature`].
    pub signature: &'static str,
    pub summary: &'static str,
    effect: Effect,
    place: Place,
    /// Its number, if a lower layer knows it by one.
    pub number: Option<BuiltinId>,
    /// How a guard decides it, if it is an ask.
    pub decide: Option<Decide>,
    lookup: Option<Lookup>,
    handling: Handling,
    is_replaceable: bool,
    is_local: bool,
    is_shallow: bool,
    is_sort: bool,
}

type Run<W> = fn(&mut Call<'_, W>) -> Holds;
type RunInSearch<W> = fn(&mut SearchCall<'_, W>) -> Holds;
type RunInNetwork<W> = fn(&mut NetworkCall<'_, W>) -> Holds;

enum Body<W> {
    Anywhere(Run<W>),
    /// On a store for which it has no code, a call is an error.
    ByStore(Option<RunInSearch<W>>, Option<RunInNetwork<W>>),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Place {
    /// A process runs it in place, once its arguments fit a mode.
    Anywhere,
    /// It has no mode, so a process starts a search for it. Its marks say what may not be guessed.
    Search,
    Network,
    /// It runs anywhere, and waits by itself as a constraint of the answer.
    Coroutine,
    /// It runs anywhere, and is a tell of a solver.
    Constraint,
}

pub const fn builtin<W>(
    effect: Effect,
    signature: &'static str,
    summary: &'static str,
    run: Run<W>,
) -> Builtin<W> {
    entry(effect, Place::Anywhere, signature, summary, Body::Anywhere(run))
}

/// A built-in that does nothing but bind its arguments.
pub const fn pure<W>(signature: &'static str, summary: &'static str, run: Run<W>) -> Builtin<W> {
    builtin(Effect::Pure, signature, summary, run)
}

/// A pure built-in whose name, like that of a library's predicate, stays free for programs.
pub const fn library<W>(signature: &'static str, summary: &'static str, run: Run<W>) -> Builtin<W> {
    pure(signature, summary, run).replaceable()
}

/// A pure built-in whose result depends on how much has been bound, so that it has no mode.
pub const fn inspecting<W>(
    signature: &'static str,
    summary: &'static str,
    run: Run<W>,
) -> Builtin<W> {
    pure(signature, summary, run).placed(Place::Search)
}

/// A built-in with no mode that changes or depends on some state.
pub const fn stateful<W>(
    signature: &'static str,
    summary: &'static str,
    run: Run<W>,
) -> Builtin<W> {
    builtin(Effect::Other, signature, summary, run).placed(Place::Search)
}

/// As [`stateful`], for one that works on the search itself.
pub const fn in_search<W>(
    signature: &'static str,
    summary: &'static str,
    run: RunInSearch<W>,
) -> Builtin<W> {
    entry(Effect::Other, Place::Search, signature, summary, Body::ByStore(Some(run), None))
}

/// A built-in that needs the shared store, as timers, ports and outside streams do.
pub const fn in_network<W>(
    signature: &'static str,
    summary: &'static str,
    run: RunInNetwork<W>,
) -> Builtin<W> {
    entry(Effect::Other, Place::Network, signature, summary, Body::ByStore(None, Some(run)))
}

/// A built-in that has code of its own for each store.
pub const fn by_store<W>(
    signature: &'static str,
    summary: &'static str,
    in_search: RunInSearch<W>,
    in_network: RunInNetwork<W>,
) -> Builtin<W> {
    entry(
        Effect::Other,
        Place::Anywhere,
        signature,
        summary,
        Body::ByStore(Some(in_search), Some(in_network)),
    )
}

const fn entry<W>(
    effect: Effect,
    place: Place,
    signature: &'static str,
    summary: &'static str,
    body: Body<W>,
) -> Builtin<W> {
    Builtin {
        about: About {
            signature,
            summary,
            effect,
            place,
            number: None,
            decide: None,
            lookup: None,
            handling: Handling::Unknown,
            is_replaceable: false,
            is_local: false,
            is_shallow: false,
            is_sort: false,
        },
        body,
    }
}

impl<W> Builtin<W> {
    pub const fn placed(mut self, place: Place) -> Builtin<W> {
        self.about.place = place;
        self
    }

    pub const fn with_effect(mut self, effect: Effect) -> Builtin<W> {
        self.about.effect = effect;
        self
    }

    /// In the guard of a process or of a rule, `decide` is given the goal, and the body is not run.
    pub const fn asked(mut self, decide: Decide) -> Builtin<W> {
        self.about.decide = Some(decide);
        self
    }

    /// In a guard, the body is not run.
    pub const fn looking_up(mut self, lookup: Lookup) -> Builtin<W> {
        self.about.lookup = Some(lookup);
        self.handling(Handling::Reads)
    }

    pub const fn handling(mut self, handling: Handling) -> Builtin<W> {
        self.about.handling = handling;
        self
    }

    /// See [`BuiltinInfo::is_replaceable`].
    pub const fn replaceable(mut self) -> Builtin<W> {
        self.about.is_replaceable = true;
        self
    }

    /// For one that is not pure, but changes nothing outside its search.
    pub const fn local(mut self) -> Builtin<W> {
        self.about.is_local = true;
        self
    }

    /// See [`BuiltinInfo::is_shallow`].
    pub const fn shallow(mut self) -> Builtin<W> {
        self.about.is_shallow = true;
        self
    }

    /// See [`BuiltinInfo::is_sort`].
    pub const fn sorting(mut self) -> Builtin<W> {
        self.about.is_sort = true;
        self
    }

    pub const fn reserved(mut self, number: BuiltinId) -> Builtin<W> {
        self.about.number = Some(number);
        self
    }
}

/// A built-in, whatever part of a run it needs.
pub trait Callable: Sync {
    fn about(&self) -> &About;

    fn call_in_search(&self, call: SearchCall<'_, World>) -> Holds;

    fn call_in_network(&self, call: NetworkCall<'_, World>) -> Holds;
}

#[inline(always)]
fn narrowed<'a, W, S>(
    Call { part, store, arguments, id, site, max_memory }: Call<'a, World, S>,
) -> Call<'a, W, S>
where
    World: Has<W>,
{
    Call { part: part.part(), store, arguments, id, site, max_memory }
}

impl<W> Callable for Builtin<W>
where
    World: Has<W>,
{
    fn about(&self) -> &About {
        &self.about
    }

    fn call_in_search(&self, call: SearchCall<'_, World>) -> Holds {
        match self.body {
            Body::Anywhere(run) => run(&mut narrowed(call).in_either_store()),
            Body::ByStore(Some(run), _) => run(&mut narrowed(call)),
            Body::ByStore(None, _) => {
                let BuiltinInfo { name, arity, .. } = self.about.describe();
                Err(Error::with_message("needs_network", &indicator(name, arity)))
            }
        }
    }

    fn call_in_network(&self, call: NetworkCall<'_, World>) -> Holds {
        match self.body {
            Body::Anywhere(run) => run(&mut narrowed(call).in_either_store()),
            Body::ByStore(_, Some(run)) => run(&mut narrowed(call)),
            Body::ByStore(_, None) => {
                Err(Error::with_message("needs_search", self.about.describe().name.as_str()))
            }
        }
    }
}

impl About {
    pub fn describe(&self) -> BuiltinInfo {
        let arguments = |signature: &'static str| {
            let list = signature.strip_suffix(')').and_then(|open| open.rsplit_once('('));
            list.into_iter().flat_map(|(_, list)| list.split(", ").map(str::as_bytes))
        };
        let mode = |argument: &[u8]| match argument {
            [b'+', b'+', ..] => Mode::Ground,
            [b'+', b'?', ..] => Mode::Question,
            [b'+', ..] => Mode::Bound,
            [b'*', b'*', ..] => Mode::Pairs,
            [b'*', ..] => Mode::Spine,
            [b'-', ..] => Mode::Output,
            _ => Mode::Any,
        };
        let meta = |argument: &[u8]| match argument {
            [b'0', ..] => Meta::Goal(0),
            [b':', ..] | [b'+', b'+', b':', ..] => Meta::Module,
            _ => Meta::Plain,
        };
        let alternatives = self.signature.split(" | ");
        let mut meta: Vec<_> = alternatives.clone().take(1).flat_map(arguments).map(meta).collect();
        let arity = meta.len();
        if meta.iter().all(|meta| *meta == Meta::Plain) {
            meta.clear();
        }
        let modes = alternatives.map(|one| arguments(one).map(mode).collect()).collect();
        let (modes, inputs) =
            if self.place == Place::Search { (Vec::new(), modes) } else { (modes, Vec::new()) };
        BuiltinInfo {
            name: Atom::internal(self.signature.split('(').next().unwrap_or_default()),
            arity,
            modes,
            inputs,
            meta,
            effect: self.effect,
            needs_network: self.place == Place::Network,
            is_ask: self.decide.is_some(),
            lookup: self.lookup,
            handling: self.handling,
            is_repeatable: self.is_local
                || self.effect == Effect::Pure
                    && matches!(self.place, Place::Anywhere | Place::Search),
            is_shallow: self.is_shallow,
            is_sort: self.is_sort,
            is_replaceable: self.is_replaceable,
            is_coroutine: self.place == Place::Coroutine,
            is_constraint: self.place == Place::Constraint,
        }
    }
}

//! What becomes of an instance that starts or stops holding: an event on a stream, or a goal in a scope.

use std::collections::BTreeMap;

use entail_base::error::Error;
use entail_base::procedures::GoalProcedure;
use entail_base::scopes::{Aftermath, Context, ScopeId, Scopes};
use entail_base::store::{Bindings, SharedStore, Store, waiters};
use entail_heap::{Excerpt, Freezer, Port, ProcessHeader, Roots, Site, Term, Variable};
use entail_lang::{Atom, atom};
use rustc_hash::FxHashSet;

/// What one step of a space acts on.
pub struct Effects<'a> {
    pub store: &'a mut SharedStore,
    pub scopes: &'a Scopes,
    /// Of the scopes that it has cancelled.
    pub aftermath: Aftermath,
    /// An error that belongs to no goal of the step.
    pub error: Option<Error>,
}

#[derive(Roots)]
pub enum Reaction {
    /// Only the space has the port, so its stream ends when the space lets go of it.
    Send(Port),
    Run(Box<Runner>),
}

#[derive(Roots)]
pub struct Runner {
    /// `[Question-Goal|Variables]`, with the parts that every run shares left out.
    template: Excerpt,
    /// For each of those variables, the one that it stands for, if it is shared.
    originals: Vec<Option<Term>>,
    pub anchor: ScopeId,
    priority: i64,
    site: Site,
    /// The scope of each instance that holds.
    pub running: BTreeMap<usize, ScopeId>,
}

impl Runner {
    /// Each run has its own copy of the question's variables. Of the others in `Shared/Goal`, it shares only
    /// those in `Shared`.
    pub fn new(
        store: &mut SharedStore,
        question: Term,
        goal: Term,
        anchor: ScopeId,
        site: Site,
    ) -> Runner {
        let [module, plain] =
            goal.resolved().arguments_of(Atom::COLON).unwrap_or([Term::atom(Atom::USER), goal]);
        let (shared, plain) = match plain.resolved().arguments_of(Atom::SLASH) {
            Some([shared, plain]) => (Some(FxHashSet::from_iter(shared.unbounds())), plain),
            None => (None, plain),
        };
        let asked = FxHashSet::from_iter(question.unbounds());
        let is_own = |it: Variable| {
            asked.contains(&it) || shared.as_ref().is_some_and(|all| !all.contains(&it))
        };
        let goal = store.heap.qualified(module.resolved().as_atom().unwrap_or(Atom::USER), plain);
        let both = store.heap.compound(Atom::MINUS, &[question, goal]);
        let mut keep = |part: Term| (part != both && !part.unbounds().any(is_own)).then_some(part);
        let (freezer, root) = Freezer::copy(both, waiters::none, Some(&mut keep));
        let (template, variables) = freezer.finish_with_variables(root);
        let original =
            |it: Term| it.as_variable().filter(|&variable| !is_own(variable)).map(Variable::term);
        Runner {
            template,
            originals: variables.into_iter().map(original).collect(),
            anchor,
            priority: Context::of(store.context).priority,
            site,
            running: BTreeMap::new(),
        }
    }

    /// The terms that it shares with its caller.
    pub fn shared_terms(&self) -> impl Iterator<Item = Term> {
        self.template.fillings.iter().chain(self.originals.iter().flatten()).copied()
    }

    pub fn site(&self) -> Site {
        self.site
    }

    fn goal_for(&self, store: &mut SharedStore, instance: Term) -> Option<Term> {
        let [both, mut copies] = self.template.thaw(&mut store.heap).resolved().as_cons()?;
        for original in &self.originals {
            let [copy, rest] = copies.resolved().as_cons()?;
            if let (Some(copy), Some(original)) = (copy.resolved().as_variable(), original) {
                store.bind(copy, *original);
            }
            copies = rest;
        }
        let [question, goal] = both.resolved().arguments_of(Atom::MINUS)?;
        store.unify(question, instance).then_some(goal)
    }

    fn start(&mut self, effects: &mut Effects<'_>, number: usize, instance: Term) {
        let Some(goal) = self.goal_for(effects.store, instance) else { return };
        match effects.scopes.open_instance(self.anchor) {
            Ok(Some(scope)) => {
                let header = ProcessHeader::new(GoalProcedure::Goal(0).id(), 2, self.site);
                let context = Context { priority: self.priority, scope }.term();
                let arguments = [Term::atom(Atom::USER), goal].into_iter();
                let process = effects.store.heap.process(header, context, arguments);
                effects.store.schedule(process);
                self.running.insert(number, scope);
            }
            Ok(None) => {}
            Err(error) => effects.error = Some(error),
        }
    }

    fn stop(&mut self, effects: &mut Effects<'_>, number: usize) {
        if let Some(scope) = self.running.remove(&number) {
            let Aftermath { bindings, closed } =
                effects.scopes.kill(scope, Term::atom(atom!("cancelled")));
            effects.aftermath.bindings.extend(bindings);
            effects.aftermath.closed.extend(closed);
        }
    }
}

impl Reaction {
    /// `number` tells the instance from the others that hold.
    pub fn react(&mut self, effects: &mut Effects<'_>, number: usize, instance: Term, holds: bool) {
        effects.store.heap.fuel.pay(1);
        match self {
            Reaction::Send(port) => {
                let name = if holds { atom!("on") } else { atom!("off") };
                let event = effects.store.heap.compound(name, &[instance]);
                // A reader that has bound the stream to something else wants no more.
                effects.store.send(*port, event);
            }
            Reaction::Run(runner) if holds => runner.start(effects, number, instance),
            Reaction::Run(runner) => runner.stop(effects, number),
        }
    }
}

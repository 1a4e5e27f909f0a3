//! One space: its claims, its watchers, and the steps by which it changes.

use std::collections::BTreeMap;

use entail_base::error::Error;
use entail_base::serial::Key;
use entail_base::store::{Assumptions, unify};
use entail_heap::{Heap, Process, Roots, Term, protocol};
use entail_solver::linear::{Rational, Retractable};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::facts::FactIndex;
use super::interner::Interner;
use super::reaction::{Effects, Reaction};
use super::reading::{Parts, Uses, is_pattern, read_sum};

/// Roughly what the tables take for each claim, watcher, fact and quantity.
const WORDS_PER_ENTRY: usize = 24;

#[derive(Roots)]
pub struct Claim {
    /// A mirror has a claim with none for each that this run has asked its log to hold.
    pub term: Option<Term>,
    facts: Uses,
    quantities: Uses,
    /// It waits on the claim's `Until`.
    pub hook: Option<Process>,
}

#[derive(Roots)]
pub struct Watcher {
    /// Its variables are the watcher's own.
    pub question: Term,
    quantities: Uses,
    pub reaction: Reaction,
}

/// The log of a mirror.
pub struct Log {
    /// Asks it to withdraw some of this run's claims, in one step.
    pub withdraw: Box<dyn Fn(Vec<Key>) + Send>,
    /// Those of the step that is under way.
    pub withdrawn: Vec<Key>,
}

#[derive(Roots)]
pub struct Space {
    pub handle: Term,
    pub log: Option<Log>,
    pub solver: Retractable,
    pub quantities: Interner,
    /// A fact has one use for each claim of it, and one more while it is in the index.
    facts: Interner,
    index: FactIndex,
    pub claims: FxHashMap<Key, Claim>,
    pub watchers: BTreeMap<Key, Watcher>,
    /// The keys of the calls of `track/2` whose streams have not ended.
    pub trackers: std::collections::BTreeSet<Key>,
    /// The facts that this step has added, and those that it has taken a use from.
    added: Vec<usize>,
    weakened: Vec<usize>,
}

pub fn number_of(key: Key) -> usize {
    key.0 as usize
}

fn matches(pattern: Term, fact: Term) -> bool {
    unify(&mut Assumptions::default(), pattern, fact)
}

impl Space {
    pub fn new(handle: Term) -> Space {
        let (solver, quantities, facts, index, claims, watchers, trackers, added, weakened) =
            Default::default();
        Space {
            handle,
            log: None,
            solver,
            quantities,
            facts,
            index,
            claims,
            watchers,
            trackers,
            added,
            weakened,
        }
    }

    /// Holds a claim in place of any other with its key. If it cannot, nothing changes, and this gives the claims
    /// that it contradicts.
    pub fn hold(
        &mut self,
        heap: &mut Heap,
        key: Key,
        term: Term,
    ) -> Result<Option<Vec<Term>>, Error> {
        let Parts { comparisons, quantities, facts } =
            Parts::read(heap, &mut self.quantities, term)?;
        heap.fuel.pay(8 + 4 * quantities.len());
        self.solver.withdraw(number_of(key));
        if let Err(rivals) = self.solver.hold(number_of(key), &comparisons) {
            quantities.into_iter().for_each(|number| self.quantities.release(number));
            self.hold_again(heap, key)?;
            return Ok(Some(
                rivals.into_iter().filter_map(|it| self.claims[&Key(it as i64)].term).collect(),
            ));
        }
        let facts = facts.into_iter().map(|fact| self.add_fact(fact)).collect();
        let replaced =
            self.claims.insert(key, Claim { term: Some(term), facts, quantities, hook: None });
        replaced.into_iter().for_each(|claim| self.release(claim));
        Ok(None)
    }

    /// Gives the solver back a claim that it has been told to withdraw, but that the space still has.
    pub fn hold_again(&mut self, heap: &mut Heap, key: Key) -> Result<(), Error> {
        if let Some(term) = self.claims.get(&key).and_then(|claim| claim.term) {
            let parts = Parts::read(heap, &mut self.quantities, term)?;
            _ = self.solver.hold(number_of(key), &parts.comparisons);
            parts.quantities.into_iter().for_each(|number| self.quantities.release(number));
        }
        Ok(())
    }

    fn add_fact(&mut self, fact: Term) -> usize {
        let number = self.facts.acquire(fact);
        if self.facts.uses(number) == 1 {
            self.added.push(self.facts.acquire(fact));
        }
        number
    }

    pub fn withdraw(&mut self, key: Key) {
        self.solver.withdraw(number_of(key));
        let Some(claim) = self.claims.remove(&key) else { return };
        if let Some(log) = self.log.as_mut().filter(|_| claim.term.is_none()) {
            log.withdrawn.push(key);
        }
        self.release(claim);
    }

    /// Notes a claim that this run is asking the log to hold, so that it can be withdrawn like any other.
    pub fn expect(&mut self, key: Key) {
        let (facts, quantities) = Default::default();
        self.claims.entry(key).or_insert(Claim { term: None, facts, quantities, hook: None });
    }

    fn release(&mut self, claim: Claim) {
        claim.quantities.into_iter().for_each(|number| self.quantities.release(number));
        claim.hook.into_iter().for_each(|hook| _ = protocol::claim(hook));
        for number in claim.facts {
            self.facts.release(number);
            self.weakened.extend((self.facts.uses(number) == 1).then_some(number));
        }
    }

    /// Ends a step, which holds or replaces one claim or withdraws any number, by telling the watchers what has
    /// changed. What has stopped holding comes first.
    pub fn announce(&mut self, effects: &mut Effects<'_>) {
        if let Some(log) = self.log.as_mut().filter(|log| !log.withdrawn.is_empty()) {
            (log.withdraw)(std::mem::take(&mut log.withdrawn));
        }
        let mut changes = SmallVec::<[(bool, Key); 4]>::new();
        self.solver.take_changes(|number, holds| changes.push((holds, Key(number as i64))));
        for holds in [false, true] {
            for number in std::mem::take(if holds { &mut self.added } else { &mut self.weakened }) {
                self.announce_fact(effects, number, holds);
            }
            for (_, key) in changes.iter().filter(|change| change.0 == holds) {
                if let Some(Watcher { question, reaction, .. }) = self.watchers.get_mut(key) {
                    reaction.react(effects, 0, *question, holds);
                }
            }
        }
    }

    fn announce_fact(&mut self, effects: &mut Effects<'_>, number: usize, holds: bool) {
        let fact = self.facts.term(number);
        let mut keys =
            if holds { self.index.add(number, fact) } else { self.index.remove(number, fact) };
        keys.sort_unstable();
        for key in keys {
            if let Some(watcher) =
                self.watchers.get_mut(&key).filter(|it| matches(it.question, fact))
            {
                watcher.reaction.react(effects, number, fact, holds);
            }
        }
        if !holds {
            self.facts.release(number);
        }
    }

    /// Adds a watcher, which hears of the instances that hold now. `react` is called only if the question is right.
    pub fn watch(
        &mut self,
        effects: &mut Effects<'_>,
        key: Key,
        question: Term,
        react: impl FnOnce(&mut Effects<'_>) -> Result<Reaction, Error>,
    ) -> Result<(), Error> {
        if is_pattern(question) {
            let (mut reaction, question) =
                (react(effects)?, own_copy(&mut effects.store.heap, question));
            for number in self.index.watch(key, question, |number| self.facts.term(number)) {
                if matches(question, self.facts.term(number)) {
                    reaction.react(effects, number, self.facts.term(number), true);
                }
            }
            self.watchers.insert(key, Watcher { question, quantities: Uses::new(), reaction });
            return Ok(());
        }
        let Parts { comparisons, quantities, facts } =
            Parts::read(&mut effects.store.heap, &mut self.quantities, question)?;
        let reaction = match facts.first() {
            Some(&fact) => Err(Error::domain("linear_comparison", fact)),
            None => react(effects),
        };
        let reaction = reaction
            .inspect_err(|_| quantities.iter().for_each(|&it| self.quantities.release(it)))?;
        self.solver.observe(number_of(key), &comparisons);
        self.watchers.insert(key, Watcher { question, quantities, reaction });
        self.announce(effects);
        Ok(())
    }

    pub fn unwatch(&mut self, key: Key) -> Option<Reaction> {
        let Watcher { question, quantities, reaction } = self.watchers.remove(&key)?;
        if is_pattern(question) {
            self.index.unwatch(key, question);
        }
        self.solver.stop_observing(number_of(key));
        quantities.into_iter().for_each(|number| self.quantities.release(number));
        Some(reaction)
    }

    /// The instance of a watcher's question that has this number.
    pub fn instance_of(&self, watcher: &Watcher, number: usize) -> Term {
        if is_pattern(watcher.question) { self.facts.term(number) } else { watcher.question }
    }

    pub fn bounds(
        &mut self,
        heap: &mut Heap,
        expression: Term,
    ) -> Result<[Option<Rational>; 2], Error> {
        let mut uses = Uses::new();
        let sum = read_sum(heap, &mut self.quantities, expression, &mut uses);
        let bounds = sum.map(|sum| sum.map(|sum| self.solver.bounds(&sum)));
        uses.into_iter().for_each(|number| self.quantities.release(number));
        bounds?.ok_or_else(|| Error::domain("linear_expression", expression))
    }

    pub fn words(&self) -> usize {
        let entries =
            self.claims.len() + self.watchers.len() + self.facts.len() + self.quantities.len();
        size_of::<Space>() / 8 + self.solver.words() + WORDS_PER_ENTRY * entries
    }
}

/// A pattern whose variables nobody else can bind.
fn own_copy(heap: &mut Heap, pattern: Term) -> Term {
    let mut keep_port = |part: Term| part.as_port().map(|_| part);
    let (freezer, root) = entail_heap::Freezer::copy(pattern, |_, _| false, Some(&mut keep_port));
    freezer.finish_excerpt(root).thaw(heap)
}

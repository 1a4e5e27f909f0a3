//! Throwing, catching, cleanups and time limits.
//!
//! `catch/3` makes a choice point. A throw cuts back to the innermost one and fails, and its
//! alternative finds the ball waiting.

use std::time::Instant;

use entail_base::calls::start_now;
use entail_base::error::{Error, ErrorKind, Stop};
use entail_base::store::{Store, waiters};
use entail_heap::{Frozen, Site, Term};
use entail_lang::{Atom, atom};

use super::Search;
use crate::bytecode::Instruction;
use crate::code::Code;

/// How many frames are looked at for the calls that led to an exception, and how many are kept.
const FRAMES_SEARCHED: usize = 200;
const CALLS_TRACED: usize = 6;

/// An error, and who is to blame.
pub(crate) struct Raised {
    pub error: Error,
    /// `None` blames the latest call that the user's code made.
    pub culprit: Option<(Atom, usize)>,
    pub site: Site,
}

impl From<Error> for Raised {
    fn from(error: Error) -> Raised {
        Raised { error, culprit: None, site: Site::CALLERS }
    }
}

pub(crate) struct Ball {
    term: Frozen,
    /// Where it was thrown, and the calls that led there.
    trace: Vec<Site>,
    /// Those of the choice points that it has cut, the innermost first.
    cleanups: Vec<Frozen>,
    is_in_flight: bool,
}

impl Search {
    /// Leaves the search ready to backtrack into the innermost catcher.
    pub(crate) fn throw(
        &mut self,
        code: &Code,
        Raised { error, culprit, site }: Raised,
    ) -> Result<(), Stop> {
        let site = site.or(self.called.site());
        let mut trace = error.trace().to_vec();
        let is_from_program =
            matches!(*error.0, ErrorKind::Thrown(..)) && (culprit.is_some() || !trace.is_empty());
        let placeholder = self.heap.variable();
        let term = error.into_ball(&mut self.heap, placeholder)?.resolved();
        if let Some([_, context]) = term
            .arguments_of(Atom::ERROR)
            .filter(|[_, context]| !is_from_program && context.resolved().is_variable())
        {
            let place = self.context(code, culprit, site);
            self.unify(context, place);
        }
        if trace.is_empty() {
            trace = self.trace(site);
        }
        let term = Frozen::with_waiters(term, waiters::all);
        let level = self.catcher.max(1);
        let first_cut = self.cleanups.partition_point(|cleanup| cleanup.0 <= level);
        let cleanups =
            self.cleanups.drain(first_cut..).rev().map(|(_, goal)| Frozen::new(goal)).collect();
        while self.bags.last().is_some_and(|bag| bag.0 >= level) {
            self.take_bag();
        }
        self.cut(level);
        self.ball = Some(Ball { term, trace, cleanups, is_in_flight: true });
        Ok(())
    }

    fn context(&mut self, code: &Code, culprit: Option<(Atom, usize)>, site: Site) -> Term {
        let called = code.procedure(self.called.procedure());
        let is_named = self.called.procedure().0 != 0 && called.name != Atom::CALL;
        let culprit = culprit.or(is_named.then_some((called.name, called.arity)));
        code.error_context(&mut self.heap, culprit, site)
    }

    fn trace(&self, site: Site) -> Vec<Site> {
        let calls =
            self.return_addresses().take(FRAMES_SEARCHED).filter_map(|address| {
                match address.instruction() {
                    Instruction::Resume(_, site) if *site != Site::CALLERS => Some(*site),
                    _ => None,
                }
            });
        let mut trace: Vec<_> = [site].into_iter().chain(calls).collect();
        trace.dedup();
        trace.truncate(CALLS_TRACED);
        trace
    }

    /// The ball that a catcher has been entered for, if it was not just backtracked into.
    pub fn catch(&mut self) -> Option<Term> {
        let term = self.ball.as_mut().filter(|ball| ball.is_in_flight).map(|ball| {
            ball.is_in_flight = false;
            std::mem::replace(&mut ball.term, Frozen::new(Term::NIL))
        })?;
        self.start_cleanups_of_ball();
        Some(self.thaw(&term))
    }

    /// Throws the ball that was last caught again, as from where it was first thrown.
    pub fn rethrow(&self, ball: Term) -> Error {
        Error::thrown(ball, self.ball.as_ref().map_or(Vec::new(), |ball| ball.trace.clone()))
    }

    fn start_cleanups_of_ball(&mut self) {
        for goal in self
            .ball
            .as_mut()
            .map(|ball| std::mem::take(&mut ball.cleanups))
            .into_iter()
            .flatten()
            .rev()
        {
            // The exception that is under way wins over any that a cleanup raises.
            let arguments = [self.thaw(&goal), self.heap.variable(), Term::TRUE];
            let goal = self.heap.compound(atom!("catch"), &arguments);
            start_now(self, goal, Site::CALLERS);
        }
    }

    /// Starts what must run before the search is over, and says whether there is anything.
    pub(crate) fn start_last_cleanups(&mut self) -> bool {
        self.ready.clear();
        self.catcher = 0;
        self.start_cleanups_of_ball();
        self.cut_and_clean_up(1);
        !self.ready.is_empty()
    }

    /// The exception that has ended the search, if one has.
    pub(crate) fn uncaught(&mut self) -> Option<Error> {
        let ball = self.ball.take_if(|ball| ball.is_in_flight)?;
        Some(Error::thrown(self.thaw(&ball.term), ball.trace))
    }

    /// Gives up the remaining answers. Running the search then only runs its cleanups.
    pub fn abandon(&mut self, code: &Code) {
        self.has_answered = false;
        self.push_frame(code.system().exhausted, [].into_iter());
    }

    pub fn push_cleanup(&mut self, goal: Term) {
        self.cleanups.push((self.level(), goal));
    }

    pub fn pop_cleanup(&mut self) -> Option<Term> {
        self.cleanups.pop().map(|cleanup| cleanup.1)
    }

    pub(crate) fn cut_and_clean_up(&mut self, level: usize) {
        self.cut(level);
        // The innermost is started last, so it runs first.
        for (_, goal) in
            self.cleanups.split_off(self.cleanups.partition_point(|cleanup| cleanup.0 <= level))
        {
            start_now(self, goal, Site::CALLERS);
        }
    }

    pub fn take_bag(&mut self) -> Vec<Frozen> {
        let answers = self.bags.pop().map(|bag| bag.1).unwrap_or_default();
        self.words_in_bags -= answers.iter().map(Frozen::words).sum::<usize>();
        answers
    }

    pub(crate) fn check_deadlines(&mut self) -> Result<(), Error> {
        let has_run_out =
            |deadline: &Option<Instant>| deadline.is_some_and(|it| it <= Instant::now());
        let Some(number) = self.deadlines.iter().position(has_run_out) else { return Ok(()) };
        (self.deadlines[number], self.expired) = (None, Some(number));
        Err(Error::time_limit_exceeded())
    }
}

//! Copies a term out of a heap, with the processes that wait for its variables if they are wanted.

use entail_lang::Atom;
use rustc_hash::{FxHashMap, FxHashSet};

use super::{Frozen, Image};
use crate::term::{Process, Term, Variable};

/// A first attempt does not look for shared subterms. Past this many words it starts again and does.
const LARGEST_UNSHARED_COPY: usize = 1 << 14;

/// Adds to a list those waiters of a variable that are copied with it, and says whether a solver
/// knows the variable. Only a higher layer can tell what a process is for.
pub type Waiters = fn(Variable, &mut Vec<Process>) -> bool;

/// Gives the term that is to stand for a part of the original, if that part is not to be copied.
pub type StandIn<'s> = Option<&'s mut dyn FnMut(Term) -> Option<Term>>;

/// A copy of some of a term. The rest is left as it is, and fills the holes.
#[derive(Clone, entail_heap_derive::Roots)]
pub struct Excerpt {
    pub frozen: Frozen,
    pub fillings: Vec<Term>,
}

impl Excerpt {
    pub fn thaw(&self, heap: &mut crate::Heap) -> Term {
        self.frozen.thaw_with(heap, |hole| self.fillings[hole])
    }
}

pub struct Freezer<'p> {
    image: Image,
    waiters: Waiters,
    /// The places in the image of variables and ports, and of compound terms if `keeps_sharing`.
    copies: FxHashMap<Term, u64>,
    keeps_sharing: bool,
    stand_in: StandIn<'p>,
    fillings: Vec<Term>,
    holes: Vec<(u32, u32)>,
    /// Places to fill, each with its term.
    pending: Vec<(usize, Term)>,
    /// What has been met, in order.
    pub variables: Vec<Term>,
    /// The variables that a solver knows of. Their watchers are not copied.
    pub solved: Vec<Variable>,
    processes: Vec<u64>,
    seen_processes: FxHashSet<Process>,
}

impl Frozen {
    /// A copy that leaves behind whatever waits for its variables.
    pub fn new(term: Term) -> Frozen {
        Frozen::with_waiters(term, |_, _| false)
    }

    /// A copy that has one object for each of the original's, so that assigning to it has the same effect.
    pub fn with_sharing(term: Term) -> Frozen {
        let (freezer, root) = Freezer::copy_from(true, term, |_, _| false, None);
        freezer.finish(root)
    }

    pub fn with_waiters(term: Term, waiters: Waiters) -> Frozen {
        let term = term.resolved();
        if term.is_immediate() {
            return Image::default().finish(term.bits(), Term::NIL.bits(), Vec::new());
        }
        let (freezer, root) = Freezer::copy(term, waiters, None);
        freezer.finish(root)
    }
}

impl<'p> Freezer<'p> {
    /// Returns the copy's word too.
    pub fn copy(term: Term, waiters: Waiters, stand_in: StandIn<'p>) -> (Freezer<'p>, u64) {
        Freezer::copy_from(false, term, waiters, stand_in)
    }

    fn copy_from(
        mut keeps_sharing: bool,
        term: Term,
        waiters: Waiters,
        mut stand_in: StandIn<'p>,
    ) -> (Freezer<'p>, u64) {
        loop {
            let mut freezer = Freezer {
                image: Image(Vec::with_capacity(32)),
                waiters,
                copies: FxHashMap::default(),
                keeps_sharing,
                stand_in,
                fillings: Vec::new(),
                holes: Vec::new(),
                pending: Vec::new(),
                variables: Vec::new(),
                solved: Vec::new(),
                processes: Vec::new(),
                seen_processes: FxHashSet::default(),
            };
            let root = freezer.word(term, None);
            while let Some((place, term)) = freezer.pending.pop() {
                freezer.image.0[place] = freezer.word(term, Some(place));
                if !keeps_sharing && freezer.image.0.len() > LARGEST_UNSHARED_COPY {
                    break;
                }
            }
            if freezer.pending.is_empty() {
                return (freezer, root);
            }
            (keeps_sharing, stand_in) = (true, freezer.stand_in);
        }
    }

    pub fn finish(mut self, root: u64) -> Frozen {
        let processes = self.image.list(self.processes.into_iter());
        self.image.finish(root, processes, self.holes)
    }

    pub fn finish_excerpt(mut self, root: u64) -> Excerpt {
        let fillings = std::mem::take(&mut self.fillings);
        Excerpt { frozen: self.finish(root), fillings }
    }

    /// The frozen form of `[Copy|Variables]`, and the variables of the original.
    pub fn finish_with_variables(mut self, root: u64) -> (Excerpt, Vec<Term>) {
        let variables = std::mem::take(&mut self.variables);
        let root = self
            .image
            .list([root].into_iter().chain(variables.iter().map(|variable| self.copies[variable])));
        (self.finish_excerpt(root), variables)
    }

    /// The root has no place, so there the hole is a variable's cell.
    fn hole(&mut self, filling: Term, place: Option<usize>) -> u64 {
        let word = if place.is_some() { Term::NIL.bits() } else { self.image.variable() };
        let place = place.unwrap_or(self.image.0.len().saturating_sub(1));
        self.holes.push((place as u32, self.fillings.len() as u32));
        self.fillings.push(filling);
        word
    }

    fn word(&mut self, term: Term, place: Option<usize>) -> u64 {
        let term = term.resolved();
        if let Some(stand_in) = &mut self.stand_in
            && !term.is_immediate()
            && !term.is_variable()
            && let Some(filling) = stand_in(term)
        {
            return self.hole(filling, place);
        }
        if let Some((name, arguments)) = term.as_compound() {
            return self.compound(term, name, arguments);
        }
        if term.is_immediate() || term.boxed_words().is_some() {
            return self.image.atomic(term);
        }
        if let Some(&word) = self.copies.get(&term) {
            return word;
        }
        let word = if let Some(variable) = term.as_variable() {
            self.variable(variable)
        } else if let Some(port) = term.as_port() {
            self.image.closed_port(port)
        } else {
            // A process that is on its way to be scheduled. No program can get hold of one.
            Term::NIL.bits()
        };
        self.copies.insert(term, word);
        word
    }

    fn compound(&mut self, term: Term, name: Atom, arguments: &[Term]) -> u64 {
        if self.keeps_sharing
            && let Some(&word) = self.copies.get(&term)
        {
            return word;
        }
        let (word, first) = self.image.compound(name, arguments.len());
        if self.keeps_sharing {
            self.copies.insert(term, word);
        }
        self.fill(first, arguments);
        word
    }

    fn fill(&mut self, first: usize, terms: &[Term]) {
        for (index, &term) in terms.iter().enumerate().rev() {
            if term.is_immediate() {
                self.image.0[first + index] = term.bits();
            } else {
                self.pending.push((first + index, term));
            }
        }
    }

    fn variable(&mut self, variable: Variable) -> u64 {
        let word = self.image.variable();
        self.variables.push(variable.term());
        let mut waiting = Vec::new();
        if (self.waiters)(variable, &mut waiting) {
            self.solved.push(variable);
        }
        for process in waiting {
            if self.seen_processes.insert(process) {
                self.queue_process(process);
            }
        }
        word
    }

    fn queue_process(&mut self, process: Process) {
        let (copy, first) = self.image.process(process);
        self.processes.push(copy);
        self.fill(first, process.arguments());
    }

    /// Adds a process whose arguments are finite, to be run when the copy is thawed.
    pub fn include(&mut self, process: Process) {
        self.queue_process(process);
        while let Some((place, term)) = self.pending.pop() {
            self.image.0[place] = self.word(term, Some(place));
        }
    }
}

//! The undecided asks of a system, so that a tell costs only those that it may have decided.
//!
//! Parallel asks are cuts of one line. While the lowest and the highest are undecided, so are all between.
//! So only those two have witnesses, and they are tried again when a tell touches their footprint.

use std::collections::{BTreeMap, BTreeSet};

use rustc_hash::FxHashMap;
use slab::Slab;

use super::direction::{Cut, Direction, Place};
use super::footprints::Footprints;
use super::tableau::Index;
use super::{Constraint, System};

/// Each ask has a *ticket*, a number that the owner chooses.
enum Watch {
    Line(Direction, BTreeMap<Cut, usize>),
    /// Constraints that are possible together.
    Conjunction(Vec<Constraint>, usize),
}

#[derive(Default)]
pub struct Watches {
    watches: Slab<Watch>,
    lines: FxHashMap<Direction, usize>,
    /// The lines that may have cuts for equations. A disequation can decide one of those anywhere.
    with_equations: BTreeSet<usize>,
    footprints: Footprints,
}

impl Watches {
    pub fn is_empty(&self) -> bool {
        self.watches.is_empty()
    }

    /// Watches a conjunction of undecided constraints, which is undecided itself. It is decided no sooner
    /// than one of the tickets that this gives. They may be shared with other asks.
    pub fn watch(
        &mut self,
        system: &mut System,
        conjuncts: &[Constraint],
        mut new_ticket: impl FnMut() -> usize,
    ) -> Vec<usize> {
        system.is_watched = true;
        let cuts = Vec::from_iter(conjuncts.iter().filter_map(Cut::of));
        // The ends of an interval cannot come to exclude each other while each is possible.
        let is_interval = matches!(&cuts[..], [(one, from), (other, to)]
            if one == other && from.number != to.number && from.place != Place::At && to.place != Place::At);
        let mut tickets = Vec::with_capacity(cuts.len());
        if cuts.len() > 1 && !is_interval {
            tickets.push(new_ticket());
            let id = self.watches.insert(Watch::Conjunction(conjuncts.to_vec(), tickets[0]));
            self.footprints.doubt(id);
        }
        for (direction, cut) in cuts {
            let id = *self.lines.entry(direction).or_insert_with_key(|direction| {
                self.watches.insert(Watch::Line(direction.clone(), BTreeMap::new()))
            });
            self.with_equations.extend((cut.place == Place::At).then_some(id));
            self.footprints.doubt(id);
            if let Watch::Line(_, cuts) = &mut self.watches[id] {
                tickets.push(*cuts.entry(cut).or_insert_with(&mut new_ticket));
            }
        }
        tickets
    }

    /// Takes out the tickets that the tells since `mark` have decided. It must be shown every tell.
    pub fn review(&mut self, system: &mut System, mark: usize, mut decided: impl FnMut(usize)) {
        self.footprints.touch(system.touched_since(mark));
        if system.may_have_excluded_points_since(mark) {
            for id in self.with_equations.clone() {
                if let Watch::Line(direction, cuts) = &mut self.watches[id] {
                    cuts.retain(|cut, ticket| {
                        let is_decided = cut.place == Place::At
                            && system.ask(&direction.constraint(cut)).is_some();
                        is_decided.then(|| decided(*ticket)).is_none()
                    });
                    self.footprints.doubt(id);
                }
            }
        }
        let mut footprint = Vec::new();
        while let Some(id) = self.footprints.take_doubtful() {
            footprint.clear();
            if self.watches[id].examine(system, &mut footprint, &mut decided) {
                self.footprints.set(id, &mut footprint);
            } else {
                self.remove(id);
            }
        }
    }

    /// Drops the tickets that are no longer wanted.
    pub fn retain(&mut self, is_wanted: impl Fn(usize) -> bool) {
        let unwanted = self.watches.iter_mut().filter_map(|(id, watch)| {
            let is_needed = match watch {
                Watch::Line(_, cuts) => {
                    cuts.retain(|_, ticket| is_wanted(*ticket));
                    !cuts.is_empty()
                }
                Watch::Conjunction(_, ticket) => is_wanted(*ticket),
            };
            (!is_needed).then_some(id)
        });
        Vec::from_iter(unwanted).into_iter().for_each(|id| self.remove(id));
    }

    fn remove(&mut self, id: usize) {
        if let Watch::Line(direction, _) = self.watches.remove(id) {
            self.lines.remove(&direction);
            self.with_equations.remove(&id);
        }
        self.footprints.remove(id);
    }

    /// Roughly how many machine words it occupies, apart from the cuts.
    pub fn words(&self) -> usize {
        self.watches.len() * size_of::<Watch>() / 4 + self.footprints.words()
    }
}

impl Watch {
    /// Says whether any of it is still undecided.
    fn examine(
        &mut self,
        system: &mut System,
        footprint: &mut Vec<Index>,
        decided: &mut impl FnMut(usize),
    ) -> bool {
        match self {
            Watch::Line(direction, cuts) => {
                let mut is_decided = |cut: &Cut| {
                    system.ask_with_footprint(&direction.constraint(cut), footprint).is_some()
                };
                while let Some(lowest) = cuts.first_entry().filter(|it| is_decided(it.key())) {
                    decided(lowest.remove());
                }
                while cuts.len() > 1
                    && let Some(highest) = cuts.last_entry().filter(|it| is_decided(it.key()))
                {
                    decided(highest.remove());
                }
                !cuts.is_empty()
            }
            Watch::Conjunction(conjuncts, ticket) => {
                let mark = system.mark();
                let is_possible = conjuncts.iter().all(|conjunct| system.tell(conjunct));
                footprint.extend(system.touched_since(mark));
                system.undo_to(mark);
                if !is_possible {
                    decided(*ticket);
                }
                is_possible
            }
        }
    }
}

//! `value` is the item at `index`, which counts from 1 and is within the list.

use super::{Cost, Nature, Propagator, Status, Subscribe};
use crate::fd::Var;
use crate::fd::lattice::Relaxation;
use crate::fd::model::Part;
use crate::fd::store::{Outcome, Store, Support, event};
use crate::fd::sum::Sum;

#[derive(Clone)]
pub struct Element {
    pub index: Var,
    pub items: Vec<Var>,
    pub value: Var,
}

impl Propagator for Element {
    fn subscribe(&mut self, to: Subscribe<'_>) {
        self.items
            .iter_mut()
            .chain([&mut self.index, &mut self.value])
            .for_each(|var| to(var, event::DOMAIN));
    }

    fn nature(&self, _: &Store) -> Nature {
        Nature::Test
    }

    fn propagate(&mut self, store: &mut Store) -> Outcome<Status> {
        let Element { index, value, .. } = *self;
        if store.is_fixed(index) {
            store.equalise(value, self.items[store.low(index) as usize - 1])?;
            return Ok(if store.is_fixed(value) { Status::Subsumed } else { Status::Fixpoint });
        }
        let (mut places, mut values, mut is_aliased) =
            (Support::of(index), Support::of(value), index == value);
        for place in store.values(index) {
            let item = self.items[place as usize - 1];
            is_aliased |= item == index || item == value;
            if store.overlap(item, value) {
                places.add_value(store, &place.into());
                values.add_domain_of(store, item);
            }
        }
        store.work += self.items.len() / 8;
        values.enforce(store)?;
        if index != value {
            places.enforce(store)?;
        }
        Ok(if is_aliased || store.is_fixed(index) { Status::Active } else { Status::Fixpoint })
    }

    fn cost(&self) -> Cost {
        Cost::Linear
    }

    fn relax(&self, store: &Store, relaxation: &mut Relaxation) {
        let items = store.values(self.index).map(|place| self.items[place as usize - 1]);
        relaxation.one_is_zero(items.map(|item| Sum::from(item).minus(self.value)));
    }

    fn as_part(&self) -> Option<Part> {
        let items = self.items.iter().map(|&item| item.into()).collect();
        Some(Part::Element { index: self.index, items, value: self.value })
    }
}

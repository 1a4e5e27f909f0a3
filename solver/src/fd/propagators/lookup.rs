//! `value` is the constant at `index`, which counts from 1 and is within the list.

use super::{Cost, Nature, Propagator, Status, Subscribe};
use crate::fd::model::Part;
use crate::fd::store::{Outcome, Store, Support, event};
use crate::fd::{Int, Var};

#[derive(Clone)]
pub struct Lookup {
    pub index: Var,
    pub items: Vec<Int>,
    pub value: Var,
}

impl Propagator for Lookup {
    fn subscribe(&mut self, to: Subscribe<'_>) {
        to(&mut self.index, event::DOMAIN);
        to(&mut self.value, event::DOMAIN);
    }

    fn nature(&self, _: &Store) -> Nature {
        Nature::Test
    }

    fn propagate(&mut self, store: &mut Store) -> Outcome<Status> {
        let Lookup { index, value, .. } = *self;
        let (mut places, mut values) = (Support::of(index), Support::of(value));
        for place in store.values(index) {
            let item = &self.items[place as usize - 1];
            if store.contains(value, item) && (index != value || *item == Int::Word(place)) {
                places.add_value(store, &place.into());
                values.add_value(store, item);
            }
        }
        store.work += self.items.len() / 16;
        places.enforce(store)?;
        if index != value {
            values.enforce(store)?;
        }
        Ok(if store.is_fixed(value) || index == value {
            Status::Subsumed
        } else {
            Status::Fixpoint
        })
    }

    fn cost(&self) -> Cost {
        Cost::Linear
    }

    fn as_part(&self) -> Option<Part> {
        let items = self.items.iter().map(|item| item.clone().into()).collect();
        Some(Part::Element { index: self.index, items, value: self.value })
    }
}

//! Loom models of merging components. They run the code that ships, under every
//! interleaving and every reordering that the memory model allows.
//!
//! `RUSTFLAGS="--cfg entail_loom" cargo test -p entail-constraints --test models`
#![cfg(entail_loom)]

use entail_constraints::component::{Component, Merge};
use entail_heap::Roots;
use loom::thread;

/// Solver state that only counts its tells, and the asks that wait for the next.
#[derive(Default, Roots)]
struct Tally {
    variables: u32,
    tells: usize,
    waiting_asks: usize,
}

impl Merge for Tally {
    fn size(&self) -> usize {
        self.variables as usize
    }

    fn absorb(&mut self, other: Tally) -> u32 {
        self.tells += other.tells;
        self.waiting_asks += other.waiting_asks;
        self.variables += other.variables;
        self.variables - other.variables
    }
}

#[test]
fn merging_components_in_opposite_orders_loses_no_ask() {
    // Three threads take a dozen locks each: too many orders to try them all.
    let mut model = loom::model::Builder::new();
    model.preemption_bound = Some(3);
    model.check(|| {
        let [a, b] = [1, 2].map(Component::<Tally>::new);
        [&a, &b]
            .into_iter()
            .for_each(|component| _ = component.if_root(|tally| tally.variables = 1));
        let tell = |tally: &mut Tally, _, offsets: &[u32]| {
            assert_eq!(offsets[0] + offsets[1], 1, "the two variables keep numbers of their own");
            tally.tells += 1;
            std::mem::take(&mut tally.waiting_asks)
        };
        let pair = [b.clone(), a.clone()];
        let other_teller = thread::spawn(move || Component::with_merged(&pair, tell));
        let alone = [b.clone()];
        let asker = thread::spawn(move || {
            Component::with_merged(&alone, |tally, _, _| {
                tally.waiting_asks += usize::from(tally.tells < 2);
                usize::from(tally.tells < 2)
            })
        });
        let woken = Component::with_merged(&[a, b], tell) + other_teller.join().unwrap();
        assert_eq!(woken, asker.join().unwrap());
    });
}

//! Every propagator, against a plain predicate. `ENTAIL_TEST_SEEDS` multiplies the rounds.

mod creep;
mod formulas;
mod globals;
mod harness;
mod learning;

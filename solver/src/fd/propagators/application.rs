//! `z = function(x, y)`, if `is_defined`. That literal must imply that the function has a value.

use super::{
    Nature, Propagator, Status, Subscribe, absolute, division, extremum, power, product, remainder,
};
use crate::fd::lattice::Relaxation;
use crate::fd::model::Part;
use crate::fd::range::Range;
use crate::fd::store::{Literal, Outcome, Store, event};
use crate::fd::{Function, Int, Var};

#[derive(Clone)]
pub struct Application {
    pub function: Function,
    pub operands: Operands,
    pub is_defined: Literal,
}

#[derive(Clone, Copy)]
pub struct Operands {
    pub x: Var,
    pub y: Var,
    pub z: Var,
}

impl Propagator for Application {
    fn subscribe(&mut self, to: Subscribe<'_>) {
        let Operands { x, y, z } = &mut self.operands;
        let is_by_bounds = matches!(self.function, Function::Min | Function::Max);
        for var in [x, y, z] {
            to(var, if is_by_bounds { event::BOUNDS } else { event::DOMAIN });
        }
        to(&mut self.is_defined.var, event::FIXED);
    }

    fn nature(&self, _: &Store) -> Nature {
        Nature::Test
    }

    fn propagate(&mut self, store: &mut Store) -> Outcome<Status> {
        let (function, operands @ Operands { x, y, z }) = (self.function, self.operands);
        match store.truth(self.is_defined) {
            Some(true) => {}
            undefined => return Ok(Status::subsumed_if(undefined.is_some())),
        }
        if let (Some(x), Some(y)) = (store.value(x), store.value(y)) {
            return store.assign(z, &function.apply(&x, &y)?).map(|()| Status::Subsumed);
        }
        store.work += 2;
        match function {
            Function::Multiply => return product::narrow(store, operands),
            Function::Quotient | Function::Floor => division::narrow(store, function, operands)?,
            Function::Mod | Function::Rem => remainder::narrow(store, function, operands)?,
            Function::Min | Function::Max => extremum::narrow(store, function, operands)?,
            Function::Power => power::narrow(store, operands)?,
            Function::Abs => absolute::narrow(store, operands)?,
            _ => narrow_bitwise(store, function, operands)?,
        }
        Ok(Status::Active)
    }

    fn relax(&self, store: &Store, relaxation: &mut Relaxation) {
        let (function, operands) = (self.function, self.operands);
        match function {
            _ if store.truth(self.is_defined) != Some(true) => {}
            Function::Multiply => product::relax(store, operands, relaxation),
            Function::Quotient | Function::Floor => {
                division::relax(store, function, operands, relaxation)
            }
            Function::Mod | Function::Rem => remainder::relax(store, operands, relaxation),
            Function::Min | Function::Max => extremum::relax(function, operands, relaxation),
            Function::Power => power::relax(store, operands, relaxation),
            Function::Abs => absolute::relax(operands, relaxation),
            _ => {}
        }
    }

    fn as_part(&self) -> Option<Part> {
        let Application { function, operands, is_defined } = *self;
        Some(Part::Application { function, operands, is_defined })
    }
}

/// Functions on bits wait for their operands, and only bound the result of natural ones.
fn narrow_bitwise(
    store: &mut Store,
    function: Function,
    Operands { x, y, z }: Operands,
) -> Outcome {
    let (left, right) = (store.range(x), store.range(y));
    let most = match function {
        _ if left.min.sign() < 0 || right.min.sign() < 0 => return Ok(()),
        Function::BitAnd => left.max.min(right.max),
        Function::BitOr | Function::BitXor => &left.max + &right.max,
        Function::ShiftLeft => Int::Infinity,
        Function::ShiftRight => left.max,
        _ if left.max.is_finite() => (left.max.bits() as i64).into(),
        _ => Int::Infinity,
    };
    store.narrow(z, &Range::new(Int::ZERO, most))
}

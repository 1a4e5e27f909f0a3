//! Linear equations, inequalities and disequations over the rationals, solved incrementally.
//!
//! The method is a primal simplex over bounded variables. A constraint on one variable is a bound;
//! any other gets a slack variable that stands for its sum. A variable is *fixed* (a constant),
//! *basic* (defined by a row) or *independent*. Between calls:
//!
//! 1. The rows form an acyclic graph. Unlike those of a textbook tableau they may mention basic
//!    variables, so a pivot rewrites one row and a chain stays sparse. The rows and columns of the
//!    textbook tableau are computed when needed, by a flow through the graph.
//! 2. Every variable has a value, and the values satisfy the rows. Rows therefore need no
//!    constants: they relate changes.
//! 3. A variable that is not fixed stays an infinitesimal δ clear of its bounds, strict or not.
//!    Where that is impossible, the bounds in the way are implied equalities, and their variables
//!    get fixed. So the values are a relatively interior point, the independent variables are
//!    coordinates of the solutions' affine hull, and a strict bound or a disequation can fail only
//!    when its variable gets fixed.
//! 4. Every variable also has a *drift*, and the drifts are a direction within that hull. A variable
//!    that drifts is not constant, which spares nearly every exact test for constancy.
//! 5. No bounded variable changes with an independent variable that has no bounds. Such a variable
//!    can thus absorb any one new constraint on it, and it then becomes basic for good.
//! 6. A variable may have *implied* bounds, which follow from the constraints but need not be the
//!    best that do. They settle most asks at sight, and the simplex never moves by them.
//!
//! Every change is trailed, so undoing restores the very same rows and values. An ask is a tell
//! that is undone.
//!
//! A [`System`] only grows, or goes back. [`Watches`] finds the asks that its tells decide. A
//! [`Retractable`] can give up any constraint, and so keeps only the first two of the rules above.
//! Where exact pivots become dear, `large` finds the same answers by way of floating point.

mod conflict;
mod constraint;
mod direction;
mod elimination;
mod fixing;
mod flow;
mod folding;
mod footprints;
mod forgetting;
mod implied;
mod journal;
mod large;
mod point;
mod projection;
mod rational;
mod redundancy;
mod retractable;
mod simplex;
mod slacks;
mod strides;
mod system;
mod tableau;
mod tell;
mod thinning;
mod unbounded;
mod watches;

pub use constraint::{Constraint, Relation, Sum, Var};
pub(crate) use large::prices::{Inequality, prices};
pub use rational::Rational;
pub use retractable::Retractable;
pub use system::System;
pub use watches::Watches;

//! CLP(R) as books print it, where arithmetic in heads, arguments and `=` is a constraint.
//!
//! The reader deals with decimals, `<=` and capitalised names.

mod constants;
mod constraints;
mod goals;
mod terms;

pub(crate) use self::constants::Constants;
use self::goals::{Lowering, Place};
use self::terms::Shapes;
use super::build::{join, parts};
use crate::clause::{Clause, Meta};
use crate::{Atom, atom};

/// The meta-arguments of what a name and an arity mean in a module.
pub(crate) type MetaLookup<'a> = &'a mut dyn FnMut(Atom, (Atom, usize)) -> Vec<Meta>;

/// `has_dump` says, for the arities 0 and 1, whether `dump` is the library's.
pub(crate) fn lower_clause(
    clause: &mut Clause,
    is_process: bool,
    has_dump: [bool; 2],
    meta_of: MetaLookup<'_>,
) {
    let Clause { tree, head, guard, body, module, .. } = clause;
    let (shapes, span) = (Shapes::new(tree), tree.span(*head));
    let mut extracted = Vec::new();
    if let Some((name, mut arguments)) = parts(tree, *head) {
        for argument in &mut arguments {
            *argument = shapes.flatten(tree, *argument, &mut extracted);
        }
        *head = tree.add_compound(name, &arguments, span);
    }

    let matched = tree.variables(*head).collect();
    let mut lowering = Lowering { tree, shapes, matched, has_dump, meta_of };
    let place = if is_process { Place::Process } else { Place::Search };
    *guard = guard.map(|goal| lowering.lower(goal, *module, Place::Guard));
    *body = body.map(|goal| lowering.lower(goal, *module, place));

    if !extracted.is_empty() {
        let (mut goals, rest) = if is_process {
            (constraints::relate(tree, atom!("=:="), &extracted), guard)
        } else {
            (constraints::tells(tree, &extracted), body)
        };
        goals.extend(*rest);
        *rest = Some(join(tree, Atom::COMMA, &goals, span));
    }
}

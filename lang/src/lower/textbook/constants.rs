//! The constants that CLP(R) writes as `#name`.

use std::f64::consts;

use dashu::rational::RBig;
use rustc_hash::FxHashMap;

use crate::lower::build::rewrite;
use crate::{Atom, Diagnostic, Node, NodeId, Number, Tree, atom};

/// Those that `new_constant/2` has added.
#[derive(Default)]
pub(crate) struct Constants(FxHashMap<Atom, Number>);

fn standard(name: Atom) -> Option<Number> {
    let decimal = |digits: i64, places: usize| RBig::from(digits) / RBig::from(10).pow(places);
    Some(match name.as_str() {
        "p" => Number::Float(consts::PI),
        "p_2" => Number::Float(consts::FRAC_PI_2),
        "p_4" => Number::Float(consts::FRAC_PI_4),
        "e" => Number::Float(consts::E),
        "sqrt2" => Number::Float(consts::SQRT_2),
        "sqrt1_2" => Number::Float(consts::FRAC_1_SQRT_2),
        // The speed of light, gravity, Planck's constant and the elementary charge, in SI units.
        "c" => Number::Int(299_792_458),
        "g" => decimal(980_665, 5).into(),
        "h" => decimal(662_607_015, 42).into(),
        "ec" => decimal(1_602_176_634, 28).into(),
        // What that system's arithmetic cannot tell from zero.
        "zero" => decimal(1, 9).into(),
        _ => return None,
    })
}

impl Constants {
    /// Says whether the two are a name and a number.
    pub fn define(&mut self, tree: &Tree, name: NodeId, value: NodeId) -> bool {
        match (tree.node(name), tree.node(value)) {
            (Node::Atom(name), Node::Int(value)) => self.0.insert(name, Number::Int(value)),
            (Node::Atom(name), Node::Number(value)) => self.0.insert(name, value.clone()),
            _ => return false,
        };
        true
    }

    pub fn replace(&self, tree: &mut Tree, term: NodeId) -> Result<NodeId, Diagnostic> {
        let mut unknown = None;
        let replaced = rewrite(tree, term, |tree, term| {
            // In `#(name)`, which is a term like any other, the name is not at the end.
            let Some([inner]) = tree.as_compound(term, atom!("#")) else { return term };
            let (span, Node::Atom(name)) = (tree.span(term), tree.node(inner)) else { return term };
            if (span.start + 1, span.end) != (tree.span(inner).start, tree.span(inner).end) {
                return term;
            }
            let value = self.0.get(&name).cloned().or_else(|| standard(name));
            unknown = unknown.or(value.is_none().then_some((name, span)));
            value.map_or(term, |value| tree.add_number(value, span))
        });
        let Some((name, span)) = unknown else { return Ok(replaced) };
        Err(Diagnostic::error(format!("unknown constant `#{name}`"))
            .label(span, "")
            .hint(format!("define it above, with `:- new_constant({name}, Value).`")))
    }
}

//! The values of a query's variables, as text that reads back.

use std::fmt;

use entail_lang::Atom;
use entail_lang::write::{Style, cycle_heads};

use super::names::Names;
use crate::term::{HeapTerms, Term};
use crate::world::World;

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Answer {
    /// Each variable's name and value, in the order of the query.
    pub bindings: Vec<(String, String)>,
    /// What must also hold of the variables that are unbound.
    pub constraints: Vec<String>,
}

/// The priority of the right side of `=`.
const VALUE_PRIORITY: u16 = 699;

impl Answer {
    pub(crate) fn new(world: &World, variable_names: &[Atom], values: &[Term]) -> Answer {
        let variables = variable_names
            .iter()
            .zip(values)
            .map(|(name, value)| (name.to_string(), value.resolved()));
        let mut shown: Vec<_> = variables.filter(|(name, _)| !name.starts_with('_')).collect();
        let mut names = Names::default();
        let cycles =
            cycle_heads(&HeapTerms, &shown.iter().map(|binding| binding.1).collect::<Vec<_>>());
        let cycles: Vec<_> = cycles.into_iter().map(Term::resolved).collect();
        // An unbound variable goes by its first name, which then has nothing to show.
        shown.retain(|(name, value)| {
            let is_first_name =
                (value.is_variable() || cycles.contains(value)) && names.assign(*value, name);
            !(is_first_name && value.is_variable())
        });
        let mut next_name = (1..).map(|number| format!("_S{number}"));
        for head in cycles {
            if !names.has(head)
                && let Some(name) = next_name.next()
            {
                names.assign(head, &name);
                shown.push((name, head));
            }
        }
        let operators = world.operators();
        let binding = |(name, value): (String, Term)| {
            let priority = if value.as_atom().is_some() { 1200 } else { VALUE_PRIORITY };
            (
                name,
                names.show(
                    value,
                    Style { priority, dialect: world.dialect, ..Style::quoted(&operators) },
                ),
            )
        };
        Answer { bindings: shown.into_iter().map(binding).collect(), constraints: Vec::new() }
    }
}

impl fmt::Display for Answer {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let bindings = self.bindings.iter().map(|(name, value)| format!("{name} = {value}"));
        let parts: Vec<_> = bindings.chain(self.constraints.iter().cloned()).collect();
        if parts.is_empty() {
            formatter.write_str("true")
        } else {
            formatter.write_str(&parts.join(", "))
        }
    }
}

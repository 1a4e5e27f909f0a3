//! The mentions in goals, and in the arguments of goals that are goals themselves.

use super::walker::Walker;
use super::{Home, Purpose, Target};
use crate::lower::grammar::is_nonterminal;
use crate::program::Meta;
use crate::program::operand::unqualified;
use crate::{Atom, Node, NodeId, Tree, VarId};

impl Walker<'_> {
    /// `extra` is how many arguments the goal lacks. A grammar rule's body lacks two.
    pub fn goal(&mut self, tree: &Tree, goal: NodeId, module: Atom, extra: usize) {
        let (module, goal) = unqualified(tree, module, goal);
        let (goal, paired) = self.without_pairs(tree, goal);
        let extra = extra + paired;
        if let Node::Var(variable) = tree.node(goal) {
            return self.note_closure(tree, variable, extra);
        }
        let Some((name, arguments)) = tree.callable(goal) else { return };
        match (name.as_str(), arguments) {
            ("," | ";" | "|" | "->" | "*->", [_, _]) | ("\\+", [_]) => {
                self.pending.extend(arguments.iter().map(|&inner| (inner, module, extra)));
            }
            ("&", &[first, then]) if extra == 0 => {
                self.pending.extend([(first, module, 0), (then, module, 0)]);
            }
            ("@", &[inner, _]) if extra == 0 => self.pending.push((inner, module, 0)),
            ("{}", &[inner]) if extra == 2 => self.pending.push((inner, module, 0)),
            // In a lambda, each `^` takes one of the arguments.
            ("^", &[_, inner]) => self.pending.push((inner, module, extra.saturating_sub(1))),
            ("\\", &[inner]) | ("/" | ":", &[_, inner]) => {
                self.pending.push((inner, module, extra))
            }
            (">>", &[parameters, body, ref given @ ..]) => {
                let list =
                    tree.as_compound(parameters, Atom::SLASH).map_or(parameters, |[_, it]| it);
                let left = (extra + given.len()).saturating_sub(tree.list_items(list).0.len());
                self.pending.push((body, module, left));
            }
            _ if is_nonterminal(tree, goal) => self.call(tree, goal, module, extra),
            _ => {}
        }
    }

    fn call(&mut self, tree: &Tree, goal: NodeId, module: Atom, extra: usize) {
        let Some((name, arguments)) = tree.callable(goal) else { return };
        let arity = arguments.len() + extra;
        let Some(target) = self.mention(tree, (module, goal), arity, Purpose::Use) else { return };
        if !matches!(target.home, Home::Program(_)) {
            self.reflection(tree, target, arguments, module);
        }
        let callee = self.program.resolve(module, name, arity);
        let declared = self.program.meta_of(callee, (name, arity));
        for (place, &argument) in arguments.iter().enumerate() {
            let lacking = match declared.get(place) {
                Some(&Meta::Goal(lacking)) => Some(lacking),
                _ => self.closures.get(&(target, place)).copied(),
            };
            self.pending.extend(lacking.map(|lacking| (argument, module, lacking)));
        }
    }

    /// The goals that take a clause, a head or `name/arity`.
    fn reflection(&mut self, tree: &Tree, callee: Target, arguments: &[NodeId], module: Atom) {
        let Some(&first) = arguments.first() else { return };
        match (callee.name.as_str(), callee.arity) {
            ("assert" | "asserta" | "assertz", 1 | 2) => {
                self.head_and_body(tree, first, module, Purpose::Assertion);
            }
            ("retract" | "retractall" | "find_chr_constraint" | "current_chr_constraint", 1)
            | ("clause" | "predicate_property", 2) => {
                self.head_and_body(tree, first, module, Purpose::Use);
            }
            ("remote", 2) => self.pending.push((first, module, 0)),
            ("dynamic", 1) => self.listed(tree, first, module, Purpose::Declaration, false),
            ("abolish" | "current_predicate" | "listing", 1) => {
                self.listed(tree, first, module, Purpose::Use, false);
            }
            _ => {}
        }
    }

    /// A clause that calls an argument of its head makes that a closure, declared or not.
    fn note_closure(&mut self, tree: &Tree, variable: VarId, extra: usize) {
        let Some((target, head)) = self.head else { return };
        let place =
            tree.arguments(head).iter().position(|&it| tree.node(it) == Node::Var(variable));
        if let Some(place) = place {
            self.closures.entry((target, place)).or_insert(extra);
        }
    }
}

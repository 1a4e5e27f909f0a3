//! The mentions in directives.

use super::Purpose;
use super::walker::Walker;
use crate::program::operand::{items, qualified_indicator, unqualified};
use crate::{Atom, Node, NodeId, Tree, atom};

impl Walker<'_> {
    pub fn directives(&mut self, tree: &Tree, directives: NodeId, module: Atom) {
        for directive in tree.operands(directives, Atom::COMMA) {
            let Some((name, arguments)) = tree.callable(directive) else { continue };
            let mut declare = |takes_heads| {
                for &list in arguments {
                    self.listed(tree, list, module, Purpose::Declaration, takes_heads);
                }
            };
            match (name.as_str(), arguments) {
                (
                    "mode" | "meta_predicate" | "table" | "chr_constraint" | "constraints",
                    [_, ..],
                ) => {
                    declare(true);
                }
                ("process" | "dynamic" | "discontiguous" | "multifile" | "bottom_up", [_, ..])
                | ("remote" | "public" | "module_transparent", [_]) => declare(false),
                ("module", &[_, exports]) => {
                    self.listed(tree, exports, module, Purpose::Listing, false);
                }
                ("use_module", &[source, list]) => self.imports(tree, source, list, module),
                ("initialization", &[goal] | &[goal, _]) => self.pending.push((goal, module, 0)),
                ("begin_tests", &[_, options]) => self.test_options(tree, options, module),
                (
                    "use_module" | "ensure_loaded" | "consult" | "include" | "module" | "dialect",
                    [_],
                )
                | ("begin_tests" | "end_tests" | "if" | "elif" | "chr_type", [_])
                | ("else" | "endif", []) => {}
                _ => self.pending.push((directive, module, 0)),
            }
        }
    }

    /// Each `name/arity` in a list or between commas, and each head if it `takes_heads`.
    pub fn listed(
        &mut self,
        tree: &Tree,
        list: NodeId,
        module: Atom,
        purpose: Purpose,
        takes_heads: bool,
    ) {
        let mut left = vec![(module, list)];
        while let Some((module, term)) = left.pop() {
            let (module, term) = unqualified(tree, module, term);
            let several = items(tree, term);
            let Some((name, arguments)) = tree.callable(term) else { continue };
            if several != [term] {
                left.extend(several.into_iter().map(|item| (module, item)));
            } else if let ("as" | "#", &[declared, _]) = (name.as_str(), arguments) {
                left.push((module, declared));
            } else if let Ok((module, (_, arity))) = qualified_indicator(tree, module, term) {
                self.mention(tree, unqualified(tree, module, arguments[0]), arity, purpose);
            } else if takes_heads {
                self.mention(tree, (module, term), arguments.len(), purpose);
                arguments.iter().for_each(|&mode| self.table_mode(tree, mode, module));
            }
        }
    }

    /// `lattice(Name/3)` and `po(Name/2)`, whose arities may be left out.
    fn table_mode(&mut self, tree: &Tree, mode: NodeId, module: Atom) {
        for (name, arity) in [(atom!("lattice"), 3), (atom!("po"), 2)] {
            if let Some([named]) = tree.as_compound(mode, name) {
                let named = tree.as_compound(named, Atom::SLASH).map_or(named, |[name, _]| name);
                self.mention(tree, unqualified(tree, module, named), arity, Purpose::Use);
            }
        }
    }

    /// What is imported is looked up in its source, and a new name for it in the importer.
    fn imports(&mut self, tree: &Tree, source: NodeId, list: NodeId, module: Atom) {
        let library = tree.as_compound(source, atom!("library")).map(|[name]| tree.node(name));
        let link = self.text.links.iter().find(|link| link.0 == tree.span(source));
        let exporter = match (library, link) {
            (Some(Node::Atom(library)), _) => library,
            (_, Some((_, file))) => self.text.modules.get(file).copied().unwrap_or(module),
            _ => module,
        };
        let list = tree.as_compound(list, atom!("except")).map_or(list, |[list]| list);
        self.listed(tree, list, exporter, Purpose::Listing, false);
        for import in items(tree, list) {
            if let Some([export, alias]) = tree.as_compound(import, atom!("as"))
                && let Ok((_, (_, arity))) = qualified_indicator(tree, exporter, export)
            {
                self.mention(tree, (module, alias), arity, Purpose::Listing);
            }
        }
    }
}

//! The syntax of rules and of their declarations.

use super::{Declared, Head, Rule};
use crate::operators::Specifier;
use crate::program::file::FileLoader;
use crate::program::operand::{expected, indicator, items};
use crate::program::options::no_effect;
use crate::program::reserved::is_control;
use crate::program::{MAX_PROCESS_ARITY, show};
use crate::{Atom, Diagnostic, Node, NodeId, Tree, atom};

const OPERATORS: [(u16, Specifier, &str); 5] = [
    (1190, Specifier::Xfx, "pragma"),
    (1180, Specifier::Xfx, "<=>"),
    (1180, Specifier::Xfx, "==>"),
    (1100, Specifier::Xfx, "\\"),
    (500, Specifier::Yfx, "#"),
];

/// The code of a rule grows with the square of this.
const MOST_HEADS: usize = 32;

impl FileLoader<'_> {
    /// From here on, this module may have rules.
    pub(in crate::program) fn allow_rules(&mut self) {
        if self.load.rules.modules.insert(self.module) {
            for (priority, specifier, name) in OPERATORS {
                self.operators().define(priority, specifier, Atom::new(name));
            }
        }
    }

    pub(in crate::program) fn allows_rules(&self) -> bool {
        self.load.rules.modules.contains(&self.module)
    }

    /// `:- chr_constraint name/arity, name(Mode Type, ...).`
    pub(in crate::program) fn declare_constraints(&mut self, tree: &Tree, list: NodeId) {
        self.allow_rules();
        for item in items(tree, list) {
            if let Some([_, annotation]) = tree.as_compound(item, atom!("#"))
                && tree.node(annotation) != Node::Atom(atom!("stored"))
            {
                self.load.diagnostics.push(no_effect("this annotation", tree.span(annotation)));
            }
            match declared(tree, self.module, item) {
                Ok(declared) => self.load.rules.declared.push(declared),
                Err(error) => self.load.diagnostics.push(error),
            }
        }
    }

    pub(in crate::program) fn is_rule(&self, tree: &Tree, term: NodeId) -> bool {
        let is_marker = |name: Atom| matches!(name.as_str(), "<=>" | "==>" | "pragma" | "@");
        self.allows_rules()
            && matches!(tree.callable(term), Some((name, [_, _])) if is_marker(name))
    }

    pub(in crate::program) fn add_rule(
        &mut self,
        tree: Tree,
        root: NodeId,
    ) -> Result<(), Diagnostic> {
        let rule = tree.as_compound(root, Atom::AT).map_or(root, |[_, rule]| rule);
        let (rule, pragmas) = match tree.as_compound(rule, atom!("pragma")) {
            Some([rule, pragmas]) => (rule, items(&tree, pragmas)),
            None => (rule, Vec::new()),
        };
        let (simplifies, [left, right]) = [(true, "<=>"), (false, "==>")]
            .into_iter()
            .find_map(|(removes, arrow)| Some((removes, tree.as_compound(rule, Atom::new(arrow))?)))
            .ok_or_else(|| expected("a rule, with `<=>` or `==>`", &tree, rule))?;
        let groups = match tree.as_compound(left, atom!("\\")) {
            Some([kept, removed]) if simplifies => vec![(removed, true), (kept, false)],
            Some(_) => {
                return Err(Diagnostic::error(
                    "a propagation rule removes nothing, so it has no `\\`",
                )
                .label(tree.span(left), "")
                .hint("write `<=>` to remove the heads after the `\\`"));
            }
            None => vec![(left, simplifies)],
        };
        let (mut heads, mut labels) = (Vec::new(), Vec::new());
        for (group, is_removed) in groups {
            for term in tree.operands(group, Atom::COMMA) {
                // A name that is not a plain word is read as a part of the first head.
                let term = tree.as_compound(term, Atom::AT).map_or(term, |[_, head]| head);
                let labelled = tree.as_compound(term, atom!("#"));
                let (term, label) =
                    labelled.map_or((term, None), |[it, label]| (it, Some(tree.node(label))));
                let is_passive = label == Some(Node::Atom(atom!("passive")));
                heads.push(Head { term, is_removed, is_passive, kind: 0 });
                labels.push(label);
            }
        }
        if heads.len() > MOST_HEADS {
            let message = format!("a rule may have at most {MOST_HEADS} heads");
            return Err(Diagnostic::error(message).label(tree.span(left), ""));
        }
        let mut has_history = !simplifies;
        for pragma in pragmas {
            match tree.callable(pragma).map(|(name, arguments)| (name.as_str(), arguments)) {
                Some(("passive" | "mpassive", &[named])) => {
                    for label in items(&tree, named) {
                        let place = labels.iter().position(|&it| it == Some(tree.node(label)));
                        let unknown = || expected("what follows a head's `#`", &tree, label);
                        heads[place.ok_or_else(unknown)?].is_passive = true;
                    }
                }
                Some(("no_history", [])) => has_history = false,
                _ => self.load.diagnostics.push(
                    no_effect("this pragma", tree.span(pragma))
                        .hint("the pragmas are `passive(Id)`, `mpassive(Ids)` and `no_history`"),
                ),
            }
        }
        let (guard, body) = match tree.as_compound(right, Atom::BAR) {
            Some([guard, body]) => (Some(guard), body),
            None => (None, right),
        };
        self.first_module.get_or_insert(self.module);
        let (span, module, dialect) = (tree.span(root), self.module, self.dialect);
        self.load.rules.rules.push(Rule {
            tree,
            span,
            module,
            dialect,
            heads,
            guard,
            body,
            has_history,
        });
        Ok(())
    }
}

fn declared(tree: &Tree, module: Atom, item: NodeId) -> Result<Declared, Diagnostic> {
    let item = tree.as_compound(item, atom!("#")).map_or(item, |[item, _annotation]| item);
    let (span, mut ground) = (tree.span(item), Vec::new());
    let indicator = match tree.callable(item) {
        Some((name, modes)) if name != Atom::SLASH => {
            for (position, &mode) in modes.iter().enumerate() {
                match tree.callable(mode).map(|(sign, types)| (sign.as_str(), types.len())) {
                    Some(("+", 0 | 1)) => ground.push(position),
                    Some(("-" | "?", 0 | 1)) => {}
                    _ => {
                        return Err(expected(
                            "a mode, `+`, `-` or `?`, and perhaps a type",
                            tree,
                            mode,
                        ));
                    }
                }
            }
            (name, modes.len())
        }
        _ => indicator(tree, item)?,
    };
    let refuse = |message: String| Err(Diagnostic::error(message).label(span, ""));
    if is_control(indicator) {
        return refuse(format!(
            "`{}` cannot be a constraint: it is part of the language",
            show(indicator)
        ));
    }
    if indicator.1 > MAX_PROCESS_ARITY {
        return refuse(format!("a constraint may have at most {MAX_PROCESS_ARITY} arguments"));
    }
    Ok(Declared { module, indicator, ground, span })
}

//! What hover and completion say of a predicate.

use entail_lang::program::outline::{Home, Mention, Outline, Target};
use entail_lang::program::{Kind, Mode, Origin, Predicate};
use entail_lang::write::indicator;

use super::comments::documentation;
use super::markup::Block;
use super::spelling::spelling;
use crate::manual::{Entry, Manual};
use crate::workspace::Project;

pub struct Description {
    /// What sort of thing it is, and whose.
    pub kind: String,
    pub blocks: Vec<Block>,
}

impl Description {
    pub fn of_entry(kind: String, entry: Option<Entry>) -> Description {
        let blocks =
            entry.map(|it| [Block::Code(it.signature.into()), Block::Prose(it.summary.into())]);
        Description { kind, blocks: blocks.into_iter().flatten().collect() }
    }

    /// `definition` is the first of the user's. There is nothing to say of a missing predicate without one.
    pub fn of(
        project: &Project,
        outline: &Outline,
        manual: &Manual,
        target: Target,
        definition: Option<&Mention>,
    ) -> Option<Description> {
        let (Target { name, arity, home }, sources) = (target, project.program.sources());
        let comment =
            || definition.map(|it| Block::Prose(documentation(sources, outline, it.item, target)));
        Some(match home {
            Home::BuiltIn => Description::of_entry(
                "built-in".into(),
                manual.builtins.get(&(name, arity)).copied(),
            ),
            Home::Library(id) => {
                let predicate = project.program.predicate(id);
                let source = &sources.file(predicate.span.file).name;
                let kind = format!("{} of the library {}", kind(predicate), predicate.module);
                let mut description =
                    Description::of_entry(kind, manual.library_entry(name, arity, Some(source)));
                description.blocks.extend(declared_modes(predicate));
                description
            }
            Home::Program(id) => {
                let predicate = project.program.predicate(id);
                let inferred = project.inferred_modes.get(&id);
                let inferred = inferred.map(|it| Block::Code(format!("% inferred modes\n{it}")));
                let blocks = comment().into_iter().chain(declared_modes(predicate)).chain(inferred);
                Description { kind: kind(predicate).into(), blocks: blocks.collect() }
            }
            Home::Missing(_) => Description { kind: "predicate".into(), blocks: vec![comment()?] },
        })
    }

    /// With a first line that says which predicate it is about.
    pub fn titled(self, target: Target) -> Vec<Block> {
        let title = format!("{}  % {}", indicator(target.name, target.arity), self.kind);
        std::iter::once(Block::Code(title)).chain(self.blocks).collect()
    }
}

pub fn kind(predicate: &Predicate) -> &'static str {
    match (predicate.origin, predicate.kind) {
        (Origin::Constraint, _) => "constraint",
        (Origin::Fixpoint, _) => "bottom-up relation",
        (_, Kind::Process) => "process",
        (_, Kind::Wiring) => "wiring",
        (_, Kind::Relation) if predicate.is_dynamic => "dynamic relation",
        (_, Kind::Relation) => "relation",
    }
}

fn declared_modes(predicate: &Predicate) -> Option<Block> {
    let declared = predicate.modes.iter().filter(|modes| !modes.is_empty()).map(|modes| {
        let signs = Vec::from_iter(modes.iter().map(|&mode| sign(mode))).join(", ");
        format!(":- mode {}({signs}).", spelling(predicate.name))
    });
    Some(Vec::from_iter(declared).join("\n")).filter(|it| !it.is_empty()).map(Block::Code)
}

fn sign(mode: Mode) -> &'static str {
    match mode {
        Mode::Bound => "+",
        Mode::Ground => "++",
        Mode::Spine => "list",
        Mode::Indexed { first: 0 } => "nth0",
        Mode::Indexed { .. } => "nth1",
        Mode::Matched => "match",
        Mode::Items => "items",
        Mode::Pairs => "pairs",
        Mode::Assoc => "assoc",
        Mode::Question => "+?",
        Mode::Output => "-",
        Mode::Any => "?",
    }
}

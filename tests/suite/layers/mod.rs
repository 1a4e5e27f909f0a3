//! Imports go down the layers, and the top-level modules of a layer form no cycle.
//! `docs/architecture.md` has the picture.

mod imports;

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use imports::{Imports, Target};

/// From the bottom: each layer's crate, the file at its root, and the layers that it stands on.
/// It may use those, and if it `sees_through` them, all that they stand on too.
const LAYERS: &[Layer] = &[
    layer("entail_lang", "lang/src/lib.rs", &[]),
    layer("entail_solver", "solver/src/lib.rs", &[]),
    layer("entail_stdlib", "stdlib/src/lib.rs", &[]),
    layer("entail_analysis", "analysis/src/lib.rs", &["entail_lang"]),
    layer("entail_lsp", "lsp/src/lib.rs", &["entail_analysis"]),
    // The heap is two crates, as a derive macro must have its own. The code that it writes names the other.
    layer("entail_heap", "heap/derive/src/lib.rs", &[]),
    layer("entail_heap", "heap/src/lib.rs", &["entail_lang", "entail_heap_derive"]),
    layer("entail_base", "base/src/lib.rs", &["entail_heap"]),
    layer("entail_constraints", "constraints/src/lib.rs", &["entail_base", "entail_solver"]),
    layer("entail_vm", "vm/src/lib.rs", &["entail_constraints"]),
    layer("entail_run", "run/src/lib.rs", &["entail_vm"]),
    layer("entail_runtime", "runtime/src/lib.rs", &["entail_run", "entail_stdlib"]),
    layer("entail", "src/lib.rs", &["entail_runtime", "entail_analysis", "entail_lsp"]),
    Layer { name: "the command", root: "src/cli/main.rs", on: &["entail"], sees_through: false },
];

struct Layer {
    name: &'static str,
    root: &'static str,
    on: &'static [&'static str],
    sees_through: bool,
}

const fn layer(name: &'static str, root: &'static str, on: &'static [&'static str]) -> Layer {
    Layer { name, root, on, sees_through: true }
}

impl Layer {
    fn may_use(&self, other: &str) -> bool {
        let mut beneath = LAYERS.iter().filter(|layer| self.on.contains(&layer.name));
        self.on.contains(&other) || self.sees_through && beneath.any(|layer| layer.may_use(other))
    }

    /// What is wrong with the imports of the crate whose root is this file.
    fn faults(&self, root: &Path) -> Vec<String> {
        let (mut faults, mut arrows) = (Vec::new(), Arrows::new());
        for (module, target, place) in Imports::of_crate(root).arrows() {
            match target {
                Target::Crate(name) if name == self.name || self.may_use(&name) => {}
                Target::Crate(name) => {
                    faults.push(format!("{place}: {} may not use {name}", self.name))
                }
                Target::Module(other) if other == module => {}
                Target::Module(other) => {
                    _ = arrows.entry(module).or_default().entry(other).or_insert(place)
                }
            }
        }
        let cycles =
            BTreeSet::from_iter(arrows.keys().filter_map(|start| shortest_cycle(&arrows, start)));
        faults.extend(cycles.into_iter().map(|steps| {
            format!("a cycle in {}: {}", self.name, Vec::from_iter(steps).join(", "))
        }));
        faults
    }
}

/// For each module, those that it uses, each with a place where it does.
type Arrows = BTreeMap<String, BTreeMap<String, String>>;

fn shortest_cycle(arrows: &Arrows, start: &str) -> Option<BTreeSet<String>> {
    let (mut paths, mut seen) = (vec![(start, BTreeSet::new())], BTreeSet::new());
    while !paths.is_empty() {
        for (from, steps) in std::mem::take(&mut paths) {
            for (to, place) in arrows.get(from).into_iter().flatten().filter(|it| seen.insert(it.0))
            {
                let mut steps = steps.clone();
                steps.insert(format!("{from} uses {to} ({place})"));
                if to == start {
                    return Some(steps);
                }
                paths.push((to, steps));
            }
        }
    }
    None
}

fn project() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR"))
}

#[test]
fn no_import_points_up_or_closes_a_cycle() {
    let faults =
        Vec::from_iter(LAYERS.iter().flat_map(|layer| layer.faults(&project().join(layer.root))));
    assert!(faults.is_empty(), "\n{}", faults.join("\n"));
}

#[test]
fn every_crate_is_a_layer() {
    let manifest: toml::Table =
        std::fs::read_to_string(project().join("Cargo.toml")).unwrap().parse().unwrap();
    for member in manifest["workspace"]["members"].as_array().unwrap() {
        let root = format!("{}/src/lib.rs", member.as_str().unwrap());
        assert!(LAYERS.iter().any(|layer| layer.root == root), "{root}");
    }
}

/// The faults of a made-up crate in the place of `entail_base`.
fn faults_of(files: &[(&str, &str)]) -> String {
    let folder = tempfile::tempdir().unwrap();
    for (name, text) in files {
        let path = folder.path().join(name);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(path, text).unwrap();
    }
    let base = LAYERS.iter().find(|layer| layer.name == "entail_base").unwrap();
    base.faults(&folder.path().join("lib.rs")).join("\n")
}

#[test]
fn an_arrow_up_is_found_and_one_down_is_not() {
    let with = |text| faults_of(&[("lib.rs", "mod a;"), ("a.rs", text)]);
    assert_eq!(with("use entail_lang::Atom; // not entail_vm::Code"), "");
    assert!(with("fn f() { entail_vm::go() }").contains("may not use entail_vm"));
    assert!(with("use entail_solver as solver;").contains("may not use entail_solver"));
}

#[test]
fn a_cycle_is_found_however_it_is_written() {
    let root = "mod a; mod b; pub use a::{inner::Deep as Shown, Low}; pub struct Top;";
    let with = |text| {
        let b = format!("pub struct High; {text}");
        faults_of(&[
            ("lib.rs", root),
            ("a/mod.rs", "mod inner; pub struct Low;"),
            ("a/inner.rs", "use super::super::b::High;"),
            ("b.rs", &b),
        ])
    };
    assert_eq!(with("mod tests { use super::a; }"), "");
    for text in [
        "use crate::{b::High as H, a::Low};",
        "use super::a;",
        "use crate::Shown;",
        "use crate::*;",
        "use crate::Top;",
        "macro_rules! m { () => { $crate::a::Low } }",
        "mod tests { fn f() { assert!(super::super::a::is_so()); } }",
    ] {
        assert!(with(text).contains("a cycle"), "{text}");
    }
}

/// The users of a type could call such a method with no import at all.
#[test]
fn a_method_on_the_type_of_another_module_is_an_arrow_back() {
    let with = |text| {
        faults_of(&[("lib.rs", "mod a; mod b;"), ("a.rs", "pub struct Low<T>(T);"), ("b.rs", text)])
    };
    assert_eq!(with("use crate::a::Low; impl<T: Fn() -> u8> Clone for Low<T> {}"), "");
    assert!(with("use crate::a::Low; impl<T: Fn() -> u8> Low<T> {}").contains("a cycle"));
    assert!(with("impl crate::a::Low<u8> {}").contains("a cycle"));
}

fn files_that_allow_unsafe(folder: &Path, found: &mut Vec<String>) {
    for path in std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()) {
        if path.is_dir() {
            files_that_allow_unsafe(&path, found);
        } else if std::fs::read_to_string(&path).is_ok_and(|text| text.contains("unsafe_code")) {
            found.push(path.strip_prefix(project()).unwrap().display().to_string());
        }
    }
}

#[test]
fn the_architecture_page_lists_just_the_places_with_unsafe() {
    let page = include_str!("../../../docs/architecture.md");
    let table = page.split("**`unsafe` is denied**").nth(1).unwrap().split("\n#").next().unwrap();
    let listed = Vec::from_iter(table.split('`').filter(|word| word.contains("src")));
    let mut found = Vec::new();
    LAYERS.iter().for_each(|layer| {
        files_that_allow_unsafe(project().join(layer.root).parent().unwrap(), &mut found)
    });
    for file in &found {
        assert!(listed.iter().any(|place| file.starts_with(place)), "{file} is not listed");
    }
    for place in listed {
        assert!(found.iter().any(|file| file.starts_with(place)), "{place} has none");
    }
}

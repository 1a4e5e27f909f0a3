//! Finding the files that have tests.

use std::path::{Path, PathBuf};

use entail::Diagnostic;

use crate::subject::{Stopped, complaint};

const EXTENSIONS: [&str; 7] = ["ent", "pl", "prolog", "plt", "clp", "kl1", "ghc"];
/// Folders of other tools, which can be huge.
const PASSED_OVER: [&str; 2] = ["target", "node_modules"];

/// The files of each program. Each file with tests is one, after those named that have none.
pub fn programs(paths: &[PathBuf]) -> Result<Vec<Vec<PathBuf>>, Stopped> {
    let (mut tested, mut helpers) = (Vec::new(), Vec::new());
    if paths.is_empty() {
        search(Path::new(""), &mut tested)?;
    }
    for path in paths {
        if path.is_dir() {
            search(path, &mut tested)?;
        } else if has_tests(path)? {
            tested.push(path.clone());
        } else {
            helpers.push(path.clone());
        }
    }
    let mut seen = std::collections::HashSet::new();
    tested.retain(|it| seen.insert(it.canonicalize().ok()));
    if tested.is_empty() && !helpers.is_empty() {
        // They may include or import their tests, or have them beside them.
        helpers.extend(Vec::from_iter(
            helpers.iter().map(|it| it.with_extension("plt")).filter(|it| it.is_file()),
        ));
        return Ok(vec![helpers]);
    }
    let program = |file: PathBuf| {
        let subject = Some(file.with_extension("pl"))
            .filter(|it| file.extension().is_some_and(|it| it == "plt") && it.is_file());
        helpers.iter().cloned().chain(subject).chain([file]).collect()
    };
    Ok(tested.into_iter().map(program).collect())
}

pub fn is_same_file(one: &Path, other: &Path) -> bool {
    one.canonicalize().is_ok_and(|it| other.canonicalize().is_ok_and(|other| other == it))
}

fn unreadable(path: &Path, error: &std::io::Error) -> Stopped {
    complaint(Diagnostic::error(format!("cannot read `{}`: {error}", path.display())))
}

fn has_tests(path: &Path) -> Result<bool, Stopped> {
    let mut bytes = std::fs::read(path).map_err(|error| unreadable(path, &error))?;
    // That leaves the letters of UTF-16 too.
    bytes.retain(|&it| it != 0);
    let starts_a_unit =
        |line: &str| line.split('%').next().is_some_and(|code| code.contains("begin_tests"));
    Ok(String::from_utf8_lossy(&bytes).split(['\n', '\r']).any(starts_a_unit))
}

/// Links to folders are not followed, as they may lead in a circle.
fn search(folder: &Path, found: &mut Vec<PathBuf>) -> Result<(), Stopped> {
    let listing = std::fs::read_dir(Path::new(".").join(folder))
        .and_then(Iterator::collect::<Result<Vec<_>, _>>);
    let mut entries = listing.map_err(|error| unreadable(folder, &error))?;
    entries.sort_by_key(std::fs::DirEntry::file_name);
    for entry in entries {
        let (name, path) = (entry.file_name(), folder.join(entry.file_name()));
        let is_source = path
            .extension()
            .is_some_and(|it| EXTENSIONS.iter().any(|known| it.eq_ignore_ascii_case(known)));
        if name.as_encoded_bytes().starts_with(b".") || PASSED_OVER.iter().any(|it| name == *it) {
            continue;
        } else if entry.file_type().is_ok_and(|it| it.is_dir()) {
            search(&path, found)?;
        } else if is_source && path.is_file() && has_tests(&path)? {
            found.push(path);
        }
    }
    Ok(())
}

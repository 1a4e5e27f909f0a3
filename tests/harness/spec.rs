//! The examples in a page of the specification, as cases.

use std::collections::BTreeMap;

use super::case::Case;

/// A line of the page, with its number.
type Line<'t> = (usize, &'t str);

pub fn examples(page: &str) -> Result<Vec<Case>, String> {
    let mut files = BTreeMap::new();
    let mut cases = Vec::new();
    let mut lines = (1..).zip(page.lines());
    while let Some((number, line)) = lines.next() {
        let Some(kind) = line.strip_prefix("```") else { continue };
        let block: Vec<Line> = lines.by_ref().take_while(|(_, line)| *line != "```").collect();
        match kind {
            "prolog" => {
                let name = block.first().and_then(|(_, line)| line.strip_prefix("% "));
                let name = name.ok_or(format!("line {number}: a program starts with `% FILE`"))?;
                files.insert(name.to_string(), text_of(&block));
            }
            "console" | "console one-schedule" => {
                for case in session(&block, &files)? {
                    let one_schedule = kind != "console";
                    cases.push(Case { files: files.clone(), one_schedule, ..case });
                }
            }
            _ if let Some(name) = kind.strip_prefix("text ") => {
                _ = files.insert(name.into(), text_of(&block))
            }
            "text" | "sh" => {}
            _ => return Err(format!("line {number}: unknown kind of block `{kind}`")),
        }
    }
    // Otherwise a program could be shown and never tried.
    let is_used = |name: &String| {
        let import = format!("({})", name.split('.').next().unwrap_or(name));
        cases.iter().any(|case| case.flags.contains(name) || case.stdin == files[name])
            || files
                .values()
                .any(|text| text.contains(&import) || text.contains(&format!("'{name}'")))
    };
    match files.keys().find(|name| !is_used(name)) {
        Some(name) => Err(format!("no command runs {name}")),
        None => Ok(cases),
    }
}

fn text_of(lines: &[Line]) -> String {
    lines.iter().flat_map(|(_, line)| [line, "\n"]).collect()
}

fn session(block: &[Line], files: &BTreeMap<String, String>) -> Result<Vec<Case>, String> {
    let mut cases: Vec<Case> = Vec::new();
    for exchange in block.chunk_by(|_, (_, next)| !next.starts_with("$ ")) {
        let ((number, command), output) = (exchange[0], text_of(&exchange[1..]));
        match (&words(command)[..], cases.last_mut()) {
            (["$", "echo", "$?"], Some(case)) => {
                case.exit =
                    output.trim().parse().map_err(|_| format!("line {number}: no status"))?;
            }
            (["$", "entail", first, rest @ ..], _) => {
                let (rest, stdin) = match rest {
                    [rest @ .., "<", name] => {
                        (rest, files.get(*name).ok_or(format!("line {number}: no {name}"))?.clone())
                    }
                    _ => (rest, String::new()),
                };
                let is_file = first.contains('.');
                let flags = is_file.then_some(first).into_iter().chain(rest);
                cases.push(Case {
                    name: format!("line {number}"),
                    command: Some(if is_file { "" } else { first }.to_string()),
                    flags: flags.map(|flag| flag.to_string()).collect(),
                    stdin,
                    transcript: Some(output),
                    ..Case::default()
                });
            }
            _ => return Err(format!("line {number}: expected `$ entail ...` or `$ echo $?`")),
        }
    }
    Ok(cases)
}

/// Splits at spaces, except between single quotes.
fn words(command: &str) -> Vec<&str> {
    let mut words = Vec::new();
    for (index, part) in command.split('\'').enumerate() {
        if index % 2 == 1 {
            words.push(part);
        } else {
            words.extend(part.split_whitespace());
        }
    }
    words
}

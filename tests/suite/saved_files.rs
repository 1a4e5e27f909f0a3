//! Source and data give the same result however they were saved.

use crate::support::Folder;

fn ways_to_save(text: &str) -> Vec<Vec<u8>> {
    let utf16 = |text: &str, bytes: fn(u16) -> [u8; 2]| {
        format!("\u{feff}{text}").encode_utf16().flat_map(bytes).collect()
    };
    vec![
        text.into(),
        format!("\u{feff}{text}").into(),
        text.replace('\n', "\r\n").into(),
        text.replace('\n', "\r").into(),
        text.trim_end().into(),
        utf16(&text.replace('\n', "\r\n"), u16::to_le_bytes),
        utf16(text, u16::to_be_bytes),
    ]
}

/// Saves `text` in each way as `fichier é.ent`, which is also the standard input.
fn always_gives(text: &str, arguments: &[&str], expected: &str) {
    let folder = Folder::with_files([]);
    let path = folder.path("fichier é.ent");
    for bytes in ways_to_save(text) {
        std::fs::write(&path, &bytes).unwrap();
        let output =
            folder.command(arguments).stdin(std::fs::File::open(&path).unwrap()).output().unwrap();
        assert_eq!(
            String::from_utf8_lossy(&[output.stdout, output.stderr].concat()),
            expected,
            "{arguments:?} on {bytes:?}"
        );
    }
}

#[test]
fn source() {
    always_gives(
        "#!/usr/bin/env entail\n% café\nmain :-\n\twriteln(zoë).\n",
        &["fichier é.ent"],
        "zoë\n",
    );
}

#[test]
fn lines() {
    for goal in [
        "stdin_lines(Lines), stream_take(3, Lines, _)",
        "file_lines('fichier é.ent', Lines), stream_take(3, Lines, _)",
        "Lines = [_, _], maplist(read_line_to_string(user_input), Lines)",
        "open('fichier é.ent', read, _S), Lines = [_, _], maplist(read_line_to_string(_S), Lines)",
    ] {
        always_gives("zoë\nb c\n", &["-g", goal], "Lines = [\"zoë\",\"b c\"]\n");
    }
}

#[test]
fn terms() {
    always_gives(
        "% café\nf(zoë,\n  1).\ng.\n",
        &["-g", "read(A), read(B)"],
        "A = f(zoë,1), B = g\n",
    );
}

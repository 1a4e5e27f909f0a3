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

const CSV_GOAL: &str = "file_csv('fichier é.ent', Rows, [columns([prix, nom])]), length(Rows, _)";
const CSV_ROWS: &str = "Rows = [[5,\"zoë\\n€\"],[7,\"b\"]]\n";

#[test]
fn records() {
    for separator in [",", ";", "\t"] {
        let text = "Ventes, mai\n\nNom|PRIX\n\"zoë\n€\"|5\n|\nb|7\n".replace('|', separator);
        always_gives(&text, &["-g", CSV_GOAL], CSV_ROWS);
        always_gives(&text, &["-g", &CSV_GOAL.replace("'fichier é.ent'", "-")], CSV_ROWS);
    }
    let goal = "file_json_lines('fichier é.ent', Terms), length(Terms, _)";
    always_gives("[\"zoë\"]\n\n2\n", &["-g", goal], "Terms = [[\"zoë\"],2]\n");
}

#[test]
fn records_in_encodings_with_no_mark() {
    let folder = Folder::with_files([]);
    let utf16 = "nom,prix\n\"zoë\n€\",5\nb,7".encode_utf16().flat_map(u16::to_le_bytes).collect();
    for bytes in [b"nom,prix\n\"zo\xeb\n\x80\",5\nb,7".to_vec(), utf16] {
        std::fs::write(folder.path("fichier é.ent"), bytes).unwrap();
        assert_eq!(folder.run(&["-g", CSV_GOAL], "").out, CSV_ROWS);
    }
}

#[test]
fn a_record_that_is_too_long_is_refused() {
    let folder = Folder::with_files([]);
    let rest_of_line = "x".repeat(17 << 20);
    for field in [rest_of_line, format!("\"{}", "a line of text\n".repeat(1 << 21))] {
        std::fs::write(folder.path("fichier é.ent"), format!("nom,prix\na,1\n{field}")).unwrap();
        let errors = folder.run(&["-g", CSV_GOAL], "").err;
        assert!(errors.contains("é.ent:3: a") && errors.contains("is longer than"), "{errors}");
    }
}

//! URIs, and the files that they name.

use std::path::{Path, PathBuf};

use lsp_types::Uri;

/// `None` for a document that is no local file, such as `untitled:`.
pub fn to_path(uri: &Uri) -> Option<PathBuf> {
    let is_file = uri.scheme()?.as_str().eq_ignore_ascii_case("file");
    let is_local = uri.authority().is_none_or(|host| matches!(host.as_str(), "" | "localhost"));
    let path = uri.path().as_estr().decode().into_string().ok().filter(|_| is_file && is_local)?;
    let has_drive = cfg!(windows) && path.get(2..3) == Some(":");
    Some(PathBuf::from(if has_drive { &path[1..] } else { &path }))
}

pub fn from_path(path: &Path) -> Option<Uri> {
    let path = path.to_str()?;
    let path = match cfg!(windows) {
        true => format!("/{}", path.trim_start_matches(r"\\?\").replace('\\', "/")),
        false => path.to_owned(),
    };
    format!("file://{}", encode(&path, "/")).parse().ok()
}

/// Encodes what some editors leave bare, though a URI may not have it, such as `[` and `é`.
pub fn mend(uri: &str) -> String {
    encode(uri, "/:?#@!$&'()*+,;=%")
}

fn encode(text: &str, kept: &str) -> String {
    let mut encoded = String::with_capacity(text.len());
    for byte in text.bytes() {
        if byte.is_ascii_alphanumeric()
            || b"-._~".contains(&byte)
            || kept.as_bytes().contains(&byte)
        {
            encoded.push(char::from(byte));
        } else {
            encoded.push_str(&format!("%{byte:02X}"));
        }
    }
    encoded
}

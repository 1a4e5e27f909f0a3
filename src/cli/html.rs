//! What the self-contained pages share. Text from a program enters one only through [`escaped`] or
//! [`data`], and a page may fetch nothing.

use serde_json::Value;

pub fn escaped(text: &str) -> String {
    let mut safe = String::with_capacity(text.len());
    for character in text.chars() {
        match character {
            '&' | '<' | '>' | '"' | '\'' => safe += &format!("&#{};", u32::from(character)),
            _ if character.is_control() && character != '\n' => {
                safe.extend(character.escape_default())
            }
            _ => safe.push(character),
        }
    }
    safe
}

/// An element that a script reads its JSON from. With no `<` in it, nothing can end it early.
pub fn data(value: &Value) -> String {
    format!(
        "<script type=\"application/json\" id=\"data\">{}</script>",
        value.to_string().replace('<', "\\u003c")
    )
}

pub fn page(title: &str, style: &str, body: &str) -> String {
    format!(
        "<!DOCTYPE html>\n<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\">\n\
         <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
         <meta http-equiv=\"Content-Security-Policy\" content=\"default-src 'none'; style-src 'unsafe-inline'; script-src 'unsafe-inline'\">\n\
         <title>{}</title>\n<style>\n{}{style}</style>\n</head>\n<body>\n{body}\n</body>\n</html>\n",
        escaped(title),
        entail::insight::PAGE_STYLE
    )
}

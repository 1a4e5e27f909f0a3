//! The files of the VS Code extension fit together.

use std::path::Path;

use serde_json::Value;

fn read(name: &Value) -> (String, Value) {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("editors/vscode");
    let text = std::fs::read_to_string(folder.join(name.as_str().unwrap())).unwrap();
    let value = serde_json::from_str(&text).unwrap();
    (text, value)
}

#[test]
fn the_manifest_names_a_grammar_whose_rules_all_exist() {
    let (_, manifest) = read(&"package.json".into());
    assert_eq!(manifest["version"], env!("CARGO_PKG_VERSION"));
    let contributes = &manifest["contributes"];
    assert_eq!(
        read(&contributes["languages"][0]["configuration"]).1["comments"]["lineComment"],
        "%"
    );
    let (text, grammar) = read(&contributes["grammars"][0]["path"]);
    assert_eq!(grammar["scopeName"], contributes["grammars"][0]["scopeName"]);
    for included in text.split("\"include\": \"#").skip(1) {
        let rule = included.split('"').next().unwrap();
        assert!(grammar["repository"][rule].is_object(), "{rule}");
    }
}

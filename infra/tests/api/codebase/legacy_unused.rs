//! Postern's own code uses nothing in a `legacy` module. Clippy finds the deprecated functions and fields. These tests
//! find the rest, which Rust cannot deprecate: re-exports and a `Deref`.

use std::path::{Path, PathBuf};

use super::layers::source_files;

const LIBRARIES: [&str; 3] = ["shared/src", "functions/src", "infra/cli/src"];

fn root() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../../..")
}

fn read(path: &str) -> String {
    std::fs::read_to_string(root().join(path)).unwrap()
}

/// Each file in these folders, with its text less the comments.
fn code_in(folders: &[&str]) -> Vec<(PathBuf, String)> {
    let files = folders.iter().flat_map(|folder| source_files(&root().join(folder)));
    let code_of = |file: PathBuf| {
        let text = std::fs::read_to_string(&file).unwrap();
        (file, Vec::from_iter(text.lines().filter(|line| !line.trim().starts_with("//"))).join("\n"))
    };
    files.filter(|file| file.extension().is_some_and(|extension| extension == "rs")).map(code_of).collect()
}

fn words(code: &str) -> impl Iterator<Item = &str> {
    code.split(|c: char| !c.is_alphanumeric() && c != '_').filter(|word| !word.is_empty())
}

/// The first name after each `prefix` in the code, or each name in the braces that follow it.
fn names_after<'a>(prefix: &str, code: &'a str) -> Vec<&'a str> {
    let names = code.split(prefix).skip(1).flat_map(|rest| match rest.strip_prefix('{') {
        Some(group) => Vec::from_iter(words(group.split('}').next().unwrap())),
        None => Vec::from_iter(words(rest).take(1)),
    });
    names.collect()
}

#[test]
fn flows_and_services_are_imported_from_their_layers() {
    let current = ["flows", "services", "model", "http", "policy", "rules", "form"];
    let mut checked = 0;
    for (file, code) in code_in(&["functions/src", "infra/cli/src", "infra/cli/tests", "infra/bench/src"]) {
        for name in names_after("postern_shared::", &code) {
            let is_a_module = name.starts_with(char::is_lowercase);
            assert!(!is_a_module || current.contains(&name), "{} uses postern_shared::{name}", file.display());
            checked += 1;
        }
    }
    assert!(checked > 500);
}

#[test]
fn no_type_is_imported_under_its_released_name() {
    let renames = [
        "shared/src/legacy/model.rs",
        "shared/src/legacy/http.rs",
        "functions/src/legacy.rs",
        "infra/cli/src/legacy.rs",
    ];
    let renames = renames.map(read).concat();
    let released = names_after(" as ", &renames);
    assert!(released.contains(&"Reach") && released.contains(&"Surface"));

    for (file, code) in code_in(&LIBRARIES) {
        let imports =
            code.split(';').filter(|statement| words(statement).take(3).any(|word| word == "use")).flat_map(words);
        let used = imports.chain(names_after("model::", &code)).find(|name| released.contains(name));
        assert_eq!(used, None, "in {}", file.display());
    }
}

#[test]
fn nothing_reaches_the_app_through_the_contexts_deref() {
    for (file, code) in code_in(&LIBRARIES) {
        let code: String = code.split_whitespace().collect();
        for field in ["settings", "clock", "store", "vault", "deadline", "hasher", "keys"] {
            assert!(!code.contains(&format!("cx.{field}")), "{} should say cx.app.{field}", file.display());
        }
    }
}

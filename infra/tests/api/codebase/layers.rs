//! The direction of imports, so that any file can be read knowing only those below it.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

/// Each crate's modules from the bottom up. One may import only itself and those before it.
const SHARED: &str = "model
    services::clock services::settings services::aws services::secrets services::vault services::hashing
    services::store services::key_ring services::document_cache services::local_counts services::app services::context services::audit services::limits services::idempotency
    services::public_hosts services::outbound services::breaches services::passwords services::tokens services::tombstones services::outbox services::mail
    services::webhooks services::events services::hooks services::cognito services::providers services
    flows::draft flows::user_writes flows::caller flows::links flows::identity_link flows::sealed_code flows::sessions flows::accounts flows::factors flows::identities flows::oauth flows
    http";
const FUNCTIONS: &str = "function operation call reply route description
    refresh_cookie limits views forms
    html::cookies html::errors html::return_to html::labels html::visit html::access html::session html::form
    html::provider_button html::layout html::provider_redirect html::double_click html
    pages::settings::recovery_codes pages::settings::reauthentication pages::settings::rows pages::settings::page
    pages::settings::factors pages::settings::identities pages::settings
    pages::sign_in::form pages::sign_in::second_factor pages::sign_in::enrolment pages::sign_in::missing_details
    pages::sign_in::outcome pages::sign_in::methods pages::sign_in::sign_up pages::sign_in::links
    pages::sign_in::providers pages::sign_in
    pages::oauth::consent pages::oauth::authorize pages::oauth::device pages::oauth::end_session pages::oauth pages
    console::access console::format console::frame console::table console::question console::chart console::activity
    console::user_rows console::user_form console::user console::users console::actions console::edit console::invite
    console::connections console::outbox console::overview console::suppressed console
    compat oauth endpoints
    catalogue gateway dispatch lambda workers";

/// The names that `services` re-exports, and the modules that they stand for.
const SHORT_NAMES: [(&str, &str); 6] = [
    ("Clock", "clock"),
    ("Settings", "settings"),
    ("App", "app"),
    ("Context", "context"),
    ("Client", "context"),
    ("LimitCheck", "context"),
];

pub fn source_files(folder: &Path) -> Vec<PathBuf> {
    let entries = std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    let entries =
        entries.filter(|path| !["bin", "lib.rs", "legacy", "legacy.rs"].iter().any(|name| path.ends_with(name)));
    entries.flat_map(|path| if path.is_dir() { source_files(&path) } else { vec![path] }).collect()
}

/// Every path that starts with `crate::` or `super::`, from the crate's root. Imports are not nested.
fn imports(module: &[&str], source: &str) -> BTreeSet<String> {
    let mut found = BTreeSet::new();
    // Inline modules have `super`s of their own, and are indented.
    let skipped = ["    use super", "pub use crate::legacy::"];
    let is_code = |line: &&str| !line.trim().starts_with("//") && !skipped.iter().any(|start| line.starts_with(start));
    let code: Vec<_> = source.lines().filter(is_code).collect();
    let code = code.join(" ");
    for (root, base) in [("crate::", &[][..]), ("super::", &module[..module.len() - 1])] {
        for rest in code.split(root).skip(1) {
            let (path, rest) = rest.split_at(rest.find(|c: char| !c.is_alphanumeric() && !"_:".contains(c)).unwrap());
            let names = rest.strip_prefix('{').map_or("", |group| group.split('}').next().unwrap());
            let names = names.split(',').map(str::trim).filter(|name| !name.is_empty() || names.is_empty());
            found.extend(names.map(|name| [base, &[&format!("{path}{name}")]].concat().join("::")));
        }
    }
    found
}

fn rank(order: &str, path: &str) -> usize {
    let full =
        |(name, module): &(&str, &str)| (path == format!("services::{name}")).then(|| format!("services::{module}"));
    let path = SHORT_NAMES.iter().find_map(full).unwrap_or(path.to_owned()) + "::";
    let place = order.split_whitespace().position(|module| path.starts_with(&format!("{module}::")));
    place.unwrap_or_else(|| panic!("{path} has no place in the order of modules"))
}

#[test]
fn no_module_imports_from_above() {
    for (name, order) in [("shared", SHARED), ("functions", FUNCTIONS)] {
        let root = Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("../../../{name}/src"));
        let (mut upward, mut checked) = (Vec::new(), 0);
        for file in source_files(&root) {
            let relative = file.strip_prefix(&root).unwrap().with_extension("");
            let module: Vec<_> =
                relative.iter().map(|part| part.to_str().unwrap()).filter(|part| *part != "mod").collect();
            let own = module.join("::");
            for import in imports(&module, &std::fs::read_to_string(&file).unwrap()) {
                checked += 1;
                upward.extend((rank(order, &import) > rank(order, &own)).then(|| format!("{own} imports {import}")));
            }
        }
        assert!(checked > 100 && upward.is_empty(), "{upward:#?}");
    }
}

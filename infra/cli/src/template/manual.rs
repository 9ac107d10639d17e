//! Generates `docs/reference/settings.md` from the declarations of the settings.

use askama::Template;
use postern_shared::services::settings::{Declaration, Fallback, Scope, Shape};

#[derive(Template)]
#[template(path = "settings.md", escape = "none")]
pub struct SettingsPage;

fn default(setting: &Declaration) -> String {
    match setting.fallback {
        Fallback::Value(value) => format!("`{value}`"),
        Fallback::Unset(words) => words.into(),
        Fallback::RequiredOnAws => "Required on AWS".into(),
    }
}

fn meaning(setting: &Declaration) -> String {
    let is_secret = matches!(setting.shape, Shape::Secret { .. });
    setting.sentence() + if is_secret { " A secret." } else { "" }
}

fn is_set_by_the_stack(section: &[Declaration]) -> bool {
    section.iter().all(|setting| setting.scope == Scope::Stack)
}

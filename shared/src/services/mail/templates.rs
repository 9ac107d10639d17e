//! Custom email templates: checking, previewing and storing them. Each of the operator's files replaces the default
//! file of the same name.

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};

use super::default_templates::DefaultTemplate;
use super::render::{LAYOUT, TemplateValues};
use super::{Rendered, samples};
use crate::model::{Email, Result};
use crate::services::App;
use crate::services::settings::Brand;
use crate::services::store::{Item, Key, Kind, Transaction};

/// The size limit of one file. Gmail truncates an email at about 100 KB, and all the files must fit in one transaction.
pub const LARGEST_FILE: usize = 64 * 1024;
const LARGEST_SUBJECT: usize = 1024;

/// Each template's text, by file name.
pub type Files = BTreeMap<String, String>;

/// The operator's files for one kind of email, or for the layout. Each kind is a separate item, so that sending an
/// email reads only the files that it needs.
#[derive(Serialize, Deserialize)]
pub(super) struct CustomTemplates {
    /// The name that the files share, without an extension.
    stem: String,
    pub files: Files,
}

impl Item for CustomTemplates {
    fn key(&self) -> Key {
        key_for(&self.stem)
    }
}

fn key_for(stem: &str) -> Key {
    Key::of(Kind::Template, stem)
}

fn stem(file: &str) -> &str {
    file.split('.').next().unwrap_or_default()
}

/// The keys of the custom files that this email could use: its own, and the layout.
pub(super) fn keys_for(template: &DefaultTemplate) -> [Key; 2] {
    [key_for(template.name), key_for(stem(LAYOUT.0))]
}

/// The default templates: every file that the operator can replace.
pub fn default_files() -> Files {
    let samples = samples::all();
    let files = samples.iter().filter_map(DefaultTemplate::of).flat_map(|template| template.files());
    files.chain([(LAYOUT.0.into(), LAYOUT.1.into())]).collect()
}

fn stems(files: &Files) -> BTreeSet<&str> {
    files.keys().map(|file| stem(file)).collect()
}

/// Reads the custom templates that the operator has stored.
pub async fn custom_files(app: &App) -> Result<Files> {
    let keys = Vec::from_iter(stems(&default_files()).into_iter().map(key_for));
    Ok(app
        .store
        .get_many::<CustomTemplates>(&keys)
        .await?
        .into_iter()
        .flat_map(|item| item.into_inner().files)
        .collect())
}

/// One email rendered with sample values, or the reason why it could not be rendered.
pub struct Preview {
    pub name: &'static str,
    /// The variables that this email's templates may use, besides those that every template has.
    pub values: Vec<&'static str>,
    pub mail: Result<Rendered, String>,
}

/// Renders every email with these custom files. Each appears once for every branch that its wording can take.
pub fn preview(brand: &Brand, files: &Files) -> Vec<Preview> {
    let (to, samples) = (&Email::sample("ada"), samples::all());
    let previews_of = |template: DefaultTemplate| {
        [Some("Ada"), None].map(|first_name| Preview {
            name: template.name,
            values: template.values.iter().map(|(name, _)| *name).collect(),
            mail: TemplateValues { brand, to, first_name, template: &template }.render(files),
        })
    };
    samples.iter().filter_map(DefaultTemplate::of).flat_map(previews_of).collect()
}

/// Reports blocks that the layout lacks. The engine would silently skip them, and send the email without their text.
fn check_blocks(files: &Files) -> Vec<String> {
    fn tags<'a>(source: &'a str, kind: &'a str) -> impl Iterator<Item = &'a str> {
        source.split("{%").skip(1).filter_map(move |tag| {
            let mut words = tag.split(|c: char| !c.is_alphanumeric() && c != '_').filter(|word| !word.is_empty());
            words.next().filter(|word| *word == kind).and(words.next())
        })
    }
    let layout_blocks = Vec::from_iter(tags(files.get(LAYOUT.0).map_or(LAYOUT.1, String::as_str), "block"));
    let mut problems = Vec::new();
    for (name, source) in files.iter().filter(|(_, source)| tags(source, "extends").next().is_some()) {
        let lost = tags(source, "block").filter(|block| !layout_blocks.contains(block));
        problems.extend(
            lost.map(|block| format!("{name}: layout.html has no block {block}, only {}", layout_blocks.join(", "))),
        );
    }
    let needs_lead = default_files().keys().any(|name| name.ends_with(".html") && !files.contains_key(name));
    if needs_lead && !layout_blocks.contains(&"lead") {
        problems.push(
            "layout.html: it lacks the block lead, which holds the text of each email that you have not replaced"
                .into(),
        );
    }
    problems
}

/// Custom templates with which every email has been shown to render completely.
pub struct Checked {
    /// The files that differ from the defaults. The others are left out, so that they follow the default wording from
    /// release to release.
    pub files: Files,
    pub warnings: BTreeSet<String>,
}

impl Checked {
    /// Checks the files. The error lists everything that is wrong with them.
    pub fn new(brand: &Brand, mut files: Files) -> Result<Self, BTreeSet<String>> {
        let (defaults, mut problems, mut warnings) = (default_files(), BTreeSet::new(), BTreeSet::new());
        files.retain(|name, text| defaults.get(name).is_none_or(|default| default.trim_end() != text.trim_end()));
        for (name, text) in &files {
            let max_bytes = if name.ends_with(".subject") { LARGEST_SUBJECT } else { LARGEST_FILE };
            if !defaults.contains_key(name) {
                problems.insert(format!("{name}: no email has a template with this name"));
            } else if text.len() > max_bytes {
                problems.insert(format!("{name}: it may have at most {max_bytes} bytes"));
            }
        }
        problems.extend(check_blocks(&files));
        for Preview { name, mail, .. } in preview(brand, &files) {
            match mail.map(|mail| mail.code.as_ref().and_then(|code| mail.part_without(code))) {
                Ok(part) => warnings.extend(
                    part.map(|part| format!("{name}.{part} lacks the code, which the pages ask the user to enter")),
                ),
                Err(problem) => problems.extend([problem]),
            }
        }
        if problems.is_empty() { Ok(Self { files, warnings }) } else { Err(problems) }
    }

    /// Stores the files, replacing all the custom templates that were stored before.
    pub async fn store(&self, app: &App) -> Result<()> {
        let mut tx = Transaction::default();
        for file_stem in stems(&default_files()) {
            let files: Files = self.files.clone().into_iter().filter(|(name, _)| stem(name) == file_stem).collect();
            if files.is_empty() {
                tx.delete(key_for(file_stem));
            } else {
                tx.put(&CustomTemplates { stem: file_stem.to_owned(), files })?;
            }
        }
        app.store.commit(tx).await
    }
}

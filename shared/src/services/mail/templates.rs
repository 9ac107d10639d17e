//! The team's own mail: files that replace ours, one by one.

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};

use super::default_templates::DefaultTemplate;
use super::render::{LAYOUT, TemplateValues};
use super::{Rendered, samples};
use crate::model::{Email, Result};
use crate::services::App;
use crate::services::settings::Brand;
use crate::services::store::{Item, Key, Kind, Transaction};

/// Gmail cuts off a mail of about 100 KB, and all the files must fit in one transaction.
pub const LARGEST_FILE: usize = 64 * 1024;
const LARGEST_SUBJECT: usize = 1024;

/// Each template's text, by file name.
pub type Files = BTreeMap<String, String>;

/// The team's files for one mail, or its layout. A mail reads only its own.
#[derive(Serialize, Deserialize)]
pub(super) struct CustomTemplates {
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

pub(super) fn keys_for(template: &DefaultTemplate) -> [Key; 2] {
    [key_for(template.name), key_for(stem(LAYOUT.0))]
}

/// Every file that can be replaced, as it is until then.
pub fn ours() -> Files {
    let samples = samples::all();
    let files = samples.iter().filter_map(DefaultTemplate::of).flat_map(|template| template.files());
    files.chain([(LAYOUT.0.into(), LAYOUT.1.into())]).collect()
}

fn stems(files: &Files) -> BTreeSet<&str> {
    files.keys().map(|file| stem(file)).collect()
}

/// The files that the team has stored.
pub async fn theirs(app: &App) -> Result<Files> {
    let keys = Vec::from_iter(stems(&ours()).into_iter().map(key_for));
    Ok(app
        .store
        .get_many::<CustomTemplates>(&keys)
        .await?
        .into_iter()
        .flat_map(|item| item.into_inner().files)
        .collect())
}

pub struct Preview {
    pub name: &'static str,
    /// What its templates may use, beside what all may.
    pub values: Vec<&'static str>,
    pub mail: Result<Rendered, String>,
}

/// Every mail as these files would make it. A mail whose wording can take several turns comes several times.
pub fn preview(brand: &Brand, files: &Files) -> Vec<Preview> {
    let (to, samples) = (&Email::sample("ada"), samples::all());
    let of_one = |template: DefaultTemplate| {
        [Some("Ada"), None].map(|first_name| Preview {
            name: template.name,
            values: template.values.iter().map(|(name, _)| *name).collect(),
            mail: TemplateValues { brand, to, first_name, template: &template }.render(files),
        })
    };
    samples.iter().filter_map(DefaultTemplate::of).flat_map(of_one).collect()
}

/// The engine passes over a block for which the layout has no place, and the mail would go without its words.
fn lost_blocks(files: &Files) -> Vec<String> {
    fn tags<'a>(source: &'a str, kind: &'a str) -> impl Iterator<Item = &'a str> {
        source.split("{%").skip(1).filter_map(move |tag| {
            let mut words = tag.split(|c: char| !c.is_alphanumeric() && c != '_').filter(|word| !word.is_empty());
            words.next().filter(|word| *word == kind).and(words.next())
        })
    }
    let places = Vec::from_iter(tags(files.get(LAYOUT.0).map_or(LAYOUT.1, String::as_str), "block"));
    let mut faults = Vec::new();
    for (name, source) in files.iter().filter(|(_, source)| tags(source, "extends").next().is_some()) {
        let lost = tags(source, "block").filter(|block| !places.contains(block));
        faults
            .extend(lost.map(|block| format!("{name}: layout.html has no block {block}, only {}", places.join(", "))));
    }
    let needs_lead = ours().keys().any(|name| name.ends_with(".html") && !files.contains_key(name));
    if needs_lead && !places.contains(&"lead") {
        faults.push(
            "layout.html: it lacks the block lead, which holds the words of each mail that you have not replaced"
                .into(),
        );
    }
    faults
}

/// Files with which every mail comes out whole.
pub struct Checked {
    /// Those that are as ours are left out, and so follow our wording from release to release.
    pub files: Files,
    pub warnings: BTreeSet<String>,
}

impl Checked {
    /// Or everything that is wrong with them.
    pub fn new(brand: &Brand, mut files: Files) -> Result<Self, BTreeSet<String>> {
        let (ours, mut faults, mut warnings) = (ours(), BTreeSet::new(), BTreeSet::new());
        files.retain(|name, text| ours.get(name).is_none_or(|own| own.trim_end() != text.trim_end()));
        for (name, text) in &files {
            let most = if name.ends_with(".subject") { LARGEST_SUBJECT } else { LARGEST_FILE };
            if !ours.contains_key(name) {
                faults.insert(format!("{name}: no mail has such a file"));
            } else if text.len() > most {
                faults.insert(format!("{name}: it may have {most} bytes"));
            }
        }
        faults.extend(lost_blocks(&files));
        for Preview { name, mail, .. } in preview(brand, &files) {
            match mail.map(|mail| mail.code.as_ref().and_then(|code| mail.part_without(code))) {
                Ok(part) => {
                    warnings.extend(part.map(|part| format!("{name}.{part} lacks the code, for which the pages ask")))
                }
                Err(fault) => faults.extend([fault]),
            }
        }
        if faults.is_empty() { Ok(Self { files, warnings }) } else { Err(faults) }
    }

    /// In place of all that were stored before.
    pub async fn store(&self, app: &App) -> Result<()> {
        let mut tx = Transaction::default();
        for own in stems(&ours()) {
            let files: Files = self.files.clone().into_iter().filter(|(name, _)| stem(name) == own).collect();
            if files.is_empty() {
                tx.delete(key_for(own));
            } else {
                tx.put(&CustomTemplates { stem: own.to_owned(), files })?;
            }
        }
        app.store.commit(tx).await
    }
}

//! A record's fields, looked up by any of their usual names. Reading a field removes it, so the fields that remain are
//! the unread ones.

use serde_json::{Value, json};

use super::cell::Cell;

/// The fields of the plain format, each with its aliases, the likeliest first.
const FIELDS: &[(&str, &str)] = &[
    ("id", "userid pk"),
    ("external_id", ""),
    ("email", "emailaddress mail useremail primaryemailaddress"),
    ("username", ""),
    ("password_hash", "encryptedpassword hashedpassword passworddigest hash password"),
    ("totp_secret", ""),
    ("first_name", "givenname forename"),
    ("last_name", "familyname surname"),
    ("name", "fullname displayname"),
    ("phone", "phonenumber"),
    ("company_name", "company"),
    ("role", ""),
    ("created_at", "datejoined"),
    ("email_verified", "isemailverified emailconfirmed isemailconfirmed confirmed isconfirmed"),
    ("email_verified_at", "emailconfirmedat confirmedat verifiedat"),
    ("is_verified", "verified"),
    ("is_active", "active enabled isenabled"),
    (
        "disabled",
        "isdisabled disabledat blocked isblocked blockedat banned isbanned bannedat locked islocked lockedat \
                  suspended issuspended suspendedat deactivatedat",
    ),
    ("disabled_until", "banneduntil lockeduntil suspendeduntil"),
    ("deleted", "isdeleted deletedat discardedat"),
    ("second_factor", "twofactorenabled mfaenabled totpenabled"),
    ("identities", ""),
    ("app_metadata", ""),
    ("user_metadata", ""),
];
const METADATA: [&str; 2] = ["app_metadata", "user_metadata"];

/// Normalises a field's name for comparison, by dropping its case, spaces and punctuation.
pub fn key(written: &str) -> String {
    written.chars().filter(|c| c.is_alphanumeric()).flat_map(char::to_lowercase).collect()
}

fn aliases(field: &str) -> impl Iterator<Item = &'static str> {
    FIELDS.iter().find(|(name, _)| *name == field).map_or("", |(_, others)| others).split_whitespace()
}

pub fn is_name_of(field: &str, written: &str) -> bool {
    let written = key(written);
    written == key(field) || aliases(field).any(|name| name == written)
}

/// One `--map column=field`.
#[derive(Clone)]
pub struct Mapping {
    pub column: String,
    pub field: String,
}

impl Mapping {
    pub fn parse(text: &str) -> Result<Self, String> {
        let (column, field) = text.rsplit_once('=').ok_or("it must be COLUMN=FIELD")?;
        let names = FIELDS.iter().map(|(name, _)| *name);
        let named = names.clone().find(|name| is_name_of(name, field));
        let field = if metadata_key(field).is_some() { Some(field) } else { named };
        let field = field.ok_or_else(|| format!("the field must be one of {}", Vec::from_iter(names).join(", ")))?;
        Ok(Self { column: column.to_owned(), field: field.to_owned() })
    }
}

/// Splits a name such as `app_metadata.plan` into the metadata field and the key within it.
fn metadata_key(name: &str) -> Option<(&str, &str)> {
    name.split_once('.').filter(|(field, _)| METADATA.contains(field))
}

/// Where a field's value came from.
#[derive(Clone, Copy, PartialEq)]
enum Origin {
    File,
    /// The source's translation derived it from other fields.
    Source,
    /// The operator chose it with `--map`, so it takes precedence over any other column for the field.
    Operator,
}

/// A cell, under the normalised name by which it is looked up.
struct Entry {
    key: String,
    origin: Origin,
    cell: Cell,
}

/// The fields of one record that have not been read yet.
#[derive(Default)]
pub struct Fields(Vec<Entry>);

impl Extend<(String, Value)> for Fields {
    fn extend<I: IntoIterator<Item = (String, Value)>>(&mut self, pairs: I) {
        for (written, value) in pairs {
            self.0.push(Entry::new(&written.clone(), Origin::File, Cell { written, value }));
        }
    }
}

impl Entry {
    fn new(name: &str, origin: Origin, mut cell: Cell) -> Self {
        let Some((field, inner)) = metadata_key(name) else { return Self { key: key(name), origin, cell } };
        cell.value = if cell.is_empty() { Value::Null } else { json!({inner: cell.value}) };
        Self { key: key(field), origin, cell }
    }
}

impl Fields {
    /// The indexes of the entries that could be this field, the likeliest first.
    fn indexes(&self, field: &str) -> Vec<usize> {
        let own = key(field);
        let names = std::iter::once(own.as_str()).chain(aliases(field).map(|name| -> &str { name }));
        let mut indexes: Vec<_> =
            names.flat_map(|name| (0..self.0.len()).filter(move |at| self.0[*at].key == name)).collect();
        indexes.sort_by_key(|at| self.0[*at].origin != Origin::Operator);
        indexes
    }

    fn best_index(&self, field: &str) -> Option<usize> {
        let indexes = self.indexes(field);
        let counts = |at: &&usize| self.0[**at].origin == Origin::Operator || !self.0[**at].cell.is_empty();
        indexes.iter().find(counts).or(indexes.first()).copied()
    }

    /// Whether the record has all of these space-separated names.
    pub fn has(&self, names: &str) -> bool {
        names.split(' ').map(key).all(|name| self.0.iter().any(|entry| entry.key == name))
    }

    pub fn has_any(&self, names: &str) -> bool {
        names.split(' ').any(|name| self.has(name))
    }

    /// Whether the record has a field with exactly this spelling.
    pub fn has_written(&self, name: &str) -> bool {
        self.0.iter().any(|entry| entry.cell.written == name)
    }

    pub fn has_only(&self, names: &[&str]) -> bool {
        self.0.iter().all(|entry| names.contains(&entry.cell.written.as_str()))
    }

    pub fn is_mapped(&self, field: &str) -> bool {
        self.best_index(field).is_some_and(|at| self.0[at].origin == Origin::Operator)
    }

    pub fn peek(&self, field: &str) -> Cell {
        self.best_index(field).map(|at| self.0[at].cell.clone()).unwrap_or_default()
    }

    pub fn take(&mut self, field: &str) -> Cell {
        self.take_if_there(field).unwrap_or_default()
    }

    pub fn take_if_there(&mut self, field: &str) -> Option<Cell> {
        self.best_index(field).map(|at| self.0.remove(at).cell)
    }

    /// Takes every cell that has one of the field's names, for fields where all of them count.
    pub fn take_all(&mut self, field: &str) -> Vec<Cell> {
        std::iter::from_fn(|| self.take_if_there(field)).collect()
    }

    pub fn set(&mut self, field: &str, value: impl Into<Value>) {
        self.0.insert(0, Entry::new(field, Origin::Source, Cell { written: field.to_owned(), value: value.into() }));
    }

    pub fn rename(&mut self, name: &str, field: &str) {
        if let Some(at) = self.0.iter().position(|entry| entry.key == key(name) && entry.origin == Origin::File) {
            let cell = self.0.remove(at).cell;
            self.0.insert(0, Entry::new(field, Origin::File, cell));
        }
    }

    /// Removes a column by its name in the file, or by a path such as `local.password`.
    pub fn remove(&mut self, column: &str) -> Option<Cell> {
        let index_of = |name: &str| {
            let from_file = || self.0.iter().enumerate().filter(|(_, entry)| entry.origin == Origin::File);
            let exact = from_file().find(|(_, entry)| entry.cell.written == name);
            exact.or_else(|| from_file().find(|(_, entry)| key(&entry.cell.written) == key(name))).map(|(at, _)| at)
        };
        if let Some(at) = index_of(column) {
            return Some(self.0.remove(at).cell);
        }
        let (root, path) = column.split_once('.')?;
        let at = index_of(root)?;
        let value = self.0[at].cell.value.pointer_mut(&format!("/{}", path.replace('.', "/")))?.take();
        Some(Cell { written: column.to_owned(), value })
    }

    /// Applies one `--map`, and returns whether the record has its column.
    pub fn map(&mut self, Mapping { column, field }: &Mapping) -> bool {
        let found = self.remove(column);
        let (is_there, cell) = (found.is_some(), found.unwrap_or_default());
        let is_one_value = METADATA.contains(&field.as_str()) && !cell.json().is_ok_and(|json| json.is_object());
        let name = if is_one_value { format!("{field}.{}", cell.written) } else { field.clone() };
        self.0.push(Entry::new(&name, Origin::Operator, cell));
        is_there
    }

    pub fn drop_empty(&mut self) {
        self.0.retain(|entry| entry.origin != Origin::File || !entry.cell.is_empty());
    }

    /// The fields from the file that nothing has read.
    pub fn unread(&mut self) -> impl Iterator<Item = &mut Cell> {
        self.0.iter_mut().filter(|entry| entry.origin == Origin::File).map(|entry| &mut entry.cell)
    }
}

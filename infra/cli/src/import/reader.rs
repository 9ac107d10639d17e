//! Turns records into rows: finds each record's source, the account that it gives, and the fields that were not read.

use anyhow::Result;
use postern_shared::Time;
use postern_shared::flows::accounts::transfer::{Account, EXPORT_FORMAT};
use postern_shared::flows::accounts::{Email, Role};
use postern_shared::services::passwords::StoredHash;
use serde_json::{Map, Value};

use super::cell::{Read, RowError};
use super::fields::{Fields, is_name_of, key};
use super::plain::{self, AccessStatus, Candidate};
use super::records::{self, Record};
use super::sources::{self, RelatedRecords, Source};
use super::text::TextFile;
use super::{Options, rejects, unread};

/// What is known about a record, whether or not it gives an account.
#[derive(Default)]
pub struct Notes {
    pub format: String,
    /// The user's id in the source system.
    pub id: Option<String>,
    /// The id that the record would have had without `--map`.
    pub unmapped_id: Option<String>,
    /// The email address, if the user is active.
    pub active_address: Option<Email>,
    /// The email address, if the user is deactivated or deleted.
    pub barred_address: Option<Email>,
    /// The indexes of the `--map` options whose column the record has.
    pub mapped: Vec<usize>,
    pub unread: Vec<String>,
    /// The unread fields that look as if they decide who may sign in.
    pub access_control_paths: Vec<String>,
}

/// A record, with the account that it gives or the reason why it gives none.
pub struct Row {
    pub record: Record,
    pub notes: Notes,
    pub outcome: Read<Box<Candidate>>,
}

/// What must be learned from the whole file before a single record can be read.
#[derive(Default)]
struct Overview {
    /// The first source recognised in the file. It is assumed for records that match none, because JSON leaves out the
    /// fields that a user lacks.
    default_source: Option<&'static Source>,
    /// The verified flag, if some record has a time in it. An empty value in that column then means unverified.
    timed_flag: Option<&'static str>,
    related: RelatedRecords,
}

impl Overview {
    fn add(&mut self, record: &Record) {
        let fields = fields_of(record);
        let holds_a_time = |flag: &&str| fields.peek(flag).is_time();
        self.default_source = self.default_source.or_else(|| sources::recognise(&fields));
        self.timed_flag = self.timed_flag.or(["email_verified", "is_verified"].into_iter().find(holds_a_time));
        self.related.note(&record.fields);
    }
}

/// Reads a file's rows, as many times as needed.
pub struct Reader {
    file: TextFile,
    options: Options,
    now: Time,
    overview: Overview,
}

impl Reader {
    /// Reads the whole file once, to build the [`Overview`].
    pub fn new(file: TextFile, options: &Options, now: Time) -> Result<Self> {
        let mut overview = Overview::default();
        each_record(&file, options, |record| {
            overview.add(&record);
            Ok(())
        })?;
        Ok(Self { file, options: options.clone(), now, overview })
    }

    pub fn each(&self, mut sink: impl FnMut(Row) -> Result<()>) -> Result<()> {
        each_record(&self.file, &self.options, |mut record| {
            self.overview.related.attach(&mut record.fields);
            let mut notes = Notes::default();
            let read = self.read(&record, &mut notes).and_then(|candidate| self.check(candidate));
            let outcome = record.problem.clone().map_or(read, |problem| Err(RowError::Reject(problem)));
            sink(Row { record, notes, outcome })
        })
    }

    fn read(&self, record: &Record, notes: &mut Notes) -> Read<Candidate> {
        if record.fields.contains_key("postern") {
            notes.format = "Postern".into();
            notes.id = record.fields.get("number").filter(|number| !number.is_null()).map(Value::to_string);
            return read_postern_export(record.fields.clone());
        }
        let (options, mut fields) = (&self.options, fields_of(record));
        let source = options
            .from
            .or_else(|| sources::recognise(&fields))
            .or(self.overview.default_source)
            .unwrap_or(&sources::PLAIN);
        notes.format = match record.fields.get("model").and_then(Value::as_str) {
            Some(model) if source.name == sources::django::SOURCE.name => format!("{} ({model})", source.title),
            _ => source.title.into(),
        };
        self.translate_to_plain(source, record, &mut fields, notes)?;

        let email = fields.peek("email").text().and_then(plain::address).ok();
        let access_status = AccessStatus::read(&mut fields, options, self.now);
        match access_status {
            Err(RowError::Skip(_)) | Ok(AccessStatus { is_active: Some(false), .. }) => notes.barred_address = email,
            Ok(_) => notes.active_address = email,
            Err(_) => {}
        }
        let mut candidate = plain::read(&mut fields, access_status?, options)?;
        if source.name != sources::cognito::SOURCE.name && options.cognito().is_some() {
            return Err(RowError::Halt("--cognito-pool is for what `aws cognito-idp list-users` prints"));
        }
        if source.name == sources::cognito::SOURCE.name && candidate.account.password_hash.is_none() {
            candidate.account.cognito = sources::cognito::mark(&mut fields, options.cognito())?;
            candidate.lost_factor &= options.cognito().is_none();
        }
        for cell in fields.unread() {
            notes.unread.push(cell.written.clone());
            if !source.harmless.split_whitespace().any(|name| key(name) == key(&cell.written)) {
                notes.access_control_paths.extend(unread::access_control_paths(cell));
            }
        }
        Ok(candidate)
    }

    /// Translates a record's fields into the plain format. `--map` and `--ignore` are applied after the source's
    /// `unwrap` and before its `translate`, so they can name a nested field and override the source.
    fn translate_to_plain(&self, source: &Source, record: &Record, fields: &mut Fields, notes: &mut Notes) -> Read<()> {
        let (options, id) = (&self.options, |fields: &Fields| fields.peek("id").text().unwrap_or_default());
        if let Err(stop) = (source.unwrap)(fields, options) {
            notes.unread.extend(sources::django::unread_model(&record.fields));
            return Err(stop);
        }

        notes.unmapped_id = id(fields);
        for (index, mapping) in options.map.iter().enumerate() {
            // A file of rejected rows has only a few records, which need not have every column of the original file.
            if fields.map(mapping) || record.fields.contains_key(rejects::REASON) {
                notes.mapped.push(index);
            }
        }
        for column in &options.ignore {
            fields.remove(column);
        }

        source.renames.iter().for_each(|(name, field)| fields.rename(name, field));
        let id_as_written = id(fields);
        let translated = (source.translate)(fields, options);
        notes.id = id(fields).or(id_as_written);
        if let Some(flag) = self.overview.timed_flag
            && fields.peek(flag).is_empty()
            && !fields.has("email_verified_at")
        {
            fields.set(flag, false);
        }
        translated
    }

    /// Applies the rules that are the same for every source.
    fn check(&self, mut candidate: Candidate) -> Read<Box<Candidate>> {
        let account = &mut candidate.account;
        if let Some(Err(problem)) = account.password_hash.as_deref().map(StoredHash::parse) {
            if !self.options.without_unknown_hashes {
                return Err(format!("{problem}. --without-unknown-hashes leaves it behind").into());
            }
            (account.password_hash, candidate.lost_hash) = (None, true);
        }
        if account.username.as_ref().is_some_and(|name| name.chars().count() > 254) {
            return Err("the username is longer than 254 characters".into());
        }
        if account.role == Role::Admin && !self.options.keep_admins {
            (account.role, candidate.demoted) = (Role::Customer, true);
        }
        Ok(Box::new(candidate))
    }
}

fn each_record(file: &TextFile, options: &Options, mut sink: impl FnMut(Record) -> Result<()>) -> Result<()> {
    let is_mapped = |name: &str| options.map.iter().any(|map| map.field == "email" && key(&map.column) == key(name));
    records::each(file, &|name| is_name_of("email", name) || is_mapped(name), &mut sink)
}

fn fields_of(record: &Record) -> Fields {
    let mut fields = Fields::default();
    fields.extend(record.fields.clone().into_iter().filter(|(name, _)| name != rejects::REASON));
    fields
}

/// Reads a line that `postern export` wrote.
fn read_postern_export(record: Map<String, Value>) -> Read<Candidate> {
    if record["postern"] != EXPORT_FORMAT {
        return Err("it was exported by a later release of Postern".into());
    }
    // The parser's own message could quote a secret.
    let mut account: Account =
        serde_json::from_value(record.into()).map_err(|_| "it is not a whole line of a Postern export")?;
    account.email = plain::address(Some(account.email.to_string()))?;
    Ok(account.into())
}

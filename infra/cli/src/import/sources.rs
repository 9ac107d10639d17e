//! From a record to an account. Each source is first put into the plain format's terms.

use postern_shared::Time;
use postern_shared::accounts::transfer::{Account, EXPORT_FORMAT};
use postern_shared::accounts::{Email, Role};
use postern_shared::passwords::StoredHash;
use serde_json::{Map, Value};
use uuid::Uuid;

use super::Options;
use super::values::{Fields, Read};

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Source {
    Postern,
    /// With the model's label.
    Django(String),
    Auth0,
    Supabase,
    Firebase,
    Cognito,
    Plain,
}

pub enum Row {
    User(Box<Candidate>),
    /// Not a user, for this reason.
    Skipped(&'static str),
    /// No row like this one can be read until the command is given something more.
    Unreadable(&'static str),
}

pub struct Candidate {
    pub account: Account,
    pub source: Source,
    /// The source did not say whether the address is verified.
    pub assumed: bool,
    pub demoted: bool,
    /// Fields of a plain record that nothing here reads.
    pub ignored: Vec<String>,
}

pub fn read(record: Map<String, Value>, options: &Options, now: Time) -> Read<Row> {
    let mut candidate = if record.contains_key("postern") {
        own_export(record)?
    } else {
        let mut fields = Fields::default();
        let is_auth0 = record.contains_key("_id") || record.contains_key("identifiers");
        fields.extend(record);
        let source = if fields.has("model") && fields.has("fields") {
            match django(&mut fields, options)? {
                Some(source) => source,
                None => return Ok(Row::Skipped("of other Django models")),
            }
        } else if fields.has("localid") {
            match firebase(&mut fields, options)? {
                Some(source) => source,
                None => return Ok(Row::Unreadable(FIREBASE_NEEDS)),
            }
        } else if fields.has("attributes") {
            cognito(&mut fields)?
        } else if ["emailconfirmedat", "banneduntil", "aud"].iter().any(|name| fields.has(name)) {
            supabase(&mut fields, options, now)?
        } else if is_auth0 {
            auth0(&mut fields)
        } else {
            Source::Plain
        };
        if fields.judge_time("deletedat", options.date_order, drop)?.is_some() {
            return Ok(Row::Skipped("of deleted users"));
        }
        plain(fields, source, options)?
    };
    let account = &mut candidate.account;
    account.password_hash.as_deref().map(StoredHash::parse).transpose()?;
    if account.username.as_ref().is_some_and(|name| name.chars().count() > 254) {
        return Err("the username is longer than 254 characters".into());
    }
    if account.role == Role::Admin && !options.keep_admins {
        (account.role, candidate.demoted) = (Role::Customer, true);
    }
    Ok(Row::User(Box::new(candidate)))
}

fn own_export(record: Map<String, Value>) -> Read<Candidate> {
    if record["postern"] != EXPORT_FORMAT {
        return Err("it was exported by a later release of Postern".into());
    }
    // The parser's own message could quote a secret.
    let mut account: Account =
        serde_json::from_value(record.into()).map_err(|_| "it is not a whole line of a Postern export")?;
    account.email = address(Some(account.email.to_string()))?;
    Ok(Candidate { account, source: Source::Postern, assumed: false, demoted: false, ignored: Vec::new() })
}

/// `None` for a model that is not the users'.
fn django(fields: &mut Fields, options: &Options) -> Read<Option<Source>> {
    let model = fields.text("model")?.unwrap_or_default();
    let pk = fields.take("pk");
    let Value::Object(inner) = fields.take("fields") else { return Err("its fields are not an object".into()) };
    fields.extend(inner);
    let is_user = match &options.model {
        Some(chosen) => chosen.eq_ignore_ascii_case(&model),
        None => {
            fields.has("password") && (fields.has("lastlogin") || fields.has("email")) && !fields.has("historytype")
        }
    };
    if !is_user {
        return Ok(None);
    }
    fields.set("id", pk);
    // An application's own roles mean something else than ours.
    let role = fields.take("role").as_str().and_then(|role| Role::parse(role).ok());
    let is_superuser = fields.flag("issuperuser")? == Some(true);
    fields.set("role", if is_superuser { Role::Admin } else { role.unwrap_or_default() }.name());
    Ok(Some(Source::Django(model)))
}

const FIREBASE_NEEDS: &str = "Firebase's hashes need --firebase-signer-key, --firebase-salt-separator, --firebase-rounds and \
    --firebase-mem-cost. Its console shows them under Authentication, Users, Password hash parameters";

/// `None` if the project's hash parameters are needed and were not given.
fn firebase(fields: &mut Fields, options: &Options) -> Read<Option<Source>> {
    let id = fields.take("localid");
    fields.set("id", id);
    if let Some(hash) = fields.text("passwordhash")? {
        let Some(parameters) = options.firebase() else { return Ok(None) };
        let salt = fields.text("salt")?.unwrap_or_default();
        fields.set("passwordhash", parameters.stored_form(&salt, &hash));
    }
    Ok(Some(Source::Firebase))
}

fn cognito(fields: &mut Fields) -> Read<Source> {
    let attributes = fields.take("attributes");
    let pairs = attributes.as_array().into_iter().flatten();
    fields.extend(pairs.filter_map(|pair| Some((pair["Name"].as_str()?.to_owned(), pair["Value"].clone()))).collect());
    let id = fields.take("sub");
    fields.set("id", id);
    // A pool that signs in by address fills `Username` with a UUID.
    let username = fields.text("username")?.filter(|name| Uuid::try_parse(name).is_err());
    let username = username.or(fields.text("preferredusername")?);
    fields.set("username", username);
    Ok(Source::Cognito)
}

fn supabase(fields: &mut Fields, options: &Options, now: Time) -> Read<Source> {
    let verified = fields.judge_time("emailconfirmedat", options.date_order, drop)?.is_some();
    let banned = fields.judge_time("banneduntil", options.date_order, |until| until > now)? == Some(true);
    let metadata = match fields.take("rawusermetadata") {
        Value::String(json) => serde_json::from_str(&json).unwrap_or_default(),
        value => value,
    };
    // Users write their own metadata, so nothing but names is taken from it.
    let names = ["first_name", "last_name", "full_name", "name"].into_iter();
    fields.extend(names.filter_map(|name| Some((name.to_owned(), metadata[name].as_str()?.into()))).collect());
    fields.set("emailverified", verified);
    fields.set("disabled", banned);
    // This is the Postgres role, `authenticated`.
    fields.take("role");
    Ok(Source::Supabase)
}

fn auth0(fields: &mut Fields) -> Source {
    let identifiers = fields.take("identifiers");
    let of_kind = |kind: &str| {
        identifiers.as_array().into_iter().flatten().find(|entry| entry["type"] == kind).cloned().unwrap_or_default()
    };
    let (email, username) = (of_kind("email"), of_kind("username"));
    let found = [("email", &email["value"]), ("emailverified", &email["verified"]), ("username", &username["value"])];
    fields.extend(found.into_iter().map(|(name, value)| (name.to_owned(), value.clone())).collect());
    Source::Auth0
}

fn plain(mut fields: Fields, source: Source, options: &Options) -> Read<Candidate> {
    let mut account = Account::new(address(fields.text("email")?)?);
    if let Some(id) = fields.text("id")?.or(fields.text("userid")?) {
        keep_id(&mut account, id)?;
    }
    account.external_id = fields.text("externalid")?.or(account.external_id);
    // Django marks "no password" with a leading `!`.
    account.password_hash =
        fields.text("passwordhash")?.or(fields.text("password")?).filter(|hash| !hash.starts_with('!'));
    account.username = fields.text("username")?;
    let profile = &mut account.profile;
    (profile.first_name, profile.last_name) = (fields.text("firstname")?, fields.text("lastname")?);
    let full_name = fields.text("name")?.filter(|name| !name.contains('@'));
    if let Some(name) = full_name.filter(|_| profile.first_name.is_none() && profile.last_name.is_none()) {
        let (first, last) =
            name.split_once(' ').map_or((name.as_str(), None), |(first, last)| (first, Some(last.trim())));
        (profile.first_name, profile.last_name) = (Some(first.to_owned()), last.map(str::to_owned));
    }
    (profile.phone, profile.company_name) = (fields.text("phone")?, fields.text("companyname")?);
    if let Some(role) = fields.text("role")? {
        account.role = Role::parse(&role).map_err(|_| format!("the role {role:?} is not customer, owner or admin"))?;
    }
    account.is_active = fields.flag("isactive")?.unwrap_or(true) & !fields.flag("disabled")?.unwrap_or(false);
    account.created_at = fields.time("createdat", options.date_order)?.filter(|time| *time != Time::MAX_UTC);
    let verified = fields.flag("emailverified")?;
    account.email_verified = verified.unwrap_or(options.assume_verified);
    let ignored = if source == Source::Plain { fields.unread().collect() } else { Vec::new() };
    Ok(Candidate { account, source, assumed: verified.is_none(), demoted: false, ignored })
}

fn address(written: Option<String>) -> Read<Email> {
    let written = written.ok_or("it has no email address")?;
    Email::parse(&written).map_err(|problem| format!("{written:?}: {problem}"))
}

fn keep_id(account: &mut Account, id: String) -> Read<()> {
    // A spreadsheet may have made 7 into 7.0, which is harmless, or into 1.2E+15 or 1,234, which is not.
    let digits = id.trim_end_matches('0').strip_suffix('.').filter(|whole| id.len() - whole.len() <= 3).unwrap_or(&id);
    let is_grouped =
        id.split([',', '.', ' ', '\u{a0}', '\'']).skip(1).map(str::len).eq(std::iter::repeat_n(3, id.len() / 4));
    let is_numeric = id.len() > 4 && id.chars().all(|c| c.is_ascii_digit() || ",. \u{a0}'".contains(c));
    if let Some(number) =
        digits.parse::<i64>().ok().filter(|number| number.to_string() == digits).and_then(|n| u64::try_from(n).ok())
    {
        account.number = Some(number);
    } else if (is_numeric && is_grouped)
        || (id.to_uppercase().contains("E+") && id.replace(',', ".").parse::<f64>().is_ok())
    {
        return Err(format!(
            "the id {id:?} looks like a number that a spreadsheet has reformatted. Export it as plain digits"
        ));
    } else {
        account.id = Uuid::try_parse(&id).ok();
        account.external_id = account.id.is_none().then_some(id);
    }
    Ok(())
}

//! Builds an account from fields in the plain format, Postern's own set of column names. Every source's records are
//! first translated into this format.

use postern_shared::Time;
use postern_shared::flows::accounts::transfer::{Account, AssumedFields};
use postern_shared::flows::accounts::{Email, Metadata, Profile, Role};
use postern_shared::flows::factors::TotpSecrets;
use postern_shared::services::passwords::StoredHash;
use serde_json::{Value, json};
use uuid::Uuid;

use super::cell::{Cell, Read, RowError};
use super::fields::Fields;
use super::unread::{SHUT_OUT, is_among};
use super::{Options, identities};

/// An account that is ready to import, with what it lost on the way, for the summary.
pub struct Candidate {
    pub account: Account,
    /// The user was an admin, and is imported as a customer.
    pub demoted: bool,
    pub lost_hash: bool,
    pub lost_factor: bool,
    pub lost_login: bool,
}

impl From<Account> for Candidate {
    fn from(account: Account) -> Self {
        Self { account, demoted: false, lost_hash: false, lost_factor: false, lost_login: false }
    }
}

/// Whether a user may sign in. This is read before the rest of the row, because it matters even if the row is rejected.
pub struct AccessStatus {
    pub email: Email,
    pub is_active: Option<bool>,
}

impl AccessStatus {
    pub fn read(fields: &mut Fields, options: &Options, now: Time) -> Read<Self> {
        for cell in fields.take_all("deleted") {
            if cell.event()? == Some(true) {
                return Err(RowError::Skip("of deleted users"));
            }
        }
        let email = address(fields.take("email").text()?)?;
        let mut active_flags = Vec::new();
        for cell in fields.take_all("is_active") {
            active_flags.extend(is_active(&cell)?);
        }
        for cell in fields.take_all("disabled") {
            active_flags.push(cell.event()? != Some(true));
        }
        for cell in fields.take_all("disabled_until") {
            active_flags.push(cell.evaluate_time(options.date_order, |until| until > now)? != Some(true));
        }
        Ok(Self { email, is_active: active_flags.into_iter().reduce(|one, other| one && other) })
    }
}

/// Reads a flag, or a status such as `active` or `banned`.
fn is_active(cell: &Cell) -> Read<Option<bool>> {
    match cell.text()? {
        Some(status) if is_among("active enabled", &status) => Ok(Some(true)),
        Some(status) if is_among(SHUT_OUT, &status) => Ok(Some(false)),
        _ => cell.flag(),
    }
}

/// Parses a required email address.
pub fn address(written: Option<String>) -> Read<Email> {
    let written = written.ok_or("it has no email address")?;
    Ok(Email::parse(&written).map_err(|problem| format!("{written:?}: {problem}"))?)
}

pub fn read(fields: &mut Fields, access_status: AccessStatus, options: &Options) -> Read<Candidate> {
    let mut account = Account::new(access_status.email);
    account.is_active = access_status.is_active.unwrap_or(true);
    read_ids(fields, &mut account)?;
    // Django marks "no password" with a leading `!`.
    account.password_hash = fields.take("password_hash").text()?.filter(|hash| !hash.starts_with('!'));
    if let Some((hash, pepper)) = account.password_hash.as_mut().zip(options.pepper.as_deref()) {
        *hash = StoredHash::peppered_form(hash, pepper);
    }
    account.username = fields.take("username").text()?;
    account.profile = profile(fields)?;
    account.app_metadata = metadata(fields, "app_metadata")?;
    account.user_metadata = metadata(fields, "user_metadata")?;
    let role = role(fields)?;
    account.role = role.unwrap_or_default();
    let created_at = fields.take("created_at").evaluate_time(options.date_order, |time| time)?;
    account.created_at = created_at.filter(|time| *time != Time::MAX_UTC);
    let verified = read_verified(fields, &mut account)?;
    account.email_verified = verified.unwrap_or(options.assume_verified);
    let had_factor = read_second_factor(fields, &mut account)?;
    account.partial = Some(AssumedFields {
        role: role.is_none(),
        is_active: access_status.is_active.is_none(),
        email_verified: verified.is_none(),
        totp: had_factor != Some(false),
    });
    let lost_factor = had_factor == Some(true) && account.totp.is_none();
    // OmniAuth keeps one login, in the user's own row.
    if fields.has("provider uid") {
        let login = json!({"provider": fields.take("provider").value, "uid": fields.take("uid").text()?});
        fields.set("identities", if login["uid"].is_null() { json!([]) } else { json!([login]) });
    }
    let logins = identities::read(fields.take_all("identities"));
    account.identities = logins.identities;
    Ok(Candidate { lost_factor, lost_login: logins.lost, ..account.into() })
}

/// Reads the TOTP secret into the account. Returns whether the user had a second factor, if the source says.
fn read_second_factor(fields: &mut Fields, account: &mut Account) -> Read<Option<bool>> {
    // The cell is a flag, or else the source's own data about the factor, which means that it is on.
    let is_on = |cell: Cell| cell.flag().unwrap_or(Some(true).filter(|_| !cell.is_empty()));
    let is_on = fields.take_all("second_factor").into_iter().filter_map(is_on).reduce(|one, other| one || other);
    // A set-up that was never finished leaves a secret behind.
    if let Some(seed) = fields.take("totp_secret").text()?.filter(|_| is_on != Some(false)) {
        account.totp = Some(TotpSecrets::from_seed(&seed).ok_or("the TOTP secret is not a key in base 32")?);
    }
    Ok(is_on)
}

/// Returns whether the email address is verified, if the source says.
///
/// A column `is_verified` answers that only if the record has no column specifically for it. Otherwise it sets the
/// account's `is_verified`, a flag whose meaning is up to the app.
fn read_verified(fields: &mut Fields, account: &mut Account) -> Read<Option<bool>> {
    let (flag, time) = (fields.take_if_there("email_verified"), fields.take_if_there("email_verified_at"));
    let generic_flag = fields.take("is_verified").event()?;
    if flag.is_none() && time.is_none() {
        return Ok(generic_flag);
    }
    account.is_verified = generic_flag == Some(true);
    // An empty flag leaves the answer unknown, but an empty time means that the email address was never verified.
    let by_time = time.map(|cell| cell.event()).transpose()?.map(|event| event == Some(true));
    Ok(flag.unwrap_or_default().event()?.or(by_time))
}

fn profile(fields: &mut Fields) -> Read<Profile> {
    let mut profile = Profile::named(fields.take("first_name").text()?, fields.take("last_name").text()?);
    let full_name = fields.take("name").text()?.filter(|name| !name.contains('@'));
    if let Some(name) = full_name.filter(|_| profile == Profile::default()) {
        let (first, last) = name
            .split_once(char::is_whitespace)
            .map_or((name.as_str(), None), |(first, last)| (first, Some(last.trim())));
        profile = Profile::named(Some(first.to_owned()), last.map(str::to_owned));
    }
    Ok(Profile { phone: fields.take("phone").text()?, company_name: fields.take("company_name").text()?, ..profile })
}

fn metadata(fields: &mut Fields, name: &str) -> Read<Metadata> {
    let mut metadata = Metadata::default();
    for cell in fields.take_all(name) {
        match cell.json()? {
            Value::Object(members) => metadata.change(members),
            Value::Null => {}
            _ => return Err(format!("{} is not a JSON object", cell.written).into()),
        }
    }
    Ok(metadata)
}

pub fn known_role(name: &str) -> Option<Role> {
    if name.eq_ignore_ascii_case("user") { Some(Role::Customer) } else { Role::parse(name).ok() }
}

fn role(fields: &mut Fields) -> Read<Option<Role>> {
    let cell = fields.take("role");
    let Some(name) = cell.text()? else { return Ok(None) };
    let advice =
        || format!("the role {name:?} is not customer, owner or admin. --map {}=app_metadata keeps it", cell.written);
    Ok(Some(known_role(&name).ok_or_else(advice)?))
}

fn read_ids(fields: &mut Fields, account: &mut Account) -> Read<()> {
    let id = fields.take("id");
    if let Some(id) = id.text()? {
        keep_id(account, id)?;
    }
    if let Some(external_id) = fields.take("external_id").text()? {
        // An account has only one external id. The displaced `id` is put back, so that the summary lists it as unread.
        if account.external_id.replace(external_id.clone()).is_some_and(|other| other != external_id) {
            fields.extend([(id.written, id.value)]);
        }
    }
    Ok(())
}

/// Keeps the source's id as the account's integer id, UUID or external id, according to its form.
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
        )
        .into());
    } else {
        account.id = Uuid::try_parse(&id).ok();
        account.external_id = account.id.is_none().then_some(id);
    }
    Ok(())
}

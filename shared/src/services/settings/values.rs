//! The forms that a setting's value can take.

use std::fmt;

use base64::Engine;
use base64::prelude::{BASE64_STANDARD, BASE64_URL_SAFE_NO_PAD};
use chrono::TimeDelta;
use http::HeaderName;
use secrecy::{ExposeSecret, SecretSlice, SecretString};
use url::Url;

use crate::model::policy::{DAY, HOUR, MINUTE};
use crate::model::{Email, EventType, Limit, Rate, is_loopback};

type Parsed<T> = Result<T, String>;

/// The part of a setting's format that CloudFormation can check before a deploy. The parser makes the final check.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Shape {
    Any,
    AtMost {
        characters: usize,
    },
    Pattern(&'static str),
    OneOf(&'static [&'static str]),
    Number {
        least: u32,
        most: u32,
    },
    Duration {
        least_secs: i64,
        most_secs: i64,
    },
    Secret {
        shortest: usize,
    },
    /// The name of a compatibility contract. This crate does not know which ones exist.
    Contract,
}

/// Describes a valid value, for the error message that refuses an invalid one.
impl fmt::Display for Shape {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Any => write!(f, "any text"),
            Self::AtMost { characters } => write!(f, "at most {characters} characters long"),
            Self::Pattern(pattern) => write!(f, "of the form {pattern}"),
            Self::OneOf(choices) => write!(f, "one of {}", choices.join(", ")),
            Self::Number { least, most } => write!(f, "a whole number from {least} to {most}"),
            Self::Duration { least_secs, most_secs } => {
                write!(f, "a duration from {least_secs} to {most_secs} seconds, such as 900 or 15m")
            }
            Self::Secret { shortest } => write!(f, "at least {shortest} characters long"),
            Self::Contract => write!(f, "the name of a contract"),
        }
    }
}

/// The format of a setting's value: its shape and its parser.
pub(super) struct Form<T> {
    pub shape: Shape,
    parse: fn(&str, Shape) -> Parsed<T>,
}

impl<T> Form<T> {
    pub fn parse(&self, text: &str) -> Parsed<T> {
        // A secret is not trimmed, because its spaces are part of it.
        let text = if matches!(self.shape, Shape::Secret { .. }) { text } else { text.trim() };
        (self.parse)(text, self.shape)
    }
}

const fn form<T>(shape: Shape, parse: fn(&str, Shape) -> Parsed<T>) -> Form<T> {
    Form { shape, parse }
}

pub(super) const TEXT: Form<String> = form(Shape::Any, |text, _| line(text));
pub(super) const NAME: Form<String> = form(Shape::AtMost { characters: 100 }, |text, _| line(text));
pub(super) const CONTRACT: Form<String> = form(Shape::Contract, |text, _| line(&text.to_lowercase()));
pub(super) const FLAG: Form<bool> = form(Shape::OneOf(&["true", "false"]), |text, _| flag(text));
pub(super) const COLOUR: Form<[u8; 3]> = form(Shape::Pattern("#?[0-9A-Fa-f]{6}"), |text, _| colour(text));
pub(super) const WEB_URL: Form<Url> = form(Shape::Pattern("https?://.+"), |text, _| web_url(text));
pub(super) const WEB_URLS: Form<Vec<Url>> = form(WEB_URL.shape, |text, _| list(text, web_url));
pub(super) const BASE_URL: Form<String> = form(Shape::Pattern("https://[^?#]*[^?#/]"), |text, _| base_url(text));
pub(super) const LINK_TARGET: Form<String> = form(Shape::Pattern("[a-z][a-z0-9+.-]*:.+"), |text, _| link_target(text));
pub(super) const ORIGINS: Form<Vec<String>> = form(Shape::Any, |text, _| list(text, origin));
pub(super) const PASSKEY_ORIGINS: Form<Vec<Url>> = form(Shape::Any, |text, _| list(text, passkey_origin));
pub(super) const RATE_LIMITS: Form<RateLimits> = form(Shape::Any, |text, _| RateLimits::parse(text));

pub(super) const HEADER_NAME: Form<HeaderName> =
    form(Shape::Pattern("[A-Za-z0-9-]*"), |text, _| text.parse().map_err(|_| format!("{text:?} is not a header name")));

pub(super) const DOMAIN: Form<String> = form(Shape::Pattern("[a-z0-9.-]*"), |text, _| match url::Host::parse(text) {
    Ok(url::Host::Domain(domain)) => Ok(domain),
    _ => Err(format!("{text:?} is not a domain such as example.com")),
});

/// A list of email domains, normalised as they are in an [`Email`].
pub(super) const MAIL_DOMAINS: Form<Vec<String>> = form(Shape::Any, |text, _| {
    let domain = |written: &str| {
        let email = Email::parse(&format!("a@{}", written.trim_start_matches('@')));
        email
            .map(|email| email.domain().to_owned())
            .map_err(|_| format!("{written:?} is not a domain such as example.com"))
    };
    let domains = list(text, domain)?;
    if domains.is_empty() { Err("names no domain".into()) } else { Ok(domains) }
});

pub(super) const SENDER: Form<String> = form(Shape::Pattern("[^@<> ]+@[^@<> ]+[.][^@<> ]+"), |text, _| {
    let email =
        Email::parse(text).map_err(|_| format!("{text:?} is not a plain email address such as auth@example.com"))?;
    // SES identities are case-sensitive, so only a domain that needs Punycode is rewritten.
    Ok(match (text.rsplit_once('@'), email.as_str().rsplit_once('@')) {
        (Some((local, _)), Some((_, domain))) if !text.is_ascii() => format!("{local}@{domain}"),
        _ => text.to_owned(),
    })
});

pub(super) const SIGN_UP_FIELDS: Form<Vec<String>> =
    form(Shape::Pattern("((email|password|first_name|last_name|username|phone|company_name),? *)*"), |text, _| {
        let fields = &["email", "password", "first_name", "last_name", "username", "phone", "company_name"];
        list(text, |field| one_of(fields).parse(field).map(str::to_owned))
    });

/// The URL of one of the operator's servers. It may contain a token, so no error message repeats it.
pub(super) const CALLBACK_URL: Form<Url> = form(Shape::Pattern("https://.+"), |text, _| match web_url(text) {
    Ok(url) if !url.username().is_empty() || url.password().is_some() => {
        Err("must not contain a username or password. Check the signature instead".into())
    }
    Ok(url) if url.scheme() == "https" || is_loopback(&url) => Ok(url),
    _ => Err("must be an https URL, or an http one on this machine".into()),
});

pub(super) const EVENT_BUS: Form<String> =
    form(Shape::Pattern("(arn:aws[a-z-]*:events:[a-z0-9-]+:[0-9]{12}:event-bus/)?[A-Za-z0-9._-]+"), |text, _| {
        let name = text.split_once(":event-bus/").filter(|_| text.starts_with("arn:")).map_or(text, |(_, name)| name);
        let is_valid =
            (1..=256).contains(&name.len()) && name.chars().all(|c| c.is_ascii_alphanumeric() || "._-".contains(c));
        if is_valid { Ok(text.to_owned()) } else { Err(format!("{text:?} is not the name or the ARN of an event bus")) }
    });

pub(super) const EVENT_TYPES: Form<Vec<EventType>> =
    form(Shape::Pattern("((user[.](created|verified|updated|deleted)|session[.]created),? *)*"), |text, _| {
        list(text, |name| {
            let known = EventType::ALL.into_iter().find(|known| known.name() == name);
            known.ok_or_else(|| format!("{name:?} is not one of {}", EventType::ALL.map(EventType::name).join(", ")))
        })
    });

/// The keys in `WEBHOOK_SECRET`.
pub(super) type SigningSecrets = Vec<SecretSlice<u8>>;

pub(super) const SIGNING_SECRETS: Form<SigningSecrets> = form(Shape::Secret { shortest: 0 }, |text, _| {
    const FORM: &str = "must be whsec_ and 24 to 64 bytes in base64. Make one: echo whsec_$(openssl rand -base64 32)";
    let keys = list(secret(0).parse(text)?.expose_secret(), |written| {
        let key = BASE64_STANDARD.decode(written.strip_prefix("whsec_").unwrap_or(written)).ok();
        key.filter(|key| (24..=64).contains(&key.len())).map(SecretSlice::from).ok_or_else(|| FORM.into())
    })?;
    if keys.is_empty() { Err(FORM.into()) } else { Ok(keys) }
});

pub(super) const fn number(least: u32, most: u32) -> Form<u32> {
    form(Shape::Number { least, most }, |text, shape| match (shape, text.parse()) {
        (Shape::Number { least, most }, Ok(number)) if (least..=most).contains(&number) => Ok(number),
        _ => Err(format!("{text:?} is not {shape}")),
    })
}

/// Seconds, or a number with one of the units `s`, `m`, `h` and `d`.
pub(super) const fn duration(least_secs: i64, most_secs: i64) -> Form<TimeDelta> {
    form(Shape::Duration { least_secs, most_secs }, |text, shape| match (shape, seconds(text)) {
        (Shape::Duration { least_secs, most_secs }, Some(secs)) if (least_secs..=most_secs).contains(&secs) => {
            Ok(TimeDelta::seconds(secs))
        }
        _ => Err(format!("{text:?} is not {shape}")),
    })
}

pub(super) const fn one_of(choices: &'static [&'static str]) -> Form<&'static str> {
    form(Shape::OneOf(choices), |text, shape| {
        let choices = if let Shape::OneOf(choices) = shape { choices } else { &[] };
        let choice = choices.iter().copied().find(|choice| choice.eq_ignore_ascii_case(text));
        choice.ok_or_else(|| format!("{text:?} is not {shape}"))
    })
}

pub(super) const fn secret(shortest: usize) -> Form<SecretString> {
    form(Shape::Secret { shortest }, |text, shape| match shape {
        Shape::Secret { shortest } if text.len() < shortest => Err(format!("must be {shape}")),
        // An ARN is no secret, and must never be used as one.
        _ if is_secret_arn(text) => Err("is an ARN, and its secret was not read".into()),
        _ if text.trim().starts_with("arn:aws") => Err("is an ARN, but not of a secret in Secrets Manager".into()),
        _ => Ok(text.into()),
    })
}

pub(super) fn is_secret_arn(text: &str) -> bool {
    text.trim().starts_with("arn:") && text.contains(":secretsmanager:")
}

fn seconds(text: &str) -> Option<i64> {
    let units = [("s", 1), ("m", MINUTE), ("h", HOUR), ("d", DAY)];
    let (count, unit) = units.iter().find_map(|(s, unit)| Some((text.strip_suffix(s)?, *unit))).unwrap_or((text, 1));
    count.parse::<i64>().ok()?.checked_mul(unit)
}

fn line(text: &str) -> Parsed<String> {
    if text.contains(char::is_control) { Err("must be one line of text".into()) } else { Ok(text.to_owned()) }
}

fn flag(text: &str) -> Parsed<bool> {
    match text.to_lowercase().as_str() {
        "true" | "1" | "yes" | "on" => Ok(true),
        "false" | "0" | "no" | "off" => Ok(false),
        _ => Err(format!("{text:?} is neither true nor false")),
    }
}

fn list<T>(text: &str, item: impl Fn(&str) -> Parsed<T>) -> Parsed<Vec<T>> {
    text.split(',').map(str::trim).filter(|part| !part.is_empty()).map(item).collect()
}

fn web_url(text: &str) -> Parsed<Url> {
    let url = Url::parse(text).ok().filter(|url| matches!(url.scheme(), "http" | "https"));
    url.ok_or_else(|| format!("{text:?} is not an http or https URL"))
}

fn base_url(text: &str) -> Parsed<String> {
    let url = web_url(text)?;
    if url.query().is_some() || url.fragment().is_some() {
        return Err(format!("{text:?} must have no query or fragment"));
    }
    Ok(url.as_str().trim_end_matches('/').to_owned())
}

/// Accepts a URL with any scheme, because a link may open a mobile app.
fn link_target(text: &str) -> Parsed<String> {
    Url::parse(text).map(|_| text.to_owned()).map_err(|_| format!("{text:?} is not a URL"))
}

/// An origin as a browser sends it. Hybrid apps have schemes of their own, like `capacitor://`.
fn origin(text: &str) -> Parsed<String> {
    match Url::parse(text) {
        _ if text == "*" => Ok(text.to_owned()),
        Ok(url) if url.has_host() && matches!(url.path(), "" | "/") && url.query().is_none() && !text.contains('*') => {
            Ok(url.as_str().trim_end_matches('/').to_owned())
        }
        _ => Err(format!("{text:?} is not an origin such as https://app.example.com")),
    }
}

/// The origin that an app's authenticator reports: a web origin, or on Android the app's signing key.
fn passkey_origin(text: &str) -> Parsed<Url> {
    let is_valid = match text.strip_prefix("android:apk-key-hash:") {
        Some(hash) => BASE64_URL_SAFE_NO_PAD.decode(hash).is_ok_and(|digest| digest.len() == 32),
        None => text.starts_with("https://") && origin(text).is_ok(),
    };
    Url::parse(text).ok().filter(|_| is_valid).ok_or_else(|| {
        format!("{text:?} is neither an https origin nor android:apk-key-hash: with a SHA-256 in unpadded base64url")
    })
}

fn colour(text: &str) -> Parsed<[u8; 3]> {
    let mut rgb = [0; 3];
    let parsed = hex::decode_to_slice(text.trim_start_matches('#'), &mut rgb);
    parsed.map(|()| rgb).map_err(|_| format!("{text:?} is not a colour such as #2f5bd8"))
}

/// `RATE_LIMITS`: `off`, or overrides such as `login=20/hour,me=off`.
#[derive(Clone, Debug, Default)]
pub struct RateLimits {
    off: bool,
    overrides: Vec<(String, Option<Rate>)>,
}

impl RateLimits {
    fn parse(text: &str) -> Parsed<Self> {
        if text.eq_ignore_ascii_case("off") {
            return Ok(Self { off: true, ..Self::default() });
        }
        let entry = |entry: &str| Self::entry(entry).ok_or(format!("{entry:?} is not like login=20/hour or login=off"));
        Ok(Self { off: false, overrides: list(text, entry)? })
    }

    fn entry(entry: &str) -> Option<(String, Option<Rate>)> {
        let (name, rate) = entry.split_once('=')?;
        let rate = if rate.trim() == "off" { None } else { Some(Rate::parse(rate)?) };
        Some((name.trim().to_owned(), rate))
    }

    pub fn rate(&self, limit: &Limit) -> Option<Rate> {
        let chosen = self.overrides.iter().find(|(name, _)| name == limit.name);
        chosen.map_or(Some(limit.rate), |(_, rate)| *rate).filter(|_| !self.off)
    }

    pub fn overridden(&self) -> impl Iterator<Item = &str> {
        self.overrides.iter().map(|(name, _)| name.as_str())
    }
}

//! What a Django dump holds about a user in other models: allauth's email addresses, social logins, and second factors.

use std::collections::HashMap;

use postern_shared::flows::factors::{TotpSecrets, totp};
use serde_json::{Map, Value, json};

struct EmailAddress {
    email: String,
    is_verified: bool,
    is_primary: bool,
}

/// The records of those models, indexed by the user's primary key, or by `["username"]` in a dump with natural keys.
#[derive(Default)]
pub struct RelatedRecords {
    addresses: HashMap<String, Vec<EmailAddress>>,
    /// The users who have a second factor, with its seed if it is an authenticator app that Postern can take over.
    factors: HashMap<String, Option<String>>,
    /// The provider's name, and its id for the user.
    logins: HashMap<String, Vec<[Value; 2]>>,
}

impl RelatedRecords {
    /// Remembers the record, if it belongs to one of the related models.
    pub fn note(&mut self, record: &Map<String, Value>) {
        let Some((model, fields)) = record.get("model").and_then(Value::as_str).zip(record.get("fields")) else {
            return;
        };
        let seed = match model {
            "account.emailaddress" => return self.note_address(fields),
            "socialaccount.socialaccount" | "social_django.usersocialauth" => {
                let login = [fields["provider"].clone(), fields["uid"].clone()];
                return self.logins.entry(fields["user"].to_string()).or_default().push(login);
            }
            "mfa.authenticator" if fields["type"] == "recovery_codes" => return,
            "mfa.authenticator" => fields["data"]["secret"].as_str().map(str::to_owned),
            "otp_totp.totpdevice" if fields["confirmed"] == true => django_otp_seed(fields),
            // The other devices of django-otp and django-two-factor-auth. Static ones are recovery codes.
            _ if model.ends_with("device") && fields["confirmed"] == true && !model.starts_with("otp_static") => None,
            _ => return,
        };
        let known = self.factors.entry(fields["user"].to_string()).or_default();
        // The seed is checked, because an app may have configured allauth to encrypt it.
        *known = known.take().or(seed.filter(|seed| TotpSecrets::from_seed(seed).is_some()));
    }

    fn note_address(&mut self, fields: &Value) {
        let email = fields["email"].as_str().unwrap_or_default().to_owned();
        let address =
            EmailAddress { email, is_verified: fields["verified"] == true, is_primary: fields["primary"] == true };
        self.addresses.entry(fields["user"].to_string()).or_insert_with(|| Vec::with_capacity(1)).push(address);
    }

    /// Copies a user's related data into the user's own record, so that a rejected record can be imported again by
    /// itself.
    pub fn attach(&self, record: &mut Map<String, Value>) {
        let pk = record.get("pk").cloned().unwrap_or_default();
        let Some(Value::Object(fields)) = record.get_mut("fields").filter(|fields| fields.get("password").is_some())
        else {
            return;
        };
        let keys = [pk, json!([fields.get("username")]), json!([fields.get("email")])].map(|key| key.to_string());

        if let Some(addresses) = keys.iter().find_map(|key| self.addresses.get(key)) {
            let own = fields.get("email").and_then(Value::as_str).unwrap_or_default().trim();
            let is_own = |address: &EmailAddress| address.email.eq_ignore_ascii_case(own);
            let candidates = addresses.iter().filter(|address| address.is_primary || is_own(address) || own.is_empty());
            let best = candidates.max_by_key(|address| (address.is_primary, address.is_verified));
            fields.extend(best.map(|address| ("email".to_owned(), json!(address.email))));
            fields.insert("email_verified".into(), best.is_some_and(|address| address.is_verified).into());
        }
        if let Some(logins) = keys.iter().find_map(|key| self.logins.get(key)) {
            let logins = logins.iter().map(|[provider, uid]| json!({"provider": provider, "uid": uid}));
            fields.insert("identities".into(), logins.collect());
        }
        if let Some(seed) = keys.iter().find_map(|key| self.factors.get(key)) {
            fields.extend([("second_factor".into(), json!(true)), ("totp_secret".into(), json!(seed))]);
        }
    }
}

fn django_otp_seed(device: &Value) -> Option<String> {
    let is_usual = device["step"] == 30 && device["digits"] == 6 && device["t0"] == 0;
    Some(totp::seed_of(&hex::decode(device["key"].as_str().filter(|_| is_usual)?).ok()?))
}

//! The user tables of frameworks, which differ from the plain format in little but names.

use super::{PLAIN, Source, keep_role};
use crate::import::Options;
use crate::import::cell::Read;
use crate::import::fields::Fields;

pub const DEVISE: Source = Source {
    name: "devise",
    title: "Devise",
    marks: |fields| {
        fields.has("encrypted_password")
            && fields.has_any("reset_password_token remember_created_at sign_in_count confirmed_at locked_at")
    },
    translate: |fields, options| {
        set_second_factor(fields, "otp_required_for_login", &["otp_secret", "encrypted_otp_secret"]);
        keep_role(fields, options)
    },
    harmless: "otp_secret otp_backup_codes encrypted_otp_secret encrypted_otp_secret_iv encrypted_otp_secret_salt",
    ..PLAIN
};

pub const RAILS: Source = Source {
    name: "rails",
    title: "Rails",
    marks: |fields| fields.has("password_digest"),
    translate: keep_role,
    ..PLAIN
};

pub const LARAVEL: Source = Source {
    name: "laravel",
    title: "Laravel",
    marks: |fields| fields.has("password") && fields.has_any("remember_token email_verified_at"),
    translate: |fields, options| {
        set_second_factor(fields, "two_factor_confirmed_at", &["two_factor_secret"]);
        keep_role(fields, options)
    },
    harmless: "two_factor_secret two_factor_recovery_codes",
    ..PLAIN
};

/// Sets `second_factor` from the column `switch`, in which empty means off. If the table has no such column, the factor
/// is on for every user who has one of the `secrets`.
fn set_second_factor(fields: &mut Fields, switch: &str, secrets: &[&str]) {
    match fields.take_if_there(switch) {
        Some(cell) => fields.set("second_factor", if cell.is_empty() { false.into() } else { cell.value }),
        None => secrets.iter().for_each(|secret| fields.rename(secret, "second_factor")),
    }
}

pub const WORDPRESS: Source = Source {
    name: "wordpress",
    title: "WordPress",
    marks: |fields| fields.has("user_login user_pass"),
    renames: &[
        ("user_login", "username"),
        ("user_pass", "password_hash"),
        ("user_registered", "created_at"),
        ("spam", "disabled"),
    ],
    // Plug-ins use `user_status` for spammers and for users who are not yet activated.
    translate: |fields, _| {
        let is_barred = fields.take("user_status").text()?.is_some_and(|status| status != "0");
        fields.set("disabled", is_barred);
        Ok(())
    },
    ..PLAIN
};

pub const ASP_NET: Source = Source {
    name: "aspnet",
    title: "ASP.NET Identity",
    marks: |fields| fields.has("PasswordHash") && fields.has_any("SecurityStamp LockoutEnd LockoutEndDateUtc"),
    renames: &[("LockoutEnd", "disabled_until"), ("LockoutEndDateUtc", "disabled_until")],
    translate: |fields, _| {
        if fields.take("LockoutEnabled").flag()? == Some(false) {
            fields.take("disabled_until");
        }
        Ok(())
    },
    ..PLAIN
};

pub const BETTER_AUTH: Source = Source {
    name: "better-auth",
    title: "better-auth",
    marks: |fields| fields.has("emailVerified") && (fields.has("banExpires") || better_auth_hash(fields).is_some()),
    translate: better_auth,
    ..PLAIN
};

/// Converts better-auth's `salt:digest` to the form that Postern stores. Both parts are bare hex, which does not name
/// the algorithm.
fn better_auth_hash(fields: &Fields) -> Option<String> {
    let written = fields.peek("password_hash").text().ok()??;
    let (salt, digest) = written.split_once(':').filter(|(salt, digest)| (salt.len(), digest.len()) == (32, 128))?;
    Some(format!("$better-auth${salt}${digest}"))
}

fn better_auth(fields: &mut Fields, options: &Options) -> Read<()> {
    if let Some(hash) = better_auth_hash(fields) {
        fields.take("password_hash");
        fields.set("password_hash", hash);
    }
    let ends = fields.take("banExpires");
    if !ends.is_empty() && fields.take("banned").flag()? == Some(true) {
        fields.set("disabled_until", ends.value);
    }
    keep_role(fields, options)
}

pub const AUTH_JS: Source = Source {
    name: "authjs",
    title: "Auth.js",
    marks: |fields| {
        let verified = fields.peek("email_verified");
        verified.is_time() || fields.has_written("emailVerified") && fields.has("image") && verified.is_empty()
    },
    renames: &[("emailVerified", "email_verified_at")],
    translate: keep_role,
    ..PLAIN
};

//! The wording of each mail, as text and as HTML.
//!
//! No mail quotes a name or anything else that a user typed, bar an address: anybody can have mail
//! sent to a stranger, and must not get to write it.

use askama::Template;
use serde::{Deserialize, Serialize};

use super::{Link, Message, Notice};
use crate::model::policy::{HOUR, MINUTE};
use crate::model::{Email, Error, Result};
use crate::services::settings::Brand;

#[derive(Clone, Serialize, Deserialize)]
pub struct Rendered {
    pub to: Email,
    pub subject: String,
    pub text: String,
    pub html: String,
    pub code: Option<String>,
    pub token: Option<String>,
    pub link: Option<String>,
}

#[derive(Default)]
struct Wording<'a> {
    heading: &'static str,
    lead: String,
    code: Option<&'a str>,
    button: Option<(&'static str, &'a Link)>,
    closing: String,
}

#[derive(Template)]
#[template(path = "mail.html")]
struct Html<'a> {
    brand: &'a Brand,
    mail: &'a Wording<'a>,
}

#[derive(Template)]
#[template(path = "mail.txt")]
struct Text<'a> {
    brand: &'a Brand,
    mail: &'a Wording<'a>,
}

impl Rendered {
    /// A mail that only shows that mail arrives.
    pub fn test(brand: &Brand, to: &Email) -> Result<Self> {
        let mail = Self::of(brand, to, &Message::Notice { notice: Notice::Test })?;
        mail.ok_or_else(|| Error::internal("the test mail has no wording"))
    }

    pub(super) fn of(brand: &Brand, to: &Email, message: &Message) -> Result<Option<Self>> {
        let Some(mail) = &wording(&brand.name, message) else { return Ok(None) };
        Ok(Some(Self {
            to: to.clone(),
            subject: format!("{}: {}", brand.name, mail.heading),
            text: Text { brand, mail }.render().map_err(Error::internal)?,
            html: Html { brand, mail }.render().map_err(Error::internal)?,
            code: mail.code.map(str::to_owned),
            token: mail.button.map(|(_, link)| link.token.clone()),
            link: mail.button.map(|(_, link)| link.url.clone()),
        }))
    }
}

fn wording<'a>(app: &str, message: &'a Message) -> Option<Wording<'a>> {
    let with_link = |heading, lead, label, link: &'a Link, otherwise: &str| Wording {
        heading,
        lead,
        code: None,
        button: Some((label, link)),
        closing: format!("The link works once, for {}. {otherwise}", span(link.lifetime_secs)),
    };
    let with_code = |heading, lead, code: &'a str, lifetime_secs, otherwise: &str| Wording {
        heading,
        lead,
        code: Some(code),
        button: None,
        closing: format!(
            "It works once, for {}. Never share it. If you did not ask for it, {otherwise}",
            span(lifetime_secs)
        ),
    };
    Some(match message {
        Message::VerifyEmail { code, code_lifetime_secs, link, resent } => Wording {
            heading: "Verify your email address",
            lead: if *resent {
                format!("To verify the address of your {app} account, enter this code or follow the link.")
            } else {
                format!("To finish signing up for {app}, enter this code or follow the link.")
            },
            code: Some(code),
            button: Some(("Verify email address", link)),
            closing: match (span(*code_lifetime_secs), span(link.lifetime_secs)) {
                (code, link) if code == link => format!("Both work for {code}."),
                (code, link) => format!("The code works for {code}, and the link for {link}."),
            } + " If you did not sign up, ignore this message.",
        },
        Message::ResetPassword { link } => with_link(
            "Reset your password",
            format!("Someone asked to reset the password of your {app} account."),
            "Choose a new password",
            link,
            "If it was not you, ignore this message: your password stays as it is.",
        ),
        Message::ChoosePassword { link } => with_link(
            "Choose your password",
            format!(
                "Your address is verified. Someone else may have used it to sign up for {app}, \
                 so we removed the password that the account had."
            ),
            "Choose a password",
            link,
            "After that, use “Forgot password”.",
        ),
        Message::NoPassword { link } => with_link(
            "Choose a password",
            format!(
                "Someone tried to sign in to your {app} account with a password. It has none. Sign in another way if you have one, or choose a password."
            ),
            "Choose a password",
            link,
            "If it was not you, ignore this message: nobody got in.",
        ),
        Message::ConfirmEmail { link, from } => with_link(
            "Confirm your new address",
            match from {
                Some(from) => format!("Someone asked to move the {app} account of {from} to this address."),
                None => format!("Someone asked to move their {app} account to this address."),
            },
            "Confirm this address",
            link,
            "If that account is not yours, ignore this message.",
        ),
        Message::SignInCode { code, lifetime_secs } => with_code(
            "Your sign-in code",
            format!("Enter this code to sign in to {app}."),
            code,
            *lifetime_secs,
            "ignore this message.",
        ),
        Message::PresenceCode { code, lifetime_secs } => with_code(
            "Confirm that it is you",
            format!("Enter this code to go on with a change to your {app} account."),
            code,
            *lifetime_secs,
            "someone else is signed in: use “Sign out everywhere” in your account settings.",
        ),
        Message::IdentityCode { code, lifetime_secs, provider } => with_code(
            "Confirm your address",
            format!(
                "Someone signed in to {app} with {provider}, and gave this address. Whoever enters this code can use \
                 that {provider} account to sign in as you from now on."
            ),
            code,
            *lifetime_secs,
            "ignore this message.",
        ),
        Message::Notice { notice } => notice_wording(app, notice),
        Message::Nothing => return None,
    })
}

fn notice_wording(app: &str, notice: &Notice) -> Wording<'static> {
    const RESET: &str = "If this was not you, reset your password now.";
    const CONTACT: &str = "If this was not you, contact us now.";
    let (heading, lead, closing) = match notice {
        Notice::AlreadyRegistered => (
            "You already have an account",
            format!("Someone tried to use this address for another {app} account. Yours is unchanged."),
            "If it was you, sign in, or use “Forgot password”. Otherwise there is nothing to do.",
        ),
        Notice::PasswordChanged => {
            ("Your password was changed", format!("The password of your {app} account was changed."), RESET)
        }
        Notice::PasswordAdded => ("A password was added", format!("Your {app} account now has a password."), RESET),
        Notice::EmailChangeRequested { to } => (
            "Your address is about to change",
            format!("Someone who is signed in asked to move your {app} account to {to}."),
            "If this was not you, reset your password now: that cancels the change.",
        ),
        Notice::EmailChanged { to } => {
            ("Your address was changed", format!("Your {app} account now uses {to}."), CONTACT)
        }
        Notice::AccountDeleted => {
            ("Your account was deleted", format!("Your {app} account has been deleted."), CONTACT)
        }
        Notice::TotpAdded => {
            ("Two-step verification is on", format!("An authenticator app was added to your {app} account."), CONTACT)
        }
        Notice::TotpReplaced => (
            "Your authenticator app was replaced",
            format!(
                "Your {app} account has a new authenticator app and new recovery codes. The old ones no longer work."
            ),
            CONTACT,
        ),
        Notice::TotpRemoved => (
            "Two-step verification is off",
            format!("The authenticator app was removed from your {app} account."),
            RESET,
        ),
        Notice::RecoveryCodeUsed { left } => (
            "A recovery code was used",
            format!(
                "Someone signed in to your {app} account with a recovery code. You have {left} left, and can make new ones in your account settings."
            ),
            RESET,
        ),
        Notice::RecoveryCodesRenewed => (
            "You have new recovery codes",
            format!("New recovery codes were made for your {app} account. The old ones no longer work."),
            "If this was not you, reset your password now, and then make new codes in your account settings.",
        ),
        Notice::PasskeyAdded => (
            "A passkey was added",
            format!("A passkey was added to your {app} account."),
            "If this was not you, reset your password now, and remove the passkey in your account settings.",
        ),
        Notice::IdentityLinked { provider, address } => (
            "A sign-in provider was linked",
            match address {
                Some(address) => format!("The {provider} account of {address} can now sign in to your {app} account."),
                None => format!("An account at {provider} can now sign in to your {app} account."),
            },
            "If this was not you, unlink it in your account settings now. That signs out whoever it was.",
        ),
        Notice::IdentityUnlinked { provider } => (
            "A sign-in provider was unlinked",
            format!("An account at {provider} was unlinked from your {app} account."),
            CONTACT,
        ),
        Notice::FactorLeftBehind => (
            "Check your two-step verification",
            format!(
                "{app} has moved to a new sign-in system. If you used two-step verification before, it is now off."
            ),
            "You can set it up in your account settings.",
        ),
        Notice::FactorToMove => (
            "Set up two-step verification again",
            format!(
                "{app} has moved to a new sign-in system. Your old codes work for now, but not after a change of \
                 password or once the old system is closed."
            ),
            "Set up an authenticator app in your account settings, and it will take their place.",
        ),
        Notice::Test => ("A test message", format!("Mail from {app} reaches this address."), "There is nothing to do."),
        Notice::PasskeyRemoved => {
            ("A passkey was removed", format!("A passkey was removed from your {app} account."), RESET)
        }
    };
    Wording { heading, lead, closing: closing.to_owned(), ..Wording::default() }
}

fn span(secs: i64) -> String {
    let units = [(HOUR, "hour"), (MINUTE, "minute")];
    let (size, unit) = units.into_iter().find(|(size, _)| secs % size == 0).unwrap_or((1, "second"));
    format!("{} {unit}{}", secs / size, if secs == size { "" } else { "s" })
}

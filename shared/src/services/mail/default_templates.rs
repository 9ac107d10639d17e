//! The default wording of each email, in the same template syntax that an operator uses to replace it.
//!
//! No email quotes anything that a stranger typed, except an email address. Anybody can have an email sent to anybody,
//! and must not be able to choose what it says.

use minijinja::Value;

use super::{Link, Message, Notice};
use crate::model::Email;
use crate::model::policy::{DAY, HOUR, MINUTE};

/// The default wording of one email, with the values that its templates are rendered with.
#[derive(Default)]
pub(super) struct DefaultTemplate<'a> {
    /// The name of the email's template files, without an extension.
    pub name: &'static str,
    heading: &'static str,
    lead: &'static str,
    button: &'static str,
    closing: String,
    pub code: Option<&'a str>,
    pub link: Option<&'a Link>,
    /// The variables that this email's templates may use, besides those that every template has.
    pub values: Vec<(&'static str, Value)>,
}

impl<'a> DefaultTemplate<'a> {
    fn new(name: &'static str, heading: &'static str, lead: &'static str) -> Self {
        Self { name, heading, lead, ..Self::default() }
    }

    fn with(mut self, name: &'static str, value: impl Into<Value>) -> Self {
        self.values.push((name, value.into()));
        self
    }

    fn closing(self, closing: impl Into<String>) -> Self {
        Self { closing: closing.into(), ..self }
    }

    fn link(self, button: &'static str, link: &'a Link, otherwise: &str) -> Self {
        Self { button, link: Some(link), ..self }
            .with("link", &link.url)
            .with("link_lifetime", span(link.lifetime_secs))
            .closing(format!("The link works once, and expires in {{{{ link_lifetime }}}}. {otherwise}"))
    }

    fn code(self, code: &'a str, lifetime_secs: i64, otherwise: &str) -> Self {
        let closing = "It works once, and expires in {{ code_lifetime }}. Never share it. If you did not ask for it,";
        let template = Self { code: Some(code), ..self }.with("code", code).with("code_lifetime", span(lifetime_secs));
        template.closing(format!("{closing} {otherwise}"))
    }

    /// The default templates for the email's subject, text and HTML, each with its file name.
    pub fn files(&self) -> [(String, String); 3] {
        let Self { name, heading, lead, button, closing, .. } = self;
        let mut text = vec![heading.to_string(), lead.to_string()];
        text.extend(self.code.map(|_| "    {{ code }}".to_owned()));
        text.extend(self.link.map(|_| format!("{button}:\n{{{{ link }}}}")));
        text.extend([closing.clone(), "{{ app_name }}\n".to_owned()]);

        let mut html = "{% extends \"layout.html\" %}\n".to_owned();
        for (block, words) in [("heading", *heading), ("lead", lead), ("button", button), ("closing", closing)] {
            if !words.is_empty() {
                html += &format!("{{% block {block} %}}{words}{{% endblock %}}\n");
            }
        }
        [
            (format!("{name}.subject"), format!("{{{{ app_name }}}}: {heading}\n")),
            (format!("{name}.txt"), text.join("\n\n")),
            (format!("{name}.html"), html),
        ]
    }

    /// The template for a message, or `None` if nothing is to be sent.
    pub fn of(message: &'a Message) -> Option<Self> {
        Some(match message {
            Message::VerifyEmail { code, code_lifetime_secs, link, resent } => Self::new(
                "verify_email",
                "Verify your email address",
                "{% if is_resent %}To verify the email address of your {{ app_name }} account\
                 {% else %}To finish signing up for {{ app_name }}{% endif %}, enter this code or follow the link.",
            )
            .with("is_resent", *resent)
            .code(code, *code_lifetime_secs, "")
            .link("Verify email address", link, "")
            .closing(
                "{% if code_lifetime == link_lifetime %}Both work for {{ code_lifetime }}.\
                 {% else %}The code works for {{ code_lifetime }}, and the link for {{ link_lifetime }}.{% endif %} \
                 If you did not sign up, ignore this message.",
            ),
            Message::ResetPassword { link } => Self::new(
                "reset_password",
                "Reset your password",
                "Someone asked to reset the password of your {{ app_name }} account.",
            )
            .link("Choose a new password", link, "If it was not you, ignore this message: your password stays as it is."),
            Message::Invitation { link } => {
                Self::new("invitation", "You are invited", "You have been invited to join {{ app_name }}.")
                    .link("Accept the invitation", link, "If you do not want to join, ignore this message.")
            }
            Message::ChoosePassword { link } => Self::new(
                "choose_password",
                "Choose your password",
                "Your email address is verified. Someone else may have used it to sign up for {{ app_name }}, \
                 so we removed the password that the account had.",
            )
            .link("Choose a password", link, "If it has expired, use “Forgot password”."),
            Message::NoPassword { link } => Self::new(
                "no_password",
                "Choose a password",
                "Someone tried to sign in to your {{ app_name }} account with a password, but the account does not have one. Sign in another way if you have one, or choose a password.",
            )
            .link("Choose a password", link, "If it was not you, ignore this message. Nobody was signed in."),
            Message::ConfirmEmail { link, from } => Self::new(
                "confirm_email",
                "Confirm your new email address",
                "Someone asked to move {% if old_email %}the {{ app_name }} account of {{ old_email }}\
                 {% else %}their {{ app_name }} account{% endif %} to this email address.",
            )
            .with("old_email", or_blank(from))
            .link("Confirm this address", link, "If that account is not yours, ignore this message."),
            Message::SignInCode { code, lifetime_secs } => {
                Self::new("sign_in_code", "Your sign-in code", "Enter this code to sign in to {{ app_name }}.")
                    .code(code, *lifetime_secs, "ignore this message.")
            }
            Message::PresenceCode { code, lifetime_secs } => Self::new(
                "presence_code",
                "Confirm that it is you",
                "Enter this code to confirm a change to your {{ app_name }} account.",
            )
            .code(code, *lifetime_secs, "someone else is signed in: use “Sign out everywhere” in your account settings."),
            Message::IdentityCode { code, lifetime_secs, provider } => Self::new(
                "provider_code",
                "Confirm your address",
                "Someone signed in to {{ app_name }} with {{ provider }}, and gave this email address. Whoever enters this code \
                 can use that {{ provider }} account to sign in as you from now on.",
            )
            .with("provider", provider)
            .code(code, *lifetime_secs, "ignore this message."),
            Message::Notice { notice } => Self::of_notice(notice),
            Message::Nothing => return None,
        })
    }

    fn of_notice(notice: &Notice) -> Self {
        const RESET: &str = "If this was not you, reset your password now.";
        const CONTACT: &str = "If this was not you, contact us now.";
        match notice {
            Notice::AlreadyRegistered => Self::new(
                "already_registered",
                "You already have an account",
                "Someone tried to use this email address for another {{ app_name }} account. Yours is unchanged.",
            )
            .closing("If it was you, sign in, or use “Forgot password”. Otherwise there is nothing to do."),
            Notice::PasswordChanged => Self::new(
                "password_changed",
                "Your password was changed",
                "The password of your {{ app_name }} account was changed.",
            )
            .closing(RESET),
            Notice::PasswordAdded => {
                Self::new("password_added", "A password was added", "Your {{ app_name }} account now has a password.")
                    .closing(RESET)
            }
            Notice::EmailChangeRequested { to } => Self::new(
                "email_change_requested",
                "Your email address is about to change",
                "Someone who is signed in asked to move your {{ app_name }} account to {{ new_email }}.",
            )
            .with("new_email", to.as_str())
            .closing("If this was not you, reset your password now: that cancels the change."),
            Notice::EmailChanged { to } => Self::new(
                "email_changed",
                "Your email address was changed",
                "Your {{ app_name }} account now uses {{ new_email }}.",
            )
            .with("new_email", to.as_str())
            .closing(CONTACT),
            Notice::AccountDeleted => Self::new(
                "account_deleted",
                "Your account was deleted",
                "Your {{ app_name }} account has been deleted.",
            )
            .closing(CONTACT),
            Notice::TotpAdded => Self::new(
                "totp_added",
                "Two-step verification is on",
                "An authenticator app was added to your {{ app_name }} account.",
            )
            .closing(CONTACT),
            Notice::TotpReplaced => Self::new(
                "totp_replaced",
                "Your authenticator app was replaced",
                "Your {{ app_name }} account has a new authenticator app and new recovery codes. \
                 The old ones no longer work.",
            )
            .closing(CONTACT),
            Notice::TotpRemoved => Self::new(
                "totp_removed",
                "Two-step verification is off",
                "The authenticator app was removed from your {{ app_name }} account.",
            )
            .closing(RESET),
            Notice::RecoveryCodeUsed { left } => Self::new(
                "recovery_code_used",
                "A recovery code was used",
                "Someone signed in to your {{ app_name }} account with a recovery code. \
                 You have {{ codes_left }} left, and can make new ones in your account settings.",
            )
            .with("codes_left", *left)
            .closing(RESET),
            Notice::RecoveryCodesRenewed => Self::new(
                "recovery_codes_renewed",
                "You have new recovery codes",
                "New recovery codes were made for your {{ app_name }} account. The old ones no longer work.",
            )
            .closing("If this was not you, reset your password now, and then make new codes in your account settings."),
            Notice::PasskeyAdded => Self::new(
                "passkey_added",
                "A passkey was added",
                "A passkey was added to your {{ app_name }} account.",
            )
            .closing("If this was not you, reset your password now, and remove the passkey in your account settings."),
            Notice::PasskeyRemoved => Self::new(
                "passkey_removed",
                "A passkey was removed",
                "A passkey was removed from your {{ app_name }} account.",
            )
            .closing(RESET),
            Notice::IdentityLinked { provider, address } => Self::new(
                "provider_linked",
                "A sign-in provider was linked",
                "{% if provider_email %}The {{ provider }} account of {{ provider_email }}\
                 {% else %}An account at {{ provider }}{% endif %} can now sign in to your {{ app_name }} account.",
            )
            .with("provider", provider)
            .with("provider_email", or_blank(address))
            .closing("If this was not you, unlink it in your account settings now. That signs out whoever it was."),
            Notice::IdentityUnlinked { provider } => Self::new(
                "provider_unlinked",
                "A sign-in provider was unlinked",
                "An account at {{ provider }} was unlinked from your {{ app_name }} account.",
            )
            .with("provider", provider)
            .closing(CONTACT),
            Notice::FactorLeftBehind => Self::new(
                "factor_left_behind",
                "Check your two-step verification",
                "{{ app_name }} has moved to a new sign-in system. \
                 If you used two-step verification before, it is now off.",
            )
            .closing("You can set it up in your account settings."),
            Notice::FactorToMove => Self::new(
                "factor_to_move",
                "Set up two-step verification again",
                "{{ app_name }} has moved to a new sign-in system. Your old codes work for now, but not after a \
                 change of password or once the old system is closed.",
            )
            .closing("Set up an authenticator app in your account settings, and it will take their place."),
            Notice::Test => {
                Self::new("test", "A test message", "This is a test. Email from {{ app_name }} reaches you.")
                    .closing("There is nothing to do.")
            }
        }
    }
}

fn or_blank(email: &Option<Email>) -> &str {
    email.as_ref().map_or("", Email::as_str)
}

/// Formats a duration in the largest unit that divides it, such as "30 minutes".
fn span(secs: i64) -> String {
    let units = [(DAY, "day"), (HOUR, "hour"), (MINUTE, "minute")];
    // One day reads better as 24 hours.
    let (size, unit) =
        units.into_iter().find(|(size, _)| secs % size == 0 && (*size, secs) != (DAY, DAY)).unwrap_or((1, "second"));
    format!("{} {unit}{}", secs / size, if secs == size { "" } else { "s" })
}

//! Who may sign up. These checks do not apply to accounts that an operator creates, invites or imports.

use crate::model::{Email, Error, Result};
use crate::services::Context;

pub fn require_open_sign_up(cx: &Context) -> Result<()> {
    if cx.app.settings.by_invitation {
        Err(Error::SignUpRefused("Sign-up is by invitation only".into()))
    } else {
        Ok(())
    }
}

/// Whether the settings allow this email address's domain.
pub(super) fn is_domain_allowed(cx: &Context, email: &Email) -> bool {
    let allowed = cx.app.settings.allowed_email_domains.as_ref();
    allowed.is_none_or(|domains| domains.iter().any(|domain| domain == email.domain()))
}

/// Checks that the settings allow a sign-up with this email address. Does not call the sign-up hook.
pub(crate) fn may_sign_up(cx: &Context, email: &Email) -> Result<()> {
    require_open_sign_up(cx)?;
    if is_domain_allowed(cx, email) {
        Ok(())
    } else {
        Err(Error::SignUpRefused("Sign-up is not open to email addresses at this domain".into()))
    }
}

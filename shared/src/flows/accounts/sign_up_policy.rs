//! Who may make an account for themselves. Operators, invitations and imports do not come this way.

use crate::model::{Email, Error, Result};
use crate::services::Context;

pub fn require_open_sign_up(cx: &Context) -> Result<()> {
    if cx.app.settings.by_invitation {
        Err(Error::SignUpRefused("Sign-up is by invitation only".into()))
    } else {
        Ok(())
    }
}

pub(super) fn is_allowed(cx: &Context, email: &Email) -> bool {
    let allowed = cx.app.settings.allowed_email_domains.as_ref();
    allowed.is_none_or(|domains| domains.iter().any(|domain| domain == email.domain()))
}

/// What the settings say, which needs only the address.
pub(crate) fn may_sign_up(cx: &Context, email: &Email) -> Result<()> {
    require_open_sign_up(cx)?;
    if is_allowed(cx, email) {
        Ok(())
    } else {
        Err(Error::SignUpRefused("Sign-up is not open to addresses at this domain".into()))
    }
}

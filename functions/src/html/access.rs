//! Who may use a page or post a form: the CSRF check, and the session cookie.

use http::Method;
use postern_shared::flows::sessions::{self, Caller, TokenKind};
use postern_shared::rules::CredentialKind;
use postern_shared::{Error, Result};

use super::cookies::SESSION;
use super::visit::Visit;
use crate::call::{Authenticate, Call, Credential};

/// A form that was posted from one of our own pages.
pub struct CsrfChecked;

impl Authenticate for CsrfChecked {
    async fn of(call: &Call) -> Result<Self> {
        Self::check(call)
    }
}

impl CsrfChecked {
    pub fn check(call: &Call) -> Result<Self> {
        let visit = Visit::new(call);
        let foreign = call.request.header("sec-fetch-site") == Some("cross-site");
        let echoed = visit.browser_is_known
            && call.cx.app.vault.matches(visit.csrf_purpose(), &visit.browser, visit.field("csrf"));
        if echoed && !foreign { Ok(Self) } else { Err(Error::OriginRefused) }
    }
}

/// A signed-in browser. If it posts, it posts one of our own forms.
pub struct SignedInBrowser(pub Caller);

impl Authenticate for SignedInBrowser {
    async fn of(call: &Call) -> Result<Self> {
        if call.request.method == Method::POST {
            CsrfChecked::of(call).await?;
        }
        sessions::authenticate_browser(&call.cx, &SESSION.read(call).ok_or(Error::TokenMissing)?).await.map(Self)
    }
}

/// Any page may look at the browser's cookies, to see who is signed in or has just signed up.
pub fn cookie_kinds() -> &'static [CredentialKind] {
    &[CredentialKind::PageCookie, CredentialKind::SignUpReceipt]
}

/// A form from elsewhere is refused, and must not use up the session's limits on the way.
pub fn credential(call: &Call) -> Credential {
    let is_own = call.request.method != Method::POST || CsrfChecked::check(call).is_ok();
    Credential { kind: TokenKind::Page, token: SESSION.read(call).filter(|_| is_own), is_cookie: true }
}

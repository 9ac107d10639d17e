//! Who may use a page or post a form: the CSRF check, and the session cookie.

use http::Method;
use postern_shared::flows::sessions::{self, Caller, TokenKind};
use postern_shared::rules::CredentialKind;
use postern_shared::{Error, Result};

use super::cookies::SESSION;
use super::visit::Visit;
use crate::call::{Authenticate, Call, RateLimitToken};

/// Proof that the request is a form posted from one of Postern's own pages.
pub struct CsrfChecked;

impl Authenticate for CsrfChecked {
    async fn of(call: &Call) -> Result<Self> {
        Self::check(call)
    }
}

impl CsrfChecked {
    pub fn check(call: &Call) -> Result<Self> {
        let visit = Visit::new(call);
        let is_cross_site = call.request.header("sec-fetch-site") == Some("cross-site");
        let has_valid_token = visit.browser_is_known
            && call.cx.app.vault.matches(visit.csrf_purpose(), &visit.browser, visit.field("csrf"));
        if has_valid_token && !is_cross_site { Ok(Self) } else { Err(Error::OriginRefused) }
    }
}

/// A browser with a valid session cookie. A POST must also pass the CSRF check.
pub struct SignedInBrowser(pub Caller);

impl Authenticate for SignedInBrowser {
    async fn of(call: &Call) -> Result<Self> {
        if call.request.method == Method::POST {
            CsrfChecked::of(call).await?;
        }
        sessions::authenticate_browser(&call.cx, &SESSION.read(call).ok_or(Error::TokenMissing)?).await.map(Self)
    }
}

/// The credentials that any page may read: the cookies that show who is signed in, or who has just signed up.
pub fn cookie_kinds() -> &'static [CredentialKind] {
    &[CredentialKind::PageCookie, CredentialKind::SignUpReceipt]
}

/// The credential by which rate limits count the request. A POST that fails the CSRF check has none, so that another
/// site cannot use up the session's limits.
pub fn credential(call: &Call) -> RateLimitToken {
    let passes_csrf = call.request.method != Method::POST || CsrfChecked::check(call).is_ok();
    RateLimitToken { kind: TokenKind::Page, token: SESSION.read(call).filter(|_| passes_csrf), is_cookie: true }
}

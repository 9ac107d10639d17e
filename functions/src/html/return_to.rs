//! Checking `return_to`, the URL to which a browser is sent after a sign-in.

use url::Url;

use crate::call::Call;

/// The request's `return_to` field, if a browser may be sent there.
pub fn return_to_field(call: &Call) -> Option<Url> {
    allowed_return(call, call.page_fields().get("return_to")?.as_str()?)
}

/// Parses the URL, and accepts it if it is under `RETURN_URLS` or is one of the pages that [`own_path`] recognises.
pub fn allowed_return(call: &Call, wanted: &str) -> Option<Url> {
    let wanted = Url::parse(wanted).ok().filter(|url| url.username().is_empty() && url.password().is_none())?;
    (own_path(call, &wanted).is_some() || call.cx.redirect_targets().is_under_return_urls(&wanted)).then_some(wanted)
}

/// The URL relative to Postern's root, if it is one of Postern's own pages that resume after a sign-in: the
/// authorization endpoint, the device page or the console.
pub(super) fn own_path<'a>(call: &Call, url: &'a Url) -> Option<&'a str> {
    let site = Url::parse(&call.cx.site_url()).ok()?;
    let path = url.as_str().strip_prefix(site.as_str().trim_end_matches('/'))?.strip_prefix('/')?;
    (is_console(path) || ["oauth2/authorize", "account/device"].contains(&path.split('?').next()?)).then_some(path)
}

pub(super) fn is_console(path: &str) -> bool {
    path.split(['/', '?']).next() == Some("console")
}

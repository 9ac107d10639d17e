//! Rule 6 of [`crate::model::rules`]: a secret in a URL goes only to the operator's own app.
//!
//! Browsers carry a URL's fragment across redirects. So a secret, such as the proof of an identity, must never be sent
//! to one of Postern's own routes that redirects again, even if `RETURN_URLS` covers that route.

use percent_encoding::percent_decode_str;
use url::Url;

/// The path prefixes of Postern's routes that may redirect.
const REDIRECTING_PATHS: [&str; 6] = ["oauth2", "logout", "account", "console", "auth/providers", "api/v1/auth"];

/// The query parameters that Postern sets itself. The first resumes a stored authorization request, and the second asks
/// for a fresh sign-in.
const OWN_PARAMETERS: [&str; 2] = ["postern_request", "afresh"];

/// Decides which URLs a browser may be redirected to.
#[non_exhaustive]
pub struct RedirectTargets<'a> {
    return_urls: &'a [Url],
    /// Postern's own base URLs. A local stack has two.
    own_bases: Vec<Url>,
}

impl<'a> RedirectTargets<'a> {
    pub(crate) fn new(return_urls: &'a [Url], own_bases: &[&str]) -> Self {
        Self { return_urls, own_bases: own_bases.iter().filter_map(|base| base.parse().ok()).collect() }
    }

    /// Whether the URL is under one of `RETURN_URLS`.
    pub fn is_under_return_urls(&self, url: &Url) -> bool {
        let covers = |allowed: &Url| allowed.origin() == url.origin() && is_under(url.path(), allowed.path());
        url.username().is_empty() && url.password().is_none() && self.return_urls.iter().any(covers)
    }

    /// Whether a redirect to this URL may carry a proof or a token.
    pub fn may_receive_a_secret(&self, url: &Url) -> bool {
        self.is_under_return_urls(url) && !self.is_own_redirect(url)
    }

    fn is_own_redirect(&self, url: &Url) -> bool {
        // Normalise the path first, because a proxy may treat any of these spellings as the same path.
        let decoded = percent_decode_str(url.path()).decode_utf8_lossy().to_lowercase();
        let mut segments = Vec::new();
        for segment in decoded.split(['/', '\\']) {
            match segment {
                "" | "." => {}
                ".." => drop(segments.pop()),
                name => segments.push(name),
            }
        }
        let path = format!("/{}", segments.join("/"));
        self.own_bases.iter().filter(|base| base.origin() == url.origin()).any(|base| {
            let base = base.path().trim_end_matches('/').to_lowercase();
            REDIRECTING_PATHS.iter().any(|own| is_under(&path, &format!("{base}/{own}")))
        })
    }

    /// The part of a return URL that an emailed link may keep, if any. Anybody can ask for that email, so one of
    /// Postern's own URLs loses the parameters that the requester could have chosen, such as a device's code.
    pub(crate) fn for_an_email(&self, mut url: Url) -> Option<Url> {
        if !self.is_own_redirect(&url) {
            return Some(url);
        }
        let kept = Vec::from_iter(url.query_pairs().into_owned().filter(|(name, _)| OWN_PARAMETERS.contains(&&**name)));
        let is_a_stored_request = kept.iter().any(|(name, _)| name == OWN_PARAMETERS[0]);
        url.set_fragment(None);
        url.set_query(None);
        if !kept.is_empty() {
            url.query_pairs_mut().extend_pairs(kept);
        }
        (is_a_stored_request || !url.path().ends_with("/oauth2/authorize")).then_some(url)
    }
}

fn is_under(path: &str, folder: &str) -> bool {
    path.strip_prefix(folder.trim_end_matches('/')).is_some_and(|rest| rest.is_empty() || rest.starts_with('/'))
}

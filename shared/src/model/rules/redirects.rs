//! Rule 6: a secret in a URL goes only to the team's own app.
//!
//! Browsers carry a URL's fragment across redirects. So a proof must never be sent to one of Postern's own routes that
//! redirects again, even if `RETURN_URLS` covers it.

use percent_encoding::percent_decode_str;
use url::Url;

/// The routes under which Postern redirects.
const REDIRECTING_PATHS: [&str; 6] = ["oauth2", "logout", "account", "console", "auth/providers", "api/v1/auth"];

/// The parameters under which a stored authorization request, or a sign-in that must be fresh, goes on.
const OWN_PARAMETERS: [&str; 2] = ["postern_request", "afresh"];

/// Where a browser may be sent.
pub struct RedirectTargets<'a> {
    return_urls: &'a [Url],
    /// Postern's own base URLs. A local stack has two.
    own_bases: Vec<Url>,
}

impl<'a> RedirectTargets<'a> {
    pub(crate) fn new(return_urls: &'a [Url], own_bases: &[&str]) -> Self {
        Self { return_urls, own_bases: own_bases.iter().filter_map(|base| base.parse().ok()).collect() }
    }

    /// Whether it lies under one of `RETURN_URLS`.
    pub fn is_under_return_urls(&self, url: &Url) -> bool {
        let covers = |allowed: &Url| allowed.origin() == url.origin() && is_under(url.path(), allowed.path());
        url.username().is_empty() && url.password().is_none() && self.return_urls.iter().any(covers)
    }

    /// Whether a redirect to it may carry a proof or a token.
    pub fn may_receive_a_secret(&self, url: &Url) -> bool {
        self.is_under_return_urls(url) && !self.is_own_redirect(url)
    }

    fn is_own_redirect(&self, url: &Url) -> bool {
        // A proxy may take any of these spellings for the same path.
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

    /// What an emailed link may keep of where the person was going. Anybody can ask for that email, so a URL of
    /// Postern's own loses what they could have chosen in it, such as a device's code.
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

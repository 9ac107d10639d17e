//! OAuth clients: the apps and services that get tokens from Postern in its role as an OAuth and OpenID provider.

use serde::{Deserialize, Serialize};
use url::Url;

use super::rules::RightsHistory;
use super::{Error, Result, Time, is_loopback};

/// The scopes that a client may ask for, unless the operator gives it others.
pub const STANDARD_SCOPES: [&str; 6] = ["openid", "profile", "email", "phone", "address", "offline_access"];
/// The scope that gives access to the admin API. Only a client that acts for itself can get it, and never one that acts
/// for a user.
pub const ADMIN_SCOPE: &str = "postern:admin";

/// The most entries in each of a client's lists of URIs, scopes and resources.
const MAX_ENTRIES: usize = 30;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum GrantType {
    AuthorizationCode,
    RefreshToken,
    ClientCredentials,
    DeviceCode,
}

impl GrantType {
    pub const ALL: [Self; 4] = [Self::AuthorizationCode, Self::RefreshToken, Self::ClientCredentials, Self::DeviceCode];

    /// The value of OAuth's `grant_type` parameter.
    pub fn name(self) -> &'static str {
        match self {
            Self::AuthorizationCode => "authorization_code",
            Self::RefreshToken => "refresh_token",
            Self::ClientCredentials => "client_credentials",
            Self::DeviceCode => "urn:ietf:params:oauth:grant-type:device_code",
        }
    }
}

#[derive(Clone, Serialize, Deserialize)]
pub struct OauthClient {
    pub id: String,
    /// The name that users are shown.
    pub name: String,
    /// Whether the client runs where it cannot keep a secret, such as in a browser.
    pub is_public: bool,
    /// Whether the client is the operator's own app. Such a client needs no consent, and its access tokens can do all
    /// that a login's can.
    pub is_first_party: bool,
    pub requires_pkce: bool,
    pub redirect_uris: Vec<String>,
    /// Where a logout may redirect to, in addition to `redirect_uris`.
    pub post_logout_uris: Vec<String>,
    pub grants: Vec<GrantType>,
    pub scopes: Vec<String>,
    /// The audiences that the client may ask for. If the list is empty, it may ask for any.
    pub resources: Vec<String>,
    /// The digests of the client's secrets, newest last.
    pub(crate) secrets: Vec<SecretDigest>,
    /// The tokens that the client gets for itself carry this number, so raising it revokes them.
    #[serde(default)]
    pub(crate) epoch: u32,
    #[serde(default)]
    pub(crate) rights_history: RightsHistory,
}

/// A keyed digest of one client secret.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct SecretDigest {
    pub digest: String,
    /// When the secret stops working. Set once a newer secret has replaced it.
    pub expires_at: Option<Time>,
}

impl OauthClient {
    /// Makes a confidential third-party client, with the code and refresh grants and the standard scopes.
    pub fn new(id: String, name: String) -> Self {
        Self {
            id,
            name,
            is_public: false,
            is_first_party: false,
            requires_pkce: true,
            redirect_uris: Vec::new(),
            post_logout_uris: Vec::new(),
            grants: vec![GrantType::AuthorizationCode, GrantType::RefreshToken],
            scopes: STANDARD_SCOPES.map(String::from).into(),
            resources: Vec::new(),
            secrets: Vec::new(),
            epoch: 0,
            rights_history: RightsHistory::default(),
        }
    }

    pub fn has(&self, grant: GrantType) -> bool {
        self.grants.contains(&grant)
    }

    /// Whether the client is an unregistered one, whose id is the URL of its metadata document.
    pub(crate) fn describes_itself(&self) -> bool {
        Self::is_url(&self.id)
    }

    pub(crate) fn is_url(id: &str) -> bool {
        id.starts_with("https:")
    }

    pub fn acts_for_users(&self) -> bool {
        self.has(GrantType::AuthorizationCode) || self.has(GrantType::DeviceCode)
    }

    pub(crate) fn check(&self) -> Result<()> {
        let is_machine = self.has(GrantType::ClientCredentials);
        let lists = [&self.redirect_uris, &self.post_logout_uris, &self.scopes, &self.resources];
        let problems = [
            (
                !(1..=60).contains(&self.name.chars().count()) || self.name.contains(char::is_control),
                "the name must be one line of 1 to 60 characters",
            ),
            (self.is_public && is_machine, "a public client has no secret, and so cannot use client_credentials"),
            (self.is_public && !self.requires_pkce, "a public client must use PKCE"),
            (
                !is_machine && !self.acts_for_users(),
                "it needs one of the grants authorization_code, device_code and client_credentials",
            ),
            (
                self.has(GrantType::AuthorizationCode) && self.redirect_uris.is_empty(),
                "the code flow needs a redirect URI. A service needs the grant client_credentials instead",
            ),
            (
                !is_machine && self.scopes.iter().any(|scope| scope == ADMIN_SCOPE),
                "postern:admin is only for client_credentials",
            ),
            (
                lists.iter().any(|list| list.len() > MAX_ENTRIES),
                "it may have at most 30 each of URIs, scopes and resources",
            ),
        ];
        if let Some((_, problem)) = problems.into_iter().find(|(applies, _)| *applies) {
            return Err(Error::field("client", problem));
        }
        let each = |list: &[String], check: fn(&str) -> Result<(), &'static str>| {
            list.iter().try_for_each(|text| {
                check(text).map_err(|problem| Error::field("client", format!("{text:?} {problem}")))
            })
        };
        each(&self.redirect_uris, check_redirect)?;
        each(&self.post_logout_uris, check_redirect)?;
        each(&self.resources, check_resource)?;
        each(&self.scopes, check_scope)
    }

    /// The scopes that the client may ask a user for. The refresh grant implies `offline_access`, because libraries ask
    /// for that scope by default and it allows nothing more than the grant does.
    pub(crate) fn user_scopes(&self) -> Vec<String> {
        let own = self.scopes.iter().map(String::as_str).filter(|scope| *scope != ADMIN_SCOPE);
        own.chain(self.has(GrantType::RefreshToken).then_some("offline_access")).map(String::from).collect()
    }

    pub(crate) fn may_ask_for(&self, resource: &str) -> bool {
        self.resources.is_empty() || self.resources.iter().any(|own| own == resource)
    }

    pub(crate) fn redirects_to(&self, uri: &str) -> bool {
        self.redirect_uris.iter().any(|own| is_same_redirect(own, uri))
    }

    pub(crate) fn logs_out_to(&self, uri: &str) -> bool {
        self.redirects_to(uri) || self.post_logout_uris.iter().any(|own| is_same_redirect(own, uri))
    }
}

/// Compares redirect URIs exactly, except that an app on loopback may use whichever port is free (RFC 8252).
fn is_same_redirect(registered: &str, asked: &str) -> bool {
    registered == asked
        || without_loopback_port(registered).is_some_and(|own| Some(own) == without_loopback_port(asked))
}

fn without_loopback_port(uri: &str) -> Option<(&str, &str)> {
    let origins = ["http://127.0.0.1", "http://[::1]", "http://localhost"];
    let (origin, rest) = origins.into_iter().find_map(|origin| Some((origin, uri.strip_prefix(origin)?)))?;
    let (port, path) = rest.split_at(rest.find(['/', '?']).unwrap_or(rest.len()));
    let is_port = port.is_empty()
        || port.strip_prefix(':').is_some_and(|port| port.parse::<u16>().is_ok() && !port.starts_with('+'));
    is_port.then_some((origin, path))
}

pub(crate) fn check_redirect(uri: &str) -> Result<(), &'static str> {
    check_resource(uri)?;
    let url = Url::parse(uri).map_err(|_| "is no URL")?;
    match url.scheme() {
        "http" if !is_loopback(&url) => Err("must use https. Plain http is for loopback only"),
        "javascript" | "data" | "vbscript" | "file" | "blob" | "about" | "ftp" | "ws" | "wss" => {
            Err("has a scheme that no app can own")
        }
        // `localhost:3000/callback` parses as a URL whose scheme is `localhost`.
        "localhost" => Err("must start with http://"),
        _ if uri.contains('*') || url.authority().contains('@') => {
            Err("must be one exact URI, with no wildcard, username or password")
        }
        _ => Ok(()),
    }
}

pub(crate) fn check_resource(uri: &str) -> Result<(), &'static str> {
    let is_valid = uri.len() <= 500 && uri.bytes().all(|byte| byte.is_ascii_graphic());
    match Url::parse(uri) {
        Ok(url) if is_valid && url.fragment().is_none() => Ok(()),
        _ => Err("must be an absolute URI of up to 500 ASCII characters, with no fragment"),
    }
}

pub(crate) fn check_scope(scope: &str) -> Result<(), &'static str> {
    let is_valid = (1..=64).contains(&scope.len())
        && scope.bytes().all(|byte| byte.is_ascii_graphic() && !b"\"\\".contains(&byte));
    if is_valid { Ok(()) } else { Err("must be 1 to 64 ASCII characters, with no space, quote or backslash") }
}

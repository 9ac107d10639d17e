//! The apps and services that get tokens from us as an OAuth and OpenID provider.

use serde::{Deserialize, Serialize};
use url::Url;

use super::rules::RightsHistory;
use super::{Error, Result, Time, is_loopback};

/// What a client may ask for unless its operator says otherwise.
pub const STANDARD_SCOPES: [&str; 6] = ["openid", "profile", "email", "phone", "address", "offline_access"];
/// Opens the admin API, to a machine and never to an app that acts for a user.
pub const ADMIN_SCOPE: &str = "postern:admin";

/// Of each of a client's lists.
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

    /// As `grant_type` has it.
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
    /// What users are shown.
    pub name: String,
    /// It runs where it could keep no secret.
    pub is_public: bool,
    /// The team's own. It needs no consent, and its access tokens are as good as a login's.
    pub is_first_party: bool,
    pub requires_pkce: bool,
    pub redirect_uris: Vec<String>,
    /// Where a logout may also lead.
    pub post_logout_uris: Vec<String>,
    pub grants: Vec<GrantType>,
    pub scopes: Vec<String>,
    /// The audiences that it may ask for. With none listed, any.
    pub resources: Vec<String>,
    /// The newest last.
    pub(crate) secrets: Vec<SecretDigest>,
    /// Its own tokens name this, so raising it ends them.
    #[serde(default)]
    pub(crate) epoch: u32,
    #[serde(default)]
    pub(crate) rights_history: RightsHistory,
}

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct SecretDigest {
    pub digest: String,
    /// Set once it has a successor.
    pub expires_at: Option<Time>,
}

impl OauthClient {
    /// Confidential and a third party, with the code and refresh grants and the standard scopes.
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

    /// Nobody registered it. Its id is the URL of its description.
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
        let faults = [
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
                "it may have 30 each of addresses, scopes and resources",
            ),
        ];
        if let Some((_, fault)) = faults.into_iter().find(|(is_so, _)| *is_so) {
            return Err(Error::field("client", fault));
        }
        let each = |list: &[String], check: fn(&str) -> Result<(), &'static str>| {
            list.iter()
                .try_for_each(|text| check(text).map_err(|fault| Error::field("client", format!("{text:?} {fault}"))))
        };
        each(&self.redirect_uris, check_redirect)?;
        each(&self.post_logout_uris, check_redirect)?;
        each(&self.resources, check_resource)?;
        each(&self.scopes, check_scope)
    }

    /// Libraries ask for `offline_access` unbidden, and it adds nothing to the refresh grant.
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

/// Letter for letter, except that an app on loopback takes whatever port is free (RFC 8252).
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
        // What `localhost:3000/callback` would be taken for.
        "localhost" => Err("must start with http://"),
        _ if uri.contains('*') || url.authority().contains('@') => {
            Err("must be one exact address, with no wildcard or login")
        }
        _ => Ok(()),
    }
}

pub(crate) fn check_resource(uri: &str) -> Result<(), &'static str> {
    let is_fit = uri.len() <= 500 && uri.bytes().all(|byte| byte.is_ascii_graphic());
    match Url::parse(uri) {
        Ok(url) if is_fit && url.fragment().is_none() => Ok(()),
        _ => Err("must be an absolute URI of up to 500 ASCII characters, with no fragment"),
    }
}

pub(crate) fn check_scope(scope: &str) -> Result<(), &'static str> {
    let is_fit = (1..=64).contains(&scope.len())
        && scope.bytes().all(|byte| byte.is_ascii_graphic() && !b"\"\\".contains(&byte));
    if is_fit { Ok(()) } else { Err("must be 1 to 64 ASCII characters, with no space, quote or backslash") }
}

//! The external identity providers that the operator lets users sign in with.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use url::{Host, Url};
use uuid::Uuid;

use super::{Email, Error, Identity, Result};

/// Microsoft's tenant for personal accounts.
const CONSUMERS_TENANT: &str = "9188040d-6c67-4c5b-b112-36a304b66dad";

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum ProviderKind {
    Google,
    Apple,
    Github,
    Microsoft,
    Oidc,
}

impl ProviderKind {
    pub const ALL: [Self; 5] = [Self::Google, Self::Apple, Self::Github, Self::Microsoft, Self::Oidc];

    pub fn name(self) -> &'static str {
        match self {
            Self::Google => "google",
            Self::Apple => "apple",
            Self::Github => "github",
            Self::Microsoft => "microsoft",
            Self::Oidc => "oidc",
        }
    }

    /// The fixed issuer under which this kind's identities are stored. For Microsoft, the tenant follows it. A generic
    /// OIDC provider has none.
    pub fn home(self) -> Option<&'static str> {
        match self {
            Self::Google => Some("https://accounts.google.com"),
            Self::Apple => Some("https://appleid.apple.com"),
            Self::Github => Some("https://github.com"),
            Self::Microsoft => Some("https://login.microsoftonline.com"),
            Self::Oidc => None,
        }
    }

    pub fn brand(self) -> Option<&'static str> {
        match self {
            Self::Google => Some("Google"),
            Self::Apple => Some("Apple"),
            Self::Github => Some("GitHub"),
            Self::Microsoft => Some("Microsoft"),
            Self::Oidc => None,
        }
    }
}

/// A provider's configuration, apart from Postern's [`ClientCredentials`] at that provider.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Provider {
    /// The name that identifies the provider in URL paths.
    pub name: String,
    pub kind: ProviderKind,
    /// The name that users see on the provider's button.
    pub label: String,
    /// The issuer's URL. For any kind but `Oidc` it is optional, and names a Microsoft tenant or a mock on loopback.
    pub issuer: Option<String>,
    /// Whether to believe the provider about any email address that it says it has verified.
    pub trusts_email: bool,
    /// The provider's SSO domains. Users with an email address at one of these must sign in through this provider.
    pub domains: Vec<String>,
    /// Whether everyone is shown a button for the provider. If not, users get to it by their email domain or a link.
    pub has_button: bool,
}

impl Provider {
    pub(crate) fn is_name(text: &str) -> bool {
        (1..=32).contains(&text.len()) && text.chars().all(|c| c.is_ascii_lowercase() || c.is_ascii_digit() || c == '-')
    }

    pub fn check(&self) -> Result<()> {
        use ProviderKind::{Apple, Github, Microsoft};
        if !Self::is_name(&self.name) {
            return Err(Error::field("name", "the name must be 1 to 32 lower-case letters, digits and dashes"));
        }
        if !(1..=40).contains(&self.label.trim().chars().count()) || self.label.contains(char::is_control) {
            return Err(Error::field("label", "the label must be one line of 1 to 40 characters"));
        }
        self.check_issuer().map_err(|problem| Error::field("issuer", problem))?;
        let has_no_organisation = match self.kind {
            Apple | Github => true,
            Microsoft => Uuid::try_parse(&self.tenant()).is_err(),
            _ => false,
        };
        if has_no_organisation && !self.domains.is_empty() {
            let problem =
                "only an organisation's own provider can claim a domain: oidc, google, or one Microsoft tenant";
            return Err(Error::field("domain", problem));
        }
        Ok(())
    }

    fn check_issuer(&self) -> Result<(), &'static str> {
        let Some(issuer) = &self.issuer else {
            return self.kind.home().map(drop).ok_or("an oidc provider needs an issuer");
        };
        let url = Url::parse(issuer).map_err(|_| "the issuer must be a URL, such as https://id.example.com")?;
        if url.scheme() != "https" && !(url.scheme() == "http" && is_loopback(&url)) {
            return Err("the issuer must use https. Plain http is for loopback only");
        }
        if url.query().is_some() || url.fragment().is_some() || url.authority().contains('@') {
            return Err("the issuer must have no query, fragment, username or password");
        }
        let has_expected_origin = self.kind.home().is_none_or(|home| url.origin().ascii_serialization() == home);
        if !has_expected_origin && !is_loopback(&url) {
            return Err("this kind has its own issuer. For any other, the kind is oidc");
        }
        let is_tenant =
            |name: &str| Uuid::try_parse(name).is_ok() || ["common", "organizations", "consumers"].contains(&name);
        if self.kind == ProviderKind::Microsoft && !is_tenant(&self.tenant()) {
            return Err("the tenant in the issuer must be its id, or common, organizations or consumers");
        }
        Ok(())
    }

    /// The issuer's origin if it is on loopback, as when a local mock stands in for a provider such as Google.
    pub(crate) fn loopback_origin(&self) -> Option<String> {
        let url = Url::parse(self.issuer.as_deref()?).ok()?;
        is_loopback(&url).then(|| url.origin().ascii_serialization())
    }

    /// The tenant that a Microsoft provider serves: a tenant id, `common`, `organizations` or `consumers`.
    pub(crate) fn tenant(&self) -> String {
        let named = self.issuer.as_deref().and_then(|issuer| issuer.split('/').nth(3));
        named.filter(|name| !name.is_empty()).unwrap_or("common").to_ascii_lowercase()
    }

    /// Whether this provider can sign in the identities that are stored under this issuer.
    pub fn handles_issuer(&self, issuer: &str) -> bool {
        let Some(home) = self.kind.home() else { return self.issuer.as_deref() == Some(issuer) };
        if self.kind != ProviderKind::Microsoft {
            return issuer == home;
        }
        let tenant = issuer.strip_prefix(home).and_then(|path| path.strip_prefix('/')?.strip_suffix("/v2.0"));
        tenant.filter(|tenant| Uuid::try_parse(tenant).is_ok()).is_some_and(|tenant| match self.tenant().as_str() {
            "common" => true,
            "organizations" => tenant != CONSUMERS_TENANT,
            "consumers" => tenant == CONSUMERS_TENANT,
            own => tenant == own,
        })
    }

    /// Whether the email address is at one of this provider's SSO domains.
    pub(crate) fn owns_domain_of(&self, email: &Email) -> bool {
        self.domains.iter().any(|domain| domain == email.domain())
    }
}

pub(crate) fn is_loopback(url: &Url) -> bool {
    match url.host() {
        Some(Host::Domain(name)) => name == "localhost",
        Some(Host::Ipv4(address)) => address.is_loopback(),
        Some(Host::Ipv6(address)) => address.is_loopback(),
        None => false,
    }
}

/// Postern's OAuth client credentials at a provider. It has no `Debug`, which would show the secret.
#[derive(Clone, Serialize, Deserialize)]
pub struct ClientCredentials {
    pub id: String,
    /// The operator's other client ids at the provider. Native apps post ID tokens that were issued for these.
    pub audiences: Vec<String>,
    pub secret: ClientSecret,
}

#[derive(Clone, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum ClientSecret {
    Text(String),
    /// Apple's client secret is a short-lived JWT that is signed with this key. `pem` is the `.p8` file.
    AppleKey {
        team_id: String,
        key_id: String,
        pem: String,
    },
}

/// Every provider, in the order in which they were added.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct ProviderList(pub Vec<Provider>);

impl ProviderList {
    pub fn named(&self, name: &str) -> Option<&Provider> {
        self.0.iter().find(|provider| provider.name == name)
    }

    pub fn with_buttons(&self) -> impl Iterator<Item = &Provider> {
        self.0.iter().filter(|provider| provider.has_button)
    }

    /// The provider that the identity last signed in through, or else any provider that can sign it in.
    pub fn provider_of(&self, identity: &Identity) -> Option<&Provider> {
        let candidates = || self.0.iter().filter(|provider| provider.handles_issuer(&identity.issuer));
        candidates().find(|provider| provider.name == identity.provider).or_else(|| candidates().next())
    }

    /// The provider of the email address's domain, if that is an SSO domain.
    pub fn domain_owner(&self, email: &Email) -> Option<&Provider> {
        self.0.iter().find(|provider| provider.owns_domain_of(email))
    }

    pub(crate) fn is_sso_domain(&self, email: &Email) -> bool {
        self.domain_owner(email).is_some()
    }

    /// Checks that a user with this email address may sign in through the named provider, or with `None` by one of
    /// Postern's own methods. An SSO domain's provider is the only sign-in method there, and serves only its own
    /// domains.
    pub fn check_sign_in_method(&self, email: &Email, through: Option<&str>) -> Result<()> {
        let provider = through.map(|name| self.named(name).ok_or(Error::InvalidChallenge)).transpose()?;
        match self.domain_owner(email) {
            Some(own) if through != Some(&own.name) => Err(Error::ProviderRequired(Box::new(own.clone()))),
            None if provider.is_some_and(|provider| !provider.domains.is_empty()) => Err(Error::ProviderRefused {
                advice: "Your organisation's sign-in works only with an email address at its own domains.",
                cause: "the email is outside the provider's domains".into(),
            }),
            _ => Ok(()),
        }
    }

    pub fn label_of<'a>(&'a self, identity: &'a Identity) -> &'a str {
        self.provider_of(identity).map_or(&identity.provider, |provider| &provider.label)
    }
}

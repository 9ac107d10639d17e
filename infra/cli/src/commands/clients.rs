//! `postern clients`

use anyhow::{Result, bail};
use chrono::TimeDelta;
use clap::Subcommand;
use postern_shared::flows::oauth::{self, GrantType, OauthClient, STANDARD_SCOPES, clients};
use postern_shared::services::store::Stored;
use postern_shared::{Context, Error};
use serde_json::{Value, json};

use super::output;
use crate::target::Target;

#[derive(clap::Args)]
pub struct Args {
    #[command(subcommand)]
    action: Action,
    /// Print JSON
    #[arg(long, global = true)]
    json: bool,
    #[command(flatten)]
    target: Target,
}

#[derive(Subcommand)]
enum Action {
    /// Add a client, and print its id and secret. The secret is shown only once
    Add {
        /// The name that users see
        name: String,
        #[command(flatten)]
        lists: Lists,
        /// The client cannot keep a secret, as in a browser, a mobile app or a CLI
        #[arg(long)]
        public: bool,
        /// The client is your own app. Users are not asked for consent, and its tokens give full access
        #[arg(long)]
        first_party: bool,
        /// Do not require PKCE. Use this for a load balancer, which cannot send it
        #[arg(long, conflicts_with = "public")]
        no_pkce: bool,
    },
    /// List the clients
    List,
    /// Change a client. A list that is given replaces the one that it has
    Set {
        #[command(flatten)]
        which: Which,
        #[arg(long)]
        name: Option<String>,
        #[command(flatten)]
        lists: Lists,
        #[arg(long, value_name = "BOOL", num_args = 0..=1, default_missing_value = "true")]
        first_party: Option<bool>,
        /// Whether it must use PKCE
        #[arg(long, value_name = "BOOL")]
        pkce: Option<bool>,
    },
    /// Print a new secret. The old one keeps working for --overlap hours
    RotateSecret {
        #[command(flatten)]
        which: Which,
        /// How long the old secret keeps working. Give 0 if it has leaked
        #[arg(long, value_name = "HOURS", default_value_t = 24)]
        overlap: u16,
    },
    /// Remove a client, and end its sessions
    Remove(Which),
}

#[derive(clap::Args)]
struct Which {
    /// Its name or id
    client: String,
}

impl Which {
    async fn find(&self, cx: &Context) -> Result<Stored<OauthClient>> {
        match clients::find(cx, &self.client).await {
            Err(Error::NotFound) => bail!("there is no client {}", self.client),
            found => Ok(found?),
        }
    }
}

/// Each may be repeated. An empty value empties the list.
#[derive(clap::Args)]
struct Lists {
    /// Where users may be sent back to. Repeat it for more
    #[arg(long, value_name = "URL")]
    redirect_uri: Vec<String>,
    /// Another URL that users may be sent to after signing out
    #[arg(long, value_name = "URL")]
    post_logout_uri: Vec<String>,
    /// authorization_code, refresh_token, client_credentials or device_code. By default the first two
    #[arg(long, value_name = "NAME", value_parser = grant, value_delimiter = ',')]
    grant: Vec<GrantType>,
    /// What it may ask for, in place of openid, profile, email, phone, address and offline_access
    #[arg(long, value_name = "NAME", value_delimiter = ',')]
    scope: Vec<String>,
    /// The only audiences that it may ask for. By default any
    #[arg(long, value_name = "URL")]
    resource: Vec<String>,
}

fn grant(text: &str) -> Result<GrantType, &'static str> {
    let name = text.replace('-', "_");
    let named = GrantType::ALL.into_iter().find(|grant| grant.name() == text || json!(grant) == name);
    named.ok_or("it must be authorization_code, refresh_token, client_credentials or device_code")
}

impl Lists {
    fn apply(self, client: &mut OauthClient) {
        let replace = |list: &mut Vec<String>, given: Vec<String>| {
            if !given.is_empty() {
                *list = given.iter().flat_map(|entry| entry.split_whitespace()).map(str::to_owned).collect();
            }
        };
        replace(&mut client.redirect_uris, self.redirect_uri);
        replace(&mut client.post_logout_uris, self.post_logout_uri);
        replace(&mut client.resources, self.resource);
        if !self.grant.is_empty() {
            client.grants = self.grant;
        }
        if !client.acts_for_users() {
            client.scopes.retain(|scope| !STANDARD_SCOPES.contains(&scope.as_str()));
        }
        replace(&mut client.scopes, self.scope);
    }
}

pub async fn run(Args { action, json, target }: Args) -> Result<()> {
    let connection =
        if matches!(action, Action::Add { .. }) { target.connect_or_create().await? } else { target.connect().await? };
    let cx = &connection.cx;
    let (client, secret) = match action {
        Action::List => return list(cx, json).await,
        Action::Add { name, lists, public, first_party, no_pkce } => {
            let mut client = clients::draft(&name);
            (client.is_public, client.is_first_party, client.requires_pkce) = (public, first_party, !no_pkce);
            lists.apply(&mut client);
            if let Err(off) = oauth::require_on(&cx.app.settings) {
                bail!("{off}");
            }
            let secret = clients::add(cx, &client).await?;
            (client, secret)
        }
        Action::Set { which, name, lists, first_party, pkce } => {
            let read = which.find(cx).await?;
            let mut client = OauthClient::clone(&read);
            client.name = name.map_or(client.name, |name| name.trim().to_owned());
            client.is_first_party = first_party.unwrap_or(client.is_first_party);
            client.requires_pkce = pkce.unwrap_or(client.requires_pkce);
            lists.apply(&mut client);
            clients::update(cx, &read, &client).await?;
            (client, None)
        }
        Action::RotateSecret { which, overlap } => {
            let client = which.find(cx).await?;
            let secret = clients::rotate_secret(cx, &client, TimeDelta::hours(overlap.into())).await?;
            (client.into_inner(), Some(secret))
        }
        Action::Remove(which) => {
            let client = which.find(cx).await?;
            clients::remove(cx, &client).await?;
            return Ok(if json {
                output::json(&view(cx, &client, None))
            } else {
                output::line(format!("Removed {}", client.name))
            }?);
        }
    };
    let view = view(cx, &client, secret.as_deref());
    if json {
        return Ok(output::json(&view)?);
    }
    let fields = view.as_object().into_iter().flatten().map(|(name, value)| [name.clone(), as_text(value)]);
    output::table(None, fields.filter(|[_, value]| !value.is_empty()))?;
    if secret.is_some() {
        output::complain("Save the secret now. It cannot be shown again.");
    }
    Ok(())
}

fn view(cx: &Context, client: &OauthClient, secret: Option<&str>) -> Value {
    let mut view = json!({
        "client_id": client.id,
        "client_secret": secret,
        "issuer": cx.public_url,
        "name": client.name,
        "public": client.is_public,
        "first_party": client.is_first_party,
        "pkce": client.requires_pkce,
        "grants": client.grants,
        "scopes": client.scopes,
        "redirect_uris": client.redirect_uris,
        "post_logout_uris": client.post_logout_uris,
        "resources": client.resources,
    });
    view.as_object_mut().into_iter().for_each(|fields| fields.retain(|_, value| !value.is_null()));
    view
}

fn as_text(value: &Value) -> String {
    match value {
        Value::String(text) => text.clone(),
        Value::Array(entries) => Vec::from_iter(entries.iter().map(as_text)).join(" "),
        other => other.to_string(),
    }
}

async fn list(cx: &Context, json: bool) -> Result<()> {
    let views: Vec<_> = clients::list(cx).await?.iter().map(|client| view(cx, client, None)).collect();
    let rows = views.iter().map(|view| {
        ["name", "client_id", "public", "first_party", "grants", "scopes"].map(|name| as_text(&view[name]))
    });
    Ok(if json {
        output::json(&views)
    } else {
        output::table(Some(["NAME", "CLIENT ID", "PUBLIC", "FIRST PARTY", "GRANTS", "SCOPES"]), rows)
    }?)
}

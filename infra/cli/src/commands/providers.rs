//! `postern providers`

use std::io::{self, IsTerminal};

use anyhow::{Result, bail, ensure};
use clap::Subcommand;
use clap::builder::{PossibleValuesParser, TypedValueParser};
use postern_shared::flows::accounts::Email;
use postern_shared::flows::identities::providers::{self, IfPresent};
use postern_shared::flows::identities::{ClientCredentials, ClientSecret, Provider, ProviderKind};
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
    /// Add a provider, and print the callback URL to register there. Asks for the client secret, or reads it
    /// from standard input
    Add(Box<Addition>),
    /// List the providers
    List,
    /// Remove a provider. Its users keep their accounts and their linked identities
    Remove { name: String },
}

#[derive(clap::Args)]
struct Addition {
    /// The name to use in its URLs, such as google or acme
    name: String,
    #[arg(long, value_parser = kinds(), ignore_case = true)]
    kind: ProviderKind,
    /// The id that the provider gave your app
    #[arg(long, value_name = "ID", value_parser = word)]
    client_id: String,
    /// The issuer URL, which oidc needs. For one Microsoft tenant: https://login.microsoftonline.com/TENANT-ID/v2.0
    #[arg(long, value_name = "URL", value_parser = word)]
    issuer: Option<String>,
    /// The name on its button
    #[arg(long, value_name = "TEXT")]
    label: Option<String>,
    /// Trust the email addresses that it says are verified. It can then sign in as any of your users
    #[arg(long)]
    trust_email: bool,
    /// Require everyone with an email address at this domain to sign in through this provider
    #[arg(long, value_name = "DOMAIN", value_parser = domain, value_delimiter = ',')]
    domain: Vec<String>,
    /// Keep it off the pages and the public list. People reach it by their domain, or by a link
    #[arg(long)]
    no_button: bool,
    /// A native app's client id or bundle id, whose ID tokens are accepted too
    #[arg(long, value_name = "ID", value_parser = word, value_delimiter = ',')]
    audience: Vec<String>,
    /// Replace the provider with this name, as for a new secret. Give all its options again
    #[arg(long)]
    replace: bool,
    /// Your developer team. The secret is then the .p8 file of a key
    #[arg(long, value_name = "ID", value_parser = word, requires = "key_id", help_heading = "Apple")]
    team_id: Option<String>,
    /// That key's id
    #[arg(long, value_name = "ID", value_parser = word, requires = "team_id", help_heading = "Apple")]
    key_id: Option<String>,
}

fn kinds() -> impl TypedValueParser<Value = ProviderKind> {
    let named = |name: String| ProviderKind::ALL.into_iter().find(|kind| kind.name().eq_ignore_ascii_case(&name));
    PossibleValuesParser::new(ProviderKind::ALL.map(ProviderKind::name))
        .map(move |name| named(name).unwrap_or(ProviderKind::Oidc))
}

fn word(text: &str) -> Result<String, &'static str> {
    let text = text.trim();
    let is_valid = (1..=255).contains(&text.len()) && !text.contains(char::is_control);
    is_valid.then(|| text.to_owned()).ok_or("it must be one line of 1 to 255 characters")
}

fn domain(text: &str) -> Result<String, &'static str> {
    let address = Email::parse(&format!("a@{}", text.trim().trim_start_matches('@')));
    address.map(|address| address.domain().to_owned()).map_err(|_| "it must be a domain, such as example.com")
}

impl Addition {
    fn provider(&self) -> Provider {
        let label = self.label.as_deref().or(self.kind.brand()).unwrap_or(&self.name);
        Provider {
            name: self.name.clone(),
            kind: self.kind,
            label: label.trim().to_owned(),
            issuer: self.issuer.clone(),
            trusts_email: self.trust_email,
            domains: self.domain.clone(),
            has_button: !self.no_button,
        }
    }

    fn credentials(&self) -> Result<ClientCredentials> {
        let is_apple = self.kind == ProviderKind::Apple;
        let secret = match self.team_id.clone().zip(self.key_id.clone()) {
            Some((team_id, key_id)) if is_apple => {
                ensure!(!io::stdin().is_terminal(), "give Apple's key on standard input: … < AuthKey_{key_id}.p8");
                ClientSecret::AppleKey { team_id, key_id, pem: read_secret()? }
            }
            None if !is_apple => {
                let secret = read_secret()?;
                ensure!(!secret.contains('\n'), "the client secret must be one line, and nothing else");
                ClientSecret::Text(secret)
            }
            Some(_) => bail!("--team-id and --key-id are for --kind apple"),
            None => bail!("Apple needs --team-id and --key-id, and that key's .p8 file on standard input"),
        };
        Ok(ClientCredentials { id: self.client_id.clone(), audiences: self.audience.clone(), secret })
    }
}

fn read_secret() -> Result<String> {
    let typed = match io::stdin().is_terminal() {
        true => rpassword::prompt_password("Client secret: ")?,
        false => io::read_to_string(io::stdin())?,
    };
    let secret = typed.trim_start_matches('\u{feff}').trim();
    ensure!(!secret.is_empty(), "there is no client secret. Give it at the prompt, or on standard input");
    ensure!(secret.len() <= 4096, "that is too long for a client secret");
    Ok(secret.to_owned())
}

pub async fn run(Args { action, json, target }: Args) -> Result<()> {
    match action {
        Action::Add(addition) => add(&addition, &target, json).await,
        Action::List => list(&target.connect().await?.cx, json).await,
        Action::Remove { name } => match providers::remove(&target.connect().await?.cx, &name).await {
            Err(Error::NotFound) => bail!("there is no provider {name}"),
            Err(error) => Err(error.into()),
            Ok(()) if json => Ok(output::json(&json!({"name": name}))?),
            Ok(()) => Ok(output::line(format!(
                "Removed {name}. Users who had no other sign-in method can use “Forgot password”."
            ))?),
        },
    }
}

async fn add(addition: &Addition, target: &Target, json: bool) -> Result<()> {
    let provider = addition.provider();
    provider.check()?;
    let credentials = addition.credentials()?;
    let cx = &target.connect_or_create().await?.cx;
    if addition.replace {
        let directory = providers::list(cx).await?;
        let Some(old) = directory.named(&provider.name) else {
            bail!("there is no provider {} to replace", provider.name)
        };
        if let Some(domain) = old.domains.iter().find(|domain| !provider.domains.contains(domain)) {
            bail!("it has claimed {domain}. Give that --domain again, or to end the claim, remove the provider first");
        }
    }
    match providers::check(cx, &provider, &credentials).await {
        Err(Error::ProviderUnavailable { cause }) => bail!("cannot use this issuer: {cause}"),
        checked => checked?,
    }
    let (if_present, done) =
        if addition.replace { (IfPresent::Replace, "Replaced") } else { (IfPresent::Refuse, "Added") };
    providers::add(cx, &provider, &credentials, if_present).await?;
    if json {
        return Ok(output::json(&view(cx, &provider).await?)?);
    }
    let callback = providers::callback_url(cx, &provider.name);
    Ok(output::line(format!("{done} {}. Register this callback URL with the provider:\n{callback}", provider.name))?)
}

async fn view(cx: &Context, provider: &Provider) -> Result<Value> {
    let ClientCredentials { id, audiences, .. } = providers::credentials(cx, &provider.name).await?;
    let mut view = json!(provider);
    view["client_id"] = json!(id);
    view["audiences"] = json!(audiences);
    view["callback_url"] = json!(providers::callback_url(cx, &provider.name));
    Ok(view)
}

async fn list(cx: &Context, json: bool) -> Result<()> {
    let (mut views, mut rows) = (Vec::new(), Vec::new());
    for provider in providers::list(cx).await?.0 {
        let view = view(cx, &provider).await?;
        let text = |name: &str| view[name].as_str().unwrap_or_default().to_owned();
        rows.push([
            text("name"),
            text("kind"),
            text("label"),
            text("issuer"),
            text("client_id"),
            provider.trusts_email.to_string(),
            provider.domains.join(","),
            text("callback_url"),
        ]);
        views.push(view);
    }
    Ok(if json {
        output::json(&views)
    } else {
        output::table(
            Some(["NAME", "KIND", "LABEL", "ISSUER", "CLIENT ID", "TRUST EMAIL", "DOMAINS", "CALLBACK"]),
            rows,
        )
    }?)
}

//! `postern users`

use std::io::{self, IsTerminal};

use anyhow::{Context as _, Result, ensure};
use clap::Subcommand;
use postern_functions::UserView;
use postern_shared::flows::accounts::admin::{self, Changes};
use postern_shared::flows::accounts::{Change, Email, Groups, Metadata, ProfileChanges, Role, User, Username};
use postern_shared::services::mail::suppression;
use postern_shared::services::passwords::NewPassword;
use postern_shared::services::store::Stored;
use postern_shared::{Context, Error, Problem};
use serde_json::{Value, json};

use super::{all_users, history, output};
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
    /// Create an account with a verified email address. Without --password, the user must use "Forgot password"
    Create {
        #[arg(value_parser = Email::parse)]
        email: Email,
        #[command(flatten)]
        details: Details,
    },
    /// Create an account, and email its owner a link to choose a password. Run it again for a new link
    #[command(mut_arg("password", |arg| arg.hide(true)))]
    Invite {
        #[arg(value_parser = Email::parse)]
        email: Email,
        #[command(flatten)]
        details: Details,
    },
    /// List the accounts
    List {
        /// Stop after this many
        #[arg(long)]
        limit: Option<usize>,
        /// List only the accounts that Cognito still checks. When there are none, you can delete the pool
        #[arg(long)]
        awaiting_cognito: bool,
    },
    /// Find accounts by the start of an email address, or by a username or any id
    Search {
        query: String,
        /// Stop after this many
        #[arg(long, default_value_t = 100)]
        limit: usize,
    },
    /// Show an account
    Show(Who),
    /// Show an account's security events, newest first
    History {
        #[command(flatten)]
        who: Who,
        /// Stop after this many
        #[arg(long, default_value_t = 50)]
        limit: usize,
    },
    /// Change an account
    Set {
        #[command(flatten)]
        who: Who,
        #[command(flatten)]
        details: Details,
        /// A new email address. No confirmation link is sent
        #[arg(long, value_parser = Email::parse)]
        email: Option<Email>,
        #[arg(long, value_name = "BOOL")]
        email_verified: Option<bool>,
        /// The flag `is_verified`, which is for your own use
        #[arg(long, value_name = "BOOL")]
        verified: Option<bool>,
        /// Remove a lost authenticator app and its recovery codes
        #[arg(long)]
        remove_totp: bool,
        /// Remove all passkeys
        #[arg(long)]
        remove_passkeys: bool,
        /// Unlink all providers, and end the sessions
        #[arg(long)]
        remove_identities: bool,
    },
    /// End an account's sessions, and refuse its logins
    Disable(Who),
    /// Let a disabled account log in again
    Enable(Who),
    /// End an account's sessions
    Logout(Who),
    /// Email a user a link with which to choose a new password
    SendReset(Who),
    /// Make the accounts from earlier releases searchable by external id and by email address
    Reindex,
    /// Stop checking passwords with Cognito, so that you can delete the user pool
    CloseCognito {
        /// Do not ask. A script must give this
        #[arg(long, short)]
        yes: bool,
    },
    /// Delete an account permanently
    Delete {
        #[command(flatten)]
        who: Who,
        /// Do not ask. A script must give this
        #[arg(long, short)]
        yes: bool,
    },
}

#[derive(clap::Args)]
struct Who {
    /// An email address, a username, or any id. To say which: id:101, username:101, external_id:101 or email:…
    user: String,
}

impl Who {
    async fn find(&self, cx: &Context) -> Result<Stored<User>> {
        match admin::find(cx, &self.user).await {
            Err(Error::UserNotFound) => anyhow::bail!("there is no user {}", self.user),
            found => Ok(found?),
        }
    }

    async fn update(&self, cx: &Context, changes: Changes) -> Result<User> {
        Ok(admin::update(cx, &self.find(cx).await?, &changes).await?)
    }
}

#[derive(clap::Args)]
struct Details {
    /// customer, owner or admin
    #[arg(long, value_parser = Role::parse)]
    role: Option<Role>,
    #[arg(long, value_parser = Username::parse)]
    username: Option<Username>,
    #[arg(long, value_name = "NAME")]
    first_name: Option<String>,
    #[arg(long, value_name = "NAME")]
    last_name: Option<String>,
    /// All the user's groups, such as staff,beta. An empty list removes them
    #[arg(long, value_name = "NAMES", value_parser = groups)]
    groups: Option<Groups>,
    /// Data that only you can change, such as '{"plan":"pro"}'. Other keys stay, and null removes one
    #[arg(long, value_name = "JSON", value_parser = metadata)]
    app_metadata: Option<Metadata>,
    /// The user's own data, changed in the same way
    #[arg(long, value_name = "JSON", value_parser = metadata)]
    user_metadata: Option<Metadata>,
    /// Prompt for a password, or read it from standard input
    #[arg(long, visible_alias = "password-stdin")]
    password: bool,
}

fn groups(list: &str) -> Result<Groups, Problem> {
    Groups::parse(list.split(',').filter(|name| !name.trim().is_empty()))
}

fn metadata(json: &str) -> Result<Metadata, String> {
    serde_json::from_str(json).map_err(|error| format!("it must be a JSON object: {error}"))
}

impl Details {
    fn changes(self, cx: &Context) -> Result<Changes> {
        let change = |text: Option<String>| match text.as_deref().map(str::trim) {
            None => Change::Keep,
            Some("") => Change::Clear,
            Some(text) => Change::Set(text.replace(char::is_control, " ")),
        };
        let profile = ProfileChanges {
            username: change(self.username.map(String::from)),
            first_name: change(self.first_name),
            last_name: change(self.last_name),
            user_metadata: self.user_metadata.unwrap_or_default(),
            ..ProfileChanges::default()
        };
        let password =
            self.password.then(|| anyhow::Ok(NewPassword::parse(&read_password()?, "password", cx)?)).transpose()?;
        let app_metadata = self.app_metadata.unwrap_or_default();
        Ok(Changes { role: self.role, password, profile, groups: self.groups, app_metadata, ..Changes::default() })
    }
}

fn read_password() -> Result<String> {
    if !io::stdin().is_terminal() {
        return Ok(io::stdin().lines().next().context("there is no password on standard input")??);
    }
    let password = rpassword::prompt_password("Password: ")?;
    ensure!(password == rpassword::prompt_password("Once more: ")?, "the two passwords differ");
    Ok(password)
}

pub async fn run(Args { action, json, target }: Args) -> Result<()> {
    let connection = if matches!(action, Action::Create { .. }) {
        target.connect_or_create().await?
    } else {
        target.connect().await?
    };
    let cx = &connection.cx;
    // Every stack's first admin is made by one of these commands, so a new stack gets its search index here.
    if matches!(action, Action::Create { .. } | Action::Invite { .. } | Action::Set { .. }) {
        admin::index_addresses_if_few(cx).await?;
    }
    let is_show = matches!(action, Action::Show(_));
    let (done, user) = match action {
        Action::List { limit, awaiting_cognito } => {
            return all_users::list(cx, limit.unwrap_or(usize::MAX), awaiting_cognito, json).await;
        }
        Action::Search { query, limit } => return all_users::search(cx, &query, limit, json).await,
        Action::History { who, limit } => {
            // A deleted account's history can still be read by its UUID, and shows who deleted it.
            let id = match (who.find(cx).await, who.user.trim().parse()) {
                (Err(_), Ok(id)) => id,
                (user, _) => user?.id,
            };
            return history::show(cx, id, limit, json).await;
        }
        Action::Reindex => return all_users::reindex(cx).await,
        Action::CloseCognito { yes } => {
            let question =
                "Every user whom Cognito still checks will have to choose a new password or second factor. Continue?";
            ensure!(yes || confirm(question)?, "nothing was changed. To continue without being asked, give --yes");
            return all_users::close_cognito(cx).await;
        }
        Action::Create { email, details } => (None, admin::create_with(cx, email, &details.changes(cx)?).await?),
        Action::Invite { email, details } => {
            require_not_suppressed(cx, &email).await?;
            (Some("Invited"), admin::invite(cx, email, &details.changes(cx)?).await?)
        }
        Action::Show(who) => (None, who.find(cx).await?.into_inner()),
        Action::Set {
            who,
            details,
            email,
            email_verified,
            verified,
            remove_totp,
            remove_passkeys,
            remove_identities,
        } => {
            let changes = Changes {
                email,
                email_verified,
                is_verified: verified,
                remove_totp,
                remove_passkeys,
                remove_identities,
                ..details.changes(cx)?
            };
            let user = who.update(cx, changes).await?;
            if user.role == Role::Admin && !user.email_verified {
                output::complain(format!(
                    "{0} is not verified, so it cannot act as an admin yet. Someone else may have signed up with it. \
                     `postern users send-reset {0}` sends its owner a link that verifies it and sets a new password.",
                    user.email
                ));
            }
            (None, user)
        }
        Action::Disable(who) => {
            (Some("Disabled"), who.update(cx, Changes { is_active: Some(false), ..Changes::default() }).await?)
        }
        Action::Enable(who) => {
            (Some("Enabled"), who.update(cx, Changes { is_active: Some(true), ..Changes::default() }).await?)
        }
        Action::Logout(who) => {
            let user = who.find(cx).await?;
            admin::log_out(cx, &user).await?;
            (Some("Logged out"), user.into_inner())
        }
        Action::SendReset(who) => {
            let user = who.find(cx).await?;
            require_not_suppressed(cx, &user.email).await?;
            admin::send_reset(cx, &user).await?;
            (Some("Queued a reset link for"), user.into_inner())
        }
        Action::Delete { who, yes } => {
            let user = who.find(cx).await?;
            let question = format!("Delete {} for good?", user.email);
            ensure!(yes || confirm(&question)?, "nothing was deleted. To delete without being asked, give --yes");
            admin::delete(cx, &user).await?;
            (Some("Deleted"), user.into_inner())
        }
    };
    let mut view = json!(UserView::from(&user));
    view["passkeys"] = json!(user.passkeys().len());
    if is_show {
        view["last_sign_in_at"] = json!(cx.app.store.last_sign_ins([user.id]).await?.get(&user.id));
    }
    Ok(match done {
        _ if json => output::json(&view),
        Some(done) => output::line(format!("{done} {}", user.email)),
        None => {
            let fields = view.as_object().into_iter().flatten().filter(|(_, value)| !value.is_null());
            let plain = |value: &Value| value.as_str().map_or_else(|| value.to_string(), str::to_owned);
            output::table(None, fields.map(|(name, value)| [name.clone(), plain(value)]))
        }
    }?)
}

/// Refuses a suppressed email address, because the mailer would silently drop the email.
async fn require_not_suppressed(cx: &Context, email: &Email) -> Result<()> {
    let is_suppressed = suppression::is_suppressed(&cx.app, email).await?;
    ensure!(!is_suppressed, "email to {email} has bounced. To try again, first run `postern mail unsuppress`");
    Ok(())
}

/// Asks the operator a yes-or-no question. Without a terminal, the answer is no.
fn confirm(question: &str) -> Result<bool> {
    if !io::stdin().is_terminal() {
        return Ok(false);
    }
    eprint!("{question} [y/N] ");
    Ok(io::stdin()
        .lines()
        .next()
        .transpose()?
        .is_some_and(|answer| ["y", "yes"].contains(&answer.trim().to_lowercase().as_str())))
}

//! One request, as a flow sees it.

use std::net::IpAddr;
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use futures_util::FutureExt;
use futures_util::future::{BoxFuture, Shared, ready};
use tokio::time::Instant;
use url::Url;
use uuid::Uuid;

use crate::model::rules::RedirectTargets;
use crate::model::{AccessTokenSubject, LimitStatus, Password, Policy, Rate, Result, Time, Verdict};
use crate::services::App;
use crate::services::hashing::PasswordCheck;
use crate::services::store::Transaction;

/// Longer than any flow that [`Context::in_constant_time`] wraps takes on a warm function.
const CONSTANT_TIME: Duration = Duration::from_millis(250);

/// The route's rate-limit check, which may still be under way.
pub type LimitCheck = Shared<BoxFuture<'static, Verdict>>;

#[derive(Clone, Debug, Default)]
pub struct Client {
    pub ip: Option<IpAddr>,
    pub user_agent: Option<String>,
    pub request_id: String,
}

/// The [`App`], plus who is asking and under which rules.
///
/// A flow starts while its rate limit is still being counted, which saves a round trip. It may read
/// meanwhile. Whatever writes or hashes goes through a method here that waits for admission first.
pub struct Context {
    pub app: Arc<App>,
    pub policy: &'static Policy,
    pub client: Client,
    /// The issuer of tokens. No trailing slash.
    pub public_url: String,
    /// Whether a token's `user_id` is the integer id. A back end that reads it so is sent the
    /// tokens of every route, so this holds beyond its own contract.
    pub integer_ids: bool,
    /// Where the person was going. Links that this request mails lead on to there.
    pub return_to: OnceLock<Url>,
    /// Whether the caller may leave their password out of a form, having none or having just shown up.
    pub(crate) excuses_password: OnceLock<bool>,
    /// The OAuth client that this request turned out to be from, for the log.
    pub(crate) acting_client: OnceLock<String>,
    /// Who or what is at work, where no API request is.
    pub(crate) operator: Option<String>,
    /// A limit that is left to the flow, to count in the session that it refreshes, and where that then stands.
    pub session_limit: Option<Rate>,
    pub session_standing: OnceLock<LimitStatus>,
    limit_check: LimitCheck,
    user_id: OnceLock<Uuid>,
    /// The access token that the limit has already verified, so that the flow need not again.
    pub(crate) verified: OnceLock<(String, AccessTokenSubject)>,
}

/// For programs written against the first release. It hides what a function touches, so a test keeps
/// the code here to `cx.app`.
impl std::ops::Deref for Context {
    type Target = App;

    fn deref(&self) -> &App {
        &self.app
    }
}

impl Context {
    pub fn new(app: Arc<App>, policy: &'static Policy, client: Client, public_url: String) -> Self {
        let limit_check = ready(Verdict::UNLIMITED).boxed().shared();
        Self {
            app,
            policy,
            client,
            public_url,
            integer_ids: policy.integer_ids,
            return_to: OnceLock::new(),
            excuses_password: OnceLock::new(),
            acting_client: OnceLock::new(),
            operator: None,
            session_limit: None,
            session_standing: OnceLock::new(),
            limit_check,
            user_id: OnceLock::new(),
            verified: OnceLock::new(),
        }
    }

    /// For work that no API request asked for. `actor` stands in the log where a request id would.
    pub fn internal(app: Arc<App>, actor: &str) -> Self {
        let public_url = app.settings.public_url.clone().unwrap_or_default();
        let client = Client { request_id: actor.to_owned(), ..Client::default() };
        let operator = Some(actor.trim_start_matches("operator:").to_owned());
        Self { operator, ..Self::new(app, &Policy::NATIVE, client, public_url) }
    }

    pub fn now(&self) -> Time {
        self.app.now()
    }

    /// Where browsers reach us. That is `public_url`, except that they know this machine as
    /// `localhost`: passkeys need a name, and a cookie set at the name is not sent to the address.
    pub fn site_url(&self) -> String {
        match self.public_url.strip_prefix("http://127.0.0.1") {
            Some(rest) if rest.is_empty() || rest.starts_with([':', '/']) => format!("http://localhost{rest}"),
            _ => self.public_url.clone(),
        }
    }

    pub fn redirect_targets(&self) -> RedirectTargets<'_> {
        RedirectTargets::new(&self.app.settings.return_urls, &[&self.public_url, &self.site_url()])
    }

    pub fn set_limit_check(&mut self, limit_check: LimitCheck) {
        self.limit_check = limit_check;
    }

    pub(crate) async fn within_rate_limit(&self) -> Result<()> {
        self.limit_check.clone().await.outcome
    }

    pub(crate) async fn commit(&self, transaction: Transaction) -> Result<()> {
        self.within_rate_limit().await?;
        self.app.store.commit(transaction).await
    }

    pub(crate) async fn hash_password(&self, password: &Password) -> Result<String> {
        self.within_rate_limit().await?;
        self.app.hasher.hash(password).await
    }

    pub(crate) async fn check_password(&self, password: &Password, hash: Option<&str>) -> Result<PasswordCheck> {
        self.within_rate_limit().await?;
        self.app.hasher.check(password, hash).await
    }

    /// Under `HIDE_ACCOUNTS`, makes `work` take a fixed time whichever branch it follows.
    pub(crate) async fn in_constant_time<T>(&self, work: impl Future<Output = T>) -> T {
        let earliest_end = Instant::now() + CONSTANT_TIME;
        let outcome = work.await;
        if self.app.settings.hide_accounts {
            tokio::time::sleep_until(earliest_end).await;
        }
        outcome
    }

    /// Whether sign-up, and so the account, must have this field.
    pub fn requires(&self, field: &str) -> bool {
        match &self.app.settings.required_fields {
            Some(fields) => fields.iter().any(|required| required == field),
            None => self.policy.required_fields.contains(&field),
        }
    }

    /// The user whom this request turned out to be from, or about.
    pub fn user_id(&self) -> Option<Uuid> {
        self.user_id.get().copied()
    }

    pub(crate) fn identify(&self, user_id: Uuid) {
        self.user_id.get_or_init(|| user_id);
    }
}

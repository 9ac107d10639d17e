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
use crate::model::{LimitStatus, Password, Policy, Rate, Result, Time, Verdict};
use crate::services::App;
use crate::services::hashing::PasswordCheck;
use crate::services::store::Transaction;

/// Longer than any flow that [`Context::in_constant_time`] wraps takes on a warm function.
const CONSTANT_TIME: Duration = Duration::from_millis(250);

/// The route's rate-limit check, which may still be under way.
pub type LimitCheck = Shared<BoxFuture<'static, Verdict>>;

/// The HTTP client that sent the request. This is not an OAuth client.
#[derive(Clone, Debug, Default)]
pub struct Client {
    pub ip: Option<IpAddr>,
    pub user_agent: Option<String>,
    pub request_id: String,
}

/// The [`App`], together with who sent the request and under which API contract.
///
/// A flow starts while the request is still being counted against its rate limit, which saves a round trip. The flow
/// may read in the meantime. Every write and every password hash goes through a method here, which first waits for the
/// rate limit's verdict. Code that calls the store's counters directly must wait with [`Context::within_rate_limit`].
pub struct Context {
    pub app: Arc<App>,
    pub policy: &'static Policy,
    pub client: Client,
    /// The API's base URL, which is also the issuer of its tokens. It has no trailing slash.
    pub public_url: String,
    /// Whether the `user_id` claim holds the user's integer id. A back end that expects an integer receives tokens from
    /// every route, so this also applies outside the contract that asks for it.
    pub integer_ids: bool,
    return_url: Option<Url>,
    limit_check: LimitCheck,
    pub(crate) attribution: Attribution,

    // Programs that were written against release 0.2.0 pass values through these. Postern's own code never sets one.
    #[deprecated = "use `set_return_url`"]
    pub return_to: OnceLock<Url>,
    #[deprecated = "pass the limit to `flows::sessions::refresh_within_limit`"]
    pub session_limit: Option<Rate>,
    #[deprecated = "`flows::sessions::refresh_within_limit` returns it"]
    pub session_standing: OnceLock<LimitStatus>,
    #[deprecated = "pass the caller to `Form::parse_for`"]
    pub(crate) excuses_password: OnceLock<bool>,
}

/// Who a request is from, for the log and for users' histories. A flow fills it in as it finds out, because a request
/// that fails is logged too. No decision depends on it.
#[derive(Default)]
pub(crate) struct Attribution {
    /// The first user whom the request turned out to be from, or about.
    user_id: OnceLock<Uuid>,
    /// The OAuth client that the request turned out to be from.
    pub client_id: OnceLock<String>,
    /// The operator or background job that is acting, when there is no API request.
    pub operator: Option<String>,
}

impl Context {
    #[expect(deprecated, reason = "the released fields start empty")]
    pub fn new(app: Arc<App>, policy: &'static Policy, client: Client, public_url: String) -> Self {
        Self {
            app,
            policy,
            client,
            public_url,
            integer_ids: policy.integer_ids,
            return_url: None,
            limit_check: ready(Verdict::UNLIMITED).boxed().shared(),
            attribution: Attribution::default(),
            return_to: OnceLock::new(),
            session_limit: None,
            session_standing: OnceLock::new(),
            excuses_password: OnceLock::new(),
        }
    }

    /// A context for work that no API request started. The log shows `actor` in place of a request id.
    pub fn internal(app: Arc<App>, actor: &str) -> Self {
        let public_url = app.settings.public_url.clone().unwrap_or_default();
        let client = Client { request_id: actor.to_owned(), ..Client::default() };
        let operator = Some(actor.trim_start_matches("operator:").to_owned());
        Self {
            attribution: Attribution { operator, ..Attribution::default() },
            ..Self::new(app, &Policy::NATIVE, client, public_url)
        }
    }

    pub fn now(&self) -> Time {
        self.app.now()
    }

    /// The base URL that browsers use. It is `public_url`, with `localhost` in place of `127.0.0.1`: passkeys need a
    /// host name, and a cookie that is set for the name is not sent to the IP address.
    pub fn site_url(&self) -> String {
        match self.public_url.strip_prefix("http://127.0.0.1") {
            Some(rest) if rest.is_empty() || rest.starts_with([':', '/']) => format!("http://localhost{rest}"),
            _ => self.public_url.clone(),
        }
    }

    pub fn redirect_targets(&self) -> RedirectTargets<'_> {
        RedirectTargets::new(&self.app.settings.return_urls, &[&self.public_url, &self.site_url()])
    }

    /// Where the user goes after they have signed in. The links in this request's emails lead on to the same URL.
    #[expect(deprecated, reason = "a program written against release 0.2.0 sets `return_to`")]
    pub fn return_url(&self) -> Option<&Url> {
        self.return_url.as_ref().or(self.return_to.get())
    }

    /// Sets [`Self::return_url`], before the flow starts. The caller has checked that a browser may be sent there.
    pub fn set_return_url(&mut self, url: Option<Url>) {
        self.return_url = url;
    }

    /// Gives the context the route's rate limit check, before the flow starts.
    pub fn set_limit_check(&mut self, limit_check: LimitCheck) {
        self.limit_check = limit_check;
    }

    /// Waits for the route's rate limit check, and fails if the check refused the request.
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

    /// Whether this field is required at sign-up, and so on every account.
    pub fn requires(&self, field: &str) -> bool {
        match &self.app.settings.required_fields {
            Some(fields) => fields.iter().any(|required| required == field),
            None => self.policy.required_fields.contains(&field),
        }
    }

    /// The user whom this request turned out to be from, or about.
    pub fn user_id(&self) -> Option<Uuid> {
        self.attribution.user_id.get().copied()
    }

    pub(crate) fn attribute_to(&self, user_id: Uuid) {
        self.attribution.user_id.get_or_init(|| user_id);
    }
}

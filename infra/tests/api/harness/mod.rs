//! A local stack in this process, with a clock that the test moves and a wire that it can fault.

mod authenticator;
mod browser;
mod http;
mod logs;
mod people;
mod pool;
mod provider;
mod team;
pub mod wire;

use std::sync::Arc;
use std::time::Duration;

use aws_types::SdkConfig;
use axum::Router;
pub use chrono::TimeDelta;
use postern::http_api::Gateway;
use postern::local::{self, Database, Inbox, LocalMailer};
use postern_shared::flows::accounts::admin::{self, Changes};
use postern_shared::flows::identities::Identity;
use postern_shared::services::aws;
use postern_shared::services::mail::Rendered;
use postern_shared::services::tokens::keys;
use postern_shared::{App, Clock, Context, Time};
pub use serde_json::{Value, json};
use tokio::sync::OnceCell;

pub use self::authenticator::{Authenticator, totp_code};
pub use self::browser::{Browser, between};
pub use self::http::{Reply, Request, claims, delete, get, patch, post};
pub use self::logs::logs;
pub use self::people::{NEW_PASSWORD, PASSWORD, Person, STRANGERS_PASSWORD, Tokens};
pub use self::pool::Pool;
pub use self::provider::{CLIENT_ID, StandIn, TENANT};
pub use self::team::TeamServer;
use self::wire::Wire;

pub const ROOT_SECRET: &str = "a root secret that only the tests use";
pub const PUBLIC_URL: &str = "http://127.0.0.1:5000";
/// The base of mailed links.
pub const SITE_URL: &str = "http://localhost:5000";

/// For one call to the store, so that a busy machine fails no test.
const PATIENCE: Duration = Duration::from_secs(60);

pub type Variables<'a> = &'a [(&'a str, &'a str)];

pub struct Stack {
    pub app: Arc<App>,
    pub clock: Clock,
    pub wire: Wire,
    pub pump: Arc<LocalMailer>,
    pub database: Arc<Database>,
    pub aws: SdkConfig,
    router: Router,
}

pub fn start_of_time() -> Time {
    "2030-01-01T12:00:00Z".parse().unwrap()
}

/// `GATEWAY=http`, for one stack or for a whole run, sends payload 2.0.
fn gateway(variables: Variables) -> Gateway {
    let is_http = variables.contains(&("GATEWAY", "http")) || std::env::var("GATEWAY").is_ok_and(|kind| kind == "http");
    if is_http { Gateway::Http } else { Gateway::Rest }
}

impl Stack {
    pub async fn start() -> Self {
        Self::with(&[]).await
    }

    pub async fn compat(contract: &str) -> Self {
        Self::with(&[("COMPAT", contract)]).await
    }

    /// An RSA key is slow to make, so all these stacks have the same.
    pub async fn with(variables: Variables<'_>) -> Self {
        static KEY_RING: OnceCell<Value> = OnceCell::const_new();
        let make = async || {
            let stack = Self::without_keys(&[]).await;
            keys::prepare(&stack.app).await.unwrap();
            stack.items("keys").remove(0)
        };
        let stack = Self::without_keys(variables).await;
        stack.plant("accounts", KEY_RING.get_or_init(make).await);
        stack
    }

    /// As just after a first deploy.
    pub async fn without_keys(variables: Variables<'_>) -> Self {
        let database = Arc::new(Database::in_memory().await.unwrap());
        Self::on(database, Clock::stopped_at(start_of_time()), Arc::default(), variables, Some(PATIENCE)).await
    }

    /// For very many writes, which slow the engine down without the indexes that a file is given.
    pub async fn on_file(path: &std::path::Path) -> Self {
        let database = Arc::new(Database::on_file(path, 0).await.unwrap());
        Self::on(database, Clock::stopped_at(start_of_time()), Arc::default(), &[], Some(PATIENCE)).await
    }

    /// Another stack on the same database, as after a restart or on a second Lambda instance.
    pub async fn twin(&self, variables: Variables<'_>) -> Self {
        Self::on(self.database.clone(), self.clock.clone(), self.pump.inbox.clone(), variables, Some(PATIENCE)).await
    }

    /// A twin that waits no longer than a deployed function does.
    pub async fn twin_with_real_timeouts(&self, variables: Variables<'_>) -> Self {
        Self::on(self.database.clone(), self.clock.clone(), self.pump.inbox.clone(), variables, None).await
    }

    async fn on(
        database: Arc<Database>,
        clock: Clock,
        inbox: Arc<Inbox>,
        variables: Variables<'_>,
        patience: Option<Duration>,
    ) -> Self {
        logs::capture();
        let env = local::environment(variables.iter().copied().collect(), &database.url, ROOT_SECRET);
        let plain = aws::config(&env).unwrap();
        let wire = Wire::around(plain.http_client().unwrap());
        let mut aws = plain.into_builder().http_client(wire.clone());
        if let Some(patience) = patience {
            aws = aws.timeout_config(aws::timeouts(patience));
        }
        let aws = aws.build();
        let app = local::start_app(&env, &aws, clock.clone()).await.unwrap();
        let pump = Arc::new(LocalMailer::new(app.clone(), &aws, inbox.clone(), inbox));
        pump.drain().await.unwrap();
        Self {
            router: local::router_behind(gateway(variables), app.clone(), pump.clone()),
            app,
            clock,
            wire,
            pump,
            database,
            aws,
        }
    }

    pub fn pass(&self, time: TimeDelta) {
        self.clock.advance(time);
    }

    pub fn operator(&self) -> Context {
        Context::internal(self.app.clone(), "operator:test")
    }

    pub async fn set(&self, person: &Person, changes: Changes) {
        let cx = self.operator();
        admin::update(&cx, &admin::find(&cx, &person.email).await.unwrap(), &changes).await.unwrap();
    }

    pub async fn deactivate(&self, person: &Person) {
        self.set(person, Changes { is_active: Some(false), ..Changes::default() }).await;
    }

    /// Newest first.
    pub async fn mails(&self, to: &str) -> Vec<Rendered> {
        wire::as_function("mailer", self.pump.drain()).await.unwrap();
        self.pump.inbox.mails(Some(to))
    }

    pub async fn mail(&self, to: &str) -> Rendered {
        self.mails(to).await.into_iter().next().unwrap_or_else(|| panic!("no mail for {to}"))
    }

    pub async fn code(&self, to: &str) -> String {
        self.mail(to).await.code.unwrap()
    }

    pub async fn link_token(&self, to: &str) -> String {
        self.mail(to).await.token.unwrap()
    }

    /// Every item of `accounts` or `counters`, in DynamoDB's JSON.
    pub fn dump(&self, table: &str) -> Vec<Value> {
        let (mut items, mut start) = (Vec::new(), Value::Null);
        loop {
            let request = json!({"TableName": format!("postern-{table}"), "ExclusiveStartKey": start});
            let mut page = json!(self.database.engine.scan(serde_json::from_value(request).unwrap()).unwrap());
            items.append(page["Items"].as_array_mut().unwrap());
            start = page["LastEvaluatedKey"].take();
            if start.is_null() {
                return items;
            }
        }
    }

    /// The accounts table's items of one kind.
    pub fn items(&self, kind: &str) -> Vec<Value> {
        let prefix = format!("{kind}#");
        self.dump("accounts")
            .into_iter()
            .filter(|item| item["pk"]["S"].as_str().unwrap().starts_with(&prefix))
            .collect()
    }

    pub fn plant(&self, table: &str, item: &Value) {
        let request = json!({"TableName": format!("postern-{table}"), "Item": item});
        self.database.engine.put_item(serde_json::from_value(request).unwrap()).unwrap();
    }

    /// Each user has exactly the markers of its address, username, integer id and identities, and no
    /// marker is without its user. It follows that no two users share any of them.
    pub fn assert_markers_match_users(&self) {
        let items = self.dump("accounts");
        let text = |value: &Value| value.as_str().unwrap().to_owned();
        let (mut expected, mut found) = (Vec::new(), Vec::new());
        for item in &items {
            if item["list"]["S"] == "user" {
                let handles = [
                    ("email", &item["email"]["S"]),
                    ("username", &item["username"]["S"]),
                    ("number", &item["number"]["N"]),
                ];
                let held = handles.into_iter().filter(|(_, value)| !value.is_null());
                expected.extend(held.map(|(kind, value)| {
                    (format!("{kind}#{}", text(value).to_lowercase()), text(&item["id"]["S"]), item["ttl"].to_string())
                }));
                for identity in item["identities"]["L"].as_array().into_iter().flatten() {
                    let id =
                        Identity::new("", &text(&identity["M"]["issuer"]["S"]), &text(&identity["M"]["subject"]["S"]))
                            .id();
                    expected.push((format!("identity#{id}"), text(&item["id"]["S"]), item["ttl"].to_string()));
                }
            } else if item.get("handle").is_some() || text(&item["pk"]["S"]).starts_with("identity#") {
                found.push((text(&item["pk"]["S"]), text(&item["user_id"]["S"]), item["ttl"].to_string()));
            }
        }
        expected.sort();
        found.sort();
        assert_eq!(found, expected);
    }
}

pub fn seconds(count: i64) -> TimeDelta {
    TimeDelta::seconds(count)
}

pub fn minutes(count: i64) -> TimeDelta {
    TimeDelta::minutes(count)
}

pub fn hours(count: i64) -> TimeDelta {
    TimeDelta::hours(count)
}

pub fn days(count: i64) -> TimeDelta {
    TimeDelta::days(count)
}

//! Measures whether a page of the console costs more as the table grows.

use anyhow::{Result, ensure};
use postern_shared::flows::accounts::Role;
use postern_shared::flows::accounts::admin::{self, Changes};
use postern_shared::flows::sessions::{self, Login};
use postern_shared::http::tokens_or_error_reply;
use postern_shared::services::passwords::Password;
use postern_shared::{Client, Context, Policy};
use serde_json::Value;

use super::email;
use crate::harness::{self, Harness, PASSWORD, Samples, report};
use crate::metering::Meter;

/// The pages to compare. Each shows the same rows at both table sizes, or a full page of rows.
const PAGES: [&str; 7] = ["", "/users", "/users?q=user1", "/users?q=user330@", "/user?id=ID", "/mail", "/suppressed"];
/// The console accepts a password without a second factor only at a loopback URL.
const LOCAL: (&str, &str) = ("PUBLIC_URL", "http://127.0.0.1");

/// Makes a user an admin, signs them in, and returns their request for each page.
async fn requests(harness: &Harness) -> Result<Vec<Value>> {
    static PAGES_POLICY: Policy = Policy { issues_page_token: true, ..Policy::NATIVE };
    let cx = Context::new(harness.app.clone(), &PAGES_POLICY, Client::default(), LOCAL.1.into());
    let promotion = Changes { role: Some(Role::Admin), ..Changes::default() };
    admin::update(&cx, &admin::find(&cx, &email(1)).await?, &promotion).await?;
    let tokens =
        tokens_or_error_reply(sessions::log_in(&cx, &Login::parse(&email(1))?, &Password::parse(PASSWORD)?).await?)?;
    let cookie = format!("postern-session={}", tokens.page_token.unwrap_or_default());
    let user = admin::find(&cx, &email(330)).await?.id.to_string();
    let request = |page: &&str| {
        harness::event(&format!("/console{}", page.replace("ID", &user)), Value::Null, Some(("cookie", &cookie)))
    };
    PAGES.iter().map(request).collect()
}

/// Returns the number of database calls and read units that each page takes, as text.
async fn usage(harness: &Harness, requests: &[Value]) -> Result<Vec<String>> {
    let (meter, mut usage) = (Meter::default(), Vec::new());
    let proxy = meter.in_front_of(harness.setting("AWS_ENDPOINT_URL_DYNAMODB")).await?;
    let mut console = harness.function("console", &[LOCAL, ("AWS_ENDPOINT_URL_DYNAMODB", &proxy)]).await?;
    console.invoke(&requests[0]).await?;
    for request in requests {
        *meter.read() = Default::default();
        console.invoke(request).await?;
        let reading = meter.read();
        usage.push(format!("{} calls, {} read units", reading.calls, reading.usage.read_units));
    }
    Ok(usage)
}

pub async fn compare(small: &Harness, large: &Harness) -> Result<()> {
    let requests = [requests(small).await?, requests(large).await?];
    let (few, many) = (usage(small, &requests[0]).await?, usage(large, &requests[1]).await?);
    let mut consoles = [small.function("console", &[LOCAL]).await?, large.function("console", &[LOCAL]).await?];
    for (index, page) in PAGES.iter().enumerate() {
        let mut samples = [Samples::default(), Samples::default()];
        for turn in 0..202 {
            let size = turn % 2;
            let reply = samples[size].time(consoles[size].invoke(&requests[size][index])).await?;
            ensure!(reply["statusCode"] == 200, "/console{page} answered {}", reply["statusCode"]);
        }
        let [base, ours] = samples.map(|samples| samples.median());
        let what = format!("/console{page}: {ours:.1} ms, {} over {base:.1} ms, {}", many[index], few[index]);
        report(&what, ours / base, "", 1.2);
    }
    Ok(())
}

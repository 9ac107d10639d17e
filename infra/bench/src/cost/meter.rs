//! Measures what each action uses, with the release functions behind a metering proxy.

use std::collections::HashMap;
use std::net::Ipv4Addr;

use anyhow::{Context, Result, ensure};
use postern::local::gateway;
use postern::local::runtime_api::Instance;
use postern_functions::function::{Declaration, Function, MAILER};
use serde_json::{Value, json};

use super::{ROUND_TRIP_MS, SES_MS};
use crate::harness::{self, Harness, PASSWORD, cpu_ms, event_from, sign_up};
use crate::metering::{Meter, Usage};
use crate::services::Client;

/// The average usage of each action, and the bytes stored for each user.
pub struct Measured {
    pub actions: HashMap<&'static str, Usage>,
    pub stored_bytes: f64,
}

/// The running functions, and the usage that each action has added up so far.
struct Bench {
    harness: Harness,
    meter: Meter,
    functions: HashMap<&'static str, Instance>,
    service: [String; 2],
    requests: u32,
    actions: HashMap<&'static str, Usage>,
}

const METERED: [Declaration; 9] = [
    Function::Register.declaration(),
    Function::VerifyEmail.declaration(),
    Function::Login.declaration(),
    Function::RefreshToken.declaration(),
    Function::Me.declaration(),
    Function::ForgotPassword.declaration(),
    Function::ResetPassword.declaration(),
    Function::Token.declaration(),
    MAILER,
];

impl Bench {
    async fn invoke(&mut self, action: &'static str, name: &str, event: &Value) -> Result<Value> {
        let log_length = |harness: &Harness| harness.folder.path().join("log").metadata().map(|log| log.len() as f64);
        let function = self.functions.get_mut(name).context("no such function")?;
        let (logged, cpu_before) = (log_length(&self.harness)?, cpu_ms(function.pid())?);
        let reply = function.invoke(event).await?;
        // The kernel updates the CPU time only when the function goes back to waiting.
        tokio::time::sleep(std::time::Duration::from_millis(5)).await;
        let cpu = cpu_ms(function.pid())? - cpu_before;
        let mut reading = self.meter.read();
        let (mut usage, calls) = (std::mem::take(&mut reading.usage), std::mem::take(&mut reading.calls));
        let declared = METERED.iter().find(|function| function.name == name).context("no memory size")?;
        let memory = f64::from(declared.memory.megabytes());
        // Tests fix the number of sequential round trips for these three functions. For the others, assume that no two
        // calls overlap.
        let known = [("login", 3.0), ("refresh-token", 2.0), ("me", 1.0)];
        let round_trips =
            known.iter().find(|(function, _)| *function == name).map_or(calls, |(_, round_trips)| *round_trips);
        let millis = cpu * 1769.0 / memory + round_trips * ROUND_TRIP_MS + usage.mails * SES_MS;
        (usage.invocations, usage.gb_seconds) = (1.0, millis / 1000.0 * memory / 1024.0);
        usage.log_bytes = log_length(&self.harness)? - logged;
        if name != "mailer" {
            (usage.requests, usage.reply_bytes) = (1.0, reply.to_string().len() as f64);
        }
        self.actions.entry(action).or_default().add(&usage, 1.0);
        Ok(reply)
    }

    /// Makes one request, and runs the mailer for any email that it queues. Each request comes from a new IP address,
    /// because a real user's requests are hours apart and each opens a new rate limit window.
    async fn request(
        &mut self,
        action: &'static str,
        name: &'static str,
        body: Value,
        tokens: &Value,
    ) -> Result<Value> {
        self.requests += 1;
        let bearer = format!("Bearer {}", tokens["access_token"].as_str().unwrap_or_default());
        let from = Ipv4Addr::from_bits(0x7f00_0000 + self.requests).into();
        let event = event_from(from, &format!("/auth/{name}"), body, Some(("authorization", &bearer)))?;
        let data =
            harness::data(&self.invoke(action, name, &event).await?, if name == "register" { 201 } else { 200 })?;
        let queued_emails = std::mem::take(&mut self.meter.read().queued_emails);
        for pk in queued_emails {
            self.invoke(action, "mailer", &json!({"Records": [{"dynamodb": {"Keys": {"pk": pk}}}]})).await?;
        }
        Ok(data)
    }

    fn find_in_last_email(&self, pick: fn(&str) -> Option<&str>) -> Option<String> {
        self.meter.read().mail_text.split_whitespace().find_map(pick).map(str::to_owned)
    }

    async fn one_of_each(&mut self, name: &str) -> Result<()> {
        let (email, none) = (format!("{name}@example.com"), &Value::Null);
        self.request("sign-up", "register", sign_up(name, &email), none).await?;
        let code = self.find_in_last_email(|word| word.parse::<u32>().ok().map(|_| word));
        self.request("sign-up", "verify-email", json!({"email": email, "code": code}), none).await?;
        let tokens =
            self.request("login", "login", json!({"email_or_username": email, "password": PASSWORD}), none).await?;
        self.request("refresh", "refresh-token", tokens.clone(), none).await?;
        self.request("me", "me", Value::Null, &tokens).await?;
        self.request("reset", "forgot-password", json!({"email": email}), none).await?;
        let token = self.find_in_last_email(|word| word.split_once("token=").map(|(_, token)| token));
        self.request("reset", "reset-password", json!({"token": token, "new_password": PASSWORD}), none).await?;
        harness::data(
            &self.invoke("machine token", "token", &harness::client_credentials(&self.service)?).await?,
            200,
        )?;
        let allowed = self.invoke("preflight", "me", &preflight()?).await?;
        ensure!(allowed.to_string().contains("access-control-allow-origin"), "the preflight was refused: {allowed}");
        self.invoke("sweep", "mailer", &json!({})).await.map(drop)
    }
}

fn preflight() -> Result<Value> {
    let request = http::Request::options("/auth/me").header("origin", "http://localhost:3000");
    let request = request.header("access-control-request-headers", "authorization");
    Ok(gateway::proxy_event(&request.body(())?.into_parts().0, &[], Ipv4Addr::LOCALHOST.into()))
}

pub async fn measure(settings: &[(&str, &str)]) -> Result<Measured> {
    const USERS: usize = 20;
    let (harness, meter, http) = (Harness::new().await?, Meter::default(), Client::new());
    let database = harness.setting("AWS_ENDPOINT_URL_DYNAMODB").to_owned();
    let proxy = meter.in_front_of(&database).await?;
    let variables = [&[("AWS_ENDPOINT_URL_DYNAMODB", &*proxy), ("AWS_ENDPOINT_URL", &proxy)], settings].concat();
    let mut functions = HashMap::new();
    for Declaration { name, .. } in METERED {
        functions.insert(name, harness.function(name, &variables).await?);
    }
    let mut bench = Bench {
        service: harness.add_service().await?,
        harness,
        meter,
        functions,
        requests: 0,
        actions: HashMap::new(),
    };
    for user in 0..=USERS {
        bench.one_of_each(&format!("user{user}")).await?;
        // The first user only warms the functions up, and is not counted.
        if user == 0 {
            bench.actions.clear();
        }
    }
    for usage in bench.actions.values_mut() {
        let total = std::mem::take(usage);
        usage.add(&total, 1.0 / USERS as f64);
    }

    let mut stored_bytes = 0.0;
    for table in ["ACCOUNTS_TABLE", "COUNTERS_TABLE"] {
        let signature = "AWS4-HMAC-SHA256 Credential=local/20300101/us-east-1/dynamodb/aws4_request, SignedHeaders=host, Signature=0";
        let headers = [
            ("authorization", signature),
            ("x-amz-date", "20300101T000000Z"),
            ("x-amz-target", "DynamoDB_20120810.Scan"),
            ("content-type", "application/x-amz-json-1.0"),
        ];
        let (_, scan) = http.call(&database, &headers, &json!({"TableName": bench.harness.setting(table)})).await?;
        // This overestimates, because the JSON is longer than the item that it encodes. DynamoDB adds 100 bytes to each
        // item.
        stored_bytes += scan["Items"]
            .as_array()
            .context("the scan failed")?
            .iter()
            .map(|item| item.to_string().len() as f64 + 100.0)
            .sum::<f64>();
    }
    Ok(Measured { actions: bench.actions, stored_bytes: (stored_bytes / USERS as f64).round() })
}

//! Measures whether response time reveals that an email address has an account.

use anyhow::{Result, ensure};
use serde_json::{Value, json};

use crate::harness::{Harness, Samples, data, event, report, sign_up};

/// Builds a request body from a username and an email address.
type Body = fn(&str, &str) -> Value;

pub async fn run() -> Result<()> {
    let email_only: Body = |_, email| json!({"email": email});
    let email_and_code: Body = |_, email| json!({"email": email, "code": "000000"});
    let cases: [(&str, &str, bool, Body); 7] = [
        ("login", "login", false, |_, email| json!({"email_or_username": email, "password": "WrongPass123"})),
        ("forgot-password", "forgot-password", false, email_only),
        ("email-code", "email-code", false, email_only),
        ("email-code", "email-code/verify", false, email_and_code),
        ("register", "register", true, sign_up),
        ("verify-email", "verify-email", true, email_and_code),
        ("resend-code", "resend-code", true, email_only),
    ];
    for (name, route, hide_accounts, body) in cases {
        let harness = Harness::new().await?;
        let mut register = harness.function("register", &[]).await?;
        let mut function = harness
            .function(name, &[("HIDE_ACCOUNTS", &hide_accounts.to_string()), ("EMAIL_CODE_LOGIN", "true")])
            .await?;
        let mut samples = [Samples::default(), Samples::default()];
        // Each round uses a new known email address (kind 0) and a new unknown one (kind 1), so that both start with
        // fresh rate limit counters.
        let rounds = if hide_accounts { 15 } else { 301 };
        for round in 0..rounds {
            let known = sign_up(&format!("known{round}"), &format!("0.{round}@example.com"));
            data(&register.invoke(&event("/auth/register", known, None)?).await?, 201)?;
        }
        for round in 0..rounds {
            let mut statuses = Vec::new();
            for kind in [round % 2, 1 - round % 2] {
                let probe = event(
                    &format!("/auth/{route}"),
                    body(&format!("probe{kind}_{round}"), &format!("{kind}.{round}@example.com")),
                    None,
                )?;
                statuses.push(samples[kind].time(function.invoke(&probe)).await?["statusCode"].take());
            }
            ensure!(statuses[0] == statuses[1] && statuses[0].as_u64() < Some(429), "{route} answered {statuses:?}");
        }
        let [known, unknown] = samples.map(|samples| samples.median());
        let what = format!(
            "{route}{}: known {known:.2} ms, unknown {unknown:.2} ms. Difference",
            if hide_accounts { " (HIDE_ACCOUNTS)" } else { "" }
        );
        report(&what, (known.max(unknown) / known.min(unknown) - 1.0) * 100.0, "%", 10.0);
    }
    Ok(())
}

//! Whether the time of a reply tells a known address from an unknown one.

use anyhow::{Result, ensure};
use serde_json::{Value, json};

use crate::harness::{Harness, Samples, event, report, sign_up};

type Body = fn(&str, &str) -> Value;

pub async fn run() -> Result<()> {
    let address: Body = |_, email| json!({"email": email});
    let guess: Body = |_, email| json!({"email": email, "code": "000000"});
    let cases: [(&str, &str, bool, Body); 7] = [
        ("login", "login", false, |_, email| json!({"email_or_username": email, "password": "WrongPass123"})),
        ("forgot-password", "forgot-password", false, address),
        ("email-code", "email-code", false, address),
        ("email-code", "email-code/verify", false, guess),
        ("register", "register", true, sign_up),
        ("verify-email", "verify-email", true, guess),
        ("resend-code", "resend-code", true, address),
    ];
    for (name, route, hidden, body) in cases {
        let harness = Harness::new().await?;
        let mut register = harness.function("register", &[]).await?;
        let mut function =
            harness.function(name, &[("HIDE_ACCOUNTS", &hidden.to_string()), ("EMAIL_CODE_LOGIN", "true")]).await?;
        let mut samples = [Samples::default(), Samples::default()];
        // Each round has an address of each kind to itself, so that both meet fresh counters.
        let rounds = if hidden { 15 } else { 301 };
        for round in 0..rounds {
            register
                .invoke(&event(
                    "/auth/register",
                    sign_up(&format!("known{round}"), &format!("0.{round}@example.com")),
                    None,
                )?)
                .await?;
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
            if hidden { " (HIDE_ACCOUNTS)" } else { "" }
        );
        report(&what, (known.max(unknown) / known.min(unknown) - 1.0) * 100.0, "%", 10.0);
    }
    Ok(())
}

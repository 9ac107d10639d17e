//! A model of the monthly AWS bill: usage measured here, times US list prices, with no free tier.

mod meter;

use anyhow::Result;

use self::meter::Measured;
use crate::metering::Usage;
use crate::rig::report;

/// What an active user does in a month.
const MONTH: [(&str, f64); 5] = [("login", 4.0), ("refresh", 30.0), ("me", 30.0), ("sign-up", 0.1), ("reset", 0.05)];
const SWEEPS: f64 = 12.0 * 24.0 * 30.0;

// Assumptions about AWS that cannot be measured here.
const ROUND_TRIP_MS: f64 = 5.0;
const SES_MS: f64 = 150.0;
const COLD_STARTS_PER_INVOCATION: f64 = 0.005;
const COLD_START_SECS: f64 = 0.15;
/// Eight metrics under alarms, and one custom metric.
const ALARMS: f64 = 8.0 * 0.10 + 0.30;
const REST_REQUEST: f64 = 3.50e-6;
const HTTP_REQUEST: f64 = 1.00e-6;

fn bill(month: &Usage, stored_gb: f64) -> [(&'static str, f64); 9] {
    let cold_starts = month.invocations * COLD_STARTS_PER_INVOCATION;
    [
        ("API Gateway", month.requests * REST_REQUEST + month.reply_bytes / 1e9 * 0.09),
        (
            "Lambda",
            month.invocations * 0.20e-6 + (month.gb_seconds + cold_starts * COLD_START_SECS * 0.5) * 0.000_016_666_7,
        ),
        ("DynamoDB writes", month.write_units * 0.625e-6),
        ("DynamoDB reads", month.read_units * 0.125e-6),
        ("Storage and backups", stored_gb * (0.25 + 0.20)),
        ("Mail", month.mails * 0.16e-3),
        ("Logs", month.log_bytes / 1e9 * (0.50 + 0.03)),
        ("Secret", 0.40 + cold_starts * 0.05e-4),
        ("Alarms", ALARMS),
    ]
}

const SIZES: [f64; 4] = [0.0, 1e4, 1e5, 1e6];

/// A month's usage for this many active users.
fn month(measured: &Measured, users: f64) -> Usage {
    let mut month = Usage::default();
    for (action, times) in MONTH {
        month.add(&measured.actions[action], times * users);
    }
    month.add(&measured.actions["sweep"], SWEEPS);
    month
}

fn bills(measured: &Measured) -> [[(&'static str, f64); 9]; 4] {
    SIZES.map(|users| bill(&month(measured, users), users * measured.stored_bytes / 1e9))
}

fn totals(measured: &Measured) -> [f64; 4] {
    bills(measured).map(|bill| bill.iter().map(|(_, dollars)| dollars).sum())
}

fn row(name: &str, values: [f64; 4], digits: usize) {
    println!("{name:<32}{}", values.map(|value| format!("{value:>11.digits$}")).concat());
}

pub async fn run() -> Result<()> {
    let measured = meter::measure(&[]).await?;
    for (action, _) in MONTH {
        let Usage { write_units, read_units, gb_seconds, log_bytes, mails, .. } = measured.actions[action];
        println!(
            "{action}: {write_units:.0} write units, {read_units:.0} read units, {gb_seconds:.4} GB-s, {log_bytes:.0} log bytes, {mails:.0} mails"
        );
    }
    println!("Stored per user: {} bytes", measured.stored_bytes);

    let (bills, total) = (bills(&measured), totals(&measured));
    row("Active users", SIZES, 0);
    for (line, (name, _)) in bills[0].iter().enumerate() {
        row(name, bills.map(|bill| bill[line].1), 2);
    }
    row("Total, modelled ($)", total, 2);
    let saved = SIZES.map(|users| month(&measured, users).requests * (REST_REQUEST - HTTP_REQUEST));
    row("With GATEWAY=http", std::array::from_fn(|size| total[size] - saved[size]), 2);
    row("With HISTORY_LIFETIME=0", totals(&meter::measure(&[("HISTORY_LIFETIME", "0")]).await?), 2);
    report("At 100,000 users", total[2], " $", 45.0);
    Ok(())
}

//! A model of the monthly AWS bill: usage measured here, times US list prices, with no free tier.

mod meter;

use anyhow::Result;

use self::meter::Measured;
use crate::harness::report;
use crate::metering::Usage;

/// How many times an active user does each action in a month.
const MONTH: [(&str, f64); 5] = [("login", 4.0), ("refresh", 30.0), ("me", 30.0), ("sign-up", 0.1), ("reset", 0.05)];
/// How many times the mailer sweeps the outbox in a month: once every five minutes.
const SWEEPS: f64 = 12.0 * 24.0 * 30.0;

// Assumptions about AWS that cannot be measured here.
const ROUND_TRIP_MS: f64 = 5.0;
const SES_MS: f64 = 150.0;
const COLD_STARTS_PER_INVOCATION: f64 = 0.005;
const COLD_START_SECS: f64 = 0.15;
/// The monthly price in dollars of alarms on eight metrics, and of one custom metric.
const ALARMS: f64 = 8.0 * 0.10 + 0.30;
const REST_REQUEST: f64 = 3.50e-6;
const HTTP_REQUEST: f64 = 1.00e-6;

/// Returns each line of a month's bill, in dollars.
fn bill(month: &Usage, stored_gb: f64, request_price: f64) -> [(&'static str, f64); 9] {
    let cold_starts = month.invocations * COLD_STARTS_PER_INVOCATION;
    [
        ("API Gateway", month.requests * request_price + month.reply_bytes / 1e9 * 0.09),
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

/// The numbers of active users for which the bill is modelled.
const SIZES: [f64; 4] = [0.0, 1e4, 1e5, 1e6];

/// One configuration of the stack, to be priced.
#[derive(Clone, Copy)]
struct Case<'a> {
    measured: &'a Measured,
    request_price: f64,
    /// CORS preflights a month for each active user. A user's requests are hours apart, so the browser has cached none.
    preflights: f64,
}

impl Case<'_> {
    fn bills(self) -> [[(&'static str, f64); 9]; 4] {
        let Measured { actions, stored_bytes } = self.measured;
        SIZES.map(|users| {
            let mut month = Usage::default();
            for (action, times) in MONTH.into_iter().chain([("preflight", self.preflights)]) {
                month.add(&actions[action], times * users);
            }
            month.add(&actions["sweep"], SWEEPS);
            bill(&month, users * stored_bytes / 1e9, self.request_price)
        })
    }

    fn totals(self) -> [f64; 4] {
        self.bills().map(total)
    }

    /// Returns what doing this action this many times would add to a month's bill.
    fn price_of(self, action: &str, times: f64) -> f64 {
        let mut usage = Usage::default();
        usage.add(&self.measured.actions[action], times);
        total(bill(&usage, 0.0, self.request_price)) - total(bill(&Usage::default(), 0.0, self.request_price))
    }
}

fn total(bill: [(&str, f64); 9]) -> f64 {
    bill.iter().map(|(_, dollars)| dollars).sum()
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

    let fair = meter::measure(&[("RATE_LIMIT_MODE", "fair")]).await?;
    let no_history = meter::measure(&[("HISTORY_LIFETIME", "0")]).await?;
    let default = Case { measured: &measured, request_price: REST_REQUEST, preflights: 0.0 };
    let http = Case { request_price: HTTP_REQUEST, ..default };
    let cheapest = Case { measured: &fair, ..http };
    let requests = MONTH.map(|(action, times)| (action, times * measured.actions[action].requests));
    let all_requests: f64 = requests.iter().map(|(_, count)| count).sum();
    let me_requests: f64 = requests.iter().filter(|(action, _)| *action == "me").map(|(_, count)| count).sum();

    let bills = default.bills();
    row("Active users", SIZES, 0);
    for (line, (name, _)) in bills[0].iter().enumerate() {
        row(name, bills.map(|bill| bill[line].1), 2);
    }
    for (name, case) in [
        ("Total, modelled ($)", default),
        ("With HISTORY_LIFETIME=0", Case { measured: &no_history, ..default }),
        ("With GATEWAY=http", http),
        ("With that and fair limits", cheapest),
        ("A preflight for each `me`", Case { preflights: me_requests, ..default }),
        ("A preflight for each request", Case { preflights: all_requests, ..default }),
        ("The same, http and fair", Case { preflights: all_requests, ..cheapest }),
    ] {
        row(name, case.totals(), 2);
    }
    let [by_rest, by_http] = [default, http].map(|case| case.price_of("machine token", 1e6));
    println!("A million machine tokens: ${by_rest:.2}, or ${by_http:.2} with GATEWAY=http");
    report("At 100,000 users", default.totals()[2], " $", 42.0);
    report("The same with GATEWAY=http and fair limits", cheapest.totals()[2], " $", 23.0);
    Ok(())
}

//! The benchmark behind `make bench`. Run it from the repository's root, on Linux. `docs/reference/performance.md` describes the
//! method.

mod cost;
mod harness;
mod latency;
mod load;
mod metering;
mod postgres;
mod scale;
mod services;
mod timing;

use anyhow::{Result, bail};

const SECTIONS: [&str; 7] = ["cold", "warm", "machines", "scale", "load", "timing", "cost"];

#[tokio::main]
async fn main() -> Result<()> {
    let chosen: Vec<String> = std::env::args().skip(1).collect();
    let chosen: Vec<&str> =
        if chosen.is_empty() { SECTIONS.into() } else { chosen.iter().map(String::as_str).collect() };
    for section in chosen {
        println!("\n== {section}");
        match section {
            "cold" => latency::cold().await?,
            "warm" => latency::warm().await?,
            "machines" => latency::machines().await?,
            "scale" => scale::run().await?,
            "load" => load::run().await?,
            "timing" => timing::run().await?,
            "cost" => cost::run().await?,
            _ => bail!("the sections are {}", SECTIONS.join(", ")),
        }
    }
    Ok(())
}

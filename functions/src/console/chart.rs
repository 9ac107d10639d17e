//! A bar chart of daily counts, rendered on the server as SVG.

use askama::Template;
use chrono::NaiveDate;

use super::format::figure;

#[derive(Template)]
#[template(path = "console/chart.html")]
pub struct Chart {
    name: &'static str,
    days: Vec<(NaiveDate, u64)>,
    /// The total for the preceding period of the same length.
    before: u64,
}

impl askama::filters::HtmlSafe for Chart {}

impl Chart {
    /// Draws the later half of `days`, and compares it with the earlier.
    pub fn new(name: &'static str, mut days: Vec<(NaiveDate, u64)>) -> Self {
        let before = days.drain(..days.len() / 2).map(|(_, count)| count).sum();
        Self { name, days, before }
    }

    fn total(&self) -> u64 {
        self.days.iter().map(|(_, count)| count).sum()
    }

    fn today(&self) -> String {
        figure(self.days.last().map_or(0, |(_, count)| *count))
    }

    fn trend(&self) -> Option<String> {
        let percent = (self.before > 0).then(|| (self.total() as f64 / self.before as f64 - 1.0) * 100.0)?;
        Some(format!("{:+}% on the {} days before", percent.round() as i64, self.days.len()))
    }

    /// The top of the y-axis: the smallest round number that no bar exceeds, and whose half is a whole number.
    fn ceiling(&self) -> u64 {
        let highest = self.days.iter().map(|(_, count)| *count).max().unwrap_or(0);
        let mut round = (0..18).flat_map(|power| [2, 4, 6, 8, 10].map(|digit| digit * 10_u64.pow(power)));
        round.find(|round| *round >= highest).unwrap_or(highest)
    }

    /// Each bar's height out of 100, and its tooltip. Any count above zero gets a visible bar.
    fn bars(&self) -> Vec<(f64, String)> {
        let bar = |(date, count): &(NaiveDate, u64)| {
            let height = (*count as f64 * 1000.0 / self.ceiling() as f64).round() / 10.0;
            (
                if *count > 0 { height.max(1.0) } else { 0.0 },
                format!("{}: {}", date.format("%a %-d %b"), figure(*count)),
            )
        };
        self.days.iter().map(bar).collect()
    }

    /// The labels of the x-axis: the first day, the middle one and the last.
    fn ticks(&self) -> Vec<String> {
        let days = [self.days.first(), self.days.get(self.days.len() / 2), self.days.last()];
        days.into_iter().flatten().map(|(date, _)| date.format("%-d %b").to_string()).collect()
    }
}

//! Daily counts of sign-ups and sign-ins. Each month is sharded over a few items, which have an attribute for each day
//! and metric.

use std::iter::successors;

use chrono::{Datelike, NaiveDate};

use super::counters::send;
use super::item::{Key, integer};
use super::{Kind, Store, number, text};
use crate::model::{DailyCounts, DailyMetric, Result};
use crate::services::vault::random_text;

/// The number of items per month. DynamoDB allows one item 1,000 writes a second. Lowering this would hide the counts
/// that are stored in the dropped shards.
const SHARDS: u8 = 12;

fn key(date: NaiveDate, shard: u8) -> Key {
    Key::of(Kind::Daily, format!("{}-{:02}#{shard}", date.year(), date.month()))
}

fn attribute(date: NaiveDate, metric: DailyMetric) -> String {
    format!("{}_{}", if metric == DailyMetric::SignUps { "up" } else { "in" }, date.day())
}

impl Store {
    pub(crate) async fn count_today(&self, metric: DailyMetric) -> Result<()> {
        let today = self.clock.now().date_naive();
        let update = (self.client.update_item().table_name(&self.accounts))
            .set_key(Some(key(today, fastrand::u8(..SHARDS)).attributes()))
            .update_expression("SET v = :one, latest = :hit ADD #count :one")
            .condition_expression("attribute_not_exists(pk) OR latest <> :hit")
            .expression_attribute_names("#count", attribute(today, metric))
            .expression_attribute_values(":hit", text(random_text::<9>()))
            .expression_attribute_values(":one", number(1));
        send(update).await.map(drop)
    }

    /// The counts for the last `count` days, ending with today. Half a year takes one call.
    pub async fn days(&self, count: usize) -> Result<Vec<DailyCounts>> {
        let dates: Vec<_> = successors(Some(self.clock.now().date_naive()), NaiveDate::pred_opt).take(count).collect();
        let months = dates.chunk_by(|one, other| one.month() == other.month());
        let keys: Vec<_> = months.flat_map(|month| (0..SHARDS).map(|shard| key(month[0], shard))).collect();
        let mut items = Vec::new();
        for keys in keys.chunks(100) {
            items.extend(self.get_many_raw(keys).await?.into_iter().flatten());
        }
        let total = |date, metric| {
            let (shards, name) = (Vec::from_iter((0..SHARDS).map(|shard| key(date, shard))), attribute(date, metric));
            let month_items = items.iter().filter(|item| shards.iter().any(|key| key.is_key_of(item)));
            month_items.filter_map(|item| integer(item, &name)).map(i64::unsigned_abs).sum()
        };
        let day = |date| DailyCounts {
            date,
            sign_ups: total(date, DailyMetric::SignUps),
            sign_ins: total(date, DailyMetric::SignIns),
        };
        Ok(dates.into_iter().rev().map(day).collect())
    }
}

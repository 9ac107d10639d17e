//! `postern users history`

use anyhow::Result;
use postern_shared::Context;
use postern_shared::model::{Actor, HistoryEntry};
use serde_json::{Value, json};
use uuid::Uuid;

use super::output;

pub async fn show(cx: &Context, user_id: Uuid, limit: usize, json: bool) -> Result<()> {
    let (mut entries, mut after) = (Vec::new(), None);
    loop {
        let page = cx.app.store.history(user_id, after.as_deref(), 100).await?;
        entries.extend(page.items);
        after = page.next;
        if after.is_none() || entries.len() >= limit {
            break;
        }
    }
    entries.truncate(limit);
    if json {
        let view = |entry: &HistoryEntry| {
            let mut view = json!(entry);
            view["times"] = json!(entry.times);
            view
        };
        return Ok(output::json(&Value::from_iter(entries.iter().map(view)))?);
    }
    Ok(output::table(Some(["WHEN", "EVENT", "DETAIL", "BY", "FROM"]), entries.into_iter().map(row))?)
}

fn row(entry: HistoryEntry) -> [String; 5] {
    let event = match entry.times {
        1 => entry.words().to_owned(),
        times => format!("{}, {times} times", entry.words()),
    };
    let by = entry.actor.map(|actor| match actor {
        Actor::User(id) => format!("user {id}"),
        Actor::Client(id) => format!("client {id}"),
        Actor::Operator(name) => format!("operator {name}"),
    });
    let [detail, by, from] = [entry.detail, by, entry.ip].map(Option::unwrap_or_default);
    [output::time(entry.at), event, detail, by, from]
}

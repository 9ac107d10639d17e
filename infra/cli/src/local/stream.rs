//! The table's stream, as Lambda would hand it to a function.

use anyhow::{Context, Result};
use aws_sdk_dynamodbstreams::Client;
use aws_sdk_dynamodbstreams::types::{Record, ShardIteratorType};
use postern_shared::App;
use serde_json::{Value, json};

const BATCH: i32 = 100;

/// A reader's position in the stream: one iterator per shard.
pub struct StreamPosition(Vec<String>);

impl StreamPosition {
    pub async fn at_the_end(app: &App, streams: &Client) -> Result<Self> {
        let arn = app.store.stream_arn().await?;
        let description = streams.describe_stream().stream_arn(&arn).send().await?.stream_description;
        let mut iterators = Vec::new();
        for shard in description.and_then(|stream| stream.shards).unwrap_or_default() {
            let request = streams.get_shard_iterator().stream_arn(&arn).set_shard_id(shard.shard_id);
            iterators.extend(request.shard_iterator_type(ShardIteratorType::Latest).send().await?.shard_iterator);
        }
        Ok(Self(iterators))
    }

    /// Gives `function` each batch of new records.
    pub async fn advance<F>(mut self, streams: &Client, function: impl Fn(Value) -> F) -> Result<Self>
    where
        F: Future<Output = postern_shared::Result<Value>>,
    {
        for iterator in &mut self.0 {
            loop {
                let page = streams.get_records().shard_iterator(&*iterator).limit(BATCH).send().await?;
                let records: Vec<_> = page.records().iter().map(to_lambda_record).collect();
                let is_last = records.len() < BATCH as usize;
                function(json!({"Records": records})).await?;
                *iterator = page.next_shard_iterator.context("the shard has closed")?;
                if is_last {
                    break;
                }
            }
        }
        Ok(self)
    }
}

fn to_lambda_record(record: &Record) -> Value {
    let change = record.dynamodb();
    let pk = change.and_then(|change| change.keys()?.get("pk")?.as_s().ok());
    json!({
        "eventName": record.event_name().map(|name| name.as_str()),
        "dynamodb": {"Keys": {"pk": {"S": pk}}, "SequenceNumber": change.and_then(|change| change.sequence_number())},
    })
}

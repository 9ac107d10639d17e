//! The tables' definitions, for DynamoDB-compatible engines that CloudFormation does not set up. A test checks that
//! `template.yaml` matches them.

use aws_sdk_dynamodb::error::BuildError;
use aws_sdk_dynamodb::operation::create_table::builders::CreateTableFluentBuilder;
use aws_sdk_dynamodb::types::{
    AttributeDefinition, BillingMode, GlobalSecondaryIndex, KeySchemaElement, KeyType, PointInTimeRecoveryStatus,
    Projection, ProjectionType, ScalarAttributeType, StreamSpecification, StreamViewType, TimeToLiveSpecification,
    TimeToLiveStatus,
};

use super::{Store, failure};
use crate::model::{Error, Result};

pub const LIST_INDEX: &str = "lists";

impl Store {
    /// Creates whichever tables are missing.
    pub async fn create_tables(&self) -> Result<()> {
        for (name, request) in self.definitions().map_err(Error::internal)? {
            match request.table_name(name).billing_mode(BillingMode::PayPerRequest).send().await {
                Err(error) if error.as_service_error().is_some_and(|e| e.is_resource_in_use_exception()) => continue,
                outcome => outcome.map_err(failure)?,
            };
            let ttl = TimeToLiveSpecification::builder().attribute_name("ttl").enabled(true).build();
            let request = self.client.update_time_to_live().table_name(name);
            request.time_to_live_specification(ttl.map_err(Error::internal)?).send().await.map_err(failure)?;
        }
        Ok(())
    }

    /// The tables from which expired items are not being removed.
    pub async fn tables_without_ttl(&self) -> Result<Vec<String>> {
        let mut without_ttl = Vec::new();
        for table in [&self.accounts, &self.counters] {
            let reply = self.client.describe_time_to_live().table_name(table).send().await.map_err(failure)?;
            let is_on = reply.time_to_live_description.is_some_and(|ttl| {
                ttl.time_to_live_status == Some(TimeToLiveStatus::Enabled) && ttl.attribute_name() == Some("ttl")
            });
            without_ttl.extend((!is_on).then(|| table.clone()));
        }
        Ok(without_ttl)
    }

    /// Whether the accounts table has point-in-time recovery.
    pub async fn is_backed_up(&self) -> Result<bool> {
        let reply =
            self.client.describe_continuous_backups().table_name(&self.accounts).send().await.map_err(failure)?;
        let recovery =
            reply.continuous_backups_description.and_then(|backups| backups.point_in_time_recovery_description);
        Ok(recovery.is_some_and(|r| r.point_in_time_recovery_status == Some(PointInTimeRecoveryStatus::Enabled)))
    }

    pub async fn stream_arn(&self) -> Result<String> {
        let reply = self.client.describe_table().table_name(&self.accounts).send().await.map_err(failure)?;
        reply.table.and_then(|table| table.latest_stream_arn).ok_or_else(|| Error::internal("the table has no stream"))
    }

    fn definitions(&self) -> Result<[(&str, CreateTableFluentBuilder); 2], BuildError> {
        let string =
            |name| AttributeDefinition::builder().attribute_name(name).attribute_type(ScalarAttributeType::S).build();
        let key = |name, kind| KeySchemaElement::builder().attribute_name(name).key_type(kind).build();
        let index = GlobalSecondaryIndex::builder()
            .index_name(LIST_INDEX)
            .key_schema(key("list", KeyType::Hash)?)
            .key_schema(key("pk", KeyType::Range)?)
            .projection(Projection::builder().projection_type(ProjectionType::KeysOnly).build());
        let stream = StreamSpecification::builder().stream_enabled(true).stream_view_type(StreamViewType::KeysOnly);
        let counters =
            self.client.create_table().attribute_definitions(string("pk")?).key_schema(key("pk", KeyType::Hash)?);
        let accounts = (counters.clone())
            .attribute_definitions(string("sk")?)
            .attribute_definitions(string("list")?)
            .key_schema(key("sk", KeyType::Range)?)
            .global_secondary_indexes(index.build()?)
            .stream_specification(stream.build()?);
        Ok([(&self.accounts, accounts), (&self.counters, counters)])
    }
}

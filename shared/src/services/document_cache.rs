//! What other services publish, such as a provider's keys, as this process last fetched it.

use std::collections::HashMap;
use std::sync::{Arc, PoisonError, RwLock};

use chrono::TimeDelta;
use serde_json::Value;

use crate::model::Time;

/// A key that a provider has withdrawn is accepted for no longer than this.
const LIFETIME: TimeDelta = TimeDelta::hours(1);

/// Strangers can choose the URLs of some. With more than this, all are forgotten.
const MOST: usize = 500;

/// By URL.
#[derive(Default)]
pub(crate) struct DocumentCache(RwLock<HashMap<String, (Time, Arc<Value>)>>);

impl DocumentCache {
    pub fn get(&self, url: &str, now: Time) -> Option<Arc<Value>> {
        let documents = self.0.read().unwrap_or_else(PoisonError::into_inner);
        documents.get(url).filter(|(fetched_at, _)| now - *fetched_at < LIFETIME).map(|(_, document)| document.clone())
    }

    pub fn keep(&self, url: &str, document: Value, now: Time) -> Arc<Value> {
        let document = Arc::new(document);
        let mut documents = self.0.write().unwrap_or_else(PoisonError::into_inner);
        if documents.len() >= MOST {
            documents.clear();
        }
        documents.insert(url.to_owned(), (now, document.clone()));
        document
    }
}

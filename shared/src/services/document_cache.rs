//! An in-process cache of the JSON documents that other services publish, such as a provider's keys.

use std::collections::HashMap;
use std::sync::{Arc, PoisonError, RwLock};

use chrono::TimeDelta;
use serde_json::Value;

use crate::model::Time;

/// A key that a provider has withdrawn is accepted for no longer than this.
const LIFETIME: TimeDelta = TimeDelta::hours(1);

/// The cache is emptied when it reaches this size. It needs a bound because strangers can choose some of the URLs.
const CAPACITY: usize = 500;

/// Each document and the time when it was fetched, by URL.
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
        if documents.len() >= CAPACITY {
            documents.clear();
        }
        documents.insert(url.to_owned(), (now, document.clone()));
        document
    }
}

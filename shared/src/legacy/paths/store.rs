//! The released path of [`crate::services::store`].

pub use crate::services::store::{
    CounterState as Tally, Handle, Item, Key, Kind, Page, Store, Stored, Transaction, schema,
};

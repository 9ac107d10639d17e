//! Parsing JSON that a user may have written, so that it stays data.
//!
//! `serde_json::Value` gives one key, `$serde_json::private::RawValue`, a meaning of its own: it parses the key's value
//! as JSON again, or fails. The Lambda runtime turns that feature on. Here every key is just a key.

use std::fmt;

use serde::de::{Error, MapAccess, SeqAccess, Visitor};
use serde::{Deserialize, Deserializer};
use serde_json::{Map, Value};

pub fn parse(text: &[u8]) -> serde_json::Result<Value> {
    serde_json::from_slice(text).map(|Literal(value)| value)
}

/// A JSON value, exactly as it was written.
#[non_exhaustive]
pub struct Literal(pub Value);

impl<'de> Deserialize<'de> for Literal {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(AnyValue).map(Self)
    }
}

/// Reads a JSON object exactly as it was written. Use it with `deserialize_with`.
pub(super) fn object<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Map<String, Value>, D::Error> {
    match Literal::deserialize(deserializer)? {
        Literal(Value::Object(members)) => Ok(members),
        Literal(_) => Err(D::Error::custom("expected an object")),
    }
}

/// A visitor that builds a `Value` without treating any key specially.
struct AnyValue;

macro_rules! scalars {
    ($($method:ident($kind:ty),)*) => {
        $(fn $method<E: Error>(self, scalar: $kind) -> Result<Value, E> {
            Ok(scalar.into())
        })*
    };
}

impl<'de> Visitor<'de> for AnyValue {
    type Value = Value;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("a JSON value")
    }

    scalars! { visit_bool(bool), visit_i64(i64), visit_u64(u64), visit_f64(f64), visit_str(&str), visit_string(String), }

    fn visit_unit<E: Error>(self) -> Result<Value, E> {
        Ok(Value::Null)
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut list: A) -> Result<Value, A::Error> {
        let mut items = Vec::new();
        while let Some(Literal(item)) = list.next_element()? {
            items.push(item);
        }
        Ok(items.into())
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<Value, A::Error> {
        let mut members = Map::new();
        while let Some((name, Literal(member))) = map.next_entry()? {
            members.insert(name, member);
        }
        Ok(members.into())
    }
}

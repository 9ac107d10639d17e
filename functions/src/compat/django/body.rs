//! Parses the three kinds of body that Django REST framework accepts: JSON, URL-encoded forms and multipart forms.

use std::convert::Infallible;

use futures_util::{FutureExt, stream};
use http::header::CONTENT_TYPE;
use postern_shared::http::Request;
use postern_shared::{Error, Result};
use serde_json::{Map, Value, json};

use crate::call::BodyFormat;

const FORM: &str = "application/x-www-form-urlencoded";
pub(super) const MULTIPART: &str = "multipart/form-data";

pub const BODIES: BodyFormat = BodyFormat { media_types: &["application/json", FORM, MULTIPART], read };

/// Whether the body is to be parsed as this media type. `curl -d` labels JSON as a form, so `Content-Type` alone is not
/// enough.
pub(super) fn is(media_type: &str, request: &Request) -> bool {
    let content_type =
        request.header(CONTENT_TYPE).and_then(|content_type| content_type.split(';').next()).unwrap_or_default();
    let is_json = matches!(request.bare_body(), [] | [b'{' | b'[', ..] | b"null");
    content_type.trim().eq_ignore_ascii_case(media_type) && !is_json
}

fn read(request: &Request) -> Result<Option<Map<String, Value>>> {
    if is(FORM, request) {
        Ok(Some(nest(request.form_fields())))
    } else if is(MULTIPART, request) {
        // The whole body is in memory, so the parser never has to wait.
        let parts = parts(request).now_or_never().unwrap_or(Err(multer::Error::IncompleteStream));
        parts.map(|fields| Some(nest(fields))).map_err(|error| Error::MalformedBody(error.to_string()))
    } else {
        request.json()
    }
}

/// Reads the text fields of a multipart body. No form accepts a file, so files are ignored like any unknown field.
async fn parts(request: &Request) -> multer::Result<Map<String, Value>> {
    let boundary = multer::parse_boundary(request.header(CONTENT_TYPE).unwrap_or_default())?;
    let body = stream::iter([Ok::<_, Infallible>(request.body.clone())]);
    let (mut parser, mut fields) = (multer::Multipart::new(body, boundary), Map::new());
    while let Some(part) = parser.next_field().await? {
        if let (Some(name), None) = (part.name().map(str::to_owned), part.file_name()) {
            fields.insert(name, String::from_utf8_lossy(&part.bytes().await?).into());
        }
    }
    Ok(fields)
}

/// Turns dotted names into nested objects. A Django form sends a nested serializer's fields under names like
/// `profile.bio`.
fn nest(flat: Map<String, Value>) -> Map<String, Value> {
    let mut fields = Map::new();
    for (name, value) in flat {
        let Some((outer, inner)) = name.split_once('.') else {
            fields.insert(name, value);
            continue;
        };
        if let Value::Object(nested) = fields.entry(outer).or_insert(json!({})) {
            nested.insert(inner.to_owned(), value);
        }
    }
    fields
}

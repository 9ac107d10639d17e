//! Partial updates, in which only the changed fields are validated.

use std::marker::PhantomData;

use serde::Serialize;
use serde_json::{Map, Value};

use super::form::{Description, Form, Reader};
use crate::model::{Error, Result};
use crate::services::Context;

/// A form that is validated only after its unchanged fields have been dropped.
///
/// Clients send a whole profile back with one field changed. An account that was imported, or made under other rules,
/// may lack a required field or hold a value that today's rules refuse.
pub struct Patch<F> {
    fields: Option<Map<String, Value>>,
    form: PhantomData<F>,
}

impl<F: Form> Patch<F> {
    /// Parses the form, without the fields whose values are the same as in `current`.
    pub fn against(mut self, current: &impl Serialize, cx: &Context) -> Result<F> {
        let current = serde_json::to_value(current).map_err(Error::internal)?;
        let is_blank = |value: &Value| value.is_null() || value == "";
        if let Some(fields) = &mut self.fields {
            fields.retain(|name, sent| *sent != current[name] && !(is_blank(sent) && is_blank(&current[name])));
        }
        F::parse(self.fields.as_ref(), cx)
    }
}

impl<F: Form> Form for Patch<F> {
    fn read(reader: &mut Reader) -> Option<Self> {
        Some(Self { fields: reader.object.cloned(), form: PhantomData })
    }

    fn describe(description: &mut Description) {
        F::describe(description);
    }
}

//! Request bodies. [`form!`](crate::form) declares one, and each field's type carries its validation rules.
//!
//! Serde is not used because it would stop at the first bad field, and the APIs report all of them, by name.

use serde_json::{Map, Value, json};

use crate::flows::sessions::Caller;
use crate::model::{Change, Error, FieldError, FieldErrors, Problem, Result};
use crate::services::Context;

/// Declares a struct that is read from a JSON object, and describes itself for OpenAPI.
/// `as "name"` gives a field another name on the wire.
#[macro_export]
macro_rules! form {
    ($(#[$meta:meta])* $vis:vis struct $name:ident { $($field:ident $(as $wire:literal)?: $kind:ty),* $(,)? }) => {
        $(#[$meta])*
        $vis struct $name { $(pub $field: $kind),* }

        impl $crate::http::form::Form for $name {
            fn read(reader: &mut $crate::http::form::Reader) -> Option<Self> {
                $(let $field = reader.field::<$kind>(stringify!($field), [$($wire,)? stringify!($field)][0]);)*
                Some(Self { $($field: $field?),* })
            }

            fn describe(description: &mut $crate::http::form::Description) {
                $(description.field::<$kind>(stringify!($field), [$($wire,)? stringify!($field)][0]);)*
            }
        }
    };
}

/// A request body that can be read and validated field by field, and can describe itself for OpenAPI.
pub trait Form: Sized {
    /// False for `()`, the form of a route that ignores its body.
    const IS_READ: bool = true;

    fn read(reader: &mut Reader) -> Option<Self>;

    fn describe(description: &mut Description);

    /// Reads the form, and reports every field that is wrong. `object` is `None` for an empty body, which is fine if
    /// every field is optional.
    #[expect(deprecated, reason = "release 0.2.0's `authenticate` notes its caller in the context")]
    fn parse(object: Option<&Map<String, Value>>, cx: &Context) -> Result<Self> {
        Reader::new(object, cx, cx.excuses_password.get() == Some(&true)).read()
    }

    /// [`Self::parse`], for a signed-in user, who may be allowed to leave their own password out.
    fn parse_for(caller: &Caller, object: Option<&Map<String, Value>>, cx: &Context) -> Result<Self> {
        Reader::new(object, cx, caller.may_omit_password(cx)).read()
    }
}

impl Form for () {
    const IS_READ: bool = false;

    fn read(_: &mut Reader) -> Option<Self> {
        Some(())
    }

    fn describe(_: &mut Description) {}
}

/// A pair of forms is read from one body that has the fields of both.
impl<A: Form, B: Form> Form for (A, B) {
    fn read(reader: &mut Reader) -> Option<Self> {
        let (a, b) = (A::read(reader), B::read(reader));
        a.zip(b)
    }

    fn describe(description: &mut Description) {
        A::describe(description);
        B::describe(description);
    }
}

/// Reads a form's fields from a JSON object, and collects their errors.
pub struct Reader<'a> {
    pub(super) object: Option<&'a Map<String, Value>>,
    cx: &'a Context,
    may_omit_password: bool,
    errors: Vec<FieldError>,
}

impl<'a> Reader<'a> {
    fn new(object: Option<&'a Map<String, Value>>, cx: &'a Context, may_omit_password: bool) -> Self {
        Self { object, cx, may_omit_password, errors: Vec::new() }
    }

    fn read<F: Form>(mut self) -> Result<F> {
        let form = F::read(&mut self);
        form.ok_or(Error::Fields(FieldErrors { errors: self.errors, empty_body: self.object.is_none() }))
    }

    pub fn field<F: Field>(&mut self, name: &'static str, wire: &'static str) -> Option<F> {
        let value = self.object.and_then(|object| object.get(wire));
        let read = F::read(&Input { name, wire, value, cx: self.cx });
        if self.may_omit_password
            && matches!(read, Err(Problem::Missing | Problem::Blank))
            && let Some(omitted) = F::omitted_password()
        {
            return Some(omitted);
        }
        read.map_err(|problem| self.errors.push(FieldError { field: wire, problem })).ok()
    }
}

/// A form's JSON Schema, under construction.
pub struct Description<'a> {
    required_at_sign_up: &'a [&'a str],
    properties: Map<String, Value>,
    required: Vec<&'static str>,
}

impl<'a> Description<'a> {
    pub fn of<F: Form>(required_at_sign_up: &'a [&'a str]) -> Value {
        let mut description = Self { required_at_sign_up, properties: Map::new(), required: Vec::new() };
        F::describe(&mut description);
        json!({"type": "object", "properties": description.properties, "required": description.required})
    }

    pub fn field<F: Field>(&mut self, name: &'static str, wire: &'static str) {
        self.properties.insert(wire.to_owned(), F::schema());
        if F::is_required(self.required_at_sign_up.contains(&name)) {
            self.required.push(wire);
        }
    }
}

/// The raw value of one field of a request, with what is needed to validate it.
pub struct Input<'a> {
    /// The field's name in the native API.
    pub name: &'static str,
    /// The field's name in this request's JSON.
    pub wire: &'static str,
    pub value: Option<&'a Value>,
    pub cx: &'a Context,
}

impl Input<'_> {
    /// The field's name for use in a message: `first_name` becomes "First name".
    pub fn label(&self) -> String {
        let (first, rest) = self.name.split_at(1);
        first.to_uppercase() + &rest.replace('_', " ")
    }

    /// Returns the value, or an error if it is absent or null.
    pub fn present(&self) -> Result<&Value, Problem> {
        self.value.filter(|value| !value.is_null()).ok_or(Problem::Missing)
    }

    pub fn verbatim(&self) -> Result<&str, Problem> {
        match self.present()?.as_str() {
            Some("") => Err(Problem::Blank),
            Some(text) => Ok(text),
            None => Err(format!("{} must be a string", self.wire).into()),
        }
    }

    pub fn trimmed(&self) -> Result<&str, Problem> {
        Some(self.verbatim()?.trim()).filter(|text| !text.is_empty()).ok_or(Problem::Blank)
    }
}

/// A type that a form's field can have. It validates the value, and gives its JSON Schema.
pub trait Field: Sized {
    fn read(input: &Input) -> Result<Self, Problem>;

    fn schema() -> Value;

    fn is_required(_required_at_sign_up: bool) -> bool {
        true
    }

    /// The field's value when the caller may leave out their own password and has done so. Only the type that holds
    /// that password overrides this.
    fn omitted_password() -> Option<Self> {
        None
    }
}

/// Absent, null and blank all mean "none".
impl<F: Field> Field for Option<F> {
    fn read(input: &Input) -> Result<Self, Problem> {
        match F::read(input) {
            Err(Problem::Missing | Problem::Blank) => Ok(None),
            read => read.map(Some),
        }
    }

    fn schema() -> Value {
        json!({"anyOf": [F::schema(), {"type": "null"}]})
    }

    fn is_required(_: bool) -> bool {
        false
    }
}

/// A form inside a form.
pub struct Nested<F>(pub F);

impl<F: Form> Field for Nested<F> {
    fn read(input: &Input) -> Result<Self, Problem> {
        let object = input.present()?.as_object().ok_or_else(|| format!("{} must be an object", input.wire))?;
        F::parse(Some(object), input.cx).map(Self).map_err(|error| error.to_string().into())
    }

    fn schema() -> Value {
        Description::of::<F>(&[])
    }
}

/// A sign-up field that is required if the contract, or `REQUIRED_FIELDS`, says so.
pub struct IfRequired<F>(pub Option<F>);

impl<F: Into<String>> IfRequired<F> {
    pub fn text(self) -> Option<String> {
        self.0.map(Into::into)
    }
}

impl<F: Field> Field for IfRequired<F> {
    fn read(input: &Input) -> Result<Self, Problem> {
        if input.cx.requires(input.name) { F::read(input).map(Some) } else { Option::read(input) }.map(Self)
    }

    fn schema() -> Value {
        F::schema()
    }

    fn is_required(required_at_sign_up: bool) -> bool {
        required_at_sign_up
    }
}

/// An absent field keeps the value. Null or blank clears it, unless sign-up would have required the field.
impl<F: Field> Field for Change<F> {
    fn read(input: &Input) -> Result<Self, Problem> {
        if input.value.is_none() {
            return Ok(Self::Keep);
        }
        Ok(IfRequired::read(input)?.0.map_or(Self::Clear, Self::Set))
    }

    fn schema() -> Value {
        Option::<F>::schema()
    }

    fn is_required(_: bool) -> bool {
        false
    }
}

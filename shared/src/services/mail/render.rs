//! Rendering an email from its templates.

use std::collections::{BTreeMap, BTreeSet};

use askama::filters::{Escaper, Html};
use minijinja::{AutoEscape, Environment, UndefinedBehavior, Value};
use serde::{Deserialize, Serialize};

use super::default_templates::DefaultTemplate;
use super::{Message, Notice};
use crate::model::{Email, Error, Result};
use crate::services::settings::Brand;

/// The file name and default source of the layout that the HTML templates extend.
pub(super) const LAYOUT: (&str, &str) = ("layout.html", include_str!("../../../templates/layout.html"));
/// How many steps a template may take. It is far more than an email needs, but stops a loop from holding up the mailer.
const FUEL: u64 = 100_000;

/// An email that is ready to send. Its code, token and link are also given separately, as the local inbox shows them.
#[derive(Clone, Serialize, Deserialize)]
pub struct Rendered {
    pub to: Email,
    pub subject: String,
    pub text: String,
    pub html: String,
    pub code: Option<String>,
    pub token: Option<String>,
    pub link: Option<String>,
}

/// Everything that is needed to render one email.
pub(super) struct TemplateValues<'a> {
    pub brand: &'a Brand,
    pub to: &'a Email,
    pub first_name: Option<&'a str>,
    pub template: &'a DefaultTemplate<'a>,
}

impl Rendered {
    /// Renders a test email, which shows that delivery works.
    pub fn test(brand: &Brand, to: &Email) -> Result<Self> {
        let message = Message::Notice { notice: Notice::Test };
        let template =
            &DefaultTemplate::of(&message).ok_or_else(|| Error::internal("the test email has no template"))?;
        TemplateValues { brand, to, first_name: None, template }.render(&BTreeMap::new()).map_err(Error::internal)
    }
}

impl TemplateValues<'_> {
    /// Renders the email, using `replacements` in place of the default files of the same names. It fails if a part is
    /// empty, or lacks the link or code that its reader needs. The error names the file at fault.
    pub fn render(&self, replacements: &BTreeMap<String, String>) -> Result<Rendered, String> {
        let (mut engine, values, DefaultTemplate { name, code, link, .. }) = (engine(), self.values(), self.template);
        for (file, default_source) in self.template.files().into_iter().chain([(LAYOUT.0.into(), LAYOUT.1.into())]) {
            let source = replacements.get(&file).cloned().unwrap_or(default_source);
            engine
                .add_template_owned(file, source)
                .map_err(|error| describe_error(&error, &Environment::empty(), &values))?;
        }
        let part = |extension| {
            let file = format!("{name}.{extension}");
            match engine.get_template(&file).and_then(|template| template.render(&values)) {
                Ok(text) if text.trim().is_empty() => Err(format!("{file}: it comes out empty")),
                rendered => rendered.map_err(|error| describe_error(&error, &engine, &values)),
            }
        };
        let mail = Rendered {
            to: self.to.clone(),
            subject: Vec::from_iter(part("subject")?.replace(char::is_control, " ").split_whitespace()).join(" "),
            text: part("txt")?,
            html: part("html")?,
            code: code.map(str::to_owned),
            token: link.map(|link| link.token.clone()),
            link: link.map(|link| link.url.clone()),
        };
        let needed = link.map(|link| ("link", link.url.as_str())).or(code.map(|code| ("code", code)));
        match needed.and_then(|(variable, value)| Some((variable, mail.part_without(value)?))) {
            Some((variable, part)) => {
                Err(format!("{name}.{part}: it lacks {{{{ {variable} }}}}, which its recipient needs"))
            }
            None => Ok(mail),
        }
    }

    fn values(&self) -> Value {
        let common = [
            ("app_name", self.brand.name.clone()),
            ("logo_url", self.brand.logo_url.as_ref().map(ToString::to_string).unwrap_or_default()),
            ("accent_color", self.brand.accent_hex()),
            ("text_on_accent", self.brand.text_on_accent().to_owned()),
            ("email", self.to.to_string()),
            ("first_name", self.first_name.unwrap_or_default().to_owned()),
        ];
        let common = common.into_iter().map(|(name, text)| (name, Value::from(text)));
        Value::from_pairs(common.chain(self.template.values.iter().cloned()))
    }
}

impl Rendered {
    /// The extension (`txt` or `html`) of the first part that does not show this value. HTML comments do not count.
    pub(super) fn part_without(&self, value: &str) -> Option<&'static str> {
        let mut pieces = self.html.split("<!--");
        let first = pieces.next().unwrap_or_default();
        let html = pieces.fold(first.to_owned(), |html, piece| html + piece.split_once("-->").unwrap_or_default().1);
        if !contains_whole(&self.text, value) {
            return Some("txt");
        }
        (!contains_whole(&html, value) && !contains_whole(&html, &escaped(value))).then_some("html")
    }
}

/// Whether the text contains the value on its own, with no adjoining character that would make it a different URL or
/// code.
fn contains_whole(text: &str, value: &str) -> bool {
    let joins = |neighbour: Option<char>| neighbour.is_some_and(|c| c.is_ascii_alphanumeric() || c == '/');
    text.match_indices(value)
        .any(|(at, _)| !joins(text[..at].chars().next_back()) && !joins(text[at + value.len()..].chars().next()))
}

fn engine() -> Environment<'static> {
    let mut engine = Environment::new();
    engine.set_undefined_behavior(UndefinedBehavior::SemiStrict);
    engine.set_fuel(Some(FUEL));
    // The engine's own escaping also escapes slashes, and some email filters then fail to recognise a link.
    engine.set_formatter(|out, state, value| match value.as_str() {
        Some(text) if matches!(state.auto_escape(), AutoEscape::Html) && !value.is_safe() => {
            Ok(out.write_str(&escaped(text))?)
        }
        _ => minijinja::escape_formatter(out, state, value),
    });
    engine
}

fn escaped(text: &str) -> String {
    let mut html = String::new();
    Html.write_escaped_str(&mut html, text).expect("a string takes any text");
    html
}

/// Describes a template error for the operator. It uses the innermost error, which points to the block at fault and not
/// to the layout that called it.
fn describe_error(error: &minijinja::Error, engine: &Environment, values: &Value) -> String {
    if let Some(inner) = std::error::Error::source(error).and_then(|source| source.downcast_ref()) {
        return describe_error(inner, engine, values);
    }
    let what = match error.kind() {
        minijinja::ErrorKind::UndefinedError => {
            let known = Vec::from_iter(values.try_iter().into_iter().flatten().map(|name| name.to_string()));
            let template = engine.get_template(error.name().unwrap_or_default());
            let used =
                BTreeSet::from_iter(template.map(|template| template.undeclared_variables(false)).unwrap_or_default());
            let unknown = Vec::from_iter(used.into_iter().filter(|name| !known.contains(name) && name != "self"));
            format!("this email has no such value ({}). It has {}", unknown.join(", "), known.join(", "))
        }
        kind => error.detail().map_or_else(|| kind.to_string(), |detail| format!("{kind}: {detail}")),
    };
    format!("{}, line {}: {what}", error.name().unwrap_or("a template"), error.line().unwrap_or(1))
}

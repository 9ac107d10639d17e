//! The console's tables and their pagination. On a phone each row becomes a card.

use askama::Template;
use serde_json::Value;

use super::format::Badge;
use crate::html::form::HtmlForm;
use crate::html::visit::Visit;

pub const PAGE_SIZE: u8 = 25;

#[derive(Template, Default)]
#[template(path = "console/table.html")]
pub struct Table {
    /// The column headings. A column with an empty heading holds buttons.
    pub columns: &'static [&'static str],
    pub rows: Vec<Vec<Cell>>,
    /// The text that replaces the table if there are no rows.
    pub empty: String,
    pub pager: Pager,
}

impl askama::filters::HtmlSafe for Table {}

/// A page that is nothing but tables.
#[derive(Template)]
#[template(path = "console/listing.html")]
pub struct Listing {
    pub title: &'static str,
    pub lead: &'static str,
    /// The `postern` command that can do more than the page.
    pub command: &'static str,
    /// Each table with its heading, which may be empty.
    pub tables: Vec<(&'static str, Table)>,
}

#[derive(Default)]
pub struct Cell {
    text: String,
    url: Option<String>,
    is_code: bool,
    /// Lines in smaller type, below the text.
    notes: Vec<String>,
    badges: Vec<Badge>,
    form: Option<HtmlForm>,
    button: Option<(&'static str, String)>,
}

impl Cell {
    pub fn text(text: impl Into<String>) -> Self {
        Self { text: text.into(), ..Self::default() }
    }

    pub fn code(text: impl Into<String>) -> Self {
        Self { is_code: true, ..Self::text(text) }
    }

    pub fn badges(badges: impl IntoIterator<Item = Badge>) -> Self {
        Self { badges: badges.into_iter().collect(), ..Self::default() }
    }

    pub fn leading_to(self, url: String) -> Self {
        Self { url: Some(url), ..self }
    }

    pub fn noting(mut self, notes: impl IntoIterator<Item = String>) -> Self {
        self.notes.extend(notes.into_iter().filter(|note| !note.is_empty()));
        self
    }

    pub fn form(self, form: HtmlForm) -> Self {
        Self { form: Some(form), ..self }
    }

    pub fn button(self, label: &'static str, url: String) -> Self {
        Self { button: Some((label, url)), ..self }
    }
}

/// The links to the first and next pages of a list. The browser's Back button leads to the previous page.
#[derive(Template, Default)]
#[template(path = "console/pager.html")]
pub struct Pager {
    first: Option<String>,
    next: Option<String>,
}

impl askama::filters::HtmlSafe for Pager {}

impl Pager {
    pub fn new(visit: &Visit, page: &str, query: &[(&str, &str)], next: Option<&str>) -> Self {
        Self {
            first: cursor(visit).map(|_| visit.console(page, query)),
            next: next.map(|next| visit.console(page, &[query, &[("cursor", next)]].concat())),
        }
    }
}

pub fn cursor<'a>(visit: &Visit<'a>) -> Option<&'a str> {
    visit.call.request.query.get("cursor").and_then(Value::as_str).filter(|cursor| !cursor.is_empty())
}

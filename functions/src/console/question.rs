//! The page that asks an admin to confirm an action.

use askama::Template;

use crate::html::form::HtmlForm;

/// A confirmation page: what is about to be done, its consequence, and the form that does it.
#[derive(Template)]
#[template(path = "console/question.html")]
pub struct Question {
    pub title: String,
    pub consequence: &'static str,
    pub form: HtmlForm,
    pub cancel_url: String,
}

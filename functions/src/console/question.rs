//! The page that asks before something is destroyed.

use askama::Template;

use crate::html::form::HtmlForm;

#[derive(Template)]
#[template(path = "console/question.html")]
pub struct Question {
    pub title: String,
    pub consequence: &'static str,
    pub form: HtmlForm,
    pub cancel_url: String,
}

//! The page that shows new recovery codes. They cannot be shown again later.

use postern_shared::flows::accounts::User;
use postern_shared::http::Response;

use crate::call::Call;
use crate::html::layout::Card;
use crate::html::visit::Visit;

pub fn codes_card(call: &Call, user: &User, what_changed: &str, codes: Vec<String>, onward: String) -> Response {
    let visit = &Visit::new(call);
    let heading = format!("{} recovery codes for {}. Each works once.", call.settings().brand.name, user.email);
    let lead =
        format!("{what_changed} If you lose your device, each of these signs you in once. We cannot show them again.");
    Card::new("Save your recovery codes", lead).codes(&heading, codes).button("I have saved them", onward).show(visit)
}

//! The tables of rules 1 to 3, run whole. `make sweep` runs these.

mod causes;
mod credentials;
mod proof;
mod revocation;
mod samples;
mod things;

use crate::harness::*;

/// The accounts table at one moment, so that many attempts can start from the same state.
struct Snapshot(Vec<Value>);

impl Snapshot {
    fn of(stack: &Stack) -> Self {
        Self(stack.dump("accounts"))
    }

    fn restore(&self, stack: &Stack) {
        let now = stack.dump("accounts");
        for item in now.iter().filter(|item| !self.0.contains(item)) {
            let delete = json!({"TableName": "postern-accounts", "Key": {"pk": item["pk"], "sk": item["sk"]}});
            stack.database.engine.delete_item(serde_json::from_value(delete).unwrap()).unwrap();
        }
        self.0.iter().filter(|item| !now.contains(item)).for_each(|item| stack.plant("accounts", item));
    }
}

/// Posts a form of the pages or the console, whether or not any page would show it to this browser.
async fn post_form(browser: &Browser<'_>, stack: &Stack, path: &str, fields: Variables<'_>) -> Reply {
    let purpose = if path.starts_with("/console") { "console csrf" } else { "csrf" };
    let csrf = stack.app.vault.digest(purpose, &browser.cookies["postern-browser"]);
    let body = crate::oauth::encoded(&[fields, &[("csrf", &csrf)]].concat());
    let mut request = browser.gets(path).body(body);
    request.method = "POST";
    stack.send(request).await
}

/// Whether a request was carried out. A page sends a browser whose session has ended to the sign-in form.
fn succeeded(reply: &Reply) -> bool {
    let is_sent_away = reply.header("location").is_some_and(|to| to.contains("sign-in") && !to.contains("done="));
    reply.status < 400 && !is_sent_away
}

/// Signs a user who has TOTP in to the pages.
async fn signed_in_with_code<'a>(stack: &'a Stack, person: &Person, code: &str) -> Browser<'a> {
    let mut browser = Browser::new(stack);
    browser.sign_in("", person).await;
    browser.submit("second-factor", &[("code", code)]).await.shows(200, "Your account");
    browser
}

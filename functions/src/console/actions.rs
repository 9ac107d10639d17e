//! The actions that an admin takes on a user with one button, such as disabling them, and their confirmation pages.

use postern_shared::flows::accounts::User;
use postern_shared::flows::accounts::admin::{self, Authority, Changes};
use postern_shared::http::Response;
use postern_shared::services::mail::suppression;
use postern_shared::services::store::Stored;
use postern_shared::{Error, Refusal, Result};

use super::access::{self, ConsoleAdmin};
use super::frame::{self, USERS};
use super::question::Question;
use super::user;
use crate::call::Call;
use crate::html::form::HtmlForm;
use crate::html::visit::{Visit, see_other};

/// Shows an action's confirmation page. The query has the action in `do` and the user in `id`. If the action is on one
/// session, passkey or identity, `item` names it.
pub async fn ask(call: &Call, admin: ConsoleAdmin, (): ()) -> Result<Response> {
    let user = user::requested(call).await?;
    let (visit, email, id) = (&Visit::new(call), &user.email, user.id.to_string());
    let (action, item) = (visit.field("do"), visit.field("item"));
    let (title, consequence, button) = match action {
        "disable" => (
            format!("Disable {email}?"),
            "They are signed out everywhere, and cannot sign in until you enable them again. Their data stays.",
            "Disable",
        ),
        "delete" => (
            format!("Delete {email} for good?"),
            "Their profile, factors, sessions and activity are erased. This cannot be undone.",
            "Delete",
        ),
        "sign-out" => {
            (format!("Sign {email} out everywhere?"), "Every session ends. They can sign in again.", "Sign them out")
        }
        "end-session" => (format!("End this session of {email}?"), "They can sign in again.", "End session"),
        "remove-totp" => (
            format!("Remove the authenticator app of {email}?"),
            "Their password alone may then be enough. First make sure that the request really comes from them. They are notified by email.",
            "Remove",
        ),
        "remove-passkey" => {
            let passkey = user.passkeys().iter().find(|key| key.id.to_string() == item).ok_or(Error::NotFound)?;
            let title = format!("Remove the passkey “{}” of {email}?", passkey.name);
            (title, "It will no longer sign them in. They are notified by email.", "Remove")
        }
        "unlink" => {
            let identity = user.identities().iter().find(|own| own.id() == item).ok_or(Error::NotFound)?;
            let title = format!("Unlink {} from {email}?", identity.provider);
            (
                title,
                "They are signed out everywhere and notified by email. It may be their only way to sign in.",
                "Unlink",
            )
        }
        _ => return Err(Error::NotFound),
    };
    let form = HtmlForm::with_id(visit, "user", &id, button, []).with("do", action).with("item", item).styled("danger");
    let question = Question { title, consequence, form, cancel_url: visit.console("user", &[("id", &id)]) };
    Ok(frame::show(visit, &admin, USERS, &question.title, &question))
}

pub async fn act(call: &Call, admin: ConsoleAdmin, (): ()) -> Result<Response> {
    let (user, visit) = (user::requested(call).await?, Visit::new(call));
    let action = visit.field("do");
    match perform(call, &admin, &user, action, visit.field("item")).await {
        Ok(()) if action == "delete" => Ok(see_other(&visit.console(USERS.page, &[("done", action)]))),
        Ok(()) => Ok(see_other(&visit.console("user", &[("id", &user.id.to_string()), ("done", action)]))),
        Err(Error::ReauthenticationRequired) => Ok(access::ask_to_sign_in_again(call)),
        Err(error) => user::show(&Visit::refused(call, error)?, &admin).await,
    }
}

async fn perform(
    call: &Call,
    ConsoleAdmin(admin): &ConsoleAdmin,
    user: &Stored<User>,
    action: &str,
    item: &str,
) -> Result<()> {
    let (cx, no_changes) = (&call.cx, Changes::default());
    let item_id = || item.parse().map_err(|_| Error::NotFound);
    let changes = match action {
        "enable" | "disable" => Changes { is_active: Some(action == "enable"), ..no_changes },
        "remove-totp" => Changes { remove_totp: true, ..no_changes },
        "remove-passkey" => Changes { remove_passkey: Some(item_id()?), ..no_changes },
        "unlink" => Changes { remove_identity: Some(item.to_owned()), ..no_changes },
        "delete" => return admin::delete_as(cx, admin, user).await,
        "sign-out" => return admin::log_out(cx, user).await,
        "end-session" => return admin::end_session(cx, user, item_id()?).await,
        "send-reset" | "invite-again" if suppression::is_suppressed(&cx.app, &user.email).await? => {
            return Err(Error::Refused(Refusal::EmailSuppressed));
        }
        "send-reset" => {
            let sent = admin::send_reset(cx, user).await;
            return sent.map_err(|error| {
                if matches!(error, Error::ProviderRequired(_)) {
                    Error::Refused(Refusal::ResetAtSsoDomain)
                } else {
                    error
                }
            });
        }
        "invite-again" => return Authority::Person(admin).invite(cx, user.email.clone(), &no_changes).await.map(drop),
        _ => return Err(Error::NotFound),
    };
    admin::update_as(cx, admin, user, &changes).await.map(drop)
}

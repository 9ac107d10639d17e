//! What happens when someone tries a password on an account that has none.

use crate::flows::links::choose_password_message;
use crate::model::User;
use crate::services::Context;
use crate::services::mail::{self, Message, Recipient};
use crate::services::store::Transaction;

/// Emails the user a link with which to choose a password, since they cannot otherwise know that no password would
/// work. A failure is only logged, so that the reply stays the same.
pub(crate) async fn offer_password(cx: &Context, user: &User) {
    let offer = async {
        let message = choose_password_message(cx, user, |link| Message::NoPassword { link })?;
        cx.commit(Transaction::of(|tx| mail::enqueue(cx, tx, Recipient::Account(user), message))?).await
    };
    if user.is_active
        && let Err(error) = offer.await
    {
        tracing::warn!(kind = "password_not_offered", cause = error.cause());
    }
}

//! A password that is tried on an account with none.

use crate::flows::links::choose_password_message;
use crate::model::User;
use crate::services::Context;
use crate::services::mail::{self, Message, Recipient};
use crate::services::store::Transaction;

/// Mails a link to someone who cannot know that no password would do. The reply is the same if this fails.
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

//! Exchanging a refresh token.
//!
//! Tokens are numbered. The newest moves the session on by one. The one before it gets the newest
//! again, which serves two tabs or a lost reply. Any other has leaked, and ends the session.

use chrono::TimeDelta;

use super::authenticate::load;
use super::open::{TOUCH_INTERVAL, grant};
use super::{Caller, Grant, Session};
use crate::policy::{Rotation, Terms};
use crate::store::{Item, Transaction, until_fresh};
use crate::tokens::{self, Expiry, Signer};
use crate::{Context, Error, Result, Time};

/// Two round trips.
pub async fn refresh(cx: &Context, token: &str) -> Result<Grant> {
    let claims = tokens::read_refresh(cx, token, Expiry::Enforce).map_err(as_refresh_error)?;
    let signer = Signer::load(cx).await?;
    until_fresh(|| async {
        let Caller { user, session: read } = load(cx, claims.session).await.map_err(as_refresh_error)?;
        let now = cx.now();
        let mut session = Session::clone(&read);
        if !accept(&mut session, claims.generation, now) {
            let mut tx = Transaction::default();
            tx.delete(session.key());
            cx.commit(tx).await?;
            cx.audit("refresh_token_reused", user.id);
            return Err(Error::InvalidRefreshToken { expired: false });
        }
        let grant = grant(cx, &signer, &user, &mut session)?;
        // Sparing this write lets any number of simultaneous refreshes finish behind the first.
        if session.generation != read.generation || now - read.last_used_at >= TOUCH_INTERVAL {
            cx.commit(Transaction::of(|tx| tx.replace(&read, &session))?).await?;
        }
        Ok(grant)
    })
    .await
}

fn accept(session: &mut Session, presented: u64, now: Time) -> bool {
    let Terms::Jwt { rotation, .. } = session.terms else { return false };
    match (session.generation.checked_sub(presented), rotation) {
        (Some(0), Rotation::Never) | (Some(1), Rotation::UntilSuccessorIsUsed) => true,
        (Some(0), _) => {
            session.generation += 1;
            session.rotated_at = now;
            true
        }
        (Some(1), Rotation::Within(secs)) => secs > 0 && now - session.rotated_at < TimeDelta::seconds(secs),
        _ => false,
    }
}

pub(super) fn as_refresh_error(error: Error) -> Error {
    match error {
        Error::InvalidToken => Error::InvalidRefreshToken { expired: false },
        Error::TokenExpired => Error::InvalidRefreshToken { expired: true },
        other => other,
    }
}

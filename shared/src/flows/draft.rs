//! Tokens are drafted with the transaction that backs them, and finished just before it is committed. That is when the
//! team's hook is asked: after the credential has been checked, and while a failure still leaves nothing written.

use crate::model::Result;
use crate::services::Context;

/// Tokens that are not yet finished, or something that may hold them.
pub(crate) trait Draft {
    type Finished;

    async fn finish(self, cx: &Context) -> Result<Self::Finished>;
}

/// Holds no tokens.
pub(crate) struct NoTokens<T>(pub T);

impl<T> Draft for NoTokens<T> {
    type Finished = T;

    async fn finish(self, _: &Context) -> Result<T> {
        Ok(self.0)
    }
}

impl<T, D: Draft> Draft for (T, D) {
    type Finished = (T, D::Finished);

    async fn finish(self, cx: &Context) -> Result<Self::Finished> {
        Ok((self.0, self.1.finish(cx).await?))
    }
}

//! Tokens are made in two steps. They are drafted with the transaction that backs them, and finished just before it is
//! committed. Finishing calls the operator's token hook, so the hook runs after the credential has been checked, and
//! while a failure still leaves nothing written.

use crate::model::Result;
use crate::services::Context;

/// Unfinished tokens, or a value that may contain them.
pub(crate) trait Draft {
    type Finished;

    async fn finish(self, cx: &Context) -> Result<Self::Finished>;
}

/// Wraps a value that contains no tokens, so that it can be used as a [`Draft`].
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

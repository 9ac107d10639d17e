use postern_shared::flows::accounts::{self, Email, Proof, TypedCode};
use postern_shared::http::fields::Token;
use postern_shared::{Result, form};

use crate::call::Call;
use crate::forms::EmailAndCode;
use crate::refresh_cookie::KnownOrigin;
use crate::views::{SignedIn, sign_in_reply};

form! {
    pub struct CodeOrLink { email: Option<Email>, code: Option<TypedCode>, token: Option<Token> }
}

pub async fn verify(call: &Call, origin: KnownOrigin, form: CodeOrLink) -> Result<SignedIn> {
    let proof = match form {
        CodeOrLink { token: Some(token), .. } => Proof::Link { token: token.into(), user_id: None },
        CodeOrLink { email: Some(email), code: Some(code), .. } => Proof::Code { email, code },
        // Parse the body again with both fields required, to get an error that names the missing one.
        _ => call.form().map(|EmailAndCode { email, code }| Proof::Code { email, code })?,
    };
    let sign_in = accounts::verify_email_and_sign_in(&call.cx, &proof).await?.sign_in;
    sign_in_reply(call, origin, "Email verified successfully", sign_in)
}

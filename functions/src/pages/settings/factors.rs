//! The settings forms for an authenticator app, its recovery codes, and passkeys.

use postern_shared::flows::factors::{passkeys, totp};
use postern_shared::flows::sessions::Caller;
use postern_shared::http::{Envelope, Response};
use postern_shared::{Error, Result};

use super::page::{self, apply, posted_id};
use super::recovery_codes::codes_card;
use crate::call::Call;
use crate::forms::{FactorCode, NewPasskey, PasswordAgain, PasswordAndCode, Renaming};
use crate::html::access::SignedInBrowser;
use crate::html::form::{HtmlForm, Input};
use crate::html::layout::Card;
use crate::html::visit::{Visit, posted, posted_by};
use crate::views::{Ceremony, ceremony};

/// Shows the QR code to scan, or the settings page if this session is not setting up an authenticator app.
async fn scan_card(call: &Call, caller: &Caller, refusal: Option<Error>) -> Result<Response> {
    let Some(enrolment) = totp::enrolment_under_way(&call.cx, caller)? else {
        return match refusal {
            Some(_) => page::show(call, caller, Some(Error::InvalidChallenge)).await,
            None => Ok(Visit::new(call).redirect("settings", &[])),
        };
    };
    let visit = &Visit::with_refusal(call, refusal)?;
    let form = HtmlForm::new(visit, "totp-confirm", "Turn on", [Input::digits("Code from the app")]);
    let card = Card::new(
        "Set up your authenticator",
        "Scan this with an authenticator app, then enter the code that it shows.",
    );
    Ok(card.enrolment(enrolment.try_into()?).form(form).link("", "Cancel", visit.url("settings", &[])).show(visit))
}

fn settings_url(call: &Call) -> String {
    Visit::new(call).url("settings", &[])
}

/// Starts setting up an authenticator app. The secret is shown on a page with its own URL, because a phone may reload
/// the page while its owner is in the authenticator app.
pub async fn enroll_totp(call: &Call, SignedInBrowser(caller): SignedInBrowser, (): ()) -> Result<Response> {
    match async {
        totp::enroll_or_resume(&call.cx, &caller, posted_by::<PasswordAgain>(call, &caller)?.password.given()).await
    }
    .await
    {
        Ok(_) => Ok(Visit::new(call).redirect("totp-setup", &[])),
        Err(error) => page::show(call, &caller, Some(error)).await,
    }
}

pub async fn totp_setup_page(call: &Call, SignedInBrowser(caller): SignedInBrowser, (): ()) -> Result<Response> {
    scan_card(call, &caller, None).await
}

pub async fn confirm_totp(call: &Call, SignedInBrowser(caller): SignedInBrowser, (): ()) -> Result<Response> {
    match async { totp::confirm(&call.cx, &caller, &posted::<FactorCode>(call)?.code).await }.await {
        Ok(codes) => Ok(codes_card(call, &caller.user, "Two-step verification is on.", codes, settings_url(call))),
        Err(error @ (Error::WrongSecondFactor | Error::Fields(_))) => scan_card(call, &caller, Some(error)).await,
        Err(error) => page::show(call, &caller, Some(error)).await,
    }
}

pub async fn renew_recovery_codes(call: &Call, SignedInBrowser(caller): SignedInBrowser, (): ()) -> Result<Response> {
    match async {
        totp::renew_recovery_codes(&call.cx, &caller, posted_by::<PasswordAgain>(call, &caller)?.password.given()).await
    }
    .await
    {
        Ok(codes) => Ok(codes_card(call, &caller.user, "Your old codes no longer work.", codes, settings_url(call))),
        Err(error) => page::show(call, &caller, Some(error)).await,
    }
}

pub async fn disable_totp(call: &Call, SignedInBrowser(caller): SignedInBrowser, (): ()) -> Result<Response> {
    let change = async {
        let form: PasswordAndCode = posted_by(call, &caller)?;
        totp::disable(&call.cx, &caller, form.password.given(), &form.code).await
    };
    apply(call, &caller, "totp-off", change).await
}

pub async fn passkey_options(
    call: &Call,
    SignedInBrowser(caller): SignedInBrowser,
    (): (),
) -> Result<Envelope<Ceremony>> {
    passkeys::begin_registration(&call.cx, &caller, posted_by::<PasswordAgain>(call, &caller)?.password.given())
        .await
        .map(ceremony)
}

pub async fn add_passkey(call: &Call, SignedInBrowser(caller): SignedInBrowser, (): ()) -> Result<Response> {
    let change = async {
        let form: NewPasskey = posted(call)?;
        passkeys::finish_registration(&call.cx, &caller, &form.challenge, &form.credential, form.name.map(String::from))
            .await
    };
    apply(call, &caller, "passkey-added", change).await
}

pub async fn rename_passkey(call: &Call, SignedInBrowser(caller): SignedInBrowser, (): ()) -> Result<Response> {
    let change = async { passkeys::rename(&call.cx, &caller, posted_id(call)?, &posted::<Renaming>(call)?.name).await };
    apply(call, &caller, "passkey-renamed", change).await
}

pub async fn remove_passkey(call: &Call, SignedInBrowser(caller): SignedInBrowser, (): ()) -> Result<Response> {
    let change = async {
        passkeys::remove(
            &call.cx,
            &caller,
            posted_id(call)?,
            posted_by::<PasswordAgain>(call, &caller)?.password.given(),
        )
        .await
    };
    apply(call, &caller, "passkey-removed", change).await
}

//! One live credential of every kind.

use postern_shared::flows::accounts::admin;
use postern_shared::flows::identities::redirect;
use postern_shared::rules::CredentialKind::{self, *};

use crate::harness::*;
use crate::oauth::{self, Client};
use crate::providers::Oidc;
use crate::safety::knox_token;

pub const SETTINGS: Variables = &[
    ("EMAIL_CODE_LOGIN", "true"),
    ("REFRESH_COOKIE", "true"),
    ("RETURN_URLS", "https://app.example.com/"),
    ("RATE_LIMITS", "off"),
    ("REFRESH_COOKIE_SAME_SITE", "Lax"),
];

pub struct Samples {
    credentials: Vec<(CredentialKind, String)>,
    /// These prove who is calling, while the credential under test is in a field.
    pub access_token: String,
    pub page_cookie: String,
    pub client: Client,
    /// The cookie that forms are tied to, and the CSRF tokens of the pages and of the console.
    pub browser_cookie: String,
    pub page_csrf: String,
    pub console_csrf: String,
    /// The unverified user to whom the codes were sent.
    pub email: String,
    pub user_id: String,
}

impl Samples {
    pub fn of_kind(&self, kind: CredentialKind) -> Vec<&str> {
        let found = Vec::from_iter(self.credentials.iter().filter(|(own, _)| *own == kind).map(|(_, text)| &**text));
        assert!(!found.is_empty(), "{kind:?} needs a sample in this file");
        found
    }

    /// `stack` serves the `knox` contract.
    pub async fn collect(stack: &Stack) -> Self {
        // These flows are simpler with refresh tokens in the body.
        let plain = &stack.twin(&[SETTINGS[0], SETTINGS[2]]).await;
        let mut credentials = Vec::new();
        credentials.extend(challenges(plain).await);

        let (admin, _) = crate::admin::api::admin(plain).await;
        let mut browser = Browser::signed_in(stack, &admin).await;
        let csrf = |page: Reply| between(&page.text, r#"name="csrf" value=""#, "\"").to_owned();
        let page_csrf = csrf(browser.open("/account/settings").await);
        let console_csrf = csrf(browser.open("/console").await);
        let refresh = browser.cookies["postern-refresh"].clone();
        let own = plain.post("/auth/refresh-token", json!({"refresh_token": refresh})).await.tokens();
        let other = plain.log_in(&admin).await;
        credentials.extend([
            (AccessToken, other.access),
            (RefreshToken, other.refresh),
            (KnoxToken, knox_token(stack, &admin).await),
            (PageCookie, Browser::signed_in(stack, &admin).await.cookies["postern-session"].clone()),
        ]);
        credentials.extend(started_by_a_session(plain, &own).await);
        credentials.extend(of_a_provider(plain, &own, &mut browser).await);
        let (client, of_the_client) = of_a_client(plain, &mut browser).await;
        credentials.extend(of_the_client);

        let browser_cookie = browser.cookies["postern-browser"].clone();
        let steps = [SecondFactorChallenge, EnrolmentChallenge, UnfinishedSignInChallenge];
        for (_, challenge) in credentials.clone().into_iter().filter(|(kind, _)| steps.contains(kind)) {
            let step = redirect::seal_step(&stack.operator(), &browser_cookie, &challenge).unwrap();
            credentials.push((ProviderStep, step));
        }
        let (newcomer, mailed) = of_a_sign_up(plain).await;
        credentials.extend(mailed);
        credentials.push((ResetPasswordLink, plain.reset_token(&admin).await));

        let user_id = admin::find(&stack.operator(), &newcomer.email).await.unwrap().id.to_string();
        Self {
            credentials,
            access_token: own.access,
            page_cookie: browser.cookies["postern-session"].clone(),
            client,
            browser_cookie,
            page_csrf,
            console_csrf,
            email: newcomer.email,
            user_id,
        }
    }
}

type Credentials = Vec<(CredentialKind, String)>;

async fn challenges(stack: &Stack) -> Credentials {
    let ((ann, _), (bob, tokens)) = (stack.member().await, stack.member().await);
    stack.add_totp(&tokens).await;
    let strict = stack.twin(&[("REQUIRE_MFA", "all")]).await;
    vec![
        (EnrolmentChallenge, strict.send(ann.logs_in(PASSWORD)).await.at("/data/challenge")),
        (SecondFactorChallenge, stack.send(bob.logs_in(PASSWORD)).await.at("/data/challenge")),
        (PasskeyLoginChallenge, stack.post("/auth/passkeys/login/start", json!({})).await.at("/data/challenge")),
    ]
}

async fn started_by_a_session(stack: &Stack, tokens: &Tokens) -> Credentials {
    let challenge = async |path| stack.send(tokens.confirms(path)).await.at("/data/challenge");
    stack.send(tokens.changes_email("moved@example.com")).await.is(200);
    vec![
        (ConfirmEmailLink, stack.link_token("moved@example.com").await),
        (PasskeyRegistrationChallenge, challenge("/auth/passkeys/register/start").await),
        (ReauthenticationChallenge, challenge("/auth/reauthenticate/send-code").await),
    ]
}

fn parameter(url: &str, name: &str) -> String {
    let url = url::Url::parse(url).unwrap();
    url.query_pairs().find(|(own, _)| own == name).unwrap().1.into_owned()
}

async fn of_a_provider(stack: &Stack, tokens: &Tokens, browser: &mut Browser<'_>) -> Credentials {
    let provider = stack.provider(Oidc).await;
    let body = json!({"return_to": "https://app.example.com/linked", "password": PASSWORD});
    let link_url = stack.send(tokens.posts(&provider.path("link-url"), body)).await.at("/data/url");
    let query = provider.approves(&browser.open(&link_url).await, provider.says(&Person::fresh(), json!({})));
    let linked = browser.open(&format!("{}?{query}", provider.path("callback"))).await;
    let unfinished = provider.sign_in(stack, &Person::fresh(), json!({"email": null})).await;
    vec![
        (ProviderTicket, parameter(&link_url, "errand")),
        (IdentityProof, linked.header("location").unwrap().split_once("#proof=").unwrap().1.to_owned()),
        (ProviderState, parameter(browser.open(&provider.path("start")).await.header("location").unwrap(), "state")),
        (ProviderNonce, stack.post(&provider.path("nonce"), json!({})).await.at("/data/nonce")),
        (UnfinishedSignInChallenge, unfinished.at("/data/challenge")),
    ]
}

async fn of_a_client(stack: &Stack, browser: &mut Browser<'_>) -> (Client, Credentials) {
    let client = stack
        .client(|client| {
            client.grants.extend([oauth::ClientCredentials, oauth::DeviceCode]);
            client.scopes.push("postern:admin".into());
        })
        .await;
    let whole = client.tokens(stack, browser, &[]).await;
    let limited = client.tokens(stack, browser, &[("resource", "https://api.example.com/")]).await;
    let credentials = vec![
        (AccessToken, whole.at("/access_token")),
        (ThirdPartyToken, limited.at("/access_token")),
        (ClientRefreshToken, limited.at("/refresh_token")),
        (IdToken, limited.at("/id_token")),
        (MachineToken, stack.send(client.asks_for_own_token(&[])).await.at("/access_token")),
        (AuthorizationCode, browser.open(&client.authorizes(&[])).await.answered("code")),
        (DeviceCode, stack.send(client.posts("device_authorization", &[])).await.at("/device_code")),
    ];
    (client, credentials)
}

async fn of_a_sign_up(stack: &Stack) -> (Person, Credentials) {
    let (person, mut browser) = (Person::fresh(), Browser::new(stack));
    browser.open("/account/sign-up").await;
    let names = [("first_name", "Ann"), ("last_name", "Lee"), ("username", &person.username)];
    browser.submit("sign-up", &[&names[..], &[("email", &person.email), ("password", PASSWORD)]].concat()).await;
    let mut credentials = vec![
        (SignUpReceipt, browser.cookies["postern-sign-up"].clone()),
        (VerificationCode, stack.code(&person.email).await),
        (VerifyEmailLink, stack.link_token(&person.email).await),
    ];
    stack.send(person.asks("/auth/email-code")).await.is(200);
    credentials.push((SignInCode, stack.code(&person.email).await));
    (person, credentials)
}

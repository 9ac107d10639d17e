//! The things of rule 2's table, and the account that they are made in.

use postern_shared::flows::accounts::admin::Changes;
use postern_shared::flows::accounts::{Email, Role};
use postern_shared::rules::{Revocable, RevokingEvent};

use super::causes::Interface;
use super::*;
use crate::oauth::devices::{begin, enter};
use crate::oauth::{Client, DeviceCode};
use crate::providers::Google;
use crate::safety::{knox_token, role};

pub const SETTINGS: Variables = &[
    ("COMPAT", "knox"),
    ("EMAIL_CODE_LOGIN", "true"),
    ("RETURN_URLS", "https://app.example.com/"),
    ("RATE_LIMITS", "off"),
];

/// Ann, who has a password, a passkey and an identity at Google, and an admin at another domain.
pub struct Scene<'a> {
    pub stack: &'a Stack,
    pub ann: Person,
    pub google: StandIn,
    pub passkey_id: String,
    pub first_party: Client,
    pub third_party: Client,
    /// The sessions that the things come from. They were opened by whatever the event removes.
    tokens: Tokens,
    browser: Browser<'a>,
    event: RevokingEvent,
    /// Ann's other sessions, from which she causes the event. She opened them with her password.
    pub acting_tokens: Tokens,
    pub acting_browser: Browser<'a>,
    pub admin_tokens: Tokens,
    pub admin_browser: Browser<'a>,
}

impl<'a> Scene<'a> {
    pub async fn stack_for(event: RevokingEvent, interface: Interface) -> Stack {
        // An admin causes this event by giving Ann a role that the setting covers.
        let is_by_promotion = event == RevokingEvent::SecondFactorRequired && interface != Interface::Settings;
        Stack::with(&[SETTINGS, &[("REQUIRE_MFA", if is_by_promotion { "admins" } else { "none" })]].concat()).await
    }

    pub async fn set_up(stack: &'a Stack, event: RevokingEvent) -> Self {
        let (boss, tokens) = stack.member().await;
        let recovery = stack.add_totp(&tokens).await.1;
        let moved = Person { email: "boss@example.org".into(), ..boss.clone() };
        stack.set(&boss, Changes { email: Email::parse(&moved.email).ok(), ..role(Role::Admin) }).await;
        let admin_tokens = stack.second_factor(&moved, &recovery[0]).await.tokens();
        let admin_browser = signed_in_with_code(stack, &moved, &recovery[1]).await;

        let ((ann, acting_tokens), google) = (stack.member().await, stack.provider(Google).await);
        let (device, passkey_id) = stack.add_passkey(&acting_tokens).await;
        let through_google = google.sign_in(stack, &ann, json!({})).await.tokens();
        let mut browser = Browser::new(stack);
        let tokens = match event {
            RevokingEvent::PasskeyRemoved => {
                let answer = device.signs_in(stack).await.json();
                let typed = [
                    ("challenge", answer["challenge"].as_str().unwrap()),
                    ("credential", &answer["credential"].to_string()),
                ];
                browser.open("/account/sign-in").await;
                browser.submit("passkey-sign-in", &typed).await.shows(200, "Your account");
                stack.send(device.signs_in(stack).await).await.tokens()
            }
            RevokingEvent::ProviderRemoved | RevokingEvent::IdentityUnlinked => {
                let callback = browser.is_approved(&google, google.says(&ann, json!({}))).await;
                browser.open(&callback).await.shows(200, "Your account");
                through_google
            }
            _ => {
                browser.sign_in("", &ann).await;
                stack.log_in(&ann).await
            }
        };
        let client = |is_first_party| {
            stack.client(move |client| {
                client.is_first_party = is_first_party;
                client.grants.push(DeviceCode);
            })
        };
        let (first_party, third_party) = (client(true).await, client(false).await);
        third_party.tokens(stack, &mut browser, &[("scope", "openid email")]).await;
        let acting_browser = Browser::signed_in(stack, &ann).await;
        Self {
            stack,
            ann,
            google,
            passkey_id,
            first_party,
            third_party,
            tokens,
            browser,
            event,
            acting_tokens,
            acting_browser,
            admin_tokens,
            admin_browser,
        }
    }

    pub fn user_id(&self) -> String {
        crate::admin::history::id_of(&self.tokens).to_string()
    }
}

#[derive(Clone, Copy, Debug)]
pub enum Thing {
    AccessToken,
    RefreshToken,
    KnoxToken,
    PageCookie,
    StoredReply,
    FirstPartyToken,
    ThirdPartyRefreshToken,
    AuthorizationCode,
    ApprovedDevice,
    Challenge,
    TotpEnrolment,
    PasskeyRegistration,
    IdentityProof,
    ChangeOfEmail,
    ResetLink,
    SignInCode,
    VerificationLink,
}

/// How to try a thing.
pub enum Attempt {
    Send(Request),
    /// It works if the reply is this text again.
    Repeat(Request, String),
    /// From a session that is opened after the event.
    ConfirmTotp {
        secret: String,
    },
}

impl Thing {
    pub const ALL: [Self; 17] = {
        use Thing::*;
        [
            AccessToken,
            RefreshToken,
            KnoxToken,
            PageCookie,
            StoredReply,
            FirstPartyToken,
            ThirdPartyRefreshToken,
            AuthorizationCode,
            ApprovedDevice,
            Challenge,
            TotpEnrolment,
            PasskeyRegistration,
            IdentityProof,
            ChangeOfEmail,
            ResetLink,
            SignInCode,
            VerificationLink,
        ]
    };

    pub fn class(self) -> Revocable {
        use Thing::*;
        match self {
            AccessToken | RefreshToken | KnoxToken | PageCookie | StoredReply => Revocable::Session,
            FirstPartyToken | ThirdPartyRefreshToken | AuthorizationCode | ApprovedDevice => Revocable::ClientSession,
            Challenge | TotpEnrolment | PasskeyRegistration | IdentityProof | ChangeOfEmail => {
                Revocable::UnfinishedStep
            }
            ResetLink | SignInCode | VerificationLink => Revocable::EmailedSecret,
        }
    }

    pub async fn make(self, scene: &Scene<'_>) -> Attempt {
        let Scene { stack, ann, tokens, google, first_party, third_party, .. } = scene;
        let mut browser = scene.browser.clone();
        Attempt::Send(match self {
            Self::AccessToken => tokens.me(),
            Self::RefreshToken => tokens.refreshes(),
            Self::KnoxToken => get("/auth/me").bearer(&knox_token(stack, ann).await),
            Self::PageCookie => browser.gets("/account/settings"),
            Self::StoredReply => {
                browser.open("/account/confirm").await;
                let asks_for_a_code = browser.posts("confirm", &[]);
                let shown = stack.send(asks_for_a_code.clone()).await.shows(200, "Check your email").text;
                return Attempt::Repeat(asks_for_a_code, shown);
            }
            Self::FirstPartyToken => first_party.tokens(stack, &mut browser, &[]).await.opens("/auth/me"),
            Self::ThirdPartyRefreshToken => {
                third_party.refreshes(&third_party.tokens(stack, &mut browser, &[]).await, &[])
            }
            Self::AuthorizationCode => third_party.redeems(&browser.open(&third_party.authorizes(&[])).await, &[]),
            Self::ApprovedDevice => {
                let (user_code, poll) = begin(stack, third_party).await;
                enter(&mut browser, &user_code).await;
                browser.submit("device-consentallow", &[]).await.shows(200, "Your device is connected");
                poll
            }
            Self::Challenge => {
                let code = stack.add_totp(&scene.acting_tokens).await.1.remove(0);
                let first_factor = match scene.event {
                    RevokingEvent::ProviderRemoved => google.sign_in(stack, ann, json!({})).await,
                    _ => stack.send(ann.logs_in(PASSWORD)).await,
                };
                post("/auth/second-factor", json!({"challenge": first_factor.at("/data/challenge"), "code": code}))
            }
            Self::TotpEnrolment => {
                let secret = stack.send(tokens.confirms("/auth/totp/enroll")).await.at("/data/secret");
                return Attempt::ConfirmTotp { secret };
            }
            Self::PasskeyRegistration => Authenticator::default().registers(stack, tokens).await,
            Self::IdentityProof => {
                let body = json!({"return_to": "https://app.example.com/", "password": PASSWORD});
                let url = stack.send(tokens.posts(&google.path("link-url"), body)).await.at("/data/url");
                let query = google.approves(&browser.open(&url).await, google.says(&Person::fresh(), json!({})));
                let back = browser.open(&format!("{}?{query}", google.path("callback"))).await;
                let (_, proof) = back.header("location").unwrap().split_once("#proof=").unwrap();
                tokens.posts("/auth/identities", json!({"proof": proof}))
            }
            Self::ChangeOfEmail => {
                let to = Person::fresh().email;
                stack.send(tokens.changes_email(&to)).await.is(200);
                post("/auth/confirm-email-change", json!({"token": stack.link_token(&to).await}))
            }
            Self::ResetLink => post(
                "/auth/reset-password",
                json!({"token": stack.reset_token(ann).await, "new_password": NEW_PASSWORD}),
            ),
            Self::SignInCode => {
                stack.send(ann.asks("/auth/email-code")).await.is(200);
                post("/auth/email-code/verify", json!({"email": ann.email, "code": stack.code(&ann.email).await}))
            }
            Self::VerificationLink => {
                stack.set(ann, Changes { email_verified: Some(false), ..Changes::default() }).await;
                stack.send(ann.asks("/auth/resend-code")).await.is(200);
                post("/auth/verify-email", json!({"token": stack.link_token(&ann.email).await}))
            }
        })
    }
}

impl Attempt {
    pub async fn works(&self, Scene { stack, ann, .. }: &Scene<'_>) -> bool {
        match self {
            Self::Send(request) => succeeded(&stack.send(request.clone()).await),
            Self::Repeat(request, shown) => stack.send(request.clone()).await.text == *shown,
            Self::ConfirmTotp { secret } => {
                let logs_in =
                    |password| post("/auth/login", json!({"email_or_username": ann.username, "password": password}));
                let mut login = stack.send(logs_in(PASSWORD)).await;
                if login.status != 200 {
                    login = stack.send(logs_in(NEW_PASSWORD)).await;
                }
                let confirms = login.tokens().posts("/auth/totp/confirm", json!({"code": totp_code(stack, secret)}));
                succeeded(&stack.send(confirms).await)
            }
        }
    }
}

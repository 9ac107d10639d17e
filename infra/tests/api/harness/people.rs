//! People, and the things that they do through the native API.

use std::sync::atomic::{AtomicU32, Ordering};

use serde_json::{Value, json};

use super::{Reply, Request, Stack, get, post};

pub const PASSWORD: &str = "SecurePass123";
pub const NEW_PASSWORD: &str = "NewPassword456";
pub const STRANGERS_PASSWORD: &str = "Stranger123";

#[derive(Clone, Debug)]
pub struct Person {
    pub email: String,
    pub username: String,
}

impl Person {
    pub fn fresh() -> Self {
        static NEXT: AtomicU32 = AtomicU32::new(0);
        let username = format!("ann{}", NEXT.fetch_add(1, Ordering::Relaxed));
        Self { email: format!("{username}@example.com"), username }
    }

    /// A sign-up, with these fields changed.
    pub fn signs_up_with(&self, changes: Value) -> Request {
        let mut form = json!({"first_name": "Ann", "last_name": "Lee", "username": self.username, "email": self.email, "password": PASSWORD});
        form.as_object_mut().unwrap().extend(changes.as_object().unwrap().clone());
        post("/auth/register", form)
    }

    pub fn signs_up(&self) -> Request {
        self.signs_up_with(json!({}))
    }

    pub fn verifies(&self, code: &str) -> Request {
        post("/auth/verify-email", json!({"email": self.email, "code": code}))
    }

    pub fn logs_in(&self, password: &str) -> Request {
        post("/auth/login", json!({"email_or_username": self.email, "password": password}))
    }

    /// A request whose body is just the address.
    pub fn asks(&self, path: &str) -> Request {
        post(path, json!({"email": self.email}))
    }
}

#[derive(Clone, Debug)]
pub struct Tokens {
    pub access: String,
    pub refresh: String,
}

impl Tokens {
    pub fn me(&self) -> Request {
        get("/auth/me").bearer(&self.access)
    }

    pub fn refreshes(&self) -> Request {
        post("/auth/refresh-token", json!({"refresh_token": self.refresh}))
    }

    pub fn posts(&self, path: &str, body: Value) -> Request {
        post(path, body).bearer(&self.access)
    }

    pub fn changes_password(&self) -> Request {
        self.posts("/auth/change-password", json!({"current_password": PASSWORD, "new_password": NEW_PASSWORD}))
    }

    pub fn changes_email(&self, to: &str) -> Request {
        self.posts("/auth/change-email", json!({"new_email": to, "password": PASSWORD}))
    }

    /// A request whose body is just the password.
    pub fn confirms(&self, path: &str) -> Request {
        self.posts(path, json!({"password": PASSWORD}))
    }
}

impl Reply {
    #[track_caller]
    pub fn tokens(self) -> Tokens {
        let reply = self.is(200);
        Tokens { access: reply.at("/data/access_token"), refresh: reply.at("/data/refresh_token") }
    }
}

impl Stack {
    pub async fn unverified(&self) -> Person {
        let person = Person::fresh();
        self.send(person.signs_up()).await.is(201);
        person
    }

    /// Signs up under `flask`, which needs no verification, and returns the session that gives.
    pub async fn squat(&self, on: &Person) -> Tokens {
        let form = json!({"email": on.email, "password": STRANGERS_PASSWORD, "first_name": "Not", "last_name": "Me"});
        let reply = self.post("/api/auth/register", form).await.is(201);
        Tokens { access: reply.at("/access_token"), refresh: reply.at("/refresh_token") }
    }

    pub async fn leave(&self, squatter: &Tokens) {
        self.send(squatter.posts("/auth/delete-account", json!({"password": STRANGERS_PASSWORD}))).await.is(200);
    }

    pub async fn verify(&self, person: &Person) -> Reply {
        self.send(person.verifies(&self.code(&person.email).await)).await
    }

    /// Someone who has signed up and verified, with the session that gave them.
    pub async fn member(&self) -> (Person, Tokens) {
        let person = self.unverified().await;
        let tokens = self.verify(&person).await.tokens();
        (person, tokens)
    }

    pub async fn log_in(&self, person: &Person) -> Tokens {
        self.send(person.logs_in(PASSWORD)).await.tokens()
    }

    pub async fn reset_token(&self, person: &Person) -> String {
        self.send(person.asks("/auth/forgot-password")).await.is(200);
        self.link_token(&person.email).await
    }

    pub async fn reset(&self, token: &str, password: &str) -> Reply {
        self.post("/auth/reset-password", json!({"token": token, "new_password": password})).await
    }

    pub async fn assert_alive(&self, tokens: &Tokens) {
        self.send(tokens.me()).await.is(200);
    }

    pub async fn assert_dead(&self, tokens: &Tokens) {
        self.send(tokens.me()).await.is(401);
        self.send(tokens.refreshes()).await.is(401);
    }
}

impl Stack {
    /// A verified account with no password, and its sign-in by mailed code.
    pub async fn without_password(&self) -> (Person, Tokens) {
        let person = Person::fresh();
        let email = postern_shared::flows::accounts::Email::parse(&person.email).unwrap();
        super::admin::create(&self.operator(), email, Default::default(), None, &Default::default()).await.unwrap();
        let tokens = self.sign_in_by_code(&person).await.tokens();
        (person, tokens)
    }

    pub async fn sign_in_by_code(&self, person: &Person) -> Reply {
        self.send(person.asks("/auth/email-code")).await.is(200);
        self.post("/auth/email-code/verify", json!({"email": person.email, "code": self.code(&person.email).await}))
            .await
    }
}

//! The user's devices: an authenticator app, and a WebAuthn authenticator in software.

use aws_lc_rs::digest::{SHA256, digest};
use aws_lc_rs::rand::SystemRandom;
use aws_lc_rs::signature::{ECDSA_P256_SHA256_ASN1_SIGNING, EcdsaKeyPair, KeyPair};
use base64::Engine;
use base64::prelude::BASE64_URL_SAFE_NO_PAD as BASE64;
use postern_shared::services::vault::random;
use serde_json::{Value, json};

use super::{PASSWORD, Person, Reply, Request, Stack, Tokens, post, seconds};

pub fn totp_code(stack: &Stack, secret: &str) -> String {
    let app = totp_rs::Builder::new().with_secret(totp_rs::Secret::try_from_base32(secret).unwrap()).build().unwrap();
    app.generate(stack.clock.now().timestamp().unsigned_abs()).to_string()
}

impl Stack {
    /// Returns the secret and the recovery codes, with the clock at a step that is still unused.
    pub async fn add_totp(&self, tokens: &Tokens) -> (String, Vec<String>) {
        let secret = self.send(tokens.confirms("/auth/totp/enroll")).await.at("/data/secret");
        let reply =
            self.send(tokens.posts("/auth/totp/confirm", json!({"code": totp_code(self, &secret)}))).await.is(200);
        self.pass(seconds(30));
        (secret, serde_json::from_value(reply.json["data"]["recovery_codes"].clone()).unwrap())
    }

    /// Logs in, and answers the challenge with this code.
    pub async fn second_factor(&self, person: &Person, code: &str) -> Reply {
        let challenge = self.send(person.logs_in(PASSWORD)).await.at("/data/challenge");
        self.post("/auth/second-factor", json!({"challenge": challenge, "code": code})).await
    }

    /// Returns the device and the passkey's id.
    pub async fn add_passkey(&self, tokens: &Tokens) -> (Authenticator, String) {
        let mut device = Authenticator::default();
        let id = self.send(device.registers(self, tokens).await).await.is(201).at("/data/passkey/id");
        (device, id)
    }
}

pub struct Authenticator {
    pub origin: &'static str,
    pub verifies_user: bool,
    pub counter: u32,
    /// The flags "backup eligible" and "backed up".
    pub syncs: bool,
    key: EcdsaKeyPair,
    credential_id: Vec<u8>,
    user_handle: Value,
}

impl Default for Authenticator {
    fn default() -> Self {
        let key = EcdsaKeyPair::generate(&ECDSA_P256_SHA256_ASN1_SIGNING).unwrap();
        Self {
            origin: "http://localhost:5000",
            verifies_user: true,
            counter: 0,
            syncs: false,
            key,
            credential_id: random::<16>().into(),
            user_handle: Value::Null,
        }
    }
}

impl Authenticator {
    pub fn with_credential_id_of(bytes: usize) -> Self {
        Self { credential_id: random::<16>().repeat(bytes / 16), ..Self::default() }
    }

    /// Starts a registration, and returns the request that finishes it.
    pub async fn registers(&mut self, stack: &Stack, tokens: &Tokens) -> Request {
        self.finishes(stack.send(tokens.confirms("/auth/passkeys/register/start")).await, tokens)
    }

    pub fn finishes(&mut self, start: Reply, tokens: &Tokens) -> Request {
        let start = start.is(200).json["data"].take();
        self.user_handle = start["options"]["user"]["id"].clone();
        let (x, y) = self.key.public_key().as_ref()[1..].split_at(32);
        let cose_key = [b"\xa5\x01\x02\x03\x26\x20\x01\x21\x58\x20", x, b"\x22\x58\x20", y].concat();
        let length = |bytes: &[u8]| u16::try_from(bytes.len()).unwrap().to_be_bytes();
        let data =
            [&self.data(0x40)[..], &[0; 16], &length(&self.credential_id), &self.credential_id, &cose_key].concat();
        let attestation = [&b"\xa3\x63fmt\x64none\x67attStmt\xa0\x68authData\x59"[..], &length(&data), &data].concat();
        let response = json!({
            "clientDataJSON": BASE64.encode(self.client_data("webauthn.create", &start)),
            "attestationObject": BASE64.encode(attestation),
        });
        tokens.posts("/auth/passkeys/register/finish", self.answer(&start, response))
    }

    /// Starts a login, and returns the request that finishes it.
    pub async fn signs_in(&self, stack: &Stack) -> Request {
        let start = stack.post("/auth/passkeys/login/start", json!({})).await.is(200).json["data"].take();
        let (data, client_data) = (self.data(0), self.client_data("webauthn.get", &start));
        let signed = [&data, digest(&SHA256, client_data.as_bytes()).as_ref()].concat();
        let response = json!({
            "clientDataJSON": BASE64.encode(client_data),
            "authenticatorData": BASE64.encode(data),
            "signature": BASE64.encode(self.key.sign(&SystemRandom::new(), &signed).unwrap()),
            "userHandle": self.user_handle,
        });
        post("/auth/passkeys/login/finish", self.answer(&start, response))
    }

    fn data(&self, flags: u8) -> Vec<u8> {
        let flags = flags | 0x01 | if self.verifies_user { 0x04 } else { 0 } | if self.syncs { 0x18 } else { 0 };
        [digest(&SHA256, b"localhost").as_ref(), &[flags], &self.counter.to_be_bytes()].concat()
    }

    fn client_data(&self, kind: &str, start: &Value) -> String {
        json!({"type": kind, "challenge": start["options"]["challenge"], "origin": self.origin}).to_string()
    }

    fn answer(&self, start: &Value, response: Value) -> Value {
        let id = BASE64.encode(&self.credential_id);
        json!({"challenge": start["challenge"], "credential": {"id": id, "rawId": id, "type": "public-key", "response": response}})
    }
}

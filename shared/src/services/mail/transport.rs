//! The transports that send a rendered email: SES, or an SMTP server.

use std::time::Duration;

use aws_sdk_sesv2::error::{BuildError, ProvideErrorMetadata};
use aws_sdk_sesv2::types::{Body, Content, Destination, EmailContent, Message};
use aws_types::SdkConfig;
use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use futures_util::future::BoxFuture;
use lettre::message::{Mailbox, MessageBuilder, MultiPart};
use lettre::transport::smtp;
use lettre::transport::smtp::authentication::Credentials;
use lettre::{AsyncSmtpTransport, AsyncTransport, Tokio1Executor};
use secrecy::ExposeSecret;

use super::{Rendered, SendError};
use crate::services::settings::{self, SettingsError};
use crate::services::{Settings, aws};

const SEND_TIMEOUT: Duration = Duration::from_secs(15);

/// A way to send a rendered email.
pub trait Transport: Send + Sync {
    fn send<'a>(&'a self, mail: &'a Rendered) -> BoxFuture<'a, Result<(), SendError>>;
}

/// Builds the configured transport: SMTP if `MAIL_SERVER` is set, and SES otherwise.
pub fn transport(settings: &Settings, config: &SdkConfig) -> Result<Box<dyn Transport>, SettingsError> {
    let sender = settings
        .mail
        .sender_as_written
        .as_deref()
        .ok_or_else(|| SettingsError::about("MAIL_DEFAULT_SENDER", "must be set"))?;
    let reply_to = settings.mail.reply_to.clone();
    if let Some(smtp) = &settings.mail.smtp {
        return Ok(Box::new(Smtp::new(smtp, &settings.brand.name, sender, reply_to)?));
    }
    let config = aws_sdk_sesv2::config::Builder::from(config).timeout_config(aws::timeouts(SEND_TIMEOUT / 4));
    Ok(Box::new(Ses {
        client: aws_sdk_sesv2::Client::from_conf(config.build()),
        from: format!("{} <{sender}>", display_name(&settings.brand.name)),
        reply_to,
        configuration_set: settings.mail.ses_configuration_set.clone(),
    }))
}

/// SES takes the sender as header text, so anything but plain words is sent encoded (RFC 2047).
fn display_name(name: &str) -> String {
    if name.chars().all(|c| c.is_ascii_alphanumeric() || c == ' ') {
        return name.to_owned();
    }
    // An encoded word may be 75 characters long, which is enough for eleven characters of four bytes each.
    let characters: Vec<char> = name.chars().collect();
    let words =
        characters.chunks(11).map(|word| format!("=?UTF-8?B?{}?=", BASE64_STANDARD.encode(String::from_iter(word))));
    words.collect::<Vec<_>>().join(" ")
}

struct Ses {
    client: aws_sdk_sesv2::Client,
    from: String,
    reply_to: Option<String>,
    configuration_set: Option<String>,
}

impl Ses {
    fn content(mail: &Rendered) -> Result<EmailContent, BuildError> {
        let part = |text: &str| Content::builder().data(text).charset("UTF-8").build();
        let body = Body::builder().text(part(&mail.text)?).html(part(&mail.html)?).build();
        Ok(EmailContent::builder().simple(Message::builder().subject(part(&mail.subject)?).body(body).build()).build())
    }
}

impl Transport for Ses {
    fn send<'a>(&'a self, mail: &'a Rendered) -> BoxFuture<'a, Result<(), SendError>> {
        Box::pin(async move {
            let request = (self.client.send_email().from_email_address(&self.from))
                .destination(Destination::builder().to_addresses(mail.to.as_str()).build())
                .set_reply_to_addresses(self.reply_to.clone().map(|address| vec![address]))
                .set_configuration_set_name(self.configuration_set.clone())
                .content(Self::content(mail).map_err(permanent)?);
            request.send().await.map(drop).map_err(|error| {
                let refused =
                    error.as_service_error().is_some_and(|e| e.is_message_rejected() || e.is_bad_request_exception());
                let reason = format!("SES: {}{}", aws::describe(&error), ses_advice(&error));
                if refused { SendError::Permanent(reason) } else { SendError::Temporary(reason) }
            })
        })
    }
}

/// A hint for the operator, to follow an SES error's message.
fn ses_advice(error: &impl ProvideErrorMetadata) -> &'static str {
    match error.code() {
        // SES has no separate error code for an unverified identity.
        Some("MessageRejected") if error.message().is_some_and(|message| message.contains("not verified")) => {
            " Verify the sender in this region and, in the sandbox, the recipient."
        }
        Some("AccountSuspendedException" | "SendingPausedException") => " See Account dashboard in the SES console.",
        _ => "",
    }
}

struct Smtp {
    security: &'static str,
    relay: AsyncSmtpTransport<Tokio1Executor>,
    from: Mailbox,
    reply_to: Option<Mailbox>,
}

impl Smtp {
    fn new(smtp: &settings::Smtp, name: &str, sender: &str, reply_to: Option<String>) -> Result<Self, SettingsError> {
        type Relay = AsyncSmtpTransport<Tokio1Executor>;
        let relay = match smtp.security {
            "tls" => Relay::relay(&smtp.server),
            "none" => Ok(Relay::builder_dangerous(&smtp.server)),
            _ => Relay::starttls_relay(&smtp.server),
        };
        let mut relay = relay.map_err(|error| SettingsError::about("MAIL_SERVER", error))?.port(smtp.port);
        if let Some((username, password)) = &smtp.login {
            relay = relay.credentials(Credentials::new(username.clone(), password.expose_secret().to_owned()));
        }
        let address = sender.parse().map_err(|error| SettingsError::about("MAIL_DEFAULT_SENDER", error))?;
        let reply_to =
            reply_to.map(|to| to.parse()).transpose().map_err(|error| SettingsError::about("MAIL_REPLY_TO", error))?;
        Ok(Self {
            security: smtp.security,
            reply_to,
            relay: relay.build(),
            from: Mailbox::new(Some(name.to_owned()), address),
        })
    }

    /// A hint for the operator when the server does not answer, or answers with something other than SMTP.
    fn advice_on_no_reply(&self) -> &'static str {
        if self.security == "tls" {
            "Check MAIL_SERVER and MAIL_PORT."
        } else {
            "If the server starts with TLS, as on port 465, set MAIL_SECURITY=tls."
        }
    }

    /// A hint for the operator, to follow an SMTP error's message.
    fn advice(&self, error: &smtp::Error) -> &'static str {
        // The message is matched because lettre has no error kinds for these cases, and hides rustls's in an I/O error.
        let mentions = |words| error.to_string().contains(words);
        match (error.status().map(u16::from), self.security) {
            (Some(534 | 535), _) => "Check MAIL_USERNAME and MAIL_PASSWORD.",
            (Some(530 | 538), "none") => "The server wants TLS or a login. Try MAIL_SECURITY=starttls.",
            (Some(530), _) => "The server wants MAIL_USERNAME and MAIL_PASSWORD.",
            (Some(_), _) => "",
            _ if mentions("certificate") => {
                "The certificate must be for MAIL_SERVER, and from an authority that is trusted."
            }
            (_, "tls") if mentions("corrupt message") => {
                "The server does not start with TLS. Try MAIL_SECURITY=starttls."
            }
            _ if mentions("STARTTLS") => "The server offers no TLS here. Try another MAIL_PORT, or MAIL_SECURITY=none.",
            (_, "none") if error.is_client() => "The server takes no login without TLS. Try MAIL_SECURITY=starttls.",
            _ if error.is_response() => self.advice_on_no_reply(),
            _ => "Check MAIL_SERVER and MAIL_PORT.",
        }
    }
}

impl Transport for Smtp {
    fn send<'a>(&'a self, mail: &'a Rendered) -> BoxFuture<'a, Result<(), SendError>> {
        Box::pin(async move {
            let message = lettre::Message::builder().from(self.from.clone());
            let message = (self.reply_to.iter().cloned().fold(message, MessageBuilder::reply_to))
                .to(Mailbox::new(None, mail.to.as_str().parse().map_err(permanent)?))
                .subject(&mail.subject)
                .message_id(Some(format!("<{}@{}>", uuid::Uuid::new_v4(), self.from.email.domain())))
                .multipart(MultiPart::alternative_plain_html(mail.text.clone(), mail.html.clone()))
                .map_err(permanent)?;
            let sent = tokio::time::timeout(SEND_TIMEOUT, self.relay.send(message)).await;
            sent.map_err(|_| SendError::Temporary(format!("SMTP: timed out. {}", self.advice_on_no_reply())))?
                .map(drop)
                .map_err(|error| {
                    // A 55x status refuses this particular email. Other permanent statuses, such as a refused login,
                    // are about Postern's configuration, so the email is retried.
                    let refused = error.status().is_some_and(|code| (550..560).contains(&u16::from(code)));
                    let reason = format!("SMTP: {error}. {}", self.advice(&error)).trim_end().to_owned();
                    if refused { SendError::Permanent(reason) } else { SendError::Temporary(reason) }
                })
        })
    }
}

fn permanent(error: impl ToString) -> SendError {
    SendError::Permanent(error.to_string())
}

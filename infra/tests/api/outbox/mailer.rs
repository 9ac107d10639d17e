//! The mailer against a stand-in for SES that throttles and rejects, and what follows a bounce.

use std::sync::{Arc, Mutex};

use axum::Router;
use axum::routing::post as on_post;
use http::StatusCode;
use postern_functions::workers::{mail_feedback, mailer};
use postern_shared::flows::accounts::Email;
use postern_shared::services::mail::{self, Transport, outbox, suppression};

use crate::harness::*;

#[derive(Default)]
struct SesState {
    sent: Vec<Value>,
    /// An address, and the error that mail to it gets.
    errors: Vec<(String, &'static str)>,
}

struct Ses {
    state: Arc<Mutex<SesState>>,
    transport: Box<dyn Transport>,
}

impl Ses {
    async fn start(stack: &Stack) -> Self {
        let state = Arc::<Mutex<SesState>>::default();
        let shared = state.clone();
        let send = async move |axum::Json(request): axum::Json<Value>| {
            let mut state = shared.lock().unwrap();
            let error = state
                .errors
                .iter()
                .find(|(to, _)| request["Destination"]["ToAddresses"][0] == *to)
                .map(|(_, error)| *error);
            let status = match error {
                Some("TooManyRequestsException") => StatusCode::TOO_MANY_REQUESTS,
                Some(_) => StatusCode::BAD_REQUEST,
                None => StatusCode::OK,
            };
            state.sent.extend(error.is_none().then_some(request));
            (
                status,
                [("x-amzn-errortype", error.unwrap_or("none"))],
                r#"{"MessageId": "1", "message": "Email address is not verified."}"#,
            )
        };
        let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await.unwrap();
        let config = stack.aws.to_builder().endpoint_url(format!("http://{}", listener.local_addr().unwrap())).build();
        tokio::spawn(
            axum::serve(listener, Router::new().route("/v2/email/outbound-emails", on_post(send))).into_future(),
        );
        Self { state, transport: mail::transport(&stack.app.settings, &config).unwrap() }
    }

    fn fail(&self, errors: &[(&Person, &'static str)]) {
        self.state.lock().unwrap().errors =
            errors.iter().map(|(person, error)| (person.email.clone(), *error)).collect();
    }

    fn sent_to(&self, person: &Person) -> usize {
        self.state
            .lock()
            .unwrap()
            .sent
            .iter()
            .filter(|mail| mail["Destination"]["ToAddresses"][0] == person.email)
            .count()
    }

    async fn invoke(&self, stack: &Stack, event: &Value) -> Value {
        wire::as_function("mailer", mailer::handle(&stack.app, &*self.transport, event)).await.unwrap()
    }
}

fn code_in(sent: &Value) -> String {
    let text = sent["Content"]["Simple"]["Body"]["Text"]["Data"].as_str().unwrap();
    text.split_whitespace().find(|word| word.len() == 6 && word.parse::<u32>().is_ok()).unwrap().to_owned()
}

/// A stream batch with a record for each item in the outbox.
fn batch(stack: &Stack) -> Value {
    let record = |item: Value| json!({"eventName": "INSERT", "dynamodb": {"Keys": {"pk": item["pk"]}, "SequenceNumber": item["pk"]["S"]}});
    json!({"Records": stack.items("mail").into_iter().map(record).collect::<Vec<_>>()})
}

#[tokio::test]
async fn a_record_delivered_twice_is_sent_once_as_text_and_html() {
    let stack = Stack::with(&[("APP_NAME", "Café"), ("SES_CONFIGURATION_SET", "auth")]).await;
    let (ses, ann) = (Ses::start(&stack).await, stack.unverified().await);
    stack.send(Person::fresh().asks("/auth/forgot-password")).await.is(200);
    let event = batch(&stack);
    for _ in 0..2 {
        assert_eq!(ses.invoke(&stack, &event).await, json!({"batchItemFailures": []}));
    }
    let [sent] = &ses.state.lock().unwrap().sent.clone()[..] else { panic!("not exactly one mail") };
    assert_eq!(
        [&sent["FromEmailAddress"], &sent["ConfigurationSetName"]],
        ["=?UTF-8?B?Q2Fmw6k=?= <postern@example.com>", "auth"]
    );

    let code = code_in(sent);
    assert!(sent["Content"]["Simple"]["Body"]["Html"]["Data"].as_str().unwrap().contains(&code));
    stack.send(ann.verifies(&code)).await.is(200);
    assert_eq!(stack.items("mail").len(), 0);
}

#[tokio::test]
async fn throttled_mail_follows_later_and_holds_up_no_other() {
    let stack = Stack::start().await;
    let (ses, ann, bob) = (Ses::start(&stack).await, stack.unverified().await, stack.unverified().await);
    ses.fail(&[(&ann, "TooManyRequestsException")]);
    let outcome = ses.invoke(&stack, &batch(&stack)).await;
    assert_eq!(outcome, json!({"batchItemFailures": [{"itemIdentifier": stack.items("mail")[0]["pk"]["S"]}]}));
    assert_eq!((ses.sent_to(&ann), ses.sent_to(&bob)), (0, 1));

    // The stream has given up. The schedule has not.
    ses.fail(&[]);
    stack.pass(minutes(5));
    assert_eq!(ses.invoke(&stack, &json!({})).await, json!({"waiting": 0}));
    assert_eq!((ses.sent_to(&ann), ses.sent_to(&bob)), (1, 1));
}

#[tokio::test]
async fn rejected_mail_is_kept_as_a_dead_letter_until_it_is_resent() {
    let stack = Stack::start().await;
    let (ses, ann, bob) = (Ses::start(&stack).await, stack.unverified().await, stack.unverified().await);
    ses.fail(&[(&ann, "MessageRejected")]);
    assert_eq!(ses.invoke(&stack, &batch(&stack)).await, json!({"batchItemFailures": []}));
    let [dead] = &outbox::waiting(&stack.app).await.unwrap()[..] else { panic!("not exactly one item") };
    let reason = dead.failure.as_deref().unwrap();
    assert!(reason.starts_with("SES: MessageRejected: Email address is not verified. Verify the sender"), "{reason}");
    assert_eq!(logs(&dead.id.to_string())[0]["event"], "mail_dead");

    ses.fail(&[]);
    ses.invoke(&stack, &batch(&stack)).await;
    assert_eq!((ses.sent_to(&ann), ses.sent_to(&bob)), (0, 1));
    outbox::resend(&stack.app, dead).await.unwrap();
    ses.invoke(&stack, &batch(&stack)).await;
    assert_eq!(ses.sent_to(&ann), 1);
}

#[tokio::test]
async fn unreadable_records_are_logged_and_hold_up_nothing() {
    let stack = Stack::start().await;
    let ses = Ses::start(&stack).await;
    stack.unverified().await;
    stack.unverified().await;
    let mut items = stack.items("mail");
    (items[0]["sealed"], items[1]["v"]) = (json!({"S": "garbage"}), json!({"N": "99"}));
    items.iter().for_each(|item| stack.plant("accounts", item));
    let ann = stack.unverified().await;
    let mut event = batch(&stack);
    event["Records"].as_array_mut().unwrap().insert(0, json!({"eventName": "INSERT"}));

    assert_eq!(ses.invoke(&stack, &event).await, json!({"batchItemFailures": []}));
    assert_eq!((ses.sent_to(&ann), stack.items("mail").len()), (1, 2));
    for item in items {
        assert_eq!(logs(item["id"]["S"].as_str().unwrap())[0]["event"], "mail_dead");
    }
}

#[tokio::test]
async fn one_persons_mails_arrive_in_the_order_written() {
    let stack = Stack::start().await;
    let (ses, ann) = (Ses::start(&stack).await, stack.unverified().await);
    for _ in 0..3 {
        stack.pass(seconds(1));
        stack.send(ann.asks("/auth/resend-code")).await.is(200);
    }
    ses.invoke(&stack, &batch(&stack)).await;
    let last = ses.state.lock().unwrap().sent[3].clone();
    stack.send(ann.verifies(&code_in(&last))).await.is(200);
}

#[tokio::test]
async fn a_code_that_has_expired_in_the_outbox_is_not_sent() {
    let stack = Stack::start().await;
    let ann = stack.unverified().await;
    let id = stack.items("mail")[0]["id"]["S"].as_str().unwrap().to_owned();
    stack.pass(minutes(30));
    assert_eq!(stack.mails(&ann.email).await.len(), 0);
    assert_eq!(logs(&id)[0]["event"], "mail_expired");
}

#[tokio::test]
async fn a_hard_bounce_or_complaint_stops_mail_until_it_is_lifted() {
    let stack = Stack::start().await;
    let [bounced, complained, full] = [Person::fresh(), Person::fresh(), Person::fresh()];
    let reports = [
        json!({"bounce": {"bounceType": "Permanent", "bouncedRecipients": [{"emailAddress": format!("Ann <{}>", bounced.email.to_uppercase())}]}}),
        json!({"complaint": {"complainedRecipients": [{"emailAddress": complained.email}]}}),
        json!({"bounce": {"bounceType": "Transient", "bouncedRecipients": [{"emailAddress": full.email}]}}),
    ];
    let messages =
        ["Successfully validated SNS topic".to_owned()].into_iter().chain(reports.iter().map(Value::to_string));
    let event = json!({"Records": messages.map(|message| json!({"Sns": {"Message": message}})).collect::<Vec<_>>()});
    wire::as_function("mail-feedback", mail_feedback::handle(&stack.app, &event)).await.unwrap();
    for (person, mails) in [(&bounced, 0), (&complained, 0), (&full, 1)] {
        stack.send(person.signs_up()).await.is(201);
        assert_eq!(stack.mails(&person.email).await.len(), mails);
    }
    assert!(suppression::lift(&stack.app, &Email::parse(&bounced.email).unwrap()).await.unwrap());
    stack.send(bounced.asks("/auth/resend-code")).await.is(200);
    stack.verify(&bounced).await.is(200);
}

#[tokio::test]
async fn the_sender_keeps_its_case() {
    for (given, sent) in [("No-Reply@Example.com", "No-Reply@Example.com"), ("Auth@Café.fr", "Auth@xn--caf-dma.fr")] {
        let stack = Stack::with(&[("MAIL_DEFAULT_SENDER", given)]).await;
        let (ses, _) = (Ses::start(&stack).await, stack.unverified().await);
        ses.invoke(&stack, &batch(&stack)).await;
        assert_eq!(ses.state.lock().unwrap().sent[0]["FromEmailAddress"], format!("Postern <{sent}>"));
    }
}

#[tokio::test]
async fn replies_go_where_the_setting_says() {
    for (given, sent) in [("", Value::Null), ("help@example.com", json!(["help@example.com"]))] {
        let stack = Stack::with(&[("MAIL_REPLY_TO", given)]).await;
        let (ses, _) = (Ses::start(&stack).await, stack.unverified().await);
        ses.invoke(&stack, &batch(&stack)).await;
        assert_eq!(ses.state.lock().unwrap().sent[0]["ReplyToAddresses"], sent);
    }
}

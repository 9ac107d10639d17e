//! Sweeping an outbox that holds more than one sweep can send.

use std::collections::BTreeSet;
use std::sync::Mutex;

use futures_util::future::{BoxFuture, join};
use postern_functions::workers::mailer;
use postern_shared::Clock;
use postern_shared::flows::accounts::Email;
use postern_shared::services::mail::{Rendered, SendError, Transport, outbox};

use crate::harness::wire::Fault;
use crate::harness::*;

/// Each send moves the clock. Mail to an address that starts with `stuck` times out, and `refused` fails at once.
struct Post {
    clock: Clock,
    takes: TimeDelta,
    sent: Mutex<Vec<String>>,
}

impl Transport for Post {
    fn send<'a>(&'a self, mail: &'a Rendered) -> BoxFuture<'a, Result<(), SendError>> {
        Box::pin(async move {
            if mail.to.as_str().starts_with("stuck") {
                self.clock.advance(seconds(15));
                return Err(SendError::Temporary("timed out".into()));
            }
            if mail.to.as_str().starts_with("refused") {
                return Err(SendError::Temporary("535".into()));
            }
            self.clock.advance(self.takes);
            self.sent.lock().unwrap().push(mail.to.to_string());
            Ok(())
        })
    }
}

impl Post {
    fn taking(stack: &Stack, millis: i64) -> Self {
        Self { clock: stack.clock.clone(), takes: TimeDelta::milliseconds(millis), sent: Mutex::default() }
    }

    fn count(&self) -> usize {
        self.sent.lock().unwrap().len()
    }

    async fn sweep(&self, stack: &Stack) {
        let began = stack.clock.now();
        wire::as_function("mailer", mailer::handle(&stack.app, self, &json!({}))).await.unwrap();
        // This clock adds up the sends that are under way side by side.
        assert!(stack.clock.now() - began < seconds(mailer::TIMEOUT_SECS + 15 * 2), "the sweep ran on");
    }
}

/// Old enough for a sweep.
async fn queue(stack: &Stack, name: &str, count: usize) {
    let cx = stack.operator();
    for index in 0..count {
        outbox::queue_test(&cx, &Email::parse(&format!("{name}{index}@example.com")).unwrap()).await.unwrap();
    }
    stack.pass(minutes(2));
}

/// Returns how many turns it took.
pub async fn drain_with_two_sweeps_at_once(stack: &Stack, emails: usize, millis_each: i64) -> usize {
    let (post, rival, mut turns) = (Post::taking(stack, millis_each), stack.twin(&[]).await, 0);
    queue(stack, "ann", emails).await;
    while post.count() < emails && turns < 10 {
        join(post.sweep(stack), post.sweep(&rival)).await;
        turns += 1;
    }
    let sent = post.sent.into_inner().unwrap();
    assert_eq!([sent.len(), BTreeSet::from_iter(sent).len(), stack.items("mail").len()], [emails, emails, 0]);
    turns
}

#[tokio::test]
async fn two_sweeps_send_each_letter_once_and_stop_in_time() {
    assert_eq!(drain_with_two_sweeps_at_once(&Stack::start().await, 150, 4000).await, 3);
}

#[tokio::test]
async fn letters_that_time_out_keep_no_later_one_waiting_and_say_why() {
    let stack = Stack::start().await;
    queue(&stack, "stuck", 40).await;
    queue(&stack, "ann", 1).await;
    let post = Post::taking(&stack, 0);
    for sent in [0, 0, 1] {
        post.sweep(&stack).await;
        assert_eq!(post.count(), sent);
    }
    let reasons = outbox::last_reasons(&stack.app, &outbox::waiting(&stack.app).await.unwrap()).await.unwrap();
    assert_eq!(Vec::from_iter(reasons.into_values()), ["timed out"; 40]);
}

#[tokio::test]
async fn a_claim_whose_mailer_died_runs_out() {
    let stack = Stack::start().await;
    queue(&stack, "ann", 1).await;
    let post = Post::taking(&stack, 0);
    // The claim is written, and then the mailer is heard from no more.
    let mut is_claimed = false;
    stack.wire.inject(move |_, operation, _| {
        let fault = is_claimed.then_some(Fault::AccessDenied);
        is_claimed |= operation == "PutItem";
        fault
    });
    post.sweep(&stack).await;
    stack.wire.heal();
    for (wait, sent) in [(59, 0), (1, 1)] {
        stack.pass(seconds(wait));
        post.sweep(&stack).await;
        assert_eq!(post.count(), sent);
    }
}

#[tokio::test]
async fn a_sweep_gives_up_on_a_server_that_refuses_a_whole_page_and_the_next_goes_on() {
    let stack = Stack::start().await;
    queue(&stack, "refused", 110).await;
    queue(&stack, "ann", 1).await;
    let post = Post::taking(&stack, 0);
    for (tried, sent) in [(50, 0), (100, 0), (110, 1)] {
        post.sweep(&stack).await;
        let reasons = outbox::last_reasons(&stack.app, &outbox::waiting(&stack.app).await.unwrap()).await.unwrap();
        assert_eq!((reasons.len(), post.count()), (tried, sent));
    }
}

//! Playing one request under each fault at each of its calls.

use std::ops::Range;

use super::event_check::Ledger;
use crate::harness::wire::Fault;
use crate::harness::*;

/// Faults that strike one call. The request must not notice.
const PASSING: [Fault; 8] = [
    Fault::Throttle,
    Fault::ServerError,
    Fault::TimeOut,
    Fault::Conflict,
    Fault::LostReply,
    Fault::Stale,
    Fault::ShortPage,
    Fault::Unprocessed,
];

/// Faults that strike one call and all after it. The request may fail, with a 503.
const LASTING: [Fault; 2] = [Fault::ServerError, Fault::LostReply];

/// A request that is ready to send, and what must hold once it has been done.
pub struct Scene {
    pub request: Request,
    /// The statuses of a request that has had its effect.
    pub succeeds_with: Range<u16>,
    /// Done once, it is refused.
    pub single_use: bool,
    /// A page's form. A repeat gets the first reply if that was kept, and otherwise is refused.
    pub is_form: bool,
    /// A provider's code is good for one try, so after a 503 the person must start again.
    pub is_one_try: bool,
    pub then: Vec<(Request, u16)>,
    pub mail: Option<(String, &'static str)>,
    /// What a successful reply contains.
    pub shows: String,
}

impl Scene {
    pub fn of(request: Request) -> Self {
        Self {
            request,
            succeeds_with: 200..300,
            single_use: false,
            is_form: false,
            is_one_try: false,
            then: Vec::new(),
            mail: None,
            shows: String::new(),
        }
    }

    /// A request that writes, though it is refused.
    pub fn refused(request: Request) -> Self {
        Self { succeeds_with: 400..401, ..Self::of(request) }
    }

    pub fn once(request: Request) -> Self {
        Self { single_use: true, ..Self::of(request) }
    }

    pub fn form(request: Request) -> Self {
        Self { is_form: true, succeeds_with: 303..304, ..Self::of(request) }
    }

    pub fn callback(request: Request) -> Self {
        Self { is_one_try: true, succeeds_with: 303..304, ..Self::once(request) }
    }

    pub fn then(mut self, request: Request, status: u16) -> Self {
        self.then.push((request, status));
        self
    }

    pub fn ending(self, tokens: &Tokens) -> Self {
        self.then(tokens.me(), 401).then(tokens.refreshes(), 401)
    }

    pub fn mailing(self, person: &Person, subject: &'static str) -> Self {
        Self { mail: Some((person.email.clone(), subject)), ..self }
    }

    pub fn showing(self, text: impl Into<String>) -> Self {
        Self { shows: text.into(), ..self }
    }

    /// Returns the operations that the request made, and whether the fault struck.
    async fn play(self, stack: &Stack, fault: Option<(Fault, usize, bool)>) -> (Vec<String>, bool) {
        let case = format!("{} under {fault:?}", self.request.path);
        let ledger = Ledger::of(stack).await;
        stack.wire.inject(move |place, _, _| {
            fault.filter(|(_, at, lasting)| place == *at || (*lasting && place > *at)).map(|f| f.0)
        });
        let mut reply = stack.send(self.request.clone()).await;
        let (operations, struck) = stack.wire.heal();
        stack.assert_markers_match_users();
        let ledger = ledger.assert_balances(stack, &case).await;

        let mut was_done_unheard = false;
        if let (503, Some((fault, _, true))) = (reply.status, fault) {
            assert_eq!(reply.header("retry-after"), Some("1"), "{case}");
            if self.is_form {
                // Until then a repeat waits for the request that failed.
                stack.pass(seconds(12));
            }
            reply = stack.send(self.request.clone()).await;
            ledger.assert_balances(stack, &case).await;
            let works_once = self.single_use || self.is_form;
            let may_be_used_up = (fault == Fault::LostReply && works_once) || self.is_one_try;
            was_done_unheard = may_be_used_up && (400..500).contains(&reply.status);
        }
        assert!(
            was_done_unheard || (self.succeeds_with.contains(&reply.status) && reply.text.contains(&self.shows)),
            "{case}: {} {}",
            reply.status,
            reply.text
        );
        if self.single_use {
            assert!((400..500).contains(&stack.send(self.request).await.status), "{case} worked twice");
        }
        if let Some((to, subject)) = self.mail {
            assert!(stack.mails(&to).await.iter().any(|mail| mail.subject.contains(subject)), "{case} sent no mail");
        }
        let issued = reply.json["data"]["access_token"].as_str().map(|token| (get("/auth/me").bearer(token), 200));
        for (request, status) in issued.into_iter().chain(self.then) {
            assert_eq!(stack.send(request.clone()).await.status, status, "{} after {case}", request.path);
        }
        (operations, struck > 0)
    }
}

pub async fn sweep(more: Variables<'_>, scene: impl AsyncFn(&Stack) -> Scene) {
    let variables = [
        ("COMPAT", "camel"),
        ("EMAIL_CODE_LOGIN", "true"),
        ("MAX_SESSIONS", "2"),
        // Its calls are the same in every flow, so only two scenes play them.
        ("HISTORY_LIFETIME", "0"),
        // No event sender runs, so the events stay in the outbox.
        ("EVENT_BUS", "default"),
        ("EVENT_TYPES", "user.created,user.verified,user.updated,user.deleted,session.created"),
    ];
    let variables = [&variables, more].concat();
    let first = Stack::with(&variables).await;
    let (operations, _) = scene(&first).await.play(&first, None).await;
    let faults = PASSING.map(|fault| (fault, false)).into_iter().chain(LASTING.map(|fault| (fault, true)));
    for (fault, lasting) in faults {
        let places: Vec<_> = (0..operations.len()).filter(|place| fault.can_strike(&operations[*place])).collect();
        if places.is_empty() {
            continue;
        }
        // A table of its own, to keep the checks quick.
        let stack = Stack::with(&variables).await;
        let mut struck = false;
        for place in places {
            struck |= scene(&stack).await.play(&stack, Some((fault, place, lasting))).await.1;
        }
        assert!(struck, "{fault:?} never struck");
    }
}

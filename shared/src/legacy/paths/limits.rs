//! The released path of [`crate::services::limits`].

pub use crate::services::limits::{
    CHANGE_EMAIL, CountedRequest as Count, FAILED_LOGINS, FAILED_LOGINS_PER_CLIENT, FLOW_LIMITS,
    FairCounting as Fairly, Limit, LimitStatus as Standing, MAILS_PER_ADDRESS, Per, Rate, RequestSource as Sender,
    Verdict, WRONG_PASSWORDS_PER_SESSION, admit, rate_counted_in_session as left_to_session,
};
use crate::services::{Context, LimitCheck};

impl Context {
    #[deprecated = "use `set_limit_check`"]
    pub fn subject_to(&mut self, admission: LimitCheck) {
        self.set_limit_check(admission);
    }
}

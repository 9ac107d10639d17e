//! The released names in `postern_shared::model`.

pub use crate::model::{
    AuditEvent as Audit, CognitoUser as AtCognito, DailyCounts as Day, DailyMetric as Measure, FairCounting as Fairly,
    LimitStatus as Standing, ProviderList as Directory, ScopeAndAudience as Reach,
};
use crate::model::{Email, Identity, Limit, Provider, ProviderList, Result, Session, Time};

impl Limit {
    #[deprecated = "use `as_in_contract`"]
    pub fn to_the_letter(self) -> Self {
        self.as_in_contract()
    }
}

impl Provider {
    #[deprecated = "use `handles_issuer`"]
    pub fn speaks_for(&self, issuer: &str) -> bool {
        self.handles_issuer(issuer)
    }
}

impl ProviderList {
    #[deprecated = "use `check_sign_in_method`"]
    pub fn admits(&self, email: &Email, through: Option<&str>) -> Result<()> {
        self.check_sign_in_method(email, through)
    }

    #[deprecated = "use `provider_of`"]
    pub fn speaking_for(&self, identity: &Identity) -> Option<&Provider> {
        self.provider_of(identity)
    }

    #[deprecated = "use `domain_owner`"]
    pub fn claimant(&self, email: &Email) -> Option<&Provider> {
        self.domain_owner(email)
    }
}

impl Session {
    #[deprecated = "use `has_recent_authentication`"]
    pub fn is_attended(&self, now: Time) -> bool {
        self.has_recent_authentication(now)
    }
}

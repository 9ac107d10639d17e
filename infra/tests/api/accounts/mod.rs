//! An account's life, from sign-up to deletion.

mod hidden_accounts;
pub mod invitations;
mod lifecycle;
mod metadata;
mod passwords;
mod sign_up_policy;
mod unverified;

//! The flows of an account's life cycle.

pub mod admin;
pub(crate) mod codes;
mod deletion;
mod email_change;
pub(crate) mod joining;
mod ownership;
mod password;
mod profile;
mod sign_up;
pub mod transfer;
mod verification;
mod withdrawal;

pub use self::deletion::{delete_account, finish_erasures};
pub use self::email_change::{confirm_email_change, request_email_change, settle_email_change};
pub use self::joining::require_open_sign_up;
pub(crate) use self::ownership::Dispute;
pub use self::ownership::{PasswordLink, Settled};
pub use self::password::{change_password, forgot_password, reset_password, reset_password_and_admit};
pub use self::profile::update_profile;
pub use self::sign_up::{SignUp, sign_up, sign_up_and_in, sign_up_with_metadata};
pub use self::verification::{
    Proof, resend_verification, verify_email, verify_email_and_admit, verify_email_and_sign_in,
};
pub use self::withdrawal::{Receipt, sign_up_instead};
pub use crate::flows::links::{LinkPurpose, is_invitation, link_destination, link_is_usable};
pub(crate) use crate::model::rules::Evidence;
pub use crate::model::{
    Change, Email, EmailState, Groups, Metadata, Profile, ProfileChanges, Role, TypedCode, User, Username,
};

//! The flows of an account's life cycle.

pub mod admin;
pub(crate) mod codes;
mod deletion;
mod email_change;
mod ownership;
mod password;
mod profile;
mod sign_up;
mod sign_up_correction;
pub(crate) mod sign_up_policy;
pub mod transfer;
mod verification;

pub use self::deletion::{delete_account, finish_erasures};
pub use self::email_change::{ChangedEmail, confirm_email_change, request_email_change};
pub(crate) use self::ownership::OwnershipCheck;
pub use self::ownership::{PasswordLink, SignInByEmail};
pub use self::password::{change_password, forgot_password, reset_password, reset_password_and_sign_in};
pub use self::profile::update_profile;
pub use self::sign_up::{SignUp, sign_up, sign_up_and_sign_in, sign_up_with_metadata};
pub use self::sign_up_correction::{SignUpReceipt, sign_up_instead};
pub use self::sign_up_policy::require_open_sign_up;
pub use self::verification::{Proof, resend_verification, verify_email, verify_email_and_sign_in};
pub use crate::flows::links::{LinkPurpose, is_invitation, link_destination, link_is_usable};
pub(crate) use crate::model::rules::EmailProof;
pub use crate::model::{
    Change, Email, EmailState, Groups, Metadata, Profile, ProfileChanges, Role, TypedCode, User, Username,
};

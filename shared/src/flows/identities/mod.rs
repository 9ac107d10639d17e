//! Signing in through an identity provider, such as Google or a company's OpenID provider.
//!
//! An identity is a person's account at a provider, named by its issuer and subject. It can be linked to one Postern
//! account.
//!
//! # A first sign-in, in order
//!
//! 1. **The browser goes to the provider** (`redirect.rs`). [`redirect::begin`] returns the provider's URL. Nothing is
//!    stored: the `state` parameter is a ticket (a sealed, expiring value) that is bound to this browser.
//! 2. **The browser comes back** (`redirect.rs`). [`redirect::finish`] checks and spends the `state`. It then has
//!    `services::providers` exchange the code and verify the provider's answer. A native app replaces these two steps
//!    with `native.rs`: it gets a [`native::nonce`], signs in with the provider's SDK, and sends the ID token to
//!    [`native::check`].
//! 3. **Either way, the result is a [`VerifiedIdentity`]** (`verified.rs`). It holds the provider's claims, and says
//!    whether they prove the email address, which `services/providers/claims.rs` decides for each kind of provider.
//!    The route's handler passes it to [`sign_in()`].
//! 4. **Postern looks for the account** (`sign_in.rs`, `find_account`). A returning user's identity is already linked
//!    to one. A new identity is not, so its email address decides, and that address must be proved first.
//! 5. **If the email address is missing or unproven, the person proves one** (`incomplete.rs`). Postern asks for an
//!    email address if it has none, and emails a code. Each question is a `SignIn::NeedsDetails`, whose challenge
//!    carries the identity. The client sends the answer to [`finish`], which goes back to step 4.
//! 6. **The identity gets an account** (`sign_in.rs`), in one of two ways:
//!    - If an account has the email address, `link_and_sign_in` links the identity to it. An unverified account is
//!      verified at once, and loses the credentials that a stranger may have added (`model/rules/ownership.rs`). If the
//!      account needs a second factor, the link itself waits until that is passed (`flows/identity_link.rs`).
//!    - Otherwise `sign_up` checks the sign-up policy, asks as in step 5 for any required field that is missing, calls
//!      the sign-up hook, and creates an account with no password.
//! 7. **The session opens** (`flows/sessions/issuer.rs`), with the provider as its first factor. The issuer may ask for
//!    a second factor, or for one to be set up, instead. Steps 6 and 7 share one transaction, so if the issuer refuses
//!    the sign-in, nothing is created or linked. A challenge is not a refusal, so a new account that must set up a
//!    second factor is created first.
//!
//! # The other files
//!
//! - `linking.rs` lets a signed-in user [`link`] a verified identity, [`reauthenticate`] with one, or [`unlink`] one.
//! - `intent.rs` carries such a user's request to link or reauthenticate through steps 1 and 2.
//! - `providers.rs` manages the operator's list of providers.

mod incomplete;
mod intent;
mod linking;
pub mod native;
pub mod providers;
pub mod redirect;
mod sign_in;
mod verified;

pub use self::incomplete::{AdditionalDetails, IncompleteSignIn, MissingDetail};
pub use self::intent::{RedirectIntent, RedirectPurpose};
pub use self::linking::{link, reauthenticate, unlink};
pub use self::sign_in::{finish, sign_in};
pub use self::verified::VerifiedIdentity;
pub use crate::model::{ClientCredentials, ClientSecret, Identity, Provider, ProviderKind, ProviderList};
pub use crate::services::outbound::TIMEOUT;

//! The released path of [`crate::flows::identities`].

pub use crate::flows::identities::{
    AdditionalDetails as Answers, ClientCredentials, ClientSecret, Identity, IncompleteSignIn as Unfinished,
    MissingDetail as Step, Provider, ProviderKind, ProviderList as Directory, RedirectIntent as Errand,
    RedirectPurpose as Purpose, TIMEOUT as PATIENCE, VerifiedIdentity as Vouched, finish, link, native, providers,
    reauthenticate, sign_in, unlink,
};

pub mod redirect {
    pub use crate::flows::identities::redirect::{
        Callback, LoginState as State, begin, finish, open_step, replay, seal_step,
    };
}

//! Declares every Lambda function, with its memory and the items that it may read and write.
//!
//! `make template` generates each function's resources and IAM role in `template.yaml` from these declarations. A test
//! checks each role against the calls that the function is seen to make.

use postern_shared::services::store::Kind;

use self::Action::{BatchGet, Delete, Get, Put, Update};

macro_rules! functions {
    ($($variant:ident = $declaration:expr;)*) => {
        /// A Lambda function behind the API. Each route names the function that serves it.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub enum Function { $($variant),* }

        impl Function {
            pub const ALL: &[Self] = &[$(Self::$variant),*];

            pub const fn declaration(self) -> Declaration {
                use Kind::*;
                match self { $(Self::$variant => const { $declaration }),* }
            }

            /// The name of its binary.
            pub fn name(self) -> &'static str {
                self.declaration().name
            }
        }
    };
}

functions! {
    Info = bare("info");
    Health = bare("health");
    Jwks = bare("jwks").open_to(CorsPolicy::Any).signs().memory(Memory::FirstKey);
    Register = on_accounts("register").signs().memory(Memory::Hashing)
        .writes(&[Put, Update], &[User, Email, Username, Number, Sequence, Session, Code, Contest, Mail, Event]);
    VerifyEmail = on_accounts("verify-email").signs().memory(Memory::FirstKey)
        .writes(&[Put, Delete], &[User, Email, Username, Number, Identity, Session, Code, Contest, Mail, Event]);
    Login = on_accounts("login").signs().memory(Memory::Hashing)
        .writes(&[Put, Delete], &[User, Email, Username, Number, Session, Mail, Event]);
    ResendCode = on_accounts("resend-code").writes(&[Put], &[Code, Mail]);
    RefreshToken = on_accounts("refresh-token").signs().writes(&[Put, Update, Delete], &[Session]);
    Logout = on_accounts("logout").writes(&[Delete], &[Session]);
    LogoutAll = on_accounts("logout-all").writes(&[Put], &[User]);
    VerifyToken = on_accounts("verify-token");
    Me = on_accounts("me").writes(&[Put, Delete], &[User, Username, Event]);
    ChangePassword = on_accounts("change-password").memory(Memory::Hashing).writes(&[Put], &[User, Mail, Event]);
    ForgotPassword = on_accounts("forgot-password").writes(&[Put], &[Mail]);
    ResetPassword = on_accounts("reset-password").memory(Memory::Hashing).clears_failed_logins()
        .writes(&[Put, Delete], &[User, Email, Username, Number, Identity, Contest, Spent, Mail, Event]);
    ChangeEmail = on_accounts("change-email").memory(Memory::Hashing).writes(&[Put], &[User, Mail]);
    ConfirmEmailChange = on_accounts("confirm-email-change")
        .writes(&[Put, Delete], &[User, Email, Username, Number, Identity, Contest, Mail, Event]);
    DeleteAccount = on_accounts("delete-account").memory(Memory::Hashing).reads(&[BatchGet], &[Suppressed])
        .writes(&[Put, Delete], &[User, Email, Username, Number, External, Identity, Session, Code, Contest, Spent, Mail, Event, History, Suppressed]);
    Sessions = on_accounts("sessions").writes(&[Delete], &[Session]);
    Totp = on_accounts("totp").memory(Memory::Hashing).writes(&[Put], &[User, Mail, Event]);
    SecondFactor = on_accounts("second-factor").signs().writes(&[Put, Delete], &[User, Identity, Session, Spent, Mail, Event]);
    Passkeys = on_accounts("passkeys").signs().memory(Memory::Hashing)
        .writes(&[Put, Delete], &[User, Session, Spent, Mail, Event]);
    EmailCode = on_accounts("email-code").signs()
        .writes(&[Put, Delete], &[User, Email, Username, Number, Identity, Session, Code, Contest, Mail, Event]);
    Reauthenticate = on_accounts("reauthenticate").writes(&[Put], &[User, Session, Spent, Mail]);
    Providers = on_accounts("providers").signs().memory(Memory::Hashing).calls_out().reads(&[Get], &[Provider])
        .writes(&[Put, Update, Delete], &[User, Email, Username, Number, Identity, Sequence, Session, Contest, Spent, Mail, Event]);
    Identities = on_accounts("identities").memory(Memory::Hashing).writes(&[Put, Delete], &[User, Identity, Spent, Mail, Event]);
    Token = on_accounts("token").signs().open_to(CorsPolicy::Any).writes(&[Put, Delete], &[Session, Spent, Device, Event]);
    Authorize = on_accounts("authorize").calls_out().open_to(CorsPolicy::None).writes(&[Put, Delete], &[Authorization]);
    Userinfo = on_accounts("userinfo").open_to(CorsPolicy::Any);
    Revoke = on_accounts("revoke").open_to(CorsPolicy::Any).writes(&[Put, Delete], &[Session, Spent]);
    Introspect = on_accounts("introspect");
    EndSession = on_accounts("end-session").open_to(CorsPolicy::None).writes(&[Delete], &[Session]);
    DeviceAuthorization = on_accounts("device-authorization").open_to(CorsPolicy::Any).writes(&[Put], &[Device]);
    Admin = on_accounts("admin").memory(Memory::Hashing).lists().reads(&[BatchGet], &[Suppressed])
        .writes(&[Put, Update, Delete], &[User, Email, Username, Number, External, Identity, Sequence, Session, Code, Contest, Spent, Mail, Event, History, Suppressed]);
    Pages = on_accounts("pages").signs().memory(Memory::Hashing).clears_failed_logins().reads(&[BatchGet], &[Suppressed])
        .writes(&[Put, Update, Delete], &[User, Email, Username, Number, External, Identity, Sequence, Session, Code, Contest, Spent, Authorization, Device, Mail, Event, History, Suppressed]);
    Console = on_accounts("console").open_to(CorsPolicy::None).lists().lifts_suppressions()
        .reads(&[Get, BatchGet], &[Sequence, Daily, Mail, Event, Attempt, Suppressed])
        .writes(&[Put, Update, Delete], &[User, Email, Username, Number, External, Identity, Sequence, Session, Code, Contest, Spent, Mail, Event, History, Suppressed]);
}

// These functions serve no route. Their triggers are written by hand, in `infra/stack`. So is the mailer's right to
// erase a deleted user's sessions and activity.
pub const AUTHORIZER: Declaration =
    bare("authorizer").reads(&[BatchGet], &[Kind::User, Kind::Session, Kind::Client, Kind::Directory]);
pub const MAILER: Declaration = bare("mailer")
    .reads(&[Get, BatchGet], &[Kind::Mail, Kind::Attempt, Kind::Suppressed, Kind::Template, Kind::Spent])
    .writes(&[Put, Delete], &[Kind::Mail, Kind::Attempt])
    .lists();
pub const EVENT_SENDER: Declaration = bare("event-sender")
    .reads(&[Get, BatchGet], &[Kind::Event, Kind::Attempt, Kind::User])
    .writes(&[Put, Delete], &[Kind::Event, Kind::Attempt])
    .lists();
pub const MAIL_FEEDBACK: Declaration =
    bare("mail-feedback").reads(&[BatchGet], &[Kind::Spent, Kind::Email]).writes(&[Put], &[Kind::Suppressed]);

/// What a function that is declared with [`on_accounts`] may read.
pub const ACCOUNT_READS: Grant = {
    use Kind::*;
    let kinds = &[
        User,
        Email,
        Username,
        Number,
        External,
        Identity,
        Session,
        Code,
        Contest,
        Spent,
        Keys,
        Directory,
        Client,
        Authorization,
        Device,
        History,
    ];
    Grant { actions: &[Get, BatchGet, Action::Query], kinds }
};

/// The further writes that an [`on_accounts`] function may make if it has any `writes`: user history and daily counts.
pub const HISTORY_WRITES: Grant = Grant { actions: &[Update], kinds: &[Kind::History, Kind::Daily] };

/// What one Lambda function needs: its memory, its permissions and its CORS policy.
#[derive(Clone, Copy, Debug)]
pub struct Declaration {
    /// The name of the function's binary.
    pub name: &'static str,
    pub memory: Memory,
    /// Whether the function has [`ACCOUNT_READS`], and may count requests for rate limits.
    pub on_accounts: bool,
    /// Whether the function needs the signing keys, and so may have to create the first one. Such a function also
    /// records changes to `REQUIRE_MFA`.
    pub signs: bool,
    /// Reads in addition to any that `on_accounts` allows.
    pub reads: Option<Grant>,
    /// All of the function's writes are in one grant, so that a single IAM condition covers every key of a transaction.
    pub writes: Option<Grant>,
    /// Whether the function may query the `lists` index, with which operators page through items.
    pub lists: bool,
    /// Whether the function may delete counters of failed logins.
    pub clears_failed_logins: bool,
    /// Whether the function may remove an email address from SES's own suppression list.
    pub lifts_suppressions: bool,
    /// Whether the function calls outside servers. Its deadline is extended by the timeout for those calls.
    pub calls_out: bool,
    pub scripts: CorsPolicy,
}

/// A function's memory size. Lambda allots CPU in proportion to memory, and the sizes are chosen only for their CPU.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Memory {
    /// Far more memory than a function uses, but TLS needs some CPU.
    Small,
    /// For the functions that are likeliest to generate the first RSA key during a request, if that failed during init.
    FirstKey,
    /// One whole vCPU. With less, a password hash takes longer and costs the same.
    Hashing,
}

impl Memory {
    pub const fn megabytes(self) -> u32 {
        match self {
            Self::Small => 256,
            Self::FirstKey => 1024,
            Self::Hashing => 1769,
        }
    }
}

/// Which origins' scripts may read a function's responses.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum CorsPolicy {
    /// The origins in `CORS_ORIGINS`.
    Listed,
    /// Any origin. This is for functions that accept no cookie, and that a single-page app must be able to call without
    /// configuration.
    Any,
    None,
}

/// Permission to perform each of these actions on each of these kinds of item.
#[derive(Clone, Copy, Debug)]
pub struct Grant {
    pub actions: &'static [Action],
    pub kinds: &'static [Kind],
}

/// A DynamoDB operation on items.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Action {
    Get,
    BatchGet,
    Query,
    Put,
    Update,
    Delete,
}

/// Declares a function that may read the root secret and the signing keys, and nothing else.
const fn bare(name: &'static str) -> Declaration {
    Declaration {
        name,
        memory: Memory::Small,
        on_accounts: false,
        signs: false,
        reads: None,
        writes: None,
        lists: false,
        clears_failed_logins: false,
        lifts_suppressions: false,
        calls_out: false,
        scripts: CorsPolicy::Listed,
    }
}

/// Declares a function that may also read accounts and count requests.
const fn on_accounts(name: &'static str) -> Declaration {
    Declaration { on_accounts: true, ..bare(name) }
}

impl Declaration {
    const fn memory(self, memory: Memory) -> Self {
        Self { memory, ..self }
    }

    const fn signs(self) -> Self {
        Self { signs: true, ..self }
    }

    const fn reads(self, actions: &'static [Action], kinds: &'static [Kind]) -> Self {
        Self { reads: Some(Grant { actions, kinds }), ..self }
    }

    const fn writes(self, actions: &'static [Action], kinds: &'static [Kind]) -> Self {
        Self { writes: Some(Grant { actions, kinds }), ..self }
    }

    const fn lists(self) -> Self {
        Self { lists: true, ..self }
    }

    const fn open_to(self, scripts: CorsPolicy) -> Self {
        Self { scripts, ..self }
    }

    const fn calls_out(self) -> Self {
        Self { calls_out: true, ..self }
    }

    const fn lifts_suppressions(self) -> Self {
        Self { lifts_suppressions: true, calls_out: true, ..self }
    }

    const fn clears_failed_logins(self) -> Self {
        Self { clears_failed_logins: true, ..self }
    }
}

// The names that earlier releases had here.
pub use crate::legacy::function::*;

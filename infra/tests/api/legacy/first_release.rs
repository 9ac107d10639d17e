//! What programs written against the first release can name. It is enough that this compiles.
#![expect(unused_imports, deprecated)]

use postern::commands::Cli;
use postern::import::{Args, Options, Summary, import};
use postern::local::gateway::{Resource, proxy_event, resolve};
use postern::local::runtime_api::Instance;
use postern::local::{
    DEFAULT_DATA_DIR, DataDir, Database, Inbox, MailPump, environment, function_variables, router, start_app,
};
use postern_functions::catalogue::{Function as _, Served, check, limits, routes, surfaces};
use postern_functions::lambda::{handle, log_json_to, serve as _};
use postern_functions::openapi::{Subject, apis, document};
use postern_functions::route::{Api, Endpoint, Route, Surface, match_path};
use postern_functions::workers::{authorizer, mail_feedback, mailer};
use postern_functions::{Function, UserView, serve};
use postern_shared::accounts::{
    Change, Email, LinkPurpose, Profile, ProfileChanges, Proof, Role, SignUp, TypedCode, User, Username, admin,
    change_password, confirm_email_change, delete_account, forgot_password, link_is_usable, request_email_change,
    resend_verification, reset_password, sign_up, sign_up_and_in, transfer, update_profile, verify_email,
    verify_email_and_sign_in,
};
use postern_shared::factors::passkeys::{Ceremony, Passkey as _};
use postern_shared::factors::totp::{Enrolment, TotpSecrets as _};
use postern_shared::factors::{Passkey, TotpSecrets, email_code};
use postern_shared::http::{Envelope, ErrorBody, Fault, Request, Response, cors, fields, form};
use postern_shared::limits::{
    FAILED_LOGINS, FAILED_LOGINS_PER_CLIENT, FLOW_LIMITS, Limit, MAILS_PER_ADDRESS, Per, Rate, Standing, Verdict, admit,
};
use postern_shared::mail::{Link, Rendered, SendError, Transport, outbox, suppression, transport};
use postern_shared::passwords::{
    Argon2Cost, Composition, FirebaseParameters, Hasher, LONGEST_PASSWORD_BYTES, NewPassword, Password, PasswordCheck,
    StoredHash,
};
use postern_shared::policy::{DAY, HOUR, MINUTE, Policy as _, Rotation, Terms};
use postern_shared::sessions::{
    Caller, Grant, Login, Method, Session, authenticate, list, log_in, log_out, log_out_everywhere, refresh, revoke,
};
use postern_shared::settings::{
    Brand, Environment, LONGEST_ACCESS_TOKEN_SECS, Lifetimes, Links, Mail, RateLimits, RootSecret, Settings as _,
    SettingsError, Smtp,
};
use postern_shared::store::{Handle, Item, Key, Page, Store, Stored, Tally, Transaction, schema};
use postern_shared::tokens::keys::{
    CACHE_LIFETIME, KeyRing, SealedKeys, SigningKey, Succession, latest_ring, ring, rotate,
};
use postern_shared::tokens::{SessionRef, claimed_session};
use postern_shared::vault::{SHORTEST_SECRET, Vault, random, random_text, same};
use postern_shared::{
    Admission, App, Client, Clock, Context, Error, FieldError, FieldErrors, Policy, Problem, Result, Settings, Time,
    aws,
};

const _: fn(&Context) -> &App = |cx| cx;

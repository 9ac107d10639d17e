//! The names of earlier releases, for the programs that were written against them. Postern's own code uses none.

pub(crate) mod local {
    pub use crate::local::LocalMailer as MailPump;
}

//! The pages for someone who is not signed in: signing up, signing in, and the links in emails.

mod enrolment;
mod form;
pub mod links;
pub mod methods;
mod missing_details;
mod outcome;
pub mod providers;
pub mod second_factor;
pub mod sign_up;

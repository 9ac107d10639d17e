//! Checks of the source and the docs, which send no request.

mod docs;
mod layers;
mod legacy_unused;
mod manual;

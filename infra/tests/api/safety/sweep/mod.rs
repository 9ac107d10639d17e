//! The tables of rules 1 to 3, run whole. `make sweep` runs these.

mod credentials;
mod samples;

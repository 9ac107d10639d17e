//! Programs that were written against earlier releases. `make check-release` also compiles the last release's crates.

mod first_release;
mod forwards;

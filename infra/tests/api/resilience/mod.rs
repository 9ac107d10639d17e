//! A store that fails, and requests that race. The `sweep` folder has the long fault-injection tests.

mod faults;
mod races;

//! Running other programs.

use std::path::Path;
use std::process::{Command, Stdio};

use anyhow::{Context, Result, ensure};

pub fn sam() -> Result<Command> {
    let found = Command::new("sam").arg("--version").stdout(Stdio::null()).status();
    found.context("cannot run `sam`. Install it with `make tools`, or `pip install aws-sam-cli`")?;
    Ok(Command::new("sam"))
}

/// The command that runs SAM from the operator's shell, for use in messages. What `make tools` installs is on the path
/// only under make.
pub fn sam_as_typed() -> &'static str {
    const INSTALLED: &str = ".venv/bin/sam";
    if Path::new(INSTALLED).exists() { INSTALLED } else { "sam" }
}

/// In a checkout, builds every function, or only the one with this logical id. In a release archive the functions are
/// already built.
pub fn build_functions(architecture: &str, only: Option<&str>) -> Result<()> {
    if !Path::new("functions/Cargo.toml").exists() {
        return Ok(());
    }
    let variables = [format!("ARCH={architecture}"), format!("RESOURCE={}", only.unwrap_or_default())];
    run(Command::new("make").arg("sam-build").args(variables).stdout(std::io::stderr()))
}

/// Runs a command attached to this terminal. An error names only the program and its first argument, because the rest
/// may hold a secret.
pub fn run(command: &mut Command) -> Result<()> {
    let words = [command.get_program()].into_iter().chain(command.get_args().take(1));
    let name = words.map(|word| word.to_string_lossy()).collect::<Vec<_>>().join(" ");
    let status = command.status().with_context(|| format!("cannot run `{name}`"))?;
    ensure!(status.success(), "`{name}` failed ({status})");
    Ok(())
}

//! Running other programs.

use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use anyhow::{Context, Result, ensure};

use crate::commands::output;
use crate::template::logical_id;

pub fn sam() -> Result<Command> {
    let found = Command::new("sam").arg("--version").stdout(Stdio::null()).status();
    found.context("cannot run `sam`. Install it with `make tools`, or `pip install aws-sam-cli`")?;
    Ok(Command::new("sam"))
}

/// For advice. Only make puts what `make tools` has installed on the path.
pub fn sam_as_typed() -> &'static str {
    const INSTALLED: &str = ".venv/bin/sam";
    if Path::new(INSTALLED).exists() { INSTALLED } else { "sam" }
}

fn is_in_a_checkout() -> bool {
    Path::new("functions/Cargo.toml").exists()
}

/// In a checkout, builds every function or the one with this logical id. An archive's are built already.
pub fn build_functions(architecture: &str, only: Option<&str>) -> Result<()> {
    if !is_in_a_checkout() {
        return Ok(());
    }
    if only.is_none() {
        // One cargo run builds the functions side by side. SAM then finds each one done.
        run(Command::new("make").args(["build-small", &format!("ARCH={architecture}")]))?;
    }
    let overrides = ["--parameter-overrides", &format!("Architecture={architecture}")];
    run(sam()?.arg("build").args(only).args(overrides).stdout(std::io::stderr()))
}

/// [`build_functions`], with the hot ones built for speed. SAM knows only Cargo's release profile, so they
/// are put in the place of what it has built.
pub fn build_for_deploy(architecture: &str) -> Result<()> {
    if !is_in_a_checkout() {
        return Ok(());
    }
    build_functions(architecture, None)?;
    run(Command::new("make").args(["build-hot", &format!("ARCH={architecture}")]))?;
    let built = PathBuf::from(std::env::var_os("CARGO_TARGET_DIR").unwrap_or("target".into())).join("lambda");
    if !Path::new(".aws-sam/build").exists() {
        output::complain("SAM has built elsewhere than .aws-sam/build, so no function is built for speed.");
    }
    for folder in std::fs::read_dir(&built).with_context(|| format!("cannot read {}", built.display()))? {
        let folder = folder?;
        let staged = format!(".aws-sam/build/{}Function/bootstrap", logical_id(&folder.file_name().to_string_lossy()));
        if Path::new(&staged).exists() {
            std::fs::copy(folder.path().join("bootstrap"), staged)?;
        }
    }
    Ok(())
}

/// With this terminal. An error names only the program's first word, since the rest may hold a secret.
pub fn run(command: &mut Command) -> Result<()> {
    let words = [command.get_program()].into_iter().chain(command.get_args().take(1));
    let name = words.map(|word| word.to_string_lossy()).collect::<Vec<_>>().join(" ");
    let status = command.status().with_context(|| format!("cannot run `{name}`"))?;
    ensure!(status.success(), "`{name}` failed ({status})");
    Ok(())
}

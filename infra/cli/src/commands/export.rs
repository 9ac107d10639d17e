//! `postern export`

use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};
use std::pin::pin;

use anyhow::{Context as _, Result};
use futures_util::TryStreamExt;
use postern_shared::Context;
use postern_shared::flows::accounts::transfer;

use super::output::{self, harmless};
use super::skipped::Skipped;
use crate::replacement::Replacement;
use crate::target::Target;

#[derive(clap::Args)]
pub struct Args {
    /// A file, which only you will be able to read. Otherwise standard output
    #[arg(long, short, value_name = "FILE")]
    output: Option<PathBuf>,
    /// Read this table, such as a restored backup, in place of the stack's own
    #[arg(long, value_name = "NAME", requires = "stack")]
    from_table: Option<String>,
    #[command(flatten)]
    target: Target,
}

pub async fn run(args: Args) -> Result<()> {
    let connection = args.target.connect_to_table(args.from_table.as_deref()).await?;
    let skipped = &Skipped::default();
    let count = match args.output.filter(|path| path != Path::new("-")) {
        None => {
            make_private(io::stdout())?;
            write_all(&connection.cx, skipped, io::stdout()).await?
        }
        Some(path) => to_file(&connection.cx, skipped, &path)
            .await
            .with_context(|| format!("cannot export to {}", path.display()))?,
    };
    output::complain(format!(
        "Exported {count} accounts. The export holds password hashes and TOTP secrets: keep it secret."
    ));
    skipped.require_none()
}

/// Writes the export to a file, whole or not at all, so that a failed export does not destroy the previous one. For the
/// same reason, an export that had to skip records is written beside an existing file.
async fn to_file(cx: &Context, skipped: &Skipped, path: &Path) -> Result<usize> {
    if path.metadata().is_ok_and(|found| !found.is_file()) {
        return write_all(cx, skipped, std::fs::File::create(path)?).await;
    }
    // If the path is a symbolic link, the operator means the file that it points to.
    let mut file = Replacement::of(&path.canonicalize().unwrap_or_else(|_| path.to_owned()))?;
    let count = write_all(cx, skipped, &mut file).await?;
    if skipped.require_none().is_err() && path.exists() {
        output::complain(format!(
            "{} is unchanged. This export is in {}.",
            path.display(),
            file.divert("incomplete").display()
        ));
    }
    file.finish()?;
    Ok(count)
}

/// If standard output is a file, makes it readable by its owner alone. The shell will have created it with the usual,
/// wider permissions.
fn make_private(output: io::Stdout) -> io::Result<()> {
    #[cfg(unix)]
    {
        use std::os::fd::AsFd;
        use std::os::unix::fs::PermissionsExt;
        let file = std::fs::File::from(output.as_fd().try_clone_to_owned()?);
        if file.metadata()?.is_file() {
            file.set_permissions(std::fs::Permissions::from_mode(0o600))?;
        }
    }
    Ok(())
}

async fn write_all(cx: &Context, skipped: &Skipped, output: impl Write) -> Result<usize> {
    let (mut output, mut users, mut count) = (BufWriter::new(output), pin!(skipped.users(cx)), 0);
    while let Some(user) = users.try_next().await? {
        let id = user.id;
        match transfer::export(cx, user.into_inner()) {
            Ok(account) => {
                writeln!(output, "{}", harmless(serde_json::to_string(&account)?))?;
                count += 1;
            }
            Err(error) => skipped.report(&format!("user#{id}"), error.cause().unwrap_or_default()),
        }
    }
    output.flush()?;
    Ok(count)
}

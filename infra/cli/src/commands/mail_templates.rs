//! `postern mail templates`

use std::fs::{self, File};
use std::io::{ErrorKind, Read, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, anyhow, ensure};
use clap::Subcommand;
use encoding_rs::{Encoding, UTF_8};
use postern_shared::services::mail::templates::{self, Checked, Files, LARGEST_FILE};

use super::output;
use crate::target::Target;

const FOLDER: &str = "mail-templates";

#[derive(Subcommand)]
pub enum Action {
    /// Write every email's subject, text and HTML into a folder, to edit. No file is overwritten
    Init {
        #[arg(default_value = FOLDER)]
        folder: PathBuf,
    },
    /// Check a folder, and use it from now on in place of what was pushed before
    Push {
        #[arg(default_value = FOLDER)]
        folder: PathBuf,
        /// Only check it
        #[arg(long)]
        dry_run: bool,
    },
    /// Go back to the built-in templates
    Reset,
}

pub async fn run(target: &Target, action: Action) -> Result<()> {
    let (files, dry_run) = match action {
        Action::Init { folder } => return init(target, &folder).await,
        Action::Push { folder, dry_run } => (read(&folder)?, dry_run),
        Action::Reset => (Files::new(), false),
    };
    let connection = target.connect().await?;
    let app = &connection.cx.app;
    let checked = Checked::new(&app.settings.brand, files)
        .map_err(|faults| anyhow!("nothing was pushed.\n  {}", Vec::from_iter(faults).join("\n  ")))?;
    checked.warnings.iter().for_each(|warning| output::complain(format!("Warning: {warning}")));
    if !dry_run {
        checked.store(app).await?;
    }
    let names = Vec::from_iter(checked.files.keys().map(String::as_str)).join(", ");
    let verb = if dry_run { "would use" } else { "now uses" };
    Ok(output::line(match names.as_str() {
        "" => format!("Email {verb} the built-in templates."),
        names => format!("Email {verb} your {names}. The rest is built in."),
    })?)
}

/// Writes the templates into a folder. The target's custom templates, if it has any, replace the built-in ones, so that
/// pushing the folder again loses nothing.
async fn init(target: &Target, folder: &Path) -> Result<()> {
    let mut files = templates::default_files();
    if target.exists() {
        files.extend(templates::custom_files(&target.connect().await?.cx.app).await?);
    }
    fs::create_dir_all(folder).with_context(|| format!("cannot make {}", folder.display()))?;
    let mut kept = 0;
    for (name, text) in &files {
        match File::create_new(folder.join(name)).and_then(|mut file| file.write_all(text.as_bytes())) {
            Err(error) if error.kind() == ErrorKind::AlreadyExists => kept += 1,
            written => written.with_context(|| format!("cannot write {name} in {}", folder.display()))?,
        }
    }
    let (written, folder) = (files.len() - kept, folder.display());
    let also = if kept > 0 { format!(", and left {kept} as they were") } else { String::new() };
    Ok(output::line(format!(
        "Wrote {written} files to {folder}{also}. Edit any, then run `postern mail templates push {folder}`."
    ))?)
}

fn read(folder: &Path) -> Result<Files> {
    let mut files = Files::new();
    for entry in fs::read_dir(folder).with_context(|| format!("cannot read the folder {}", folder.display()))? {
        let path = entry?.path();
        let name = path.file_name().unwrap_or_default().to_string_lossy().into_owned();
        // Notes, sources and editors' temporary files may lie beside the templates. Files are chosen by extension, so
        // that a template with a misspelt name is not skipped as one of those.
        let stem = name.split('.').next().unwrap_or_default();
        let has_template_extension =
            [".subject", ".txt", ".text", ".html", ".htm"].iter().any(|end| name.to_lowercase().ends_with(end));
        if has_template_extension && !stem.is_empty() && !stem.eq_ignore_ascii_case("readme") {
            files.insert(name, text_of(&path).with_context(|| format!("cannot read {}", path.display()))?);
        }
    }
    ensure!(
        !files.is_empty(),
        "{} has no templates. `init` writes some, and `reset` goes back to the built-in ones",
        folder.display()
    );
    Ok(files)
}

fn text_of(path: &Path) -> Result<String> {
    ensure!(path.metadata()?.is_file(), "it is not a file");
    // Read just enough to know that a file is too large, whatever its encoding.
    let (mut bytes, most) = (Vec::new(), 4 * LARGEST_FILE);
    File::open(path)?.take(most as u64).read_to_end(&mut bytes)?;
    ensure!(bytes.len() < most, "it may have at most {LARGEST_FILE} bytes");
    let (encoding, bom_length) = Encoding::for_bom(&bytes).unwrap_or((UTF_8, 0));
    let text = encoding.decode_without_bom_handling_and_without_replacement(&bytes[bom_length..]);
    Ok(text.filter(|text| !text.contains('\0')).context("it is not UTF-8")?.replace("\r\n", "\n").replace('\r', "\n"))
}

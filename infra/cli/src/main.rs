use std::process::ExitCode;

use clap::Parser;
use postern::commands::Cli;

#[tokio::main]
async fn main() -> ExitCode {
    Cli::parse().run().await.unwrap_or_else(|error| {
        // `postern users list | head` is no failure.
        if error.downcast_ref::<std::io::Error>().is_some_and(|e| e.kind() == std::io::ErrorKind::BrokenPipe) {
            return ExitCode::SUCCESS;
        }
        let cause = error.downcast_ref::<postern_shared::Error>().and_then(postern_shared::Error::cause);
        eprintln!("error: {error:#}{}", cause.map(|cause| format!("\n  {cause}")).unwrap_or_default());
        ExitCode::FAILURE
    })
}

use std::process::ExitCode;

use clap::Parser;
use postern::commands::{Cli, output};

const BAD_USAGE: u8 = 2;

#[tokio::main]
async fn main() -> ExitCode {
    let cli = match Cli::try_parse() {
        Ok(cli) => cli,
        // Usage errors quote the arguments, which may have been pasted from what a user wrote, so they are escaped.
        Err(error) if error.use_stderr() => {
            output::complain(error.render().to_string().trim_end());
            return ExitCode::from(BAD_USAGE);
        }
        Err(help) => help.exit(),
    };
    cli.run().await.unwrap_or_else(|error| {
        // A closed pipe, as in `postern users list | head`, is not a failure.
        if error.downcast_ref::<std::io::Error>().is_some_and(|e| e.kind() == std::io::ErrorKind::BrokenPipe) {
            return ExitCode::SUCCESS;
        }
        let cause = error.downcast_ref::<postern_shared::Error>().and_then(postern_shared::Error::cause);
        output::complain(format!("error: {error:#}{}", cause.map(|cause| format!("\n  {cause}")).unwrap_or_default()));
        ExitCode::FAILURE
    })
}

//! What waits in the outbox, in an operator's words.

use anyhow::Result;
use postern_shared::App;
use postern_shared::events::{Letter, last_reasons};
use postern_shared::store::Stored;

/// For each letter, whether it will be tried again, and why its last try failed.
pub async fn states(app: &App, letters: &[Stored<Letter>]) -> Result<Vec<String>> {
    let reasons = last_reasons(app, letters).await?;
    let state = |letter: &Stored<Letter>| match (&letter.failure, reasons.get(&letter.id)) {
        (Some(why), _) => format!("dead: {why}"),
        (None, Some(why)) => format!("waiting: {why}"),
        (None, None) => "waiting".into(),
    };
    Ok(letters.iter().map(state).collect())
}

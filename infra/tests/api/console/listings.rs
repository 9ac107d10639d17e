//! The pages that are not about one user.

use super::at_the_console;
use crate::harness::*;
use crate::providers::Google;

#[tokio::test]
async fn providers_and_clients_are_listed_with_what_their_set_up_needs() {
    let stack = Stack::start().await;
    let (_, mut browser) = at_the_console(&stack).await;
    browser.open("/console/providers").await.shows(200, "No provider has been added");
    stack.provider(Google).await;
    stack.machine(&["postern:admin"]).await;
    browser.open("/console/providers").await.shows(200, "http://localhost:5000/auth/providers/google/callback");
    browser.open("/console/clients").await.shows(200, "Client credentials").shows(200, "Admin API");
}

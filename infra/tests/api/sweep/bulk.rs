//! The long tests of work in bulk, which `make sweep` also runs.

use crate::harness::wire::Fault;
use crate::harness::*;

/// Long, because it sits through the real pauses between attempts.
#[tokio::test]
async fn an_import_slows_down_for_a_throttling_table_and_loses_no_one() {
    let stack = Stack::start().await;
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(
        &file,
        (0..150).fold("email\n".to_owned(), |rows, index| format!("{rows}user{index}@example.com\n")),
    )
    .unwrap();
    // Long runs of refusals, which outlast the SDK's own retries, and some lost replies between them.
    stack.wire.inject(|place, _, _| match place % 200 {
        2..140 => Some(Fault::Throttle),
        140..150 => Some(Fault::LostReply),
        _ => None,
    });
    let summary =
        wire::as_function("operator", postern::import::import(&stack.operator(), file.path(), &Default::default()))
            .await
            .unwrap();
    assert!(stack.wire.heal().1 > 300);
    assert_eq!((summary.created + summary.already_here, summary.rejected, stack.items("user").len()), (150, 0, 150));
    stack.assert_markers_match_users();
}

#[tokio::test]
async fn a_backlog_of_twenty_thousand_letters_is_sent_once_by_two_sweeps_at_a_time() {
    let folder = tempfile::tempdir().unwrap();
    let stack = Stack::on_file(&folder.path().join("database")).await;
    assert_eq!(crate::outbox::backlog::drain_with_two_sweeps_at_once(&stack, 20_000, 30).await, 3);
}

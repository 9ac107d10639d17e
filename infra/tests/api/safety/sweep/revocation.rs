//! Rule 2's table: every thing is made, every event is caused through each interface that can and is undone where
//! it can be, and the thing is tried.

use postern_shared::rules::Revocable::{self, *};
use postern_shared::rules::RevokingEvent::{self, *};

use super::causes::{self, Interface};
use super::things::{Scene, Thing};
use super::*;

/// The table as `docs/reference/security.md` has it.
fn classes_ended_by(event: RevokingEvent) -> &'static [Revocable] {
    match event {
        AccountDisabled | AccountDeleted | PasswordChanged => &[Session, ClientSession, UnfinishedStep, EmailedSecret],
        SignedOutEverywhere | IdentityUnlinked | PasskeyRemoved | ProviderRemoved | DomainClaimed
        | SecondFactorRequired => &[Session, ClientSession, UnfinishedStep],
        EmailChanged => &[EmailedSecret],
        ClientRemoved | ClientLostRight | ConsentWithdrawn => &[ClientSession],
        _ => panic!("{event:?} needs a row in this table"),
    }
}

fn must_end(thing: Thing, event: RevokingEvent, interface: Interface) -> bool {
    match (thing, event) {
        // These do not rest on what the event removes, which shows that it ends no more than it should.
        (Thing::KnoxToken, PasskeyRemoved | ProviderRemoved)
        | (Thing::Challenge, PasskeyRemoved | SecondFactorRequired)
        | (Thing::FirstPartyToken, ConsentWithdrawn) => false,
        // Whoever knows an unverified account's password may be a stranger to the email.
        (Thing::VerificationLink, PasswordChanged) => interface == Interface::Cli,
        // These also rest on the email that the account has.
        (Thing::Challenge | Thing::ChangeOfEmail | Thing::PasskeyRegistration | Thing::IdentityProof, EmailChanged) => {
            true
        }
        _ => classes_ended_by(event).contains(&thing.class()),
    }
}

async fn assert_events_end_what_they_must(events: impl Iterator<Item = &RevokingEvent>) {
    let mut faults = Vec::new();
    for &event in events {
        for &interface in causes::interfaces(event) {
            let stack = Scene::stack_for(event, interface).await;
            let scene = Scene::set_up(&stack, event).await;
            let start = Snapshot::of(&stack);
            for thing in Thing::ALL {
                start.restore(&stack);
                let made = thing.make(&scene).await;
                let untouched = Snapshot::of(&stack);
                assert!(made.works(&scene).await, "{thing:?} does not work even before {event:?}");
                untouched.restore(&stack);

                causes::cause_and_undo(&scene, event, interface).await;
                if made.works(&scene).await == must_end(thing, event, interface) {
                    let verb = if must_end(thing, event, interface) { "outlives" } else { "is ended by" };
                    faults.push(format!("{thing:?} {verb} {event:?} through {interface:?}"));
                }
            }
        }
    }
    assert!(faults.is_empty(), "{faults:#?}");
}

// In two halves, for two cores.
#[tokio::test]
async fn the_first_events_end_what_rests_on_them_for_good() {
    assert_events_end_what_they_must(RevokingEvent::ALL[..4].iter()).await;
}

#[tokio::test]
async fn the_other_events_end_what_rests_on_them_for_good() {
    assert_events_end_what_they_must(RevokingEvent::ALL[4..].iter()).await;
}

#[test]
fn the_code_has_the_same_table_and_every_class_has_a_thing() {
    for &class in Revocable::ALL {
        assert!(Thing::ALL.iter().any(|thing| thing.class() == class), "{class:?} needs a thing");
        for &event in RevokingEvent::ALL {
            assert_eq!(event.ends(class), classes_ended_by(event).contains(&class), "{event:?} and {class:?}");
        }
    }
}

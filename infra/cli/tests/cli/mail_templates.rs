//! `postern mail templates`

use std::fs;

use crate::process::*;

#[tokio::test]
async fn a_pushed_folder_words_the_next_mail_and_can_be_fetched_again() {
    let folder = Folder::new();
    folder.run("mail templates init").exits(0).says("Wrote 82 files");
    let dev = folder.dev(0);
    // As an editor on Windows might leave them.
    for entry in fs::read_dir(folder.path("mail-templates")).unwrap().map(|entry| entry.unwrap().path()) {
        fs::write(&entry, format!("\u{feff}{}", fs::read_to_string(&entry).unwrap().replace('\n', "\r\n"))).unwrap();
    }
    fs::write(folder.path("mail-templates/README.md"), "Ours").unwrap();
    fs::write(folder.path("mail-templates/invitation.subject"), "Bienvenue à {{ app_name }}").unwrap();
    folder.run("mail templates init").exits(0).says("left 82 as they were");
    folder.run("mail templates push").exits(0).says("now uses your invitation.subject. The rest");
    folder.run("users invite ann@example.com").exits(0);
    assert_eq!(dev.prints("Subject: "), "Bienvenue à Postern");

    folder.run("mail templates init again").exits(0);
    assert_eq!(fs::read_to_string(folder.path("again/invitation.subject")).unwrap(), "Bienvenue à {{ app_name }}");
    folder.run("mail templates reset").exits(0);
    folder.run("mail templates push --dry-run").exits(0).says("would use your invitation.subject");
    folder.run("users invite ann@example.com").exits(0);
    assert_eq!(dev.prints("Subject: "), "Postern: You are invited");
}

#[test]
fn a_folder_with_a_fault_changes_nothing() {
    let folder = Folder::new();
    folder.run("users create ann@example.com").exits(0);
    fs::create_dir(folder.path("mail-templates")).unwrap();
    folder.run("mail templates push").exits(1).says("has no templates");
    fs::write(folder.path("mail-templates/test.subject"), "Sound").unwrap();
    for (name, bytes, fault) in [
        ("invitation.txt", &b"Welcome"[..], "lacks {{ link }}"),
        ("invitation.txt", b"Caf\xe9 {{ link }}", "not UTF-8"),
        ("invitation.htm", b"{{ link }}", "no email has a template with this name"),
    ] {
        let path = folder.path("mail-templates").join(name);
        fs::write(&path, bytes).unwrap();
        folder.run("mail templates push").exits(1).says(name).says(fault);
        fs::remove_file(path).unwrap();
    }
    folder.run("mail templates init now").exits(0);
    assert_ne!(fs::read_to_string(folder.path("now/test.subject")).unwrap(), "Sound");
}

//! The manual keeps its structure, and its links lead somewhere.

use std::path::{Path, PathBuf};

use super::docs::read;

const PARTS: [&str; 4] = ["getting-started", "guides", "reference", "contributing"];

fn root() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../../..")
}

/// The pages of one part of the manual, as paths from the repository's root.
fn pages_in(part: &str) -> Vec<String> {
    let entries = std::fs::read_dir(root().join("docs").join(part)).unwrap();
    let pages: Vec<_> = entries.map(|entry| format!("docs/{part}/{}", entry.unwrap().file_name().display())).collect();
    assert!(!pages.is_empty(), "docs/{part} is empty");
    pages
}

fn all_pages() -> Vec<String> {
    let outside_the_parts = ["README.md", "SECURITY.md", "docs/README.md"].map(String::from);
    PARTS.into_iter().flat_map(pages_in).chain(outside_the_parts).collect()
}

/// A page's text without its code blocks.
fn prose(page: &str) -> String {
    read(page).split("```").step_by(2).collect()
}

/// The fragments that GitHub gives a page's headings.
fn anchors(page: &str) -> Vec<String> {
    let is_kept = |character: &char| character.is_alphanumeric() || " -_".contains(*character);
    let anchor = |heading: &str| heading.trim().to_lowercase().chars().filter(is_kept).collect::<String>();
    let text = prose(page);
    let headings = text.lines().filter(|line| line.starts_with('#'));
    headings.map(|line| anchor(line.trim_start_matches('#')).replace(' ', "-")).collect()
}

#[test]
fn every_link_leads_to_a_file_and_a_heading() {
    let mut broken = Vec::new();
    for page in all_pages() {
        let text = prose(&page);
        let links = text.split("](").skip(1).map(|rest| rest.split_once(')').unwrap().0);
        for link in links.filter(|link| !link.starts_with("http")) {
            let (path, fragment) = link.split_once('#').unwrap_or((link, ""));
            let target = if path.is_empty() { PathBuf::from(&page) } else { Path::new(&page).with_file_name(path) };
            let has_fragment = || anchors(target.to_str().unwrap()).iter().any(|anchor| anchor == fragment);
            if !root().join(&target).exists() || !(fragment.is_empty() || has_fragment()) {
                broken.push(format!("{page}: {link}"));
            }
        }
    }
    assert_eq!(broken, [""; 0]);
}

#[test]
fn the_index_lists_every_page() {
    let index = read("docs/README.md");
    for page in PARTS.into_iter().flat_map(pages_in) {
        assert!(index.contains(&format!("({})", page.trim_start_matches("docs/"))), "the index lacks {page}");
    }
}

#[test]
fn each_guide_has_numbered_steps_and_ends_with_its_common_errors() {
    for page in pages_in("guides").iter().filter(|page| !page.ends_with("troubleshooting.md")) {
        let anchors = anchors(page);
        assert!(anchors[1].starts_with("1-") && anchors.last().unwrap() == "common-errors", "{page}: {anchors:?}");
    }
}

#[test]
fn the_readme_is_short() {
    assert!(read("README.md").split_whitespace().count() <= 750);
}

//! The team's own mail.

use postern_shared::services::mail::templates::{self, Checked, Files};

use crate::harness::*;

fn check(stack: &Stack, files: Variables) -> Result<Checked, String> {
    let files = files.iter().map(|(name, text)| (name.to_string(), text.to_string())).collect();
    Checked::new(&stack.app.settings.brand, files).map_err(|faults| Vec::from_iter(faults).join("\n"))
}

async fn push(stack: &Stack, files: Variables<'_>) {
    check(stack, files).unwrap().store(&stack.app).await.unwrap();
}

#[tokio::test]
async fn each_part_is_replaced_on_its_own_and_values_are_escaped_where_they_must_be() {
    let (stack, ann) = (Stack::with(&[("APP_NAME", "R&D")]).await, Person::fresh());
    stack.send(ann.signs_up_with(json!({"first_name": "<b>{{ link }}"}))).await.is(201);
    stack.verify(&ann).await.is(200);
    let html = r#"<a href="{{ link }}">{{ app_name|lower }}, {{ first_name }}</a>"#;
    push(
        &stack,
        &[("reset_password.subject", "{{ app_name }}\r\nBcc: {{ first_name }}\n"), ("reset_password.html", html)],
    )
    .await;
    stack.reset_token(&ann).await;
    let mail = stack.mail(&ann.email).await;
    assert_eq!(mail.subject, "R&D Bcc: <b>{{ link }}");
    assert_eq!(mail.html, format!(r#"<a href="{}">r&#38;d, &#60;b&#62;{{{{ link }}}}</a>"#, mail.link.unwrap()));
    assert!(mail.text.starts_with("Reset your password\n\nSomeone asked to reset the password of your R&D account."));

    push(&stack, &[]).await;
    stack.reset_token(&ann).await;
    assert_eq!(
        (stack.mail(&ann.email).await.subject.as_str(), stack.items("template").len()),
        ("R&D: Reset your password", 0)
    );
}

#[tokio::test]
async fn a_stranger_gets_no_name_of_theirs_into_a_mail() {
    let stack = Stack::start().await;
    push(
        &stack,
        &[(
            "layout.html",
            "Hi {{ first_name or 'there' }}! {% block lead %}{% endblock %} {% if link %}{{ link }}{% endif %} {% if code %}{{ code }}{% endif %}",
        )],
    )
    .await;
    let ann = stack.unverified().await;
    assert!(stack.mail(&ann.email).await.html.starts_with("Hi there! To finish"));
}

#[tokio::test]
async fn a_template_that_is_broken_or_lacks_its_link_is_refused() {
    let (stack, huge) = (Stack::start().await, "{{ link }}".repeat(7000));
    for (file, text, fault) in [
        ("reset_password.txt", "Hello", "reset_password.txt: it lacks {{ link }}"),
        (
            "reset_password.html",
            "{% if first_name %}{{ link }}{% else %}Hi{% endif %}",
            "reset_password.html: it lacks {{ link }}",
        ),
        ("verify_email.txt", "{{ code }}", "verify_email.txt: it lacks {{ link }}"),
        ("sign_in_code.txt", "Hello", "sign_in_code.txt: it lacks {{ code }}"),
        ("layout.html", "{% block lead %}{% endblock %}", "invitation.html: it lacks {{ link }}"),
        ("invitation.txt", "{{ link }}\n{% if %}", "invitation.txt, line 2: syntax error"),
        (
            "invitation.html",
            "{{ link }} {{ frist_name }}",
            "invitation.html, line 1: this email has no such value (frist_name). It has",
        ),
        (
            "test.html",
            "{% extends 'layout.html' %}\n{% block lead %}{{ link }}{% endblock %}",
            "test.html, line 2: this email has no such value (link)",
        ),
        ("invitation.txt", "Go to {{ link }}abc", "lacks {{ link }}"),
        ("invitation.html", "<a href='https://{{ link }}'>Join</a>", "lacks {{ link }}"),
        ("invitation.html", "<!-- {{ link }} --><a href='#'>Join</a>", "lacks {{ link }}"),
        ("test.html", "{% extends 'layout.html' %}{%- block content %}Hi{% endblock %}", "has no block content"),
        (
            "layout.html",
            "Hi {% if link %}{{ link }}{% endif %} {% if code %}{{ code }}{% endif %}",
            "lacks the block lead",
        ),
        ("test.subject", " \n", "test.subject: it comes out empty"),
        ("test.txt", "{% for a in range(9999) %}{% for b in range(9999) %}{% endfor %}{% endfor %}", "out of fuel"),
        ("reset.html", "{{ link }}", "reset.html: no email has a template with this name"),
        ("invitation.txt", &huge, "may have at most 65536 bytes"),
    ] {
        let faults = check(&stack, &[(file, text)]).err().expect(fault);
        assert!(faults.contains(fault), "{faults}");
    }
    let link_only = check(&stack, &[("verify_email.txt", "{{ link }}")]).unwrap();
    assert!(link_only.warnings.first().unwrap().starts_with("verify_email.txt lacks the code"));
    assert_eq!(Checked::new(&stack.app.settings.brand, templates::default_files()).unwrap().files, Files::new());
}

#[tokio::test]
async fn a_template_that_fails_for_one_reader_gives_way_to_ours() {
    let stack = Stack::start().await;
    push(&stack, &[("reset_password.txt", "Hi {% if first_name != 'Ann' %}{{ link }}{% endif %}")]).await;
    let (ann, _) = stack.member().await;
    let token = stack.reset_token(&ann).await;
    assert!(stack.mail(&ann.email).await.text.contains(&token));
}

#[test]
fn every_mail_that_has_wording_can_be_replaced() {
    let source = include_str!("../../../../shared/src/services/mail/default_templates.rs");
    assert_eq!(templates::default_files().len(), source.matches("Self::new(").count() * 3 + 1);
}

#[tokio::test]
async fn the_local_stack_previews_what_was_pushed() {
    let stack = Stack::start().await;
    push(&stack, &[("invitation.txt", "Come in, {{ first_name }}: {{ link }}")]).await;
    stack.send(get("/_dev/templates")).await.shows(200, "Come in, Ada: https://example.com/");
}

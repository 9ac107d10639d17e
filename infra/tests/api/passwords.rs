//! Which new passwords are refused.

use crate::admin::admin;
use crate::harness::*;

/// A request for each way of giving Ann Lee this password.
async fn every_way(stack: &Stack, password: &str) -> [Request; 4] {
    let ((ann, tokens), (_, boss)) = (stack.member().await, admin(stack).await);
    let another = Person::fresh().signs_up_with(json!({"password": password})).json();
    [
        Person::fresh().signs_up_with(json!({"password": password})),
        tokens.posts("/auth/change-password", json!({"current_password": PASSWORD, "new_password": password})),
        post("/auth/reset-password", json!({"token": stack.reset_token(&ann).await, "new_password": password})),
        boss.posts("/admin/users", another),
    ]
}

#[tokio::test]
async fn a_name_with_digits_around_it_is_no_password() {
    let stack = Stack::with(&[("APP_NAME", "Café Notes")]).await;
    for (password, what) in [("cafe\u{301}-notes2030!", "name of the app"), ("12Ann.Lee34", "your name")] {
        for request in every_way(&stack, password).await {
            stack.send(request).await.shows(400, what);
        }
    }
    let wilma = Person { email: "w.flint7@example.com".into(), username: "pebbles".into() };
    for (password, status) in
        [("Pebbles!928", 400), ("W.Flint7@example.com", 400), ("wflint2030", 400), ("Ann reads 4 Café Notes", 201)]
    {
        stack.send(wilma.signs_up_with(json!({"password": password}))).await.is(status);
    }
}

#[tokio::test]
async fn knox_takes_the_password_in_its_own_example() {
    let (stack, alice) =
        (Stack::compat("knox").await, Person { email: "alice@example.com".into(), username: "alice".into() });
    let request = crate::compat::DIALECTS[3].signs_up(&alice);
    let body = request.json().to_string().replace(PASSWORD, "alice123!");
    stack.send(request.body(body)).await.is(201);
}

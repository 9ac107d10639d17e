//! The display text for clients, scopes, sessions, devices and dates, which several pages share.

use postern_shared::Time;
use postern_shared::flows::oauth::ScopeAndAudience;
use postern_shared::flows::sessions::Session;
use url::Url;

/// A client's display name. If its id is the URL of its own metadata, the host is added, because such a client can
/// choose any name but cannot fake the host.
pub fn client_name(name: &str, client_id: &str) -> String {
    match Url::parse(client_id).ok().as_ref().and_then(Url::host_str) {
        Some(host) => format!("{name} ({host})"),
        None => name.to_owned(),
    }
}

/// Describes what these scopes and resources let a client do, one phrase for each.
pub fn abilities(access: &ScopeAndAudience) -> Vec<String> {
    let by_scope = access.scopes.iter().filter_map(|scope| match scope.as_str() {
        "openid" | "offline_access" | "address" => None,
        "profile" => Some("See your name, username, picture, gender and date of birth".into()),
        "email" => Some("See your email address".into()),
        "phone" => Some("See your phone number".into()),
        other => Some(format!("Act for you with the permission “{other}”")),
    });
    let by_resource = access.resources.iter().map(|resource| format!("Act for you at {resource}"));
    ["Recognise you".to_owned()].into_iter().chain(by_scope).chain(by_resource).collect()
}

pub fn session_name(session: &Session) -> String {
    match &session.delegation {
        Some(client) => client_name(&client.client_name, &client.client_id),
        None => device(session.user_agent.as_deref().unwrap_or_default()),
    }
}

pub fn day(time: Time) -> String {
    time.format("%-d %b %Y").to_string()
}

/// Shortens a user agent to a name such as "Firefox on Linux". The order of the patterns matters, because a browser's
/// user agent also names browsers that come later in the list.
pub fn device(agent: &str) -> String {
    let find = |patterns: &[(&str, &'static str)]| {
        patterns.iter().find(|(pattern, _)| agent.contains(pattern)).map(|(_, name)| *name)
    };
    let browser = find(&[
        ("Edg", "Edge"),
        ("Firefox", "Firefox"),
        ("FxiOS", "Firefox"),
        ("Chrome", "Chrome"),
        ("CriOS", "Chrome"),
        ("Safari", "Safari"),
    ]);
    let system = find(&[
        ("iPhone", "iPhone"),
        ("iPad", "iPad"),
        ("Android", "Android"),
        ("Windows", "Windows"),
        ("Mac OS", "macOS"),
        ("Linux", "Linux"),
    ]);
    match browser.zip(system) {
        Some((browser, system)) => format!("{browser} on {system}"),
        None => agent.split(['/', ' ']).next().filter(|name| !name.is_empty()).unwrap_or("Unknown device").to_owned(),
    }
}

//! Reading and checking the `scope` and `resource` parameters.

use super::Parameters;
use crate::model::OauthCode::{InvalidScope, InvalidTarget};
use crate::model::{ADMIN_SCOPE, OauthClient, Result, STANDARD_SCOPES, ScopeAndAudience, check_resource, check_scope};
use crate::services::Context;

/// The limit is low because every token lists all of its resources.
const MAX_RESOURCES: usize = 3;

/// Reads the scopes and resources of a client credentials request. With no `scope`, the client gets all that it may.
pub(super) fn for_machine(cx: &Context, client: &OauthClient, parameters: &Parameters) -> Result<ScopeAndAudience> {
    let allowed =
        Vec::from_iter(client.scopes.iter().filter(|scope| !STANDARD_SCOPES.contains(&scope.as_str())).cloned());
    let mut granted = ScopeAndAudience {
        scopes: scopes(parameters, &allowed)?.unwrap_or(allowed),
        resources: resources(cx, client, parameters)?,
    };
    // A token for another resource server loses the admin scope, or that server could use it at the admin API.
    granted.scopes.retain(|scope| scope != ADMIN_SCOPE || granted.resources.is_empty());
    Ok(granted)
}

/// Reads the scopes and resources that a client asks a user for. With no `scope` the client gets none, and its token
/// only identifies the user.
pub(super) fn for_user(cx: &Context, client: &OauthClient, parameters: &Parameters) -> Result<ScopeAndAudience> {
    let allowed = client.user_scopes();
    Ok(ScopeAndAudience {
        scopes: scopes(parameters, &allowed)?.unwrap_or_default(),
        resources: resources(cx, client, parameters)?,
    })
}

/// Returns the part of the granted scopes and resources that a token request asks for.
pub(super) fn within(granted: &ScopeAndAudience, parameters: &Parameters) -> Result<ScopeAndAudience> {
    let scopes = scopes(parameters, &granted.scopes)?.unwrap_or_else(|| granted.scopes.clone());
    let asked = distinct(parameters.all("resource").take(100));
    let resources = if asked.is_empty() { granted.resources.clone() } else { asked };
    if resources.iter().any(|resource| !granted.resources.contains(resource)) {
        return Err(InvalidTarget.because("That resource was not part of the authorization"));
    }
    Ok(ScopeAndAudience { scopes, resources })
}

fn scopes(parameters: &Parameters, allowed: &[String]) -> Result<Option<Vec<String>>> {
    let Some(asked) = parameters.optional("scope")? else { return Ok(None) };
    let asked = distinct(asked.split_ascii_whitespace());
    match asked.iter().find(|scope| !allowed.contains(scope)) {
        Some(scope) if check_scope(scope).is_ok() => {
            Err(InvalidScope.because(format!("The scope {scope} is not allowed here")))
        }
        Some(_) => Err(InvalidScope.because("A scope is malformed")),
        None => Ok(Some(asked)),
    }
}

fn resources(cx: &Context, client: &OauthClient, parameters: &Parameters) -> Result<Vec<String>> {
    let asked = distinct(parameters.all("resource").take(100));
    if asked.len() > MAX_RESOURCES {
        return Err(InvalidTarget.because(format!("A token can be for {MAX_RESOURCES} resources at most")));
    }
    for resource in &asked {
        check_resource(resource).map_err(|fault| InvalidTarget.because(format!("A resource {fault}")))?;
        // The app's back ends recognise a login's token by this audience, so no client may ask for it.
        let is_reserved = Some(resource.as_str()) == cx.app.settings.audience();
        if is_reserved || !client.may_ask_for(resource) {
            return Err(InvalidTarget.because("This client may not ask for that resource"));
        }
    }
    Ok(asked)
}

fn distinct<'a>(words: impl Iterator<Item = &'a str>) -> Vec<String> {
    let mut seen: Vec<String> = Vec::new();
    for word in words {
        if seen.iter().all(|other| other != word) {
            seen.push(word.to_owned());
        }
    }
    seen
}

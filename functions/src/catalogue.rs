//! The list of all functions and routes. The template, the local stack and the OpenAPI documents must all agree with
//! it.

use postern_shared::Settings;
use postern_shared::services::limits::{FLOW_LIMITS, Limit};
use postern_shared::services::settings::SettingsError;
use serde_json::Value;

use crate::description::{self, DocumentedRoute};
pub use crate::function::Function;
use crate::operation::DocumentScope;
use crate::route::{Api, Endpoint, Route, RouteSet, match_path};
use crate::{compat, console, endpoints, oauth, pages};

/// The route sets that are served whatever `COMPAT` is.
const CORE_ROUTE_SETS: &[RouteSet] = &[endpoints::ROUTE_SET, oauth::ROUTE_SET, pages::ROUTE_SET, console::ROUTE_SET];
const ROUTE_SET_COUNT: usize = CORE_ROUTE_SETS.len() + compat::CONTRACTS.len();
const MAX_ROUTES: usize = 256;

const fn route_set(index: usize) -> &'static RouteSet {
    if index < CORE_ROUTE_SETS.len() {
        &CORE_ROUTE_SETS[index]
    } else {
        &compat::CONTRACTS[index - CORE_ROUTE_SETS.len()]
    }
}

/// Returns the route at this index, counting across all route sets. A `const fn` cannot use an iterator.
const fn route(mut index: usize) -> Option<&'static Route> {
    let mut set_index = 0;
    while set_index < ROUTE_SET_COUNT {
        let routes = route_set(set_index).routes;
        if index < routes.len() {
            return Some(&routes[index]);
        }
        index -= routes.len();
        set_index += 1;
    }
    None
}

pub fn route_sets() -> impl Iterator<Item = &'static RouteSet> {
    (0..ROUTE_SET_COUNT).map(route_set)
}

pub fn routes() -> impl Iterator<Item = &'static Route> {
    (0..).map_while(route)
}

/// The resource and function to which the gateway sends a path that matches no route, so that the reply is a real 404.
pub const CATCH_ALL: CatchAll = CatchAll { resource: "/{proxy+}", function: Function::Info };

pub struct CatchAll {
    pub resource: &'static str,
    pub function: Function,
}

/// The routes that one Lambda function serves.
pub struct FunctionRoutes {
    pub function: Function,
    /// The API that formats the 404 for a path that matches no route.
    pub(crate) default_api: &'static Api,
    pub(crate) describe: Option<fn(&DocumentScope) -> Value>,
    endpoints: [Option<Endpoint>; 64],
}

impl FunctionRoutes {
    pub(crate) fn endpoints(&self) -> impl Iterator<Item = &Endpoint> {
        self.endpoints.iter().flatten()
    }
}

impl Function {
    /// Selects this function's routes. Call it in a `const` block, so that other functions' handlers are left out of
    /// the binary.
    pub const fn served(self) -> FunctionRoutes {
        let default_api = match self {
            Self::Pages => &pages::API,
            Self::Console => &console::API,
            _ => &endpoints::API,
        };
        let describe = if matches!(self, Self::Info) { Some(document as _) } else { None };
        let mut served = FunctionRoutes { function: self, default_api, describe, endpoints: [None; _] };
        let (mut index, mut found) = (0, 0);
        while let Some(route) = route(index) {
            if route.endpoint.function as u8 == self as u8 {
                served.endpoints[found] = Some(route.endpoint);
                found += 1;
            }
            index += 1;
        }
        served
    }
}

// Even a binary that serves few routes needs facts about all of them. The next three tables copy those facts at compile
// time, without the handlers, so that the handlers are not linked in.

static DOCUMENTED_ROUTES: [Option<DocumentedRoute>; MAX_ROUTES] = {
    let mut documented = [None; _];
    let (mut set_index, mut found) = (0, 0);
    while set_index < ROUTE_SET_COUNT {
        let RouteSet { routes, error_schema, .. } = *route_set(set_index);
        let mut index = 0;
        while let (Some(error_schema), true) = (error_schema, index < routes.len()) {
            documented[found] = Some(DocumentedRoute { route: routes[index].without_handler(), error_schema });
            (index, found) = (index + 1, found + 1);
        }
        set_index += 1;
    }
    documented
};

/// Returns the names of the APIs that have an OpenAPI document.
pub fn apis() -> Vec<&'static str> {
    let mut names: Vec<_> = DOCUMENTED_ROUTES.iter().flatten().map(|entry| entry.route.endpoint.api.name).collect();
    names.dedup();
    names
}

/// Builds the OpenAPI document for the APIs in `scope`.
pub fn document(scope: &DocumentScope) -> Value {
    description::document(scope, DOCUMENTED_ROUTES.iter().flatten().copied())
}

const CONTRACT_APIS: [&Api; compat::CONTRACTS.len()] = {
    let mut apis = [&endpoints::API; _];
    let mut index = 0;
    while index < compat::CONTRACTS.len() {
        apis[index] = compat::CONTRACTS[index].api;
        index += 1;
    }
    apis
};

const PATHS_AND_LIMITS: [Option<(&str, &[Limit])>; MAX_ROUTES] = {
    let mut table = [None; _];
    let mut index = 0;
    while let Some(route) = route(index) {
        table[index] = Some((route.endpoint.path, route.endpoint.limits));
        index += 1;
    }
    table
};

/// Returns every limit that `RATE_LIMITS` can name. A limit that several routes share appears more than once.
pub fn limits() -> impl Iterator<Item = &'static Limit> {
    PATHS_AND_LIMITS.into_iter().flatten().flat_map(|(_, limits)| limits).chain(FLOW_LIMITS)
}

pub(crate) fn has_route(path: &str) -> bool {
    PATHS_AND_LIMITS.into_iter().flatten().any(|(pattern, _)| match_path(pattern, path).is_some())
}

/// Returns the compatibility API that `COMPAT` names, if any.
pub(crate) fn active_contract(settings: &Settings) -> Option<&'static Api> {
    CONTRACT_APIS.into_iter().find(|api| settings.compat.as_deref() == Some(api.name))
}

/// Checks the settings that refer to contracts and limits, which the shared crate does not know.
pub fn check(settings: &Settings) -> Result<(), SettingsError> {
    let contract = active_contract(settings);
    if let Some(name) = settings.compat.as_ref().filter(|_| contract.is_none()) {
        let known = CONTRACT_APIS.map(|api| api.name);
        return Err(SettingsError::about("COMPAT", format!("{name:?} is not one of {}", known.join(", "))));
    }
    if let Some(api) = contract.filter(|api| settings.hide_accounts && !api.policy.login_needs_verified_email) {
        let reason = format!(
            "cannot be used with COMPAT={}, whose sign-up returns tokens only if the email address is free",
            api.name
        );
        return Err(SettingsError::about("HIDE_ACCOUNTS", reason));
    }
    match settings.rate_limits.overridden().find(|name| limits().all(|limit| limit.name != *name)) {
        Some(name) => Err(SettingsError::about("RATE_LIMITS", format!("no limit is called {name:?}"))),
        None => Ok(()),
    }
}

// The names that earlier releases had here.
pub use crate::legacy::catalogue::*;

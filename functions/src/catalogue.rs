//! The list of functions and routes. The template, the local stack and OpenAPI are held to it.

use postern_shared::Settings;
use postern_shared::services::limits::{FLOW_LIMITS, Limit};
use postern_shared::services::settings::SettingsError;
use serde_json::Value;

use crate::description::{self, DocumentedRoute};
pub use crate::function::Function;
use crate::operation::DocumentScope;
use crate::route::{Api, Endpoint, Route, RouteSet, match_path};
use crate::{compat, console, endpoints, oauth, pages};

const OWN: &[RouteSet] = &[endpoints::ROUTE_SET, oauth::ROUTE_SET, pages::ROUTE_SET, console::ROUTE_SET];
const ROUTE_SET_COUNT: usize = OWN.len() + compat::CONTRACTS.len();
const MAX_ROUTES: usize = 256;

const fn route_set(index: usize) -> &'static RouteSet {
    if index < OWN.len() { &OWN[index] } else { &compat::CONTRACTS[index - OWN.len()] }
}

/// Counts through all the routes: a `const fn` can use no iterator.
const fn route(mut index: usize) -> Option<&'static Route> {
    let mut place = 0;
    while place < ROUTE_SET_COUNT {
        let routes = route_set(place).routes;
        if index < routes.len() {
            return Some(&routes[index]);
        }
        index -= routes.len();
        place += 1;
    }
    None
}

pub fn route_sets() -> impl Iterator<Item = &'static RouteSet> {
    (0..ROUTE_SET_COUNT).map(route_set)
}

pub fn routes() -> impl Iterator<Item = &'static Route> {
    (0..).map_while(route)
}

/// Where the gateway sends a path that no route has, so that it gets a real 404.
pub const CATCH_ALL: CatchAll = CatchAll { resource: "/{proxy+}", function: Function::Info };

pub struct CatchAll {
    pub resource: &'static str,
    pub function: Function,
}

/// What one function serves.
pub struct FunctionRoutes {
    pub function: Function,
    /// Words the 404 for a path that no route has.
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
    /// Evaluated in a `const` block, this leaves other functions' handlers out of the binary.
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

// Binaries that serve few routes need the next three tables, so they are copied out of the routes
// at compile time, without the handlers.

static DOCUMENTED_ROUTES: [Option<DocumentedRoute>; MAX_ROUTES] = {
    let mut outlines = [None; _];
    let (mut place, mut found) = (0, 0);
    while place < ROUTE_SET_COUNT {
        let RouteSet { routes, error_schema, .. } = *route_set(place);
        let mut index = 0;
        while let (Some(error_schema), true) = (error_schema, index < routes.len()) {
            outlines[found] = Some(DocumentedRoute { route: routes[index].without_handler(), error_schema });
            (index, found) = (index + 1, found + 1);
        }
        place += 1;
    }
    outlines
};

/// The names of the APIs that have a description.
pub fn apis() -> Vec<&'static str> {
    let mut names: Vec<_> = DOCUMENTED_ROUTES.iter().flatten().map(|outline| outline.route.endpoint.api.name).collect();
    names.dedup();
    names
}

pub fn document(subject: &DocumentScope) -> Value {
    description::document(subject, DOCUMENTED_ROUTES.iter().flatten().copied())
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

/// Every limit that `RATE_LIMITS` can name. Shared ones come more than once.
pub fn limits() -> impl Iterator<Item = &'static Limit> {
    PATHS_AND_LIMITS.into_iter().flatten().flat_map(|(_, limits)| limits).chain(FLOW_LIMITS)
}

pub(crate) fn has_route(path: &str) -> bool {
    PATHS_AND_LIMITS.into_iter().flatten().any(|(pattern, _)| match_path(pattern, path).is_some())
}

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
        let reason =
            format!("cannot hold with COMPAT={}, whose sign-up returns tokens only for a free address", api.name);
        return Err(SettingsError::about("HIDE_ACCOUNTS", reason));
    }
    match settings.rate_limits.overridden().find(|name| limits().all(|limit| limit.name != *name)) {
        Some(name) => Err(SettingsError::about("RATE_LIMITS", format!("no limit is called {name:?}"))),
        None => Ok(()),
    }
}

// The names that earlier releases had here.
pub use crate::legacy::catalogue::*;

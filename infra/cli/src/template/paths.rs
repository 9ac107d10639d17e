//! The gateway's resources and throttles, from the routes.

use std::collections::BTreeSet;

use postern_functions::route::Throttle;
use postern_functions::{Function, catalogue};

/// One path of the REST API.
pub struct Resource {
    pub path: &'static str,
    /// The methods that `RequireApiKey` applies to, each of which needs an entry of its own.
    pub keyed_verbs: Vec<&'static str>,
    /// The methods that need no API key, but need an entry of their own for their throttle to refer to.
    pub throttled_verbs: Vec<&'static str>,
}

/// The resources that lead to this function. Several contracts (the APIs that Postern serves) can share a path, and
/// then share its resource.
pub fn leading_to(function: &Function) -> Vec<Resource> {
    let mut resources: Vec<Resource> = Vec::new();
    for route in catalogue::routes().filter(|route| route.endpoint.function == *function) {
        let path = route.resource();
        if resources.iter().all(|resource| resource.path != path) {
            let keyed = catalogue::routes().filter(|other| other.resource() == path && other.endpoint.keyed);
            let mut keyed_verbs: Vec<_> = keyed.flat_map(|route| route.endpoint.methods()).collect();
            keyed_verbs.sort_unstable();
            keyed_verbs.dedup();
            let throttled = catalogue::routes().filter(|other| other.resource() == path).map(|other| other.endpoint);
            let throttled = throttled.filter(|endpoint| endpoint.throttle.is_some() && !endpoint.keyed);
            resources.push(Resource { path, keyed_verbs, throttled_verbs: throttled.map(|e| e.method).collect() });
        }
    }
    if *function == catalogue::CATCH_ALL.function {
        resources.push(Resource {
            path: catalogue::CATCH_ALL.resource,
            keyed_verbs: Vec::new(),
            throttled_verbs: Vec::new(),
        });
    }
    resources
}

/// The first path with a method that can require an API key. The template defines a YAML anchor there, which all other
/// such methods refer to.
pub fn first_keyed() -> &'static str {
    let mut resources = Function::ALL.iter().flat_map(leading_to);
    resources.find(|resource| !resource.keyed_verbs.is_empty()).map_or("", |resource| resource.path)
}

#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub struct ThrottledMethod {
    pub rate: &'static str,
    /// The path, escaped as `MethodSettings` requires.
    pub path: String,
    pub verb: &'static str,
}

/// The name of the template parameter that holds this throttle's rate.
pub fn rate(throttle: &Throttle) -> &'static str {
    match throttle {
        Throttle::Login => "LoginRate",
        Throttle::Mailing => "MailingRate",
    }
}

pub fn throttled() -> BTreeSet<ThrottledMethod> {
    let methods = catalogue::routes().filter_map(|route| {
        Some(ThrottledMethod {
            rate: rate(&route.endpoint.throttle?),
            path: format!("/{}", route.resource().replace('/', "~1")),
            verb: route.endpoint.method,
        })
    });
    methods.collect()
}

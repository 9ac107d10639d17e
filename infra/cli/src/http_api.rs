//! The routes of an API Gateway HTTP API, for the template and for the local stack.
//!
//! An HTTP API cannot have a route that ends in a slash, so each path gets a second route, `…/{proxy+}`. That route
//! also matches the path's parameters, which the function parses itself.

use std::collections::BTreeMap;

use postern_functions::route::Throttle;
use postern_functions::{Function, catalogue};

const REST_OF_PATH: &str = "/{proxy+}";

/// Which of API Gateway's two kinds of API stands in front.
#[derive(Clone, Copy, Debug, Default, PartialEq, clap::ValueEnum)]
pub enum Gateway {
    #[default]
    Rest,
    Http,
}

/// Where one path of the HTTP API leads, and how it is throttled.
pub struct Path {
    pub function: Function,
    /// The methods with a throttle, each of which needs a route of its own beside `ANY`.
    pub throttled: BTreeMap<&'static str, Throttle>,
}

/// Every path, except those of the function that the default route leads to.
pub fn paths() -> BTreeMap<String, Path> {
    let mut paths = BTreeMap::new();
    for route in catalogue::routes().filter(|route| route.endpoint.function != catalogue::CATCH_ALL.function) {
        let endpoint = &route.endpoint;
        let literal = route.resource().split("/{").next().unwrap_or_default();
        for path in [literal.to_owned(), format!("{literal}{REST_OF_PATH}")] {
            let path = paths.entry(path).or_insert(Path { function: endpoint.function, throttled: BTreeMap::new() });
            path.throttled.extend(endpoint.throttle.map(|throttle| (endpoint.method, throttle)));
        }
    }
    paths
}

/// Picks a route as the gateway does: an exact match, or else the longest greedy one. `None` means the default route.
pub fn resolve<'a>(paths: &'a BTreeMap<String, Path>, path: &str) -> Option<(&'a String, &'a Path)> {
    let mut greedy = path.rmatch_indices('/').map(|(slash, _)| format!("{}{REST_OF_PATH}", &path[..slash]));
    paths.get_key_value(path).or_else(|| greedy.find_map(|pattern| paths.get_key_value(&pattern)))
}

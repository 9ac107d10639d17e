//! The names of earlier releases, for the programs that were written against them. Postern's own code uses none.

pub(crate) mod catalogue {
    pub use crate::catalogue::{FunctionRoutes as Served, route_sets as surfaces};
}

pub(crate) mod function {
    pub use crate::function::CorsPolicy as Scripts;
}

pub(crate) mod openapi {
    pub use crate::operation::DocumentScope as Subject;
}

pub(crate) mod route {
    pub use crate::route::RouteSet as Surface;
}

//! Lambda's side of things: starting a function, and answering API Gateway.

use std::process::ExitCode;
use std::sync::Arc;

use aws_types::SdkConfig;
use http::StatusCode;
use http::header::LOCATION;
use lambda_http::tower::ServiceExt;
use lambda_http::{Adapter, LambdaEvent, service_fn};
use postern_shared::flows::sessions;
use postern_shared::http::Response;
use postern_shared::services::settings::Environment;
use postern_shared::services::tokens::keys;
use postern_shared::services::{aws, secrets};
use postern_shared::{App, Clock, Settings};
use tracing::Level;
use tracing_subscriber::filter::Targets;
use tracing_subscriber::fmt::MakeWriter;
use tracing_subscriber::prelude::*;

use crate::catalogue::{self, FunctionRoutes};
use crate::dispatch;
use crate::gateway::{Gateway, without_odd_cookies};

pub(crate) type Failure = lambda_runtime::Error;

/// The most calls that a common request has under way at once: two for its limit, and a read.
const WARM_CONNECTIONS: usize = 3;

/// The whole `main` of a function behind the API.
pub fn serve(served: FunctionRoutes) -> ExitCode {
    launch(async |app, config| {
        // Init has a whole core. If this fails, the function still starts, and a request tries again.
        if served.function.declaration().signs
            && let Err(error) = keys::prepare(&app).await
        {
            tracing::warn!(kind = "signing_key_not_prepared", cause = error.cause());
        }
        if served.function.declaration().signs
            && let Err(error) = sessions::record_mfa_requirement(&app).await
        {
            tracing::warn!(kind = "mfa_requirement_not_recorded", cause = error.cause());
        }
        let region = config.region().map(ToString::to_string).unwrap_or_default();
        let handler = service_fn(|event| async { Ok::<_, Failure>(handle(&app, &served, &region, event).await) });
        let tidy = |event: LambdaEvent<_>| LambdaEvent { payload: without_odd_cookies(event.payload), ..event };
        lambda_runtime::run(Adapter::from(handler).map_request(tidy)).await
    })
}

/// Reads the settings, builds the [`App`] and hands over to `run`.
pub(crate) fn launch(run: impl AsyncFnOnce(Arc<App>, SdkConfig) -> Result<(), Failure>) -> ExitCode {
    log_json_to(std::io::stdout);
    let start = async {
        let mut env = Environment::of_process();
        let config = aws::config(&env)?;
        secrets::resolve(&mut env, &config).await.map_err(failure)?;
        let settings = Settings::from_env(&env)?;
        catalogue::check(&settings)?;
        let app = App::start(settings, &config, Clock::system(), WARM_CONNECTIONS).await;
        run(Arc::new(app.map_err(failure)?), config).await
    };
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build();
    match runtime.map_err(Failure::from).and_then(|runtime| runtime.block_on(start)) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            tracing::error!(kind = "stopped", cause = %error);
            ExitCode::FAILURE
        }
    }
}

/// Only operators read a failed start or invocation, so it gives the cause.
pub(crate) fn failure(error: postern_shared::Error) -> Failure {
    error.cause().map_or_else(|| error.to_string(), str::to_owned).into()
}

/// One JSON object per line. There is no setting for more detail, because the SDK's has payloads.
pub fn log_json_to(writer: impl for<'a> MakeWriter<'a> + Send + Sync + 'static) {
    let format = tracing_subscriber::fmt().json().flatten_event(true).with_current_span(false).with_span_list(false);
    let ours = Targets::new().with_target("postern", Level::INFO).with_default(Level::ERROR);
    format.with_target(false).with_writer(writer).finish().with(ours).init();
}

/// A proxy event, as [`serve`] reads one.
pub fn read_event(json: &str) -> serde_json::Result<lambda_http::Request> {
    serde_json::from_str(json).map(|event| without_odd_cookies(event).into())
}

/// Answers one proxy event, from a REST API or an HTTP API. The local stack comes in here too.
pub async fn handle(app: &Arc<App>, served: &FunctionRoutes, region: &str, event: lambda_http::Request) -> Response {
    let gateway = Gateway::of(&event);
    // The template cannot pass the API's address to the functions that the API invokes: that is a
    // dependency cycle. The gateway's own id and stage give it, and a client controls neither.
    let public_url = app.settings.public_url.clone().unwrap_or_else(|| gateway.url(region));
    let detour = gateway.detour(&event);
    let mut response = dispatch::respond(app, served, gateway.request(event), public_url).await;
    if let Some(location) = detour.filter(|_| response.status() == StatusCode::NOT_FOUND) {
        *response.status_mut() = StatusCode::PERMANENT_REDIRECT;
        response.headers_mut().insert(LOCATION, location);
        response.body_mut().clear();
    }
    response
}

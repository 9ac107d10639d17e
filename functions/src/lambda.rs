//! The Lambda entry points: starting a function, and answering API Gateway's events.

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

/// How many database connections to open during init. A typical request has at most three calls in flight: two for its
/// rate limit, and one read.
const WARM_CONNECTIONS: usize = 3;

/// The whole `main` of a function behind the API.
pub fn serve(served: FunctionRoutes) -> ExitCode {
    launch(async |app, config| {
        // Prepare the signing keys during init, when Lambda gives the function a whole core. If this fails, the
        // function still starts, and a request tries again.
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
        let filter_cookies =
            |event: LambdaEvent<_>| LambdaEvent { payload: without_odd_cookies(event.payload), ..event };
        lambda_runtime::run(Adapter::from(handler).map_request(filter_cookies)).await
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

/// Converts an error for the Lambda runtime. Only operators see a failed start or invocation, so the message reveals
/// the internal cause.
pub(crate) fn failure(error: postern_shared::Error) -> Failure {
    error.cause().map_or_else(|| error.to_string(), str::to_owned).into()
}

/// Sets up logging, as one JSON object per line. There is no setting for more detail, because the AWS SDK's detailed
/// logs contain payloads.
pub fn log_json_to(writer: impl for<'a> MakeWriter<'a> + Send + Sync + 'static) {
    let format = tracing_subscriber::fmt().json().flatten_event(true).with_current_span(false).with_span_list(false);
    let filter = Targets::new().with_target("postern", Level::INFO).with_default(Level::ERROR);
    format.with_target(false).with_writer(writer).finish().with(filter).init();
}

/// Parses a proxy event in the same way as [`serve`].
pub fn read_event(json: &str) -> serde_json::Result<lambda_http::Request> {
    serde_json::from_str(json).map(|event| without_odd_cookies(event).into())
}

/// Answers one proxy event, from a REST API or an HTTP API. The local stack calls this too.
pub async fn handle(app: &Arc<App>, served: &FunctionRoutes, region: &str, event: lambda_http::Request) -> Response {
    let gateway = Gateway::of(&event);
    // The template cannot pass the API's URL to the functions that the API invokes, because that would be a dependency
    // cycle. So the URL is built from the gateway's id and stage, neither of which a client controls.
    let public_url = app.settings.public_url.clone().unwrap_or_else(|| gateway.url(region));
    let redirect = gateway.trailing_slash_redirect(&event);
    let mut response = dispatch::respond(app, served, gateway.request(event), public_url).await;
    if let Some(location) = redirect.filter(|_| response.status() == StatusCode::NOT_FOUND) {
        *response.status_mut() = StatusCode::PERMANENT_REDIRECT;
        response.headers_mut().insert(LOCATION, location);
        response.body_mut().clear();
    }
    response
}

//! `postern dev`

use std::net::{Ipv4Addr, SocketAddr};
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use axum::Router;
use axum::extract::Request;
use axum::middleware::{Next, from_fn};
use axum::response::{IntoResponse, Response};
use axum::serve::ListenerExt;
use http::StatusCode;
use postern_shared::Clock;
use postern_shared::flows::accounts::admin;
use postern_shared::services::aws;
use postern_shared::services::settings::Environment;
use postern_shared::services::tokens::keys;
use serde_json::json;
use tokio::net::TcpListener;

use crate::http_api::Gateway;
use crate::local::{self, DEFAULT_DATA_DIR, DataDir, LocalEventSender, LocalMailer, demo_provider, event_pages};

#[derive(clap::Args)]
pub struct Args {
    /// The port to listen on. 0 picks a free one
    #[arg(long, default_value_t = 5000)]
    port: u16,
    /// Where the database, the secret and the inbox are kept
    #[arg(long, value_name = "DIR", default_value = DEFAULT_DATA_DIR)]
    data: PathBuf,
    /// Also serve a compatibility contract: simplejwt, camel, flask or knox
    #[arg(long, value_name = "NAME")]
    compat: Option<String>,
    /// The kind of API Gateway to stand in for
    #[arg(long, value_enum, default_value_t)]
    gateway: Gateway,
    /// Turn off the rate limits, except those on guessing codes and on resending to one email address
    #[arg(long)]
    no_rate_limits: bool,
    /// Add a demo provider to the sign-in page, through which you can sign in as anyone
    #[arg(long)]
    demo_provider: bool,
    /// Show events at /_dev/events, even if no webhook or event bus is set
    #[arg(long)]
    events: bool,
    /// Serve the database on this port, and not on any free one
    #[arg(long, value_name = "PORT", default_value_t = 0, hide_default_value = true)]
    database_port: u16,
}

pub async fn run(args: Args) -> Result<()> {
    let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, args.port)).await;
    let listener =
        listener.with_context(|| format!("cannot listen on port {} (choose another with --port)", args.port))?;
    let address = listener.local_addr()?;
    let data = DataDir::open(&args.data, args.database_port).await?;
    ensure!(
        data.is_host(),
        "another postern is using {}. Stop it, or give this one its own --data",
        args.data.display()
    );

    data.remove_expired_items()?;

    let mut env = data.environment();
    env.set(
        "PUBLIC_URL",
        Environment::of_process().get("PUBLIC_URL").map_or(format!("http://{address}"), str::to_owned),
    );
    if let Some(contract) = args.compat {
        env.set("COMPAT", contract);
    }
    if args.no_rate_limits {
        env.set("RATE_LIMITS", "off");
    }
    if args.events {
        env.set_default("EVENT_BUS", "default");
    }
    // The database shares this machine with whatever else is running, such as a build.
    let config = aws::config(&env)?.into_builder().timeout_config(aws::timeouts(Duration::from_secs(10))).build();
    let app = local::start_app(&env, &config, Clock::system()).await?;
    keys::prepare(&app).await?;
    admin::index_addresses_if_few(&postern_shared::Context::internal(app.clone(), "dev")).await?;
    write_env_files(&data, &env)?;

    let demo = if args.demo_provider {
        demo_provider::offer(&app, &format!("http://{address}")).await?
    } else {
        demo_provider::withdraw(&app).await?;
        Router::new()
    };

    let mailer = Arc::new(LocalMailer::for_host(app.clone(), &config, data.inbox()?).await?);
    let has_bus = ["AWS_ENDPOINT_URL_EVENTBRIDGE", "AWS_ENDPOINT_URL"].iter().any(|url| env.get(url).is_some());
    let events = Arc::new(LocalEventSender::new(app.clone(), &config, has_bus).await?);
    let issuer = app.settings.public_url.as_deref().unwrap_or_default();
    super::output::line(welcome(address, issuer, app.settings.compat.as_deref()))?;

    let service = local::router_behind(args.gateway, app, mailer.clone())
        .merge(demo)
        .merge(event_pages::router(events.clone()))
        .layer(from_fn(run_to_the_end))
        .into_make_service_with_connect_info::<SocketAddr>();
    let listener = listener.tap_io(|connection| drop(connection.set_nodelay(true)));
    tokio::select! {
        served = axum::serve(listener, service) => Ok(served?),
        interrupted = tokio::signal::ctrl_c() => Ok(interrupted?),
        never = mailer.run() => never,
        never = events.run() => never,
    }
}

/// Finishes a request even if its client hangs up, as Lambda does. A browser hangs up when the user clicks a second
/// time.
async fn run_to_the_end(request: Request, next: Next) -> Response {
    tokio::spawn(next.run(request)).await.unwrap_or_else(|_| StatusCode::BAD_GATEWAY.into_response())
}

/// Lets `cargo lambda watch`, and a SAM whose containers can reach loopback, run functions against this stack's data.
fn write_env_files(data: &DataDir, env: &Environment) -> Result<()> {
    let variables = local::function_variables(env);
    let quoted = |value: &str| format!("'{}'", value.replace('\'', r"'\''"));
    data.write(
        "functions.env",
        &variables.iter().map(|(name, value)| format!("{name}={}\n", quoted(value))).collect::<String>(),
    )?;
    data.write("sam-env.json", &format!("{:#}\n", json!({"Parameters": variables})))
}

fn welcome(address: SocketAddr, issuer: &str, contract: Option<&str>) -> String {
    let also = contract.map(|name| format!(", with the {name} contract under /api")).unwrap_or_default();
    // The links for a browser use `localhost`, as emailed links do, because passkeys and cookies are bound to that
    // name.
    let port = address.port();
    format!(
        r#"Postern is listening on http://{address}{also}

  Inbox          http://localhost:{port}/_dev/inbox
  API reference  http://localhost:{port}/_dev/docs
  Sign-up page   http://localhost:{port}/account/sign-up
  Console        http://localhost:{port}/console, for a user made with --role admin
  Token issuer   {issuer}

Try it:

  curl http://{address}/auth/register -H 'Content-Type: application/json' \
    -d '{{"first_name":"Ada","last_name":"King","username":"ada","email":"ada@example.com","password":"engines-1843"}}'
"#
    )
}

//! Stands in for Lambda's event sources: feeds the table's stream, and a schedule, to the mailer.

use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::Result;
use aws_sdk_dynamodbstreams::Client;
use aws_types::SdkConfig;
use chrono::TimeDelta;
use postern_functions::workers::mailer;
use postern_shared::App;
use postern_shared::flows::accounts;
use postern_shared::services::mail::{self, Transport, outbox};
use tokio::sync::{Mutex, Notify};

use super::Inbox;
use super::stream::StreamPosition;

/// How often the stream is polled, to find emails that another process has queued. This process's own requests wake the
/// mailer at once.
pub(super) const POLL: Duration = Duration::from_millis(250);
/// How often the whole outbox is swept.
pub(super) const SWEEP: Duration = Duration::from_secs(5);

pub struct LocalMailer {
    pub inbox: Arc<Inbox>,
    app: Arc<App>,
    transport: Arc<dyn Transport>,
    streams: Client,
    /// The position in the stream. It is `None` before the first read, and after a failed one.
    position: Mutex<Option<StreamPosition>>,
    woken: Notify,
}

impl LocalMailer {
    pub fn new(app: Arc<App>, aws: &SdkConfig, inbox: Arc<Inbox>, transport: Arc<dyn Transport>) -> Self {
        Self { inbox, app, transport, streams: Client::new(aws), position: Mutex::default(), woken: Notify::new() }
    }

    /// Creates the mailer of the process that holds the data folder. Emails go to the inbox, or to `MAIL_SERVER` if
    /// that is set.
    pub(crate) async fn for_host(app: Arc<App>, aws: &SdkConfig, inbox: Inbox) -> Result<Self> {
        outbox::release_claims(&app).await?;
        let inbox = Arc::new(inbox);
        let transport: Arc<dyn Transport> = match app.settings.mail.smtp {
            Some(_) => mail::transport(&app.settings, aws)?.into(),
            None => inbox.clone(),
        };
        Ok(Self::new(app, aws, inbox, transport))
    }

    pub fn wake(&self) {
        self.woken.notify_one();
    }

    pub async fn run(&self) -> ! {
        let mut swept = Instant::now();
        loop {
            let is_due = swept.elapsed() > SWEEP;
            if is_due {
                swept = Instant::now();
            }
            if let Err(error) = if is_due { self.flush().await } else { self.drain().await } {
                tracing::warn!(kind = "mail", event = "stream_unreadable", cause = %error);
                tokio::time::sleep(POLL * 8).await;
            }
            let _ = tokio::time::timeout(POLL, self.woken.notified()).await;
        }
    }

    /// Tries to send everything in the outbox, whether or not the stream reported it. The stream of moto, an AWS
    /// emulator, goes silent after a cancelled transaction.
    pub async fn flush(&self) -> Result<()> {
        self.drain().await?;
        let _guard = self.position.lock().await;
        outbox::sweep(&self.app, &*self.transport, TimeDelta::zero()).await?;
        Ok(accounts::finish_erasures(&self.app).await?)
    }

    /// Hands the mailer the stream's new records.
    pub async fn drain(&self) -> Result<()> {
        let mut position = self.position.lock().await;
        let from = match position.take() {
            Some(from) => from,
            None => self.catch_up().await?,
        };
        let invoke = |batch| async move { mailer::handle(&self.app, &*self.transport, &batch).await };
        *position = Some(from.advance(&self.streams, invoke).await?);
        Ok(())
    }

    /// Takes a position at the stream's end, and then sends what was queued before it.
    async fn catch_up(&self) -> Result<StreamPosition> {
        let end = StreamPosition::at_the_end(&self.app, &self.streams).await?;
        outbox::sweep(&self.app, &*self.transport, TimeDelta::zero()).await?;
        Ok(end)
    }
}

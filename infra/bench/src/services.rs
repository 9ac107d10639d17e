//! An HTTP server, an HTTP client and a TLS proxy, with which the benchmark imitates AWS's endpoints on loopback.

use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::sync::Arc;

use anyhow::{Result, ensure};
use aws_smithy_runtime_api::client::http::{HttpConnector, SharedHttpConnector};
use aws_smithy_runtime_api::client::orchestrator::HttpRequest;
use aws_smithy_types::byte_stream::ByteStream;
use axum::Router;
use axum::serve::ListenerExt;
use serde_json::Value;
use tokio::net::{TcpListener, TcpStream};
use tokio_rustls::TlsAcceptor;
use tokio_rustls::rustls::ServerConfig;
use tokio_rustls::rustls::crypto::aws_lc_rs::default_provider;
use tokio_rustls::rustls::pki_types::pem::PemObject;
use tokio_rustls::rustls::pki_types::{CertificateDer, PrivateKeyDer};

/// Serves the router on a free loopback port, and returns its URL.
pub async fn serve(router: Router) -> Result<String> {
    let listener = TcpListener::bind("127.0.0.1:0").await?;
    let url = format!("http://{}", listener.local_addr()?);
    tokio::spawn(axum::serve(listener.tap_io(|connection| drop(connection.set_nodelay(true))), router).into_future());
    Ok(url)
}

/// An HTTP client that sends and receives JSON.
#[derive(Clone)]
pub struct Client(SharedHttpConnector);

impl Client {
    pub fn new() -> Self {
        Self(SharedHttpConnector::new(postern_shared::services::aws::plain_https()))
    }

    /// Sends a GET if the body is null, and otherwise a POST. Returns the status and the JSON body.
    pub async fn call(&self, url: &str, headers: &[(&str, &str)], body: &Value) -> Result<(u16, Value)> {
        let request = http::Request::builder().method(if body.is_null() { "GET" } else { "POST" }).uri(url);
        let request = headers.iter().fold(request, |request, (name, value)| request.header(*name, *value));
        let reply = self.0.call(HttpRequest::try_from(request.body(body.to_string().into())?)?).await?;
        let status = reply.status().as_u16();
        Ok((status, serde_json::from_slice(&ByteStream::new(reply.into_body()).collect().await?.to_vec())?))
    }
}

/// A TLS terminator with a 2048-bit RSA certificate, as AWS's endpoints have.
pub struct Tls {
    pub certificate: PathBuf,
    acceptor: TlsAcceptor,
}

impl Tls {
    pub fn new(folder: &Path) -> Result<Self> {
        let arguments = "req -x509 -newkey rsa:2048 -nodes -keyout key.pem -out cert.pem -subj /CN=bench \
                         -addext subjectAltName=IP:127.0.0.1 -addext basicConstraints=critical,CA:FALSE";
        let made = Command::new("openssl")
            .args(arguments.split_whitespace())
            .current_dir(folder)
            .stderr(Stdio::null())
            .status()?;
        ensure!(made.success(), "openssl could not make a certificate");
        let certificate = folder.join("cert.pem");
        let (chain, key) =
            (vec![CertificateDer::from_pem_file(&certificate)?], PrivateKeyDer::from_pem_file(folder.join("key.pem"))?);
        let config = ServerConfig::builder_with_provider(default_provider().into())
            .with_safe_default_protocol_versions()?
            .with_no_client_auth()
            .with_single_cert(chain, key)?;
        Ok(Self { certificate, acceptor: Arc::new(config).into() })
    }

    /// Starts a proxy in front of this `http` URL, and returns the proxy's `https` URL.
    pub async fn in_front_of(&self, url: &str) -> Result<String> {
        let listener = TcpListener::bind("127.0.0.1:0").await?;
        let secure = format!("https://{}", listener.local_addr()?);
        let (acceptor, address) = (self.acceptor.clone(), url.trim_start_matches("http://").to_owned());
        tokio::spawn(async move {
            while let Ok((outer, _)) = listener.accept().await {
                let (acceptor, address) = (acceptor.clone(), address.clone());
                tokio::spawn(async move {
                    let mut inner = TcpStream::connect(address).await?;
                    outer.set_nodelay(true).and(inner.set_nodelay(true))?;
                    tokio::io::copy_bidirectional(&mut acceptor.accept(outer).await?, &mut inner).await
                });
            }
        });
        Ok(secure)
    }
}

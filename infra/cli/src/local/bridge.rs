//! Lets a container reach the local database, which listens on loopback.
//!
//! Docker Desktop routes `host.docker.internal` to loopback itself. On Linux a container can reach only the host's IP
//! address on the bridge network, so a relay listens there, and accepts connections only from that network.

use std::net::SocketAddr;
use std::process::Command;

use anyhow::{Context, Result, ensure};
use ipnet::Ipv4Net;
use serde_json::Value;
use socket2::{Domain, Socket, Type};
use tokio::net::{TcpListener, TcpStream};
use tokio::task::JoinHandle;

/// Finds the host's IP address on the default bridge, with the bridge's prefix. Returns `None` if no relay is needed.
pub fn find() -> Result<Option<Ipv4Net>> {
    if !cfg!(target_os = "linux") || docker(&["info", "--format", "{{.OperatingSystem}}"])?.contains("Docker Desktop") {
        return Ok(None);
    }
    let networks: Value = serde_json::from_str(&docker(&["network", "inspect", "bridge"])?)?;
    let mut ranges = networks[0]["IPAM"]["Config"].as_array().into_iter().flatten();
    let bridge = ranges.find_map(|range| {
        let subnet: Ipv4Net = range["Subnet"].as_str()?.parse().ok()?;
        // An engine that has not yet run a container may leave its gateway out.
        let gateway = range["Gateway"].as_str().and_then(|text| text.parse().ok()).or(subnet.hosts().next())?;
        Ipv4Net::new(gateway, subnet.prefix_len()).ok()
    });
    bridge.map(Some).context("Docker's bridge has no IPv4 address. Give it with --bridge")
}

fn docker(arguments: &[&str]) -> Result<String> {
    let output = Command::new("docker").args(arguments).output();
    let output = output.context("cannot run `docker`. With another engine, give its bridge with --bridge")?;
    ensure!(output.status.success(), "cannot reach Docker: {}", String::from_utf8_lossy(&output.stderr).trim());
    Ok(String::from_utf8(output.stdout)?)
}

/// Forwards TCP connections from the bridge network to the database, until it is dropped.
pub struct Relay {
    pub address: SocketAddr,
    server: JoinHandle<()>,
}

impl Relay {
    /// The database asks for no password, so the relay refuses to listen on a public IP address.
    pub fn start(bridge: Ipv4Net, database: SocketAddr) -> Result<Self> {
        let is_private = [bridge.network(), bridge.broadcast()].iter().all(|ip| ip.is_private() || ip.is_loopback());
        ensure!(is_private, "{bridge} is not a private network");
        let socket = Socket::new(Domain::IPV4, Type::STREAM, None)?;
        // Podman creates the bridge only with its first container, so the IP address may not exist yet.
        #[cfg(target_os = "linux")]
        socket.set_freebind_v4(true)?;
        socket
            .bind(&SocketAddr::from((bridge.addr(), 0)).into())
            .with_context(|| format!("cannot listen on {bridge}"))?;
        socket.listen(128)?;
        socket.set_nonblocking(true)?;
        let listener = TcpListener::from_std(socket.into())?;
        Ok(Self { address: listener.local_addr()?, server: tokio::spawn(relay(listener, bridge, database)) })
    }
}

impl Drop for Relay {
    fn drop(&mut self) {
        self.server.abort();
    }
}

async fn relay(listener: TcpListener, bridge: Ipv4Net, database: SocketAddr) {
    loop {
        let Ok((mut caller, SocketAddr::V4(from))) = listener.accept().await else { continue };
        if bridge.contains(from.ip()) {
            tokio::spawn(async move {
                let mut database = TcpStream::connect(database).await?;
                caller.set_nodelay(true)?;
                database.set_nodelay(true)?;
                tokio::io::copy_bidirectional(&mut caller, &mut database).await
            });
        }
    }
}

#[cfg(test)]
mod tests {
    use tokio::io::{AsyncReadExt, AsyncWriteExt};
    use tokio::net::TcpSocket;

    use super::*;

    #[tokio::test]
    #[cfg(target_os = "linux")]
    async fn only_the_bridges_own_addresses_are_relayed_and_only_on_a_private_bridge() -> Result<()> {
        let database = TcpListener::bind("127.0.0.1:0").await?;
        let address = database.local_addr()?;
        tokio::spawn(async move {
            while let Ok((mut caller, _)) = database.accept().await {
                let _ = caller.write_all(b"hello").await;
            }
        });
        let relay = Relay::start("127.7.0.1/24".parse()?, address)?;
        for (from, expected) in [("127.7.0.2:0", "hello"), ("127.7.1.2:0", "")] {
            let (socket, mut heard) = (TcpSocket::new_v4()?, String::new());
            socket.bind(from.parse()?)?;
            socket.connect(relay.address).await?.read_to_string(&mut heard).await?;
            assert_eq!(heard, expected);
        }
        for wide in ["0.0.0.0/0", "127.0.0.1/1"] {
            assert!(Relay::start(wide.parse()?, address).is_err());
        }
        Ok(())
    }
}

//! Protection against server-side request forgery: a request to a stranger's URL must not reach a private network.
//!
//! The check is in the DNS resolver, so the IP addresses that are checked are the ones that are connected to. A host
//! name cannot resolve to one IP address for the check and another for the connection.

use std::net::IpAddr;

use aws_smithy_runtime_api::client::dns::{DnsFuture, ResolveDns, ResolveDnsError};
use ipnet::IpNet;

/// IANA's special-purpose ranges. Only the IPv6 ranges within 2000::/3 are listed, because the rest of IPv6 is not in
/// public use and is refused as a whole.
const SPECIAL_RANGES: &str = "0.0.0.0/8 10.0.0.0/8 100.64.0.0/10 127.0.0.0/8 169.254.0.0/16 172.16.0.0/12 192.0.0.0/24 \
    192.0.2.0/24 192.88.99.0/24 192.168.0.0/16 198.18.0.0/15 198.51.100.0/24 203.0.113.0/24 224.0.0.0/3 \
    2001::/23 2001:db8::/32 2002::/16 3fff::/20";

/// A DNS resolver that fails unless every IP address of the host is public.
#[derive(Clone, Debug)]
pub(super) struct PublicOnly;

impl ResolveDns for PublicOnly {
    fn resolve_dns<'a>(&'a self, name: &'a str) -> DnsFuture<'a> {
        DnsFuture::new(async move {
            let found = tokio::net::lookup_host((name, 0)).await.map_err(ResolveDnsError::new)?;
            all_public(found.map(|socket| socket.ip()).collect())
        })
    }
}

fn all_public(addresses: Vec<IpAddr>) -> Result<Vec<IpAddr>, ResolveDnsError> {
    let is_public = |address: &IpAddr| {
        let is_in_use = !matches!(address, IpAddr::V6(v6) if v6.segments()[0] >> 13 != 1);
        is_in_use
            && SPECIAL_RANGES
                .split_whitespace()
                .all(|range| range.parse::<IpNet>().is_ok_and(|range| !range.contains(address)))
    };
    if addresses.iter().all(is_public) {
        Ok(addresses)
    } else {
        Err(ResolveDnsError::new("the host has an IP address that is not public"))
    }
}

/// These tests only classify IP addresses. Nothing is sent to any of them.
#[cfg(test)]
mod tests {
    use super::*;

    fn allows(addresses: &str) -> bool {
        all_public(addresses.split(',').map(|address| address.parse().unwrap()).collect()).is_ok()
    }

    #[test]
    fn only_a_host_whose_every_address_is_public_is_allowed() {
        let private = "127.0.0.1 127.255.255.254 0.0.0.0 10.1.2.3 172.16.0.1 172.31.255.255 192.168.1.1 169.254.169.254 \
            169.254.170.2 100.64.0.1 198.18.0.1 192.0.0.192 224.0.0.1 240.0.0.1 255.255.255.255 :: ::1 fe80::1 fd00:ec2::254 \
            ff02::1 ::ffff:127.0.0.1 ::ffff:8.8.8.8 ::10.0.0.1 64:ff9b::a9fe:a9fe 2002:7f00:1:: 2001::1 2001:db8::1 \
            8.8.8.8,10.0.0.1 2606:4700::1,::1";
        for addresses in private.split_whitespace() {
            assert!(!allows(addresses), "{addresses}");
        }
        for addresses in
            "8.8.8.8 172.15.255.255 172.32.0.1 100.128.0.1 223.255.255.255 2606:4700::1,1.1.1.1 2001:4860::8888"
                .split(' ')
        {
            assert!(allows(addresses), "{addresses}");
        }
    }

    #[tokio::test]
    async fn a_name_is_judged_by_what_it_resolves_to() {
        let refusal = PublicOnly.resolve_dns("localhost").await.unwrap_err();
        assert!(crate::services::aws::chain(&refusal).contains("not public"));
    }
}

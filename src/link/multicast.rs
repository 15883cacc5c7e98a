//! Listening to a multicast group.

use std::io::{self, ErrorKind};
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr, UdpSocket};

use socket2::{Domain, Socket, Type};

/// Other programs may listen to the group too.
pub fn bind(mut group: SocketAddr) -> io::Result<UdpSocket> {
    let socket = Socket::new(Domain::for_address(group), Type::DGRAM, None)?;
    socket.set_reuse_address(true)?;
    // Bound to the group, a socket gets no other group's datagrams. Windows refuses that, and so does Linux
    // for an IPv6 group of one link.
    if group.is_ipv6() {
        group.set_ip(Ipv6Addr::UNSPECIFIED.into());
    } else if cfg!(windows) {
        group.set_ip(Ipv4Addr::UNSPECIFIED.into());
    }
    socket.bind(&group.into())?;
    Ok(socket.into())
}

/// This computer's network interfaces. The error gives the cause and the remedy.
pub fn interfaces() -> Result<Vec<if_addrs::Interface>, String> {
    if_addrs::get_if_addrs().map_err(|error| {
        format!("cannot list this computer's networks ({error}); under systemd, allow AF_NETLINK in RestrictAddressFamilies")
    })
}

/// Joins on the interface with that address, or on all: a radar's network seldom has the default route.
pub fn join(socket: &Socket, group: IpAddr, interface: Option<Ipv4Addr>) -> Result<(), String> {
    let attempts: Vec<io::Result<()>> = match (group, interface) {
        (IpAddr::V4(group), Some(interface)) => vec![socket.join_multicast_v4(&group, &interface)],
        _ => (interfaces()?.iter())
            .filter_map(|interface| match (group, interface.ip()) {
                (IpAddr::V4(group), IpAddr::V4(ours)) => Some(socket.join_multicast_v4(&group, &ours)),
                (IpAddr::V6(group), _) => Some(socket.join_multicast_v6(&group, interface.index?)),
                _ => None,
            })
            .collect(),
    };
    // The kinds that mean "joined before".
    let is_joined = |attempt: &io::Result<()>| match attempt.as_ref().map_err(io::Error::kind) {
        Ok(()) | Err(ErrorKind::AddrInUse) => true,
        Err(kind) => cfg!(windows) && kind == ErrorKind::AddrNotAvailable,
    };
    match interface {
        _ if attempts.iter().any(is_joined) => Ok(()),
        Some(interface) => Err(format!(
            "cannot join the group on {interface}; check the cable, and that this is this computer's address"
        )),
        None => Err("cannot join the group on any network; check the cable".into()),
    }
}

//! A socket or serial port to read from. One that is absent or breaks is opened again, with back-off.

use std::io::{self, ErrorKind};
use std::net::{SocketAddr, ToSocketAddrs};
use std::pin::Pin;
use std::time::{Duration, Instant};

use anyhow::Context;
use socket2::{SockRef, Socket, TcpKeepalive};
use tokio::io::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt};
use tokio::net::{TcpStream, UdpSocket};
use tokio::time::{sleep, timeout};
use tokio_serial::{SerialPort as _, SerialPortBuilderExt};

use super::address::{Address, SerialPort};
use super::advice::explain;
use super::multicast;

/// The largest datagram: a shorter buffer would cut one without an error.
const READ_BYTES: usize = 65_536;
/// Asked of the kernel, which caps it at `net.core.rmem_max`.
const UDP_BUFFER_BYTES: usize = 8 << 20;
/// Datagrams read in one go, so that a flood cannot starve the rest of the daemon.
const BATCH_DATAGRAMS: usize = 512;
/// Datagrams that come closer together than this are left to gather, which saves a wake-up for each.
const GATHER_TIME: Duration = Duration::from_millis(1);
pub const FIRST_BACK_OFF: Duration = Duration::from_millis(50);
pub const LONGEST_BACK_OFF: Duration = Duration::from_secs(1);
pub const CONNECT_TIMEOUT: Duration = Duration::from_secs(3);
const COMMAND_TIMEOUT: Duration = Duration::from_secs(1);

pub enum Arrival<'a> {
    Datagram(&'a [u8], SocketAddr),
    Stream(&'a [u8]),
    Opened,
    /// It broke, or could not be opened: the cause and the remedy.
    Down(String),
}

trait Duplex: AsyncRead + AsyncWrite + Unpin {}
impl<T: AsyncRead + AsyncWrite + Unpin> Duplex for T {}

type Opened = io::Result<Box<dyn Duplex>>;

enum State {
    Udp {
        socket: UdpSocket,
        drained: Instant,
        crowded: bool,
    },
    /// Kept here, so that it goes on when a `receive` is cancelled.
    Opening(Pin<Box<dyn Future<Output = Opened>>>),
    Open(Box<dyn Duplex>),
}

pub struct Port {
    address: Address,
    state: State,
    buffer: Vec<u8>,
    start_command: Vec<u8>,
    back_off: Duration,
}

impl Port {
    /// Call it within the runtime. `start_command` is sent each time a stream opens.
    pub fn open(address: &Address, start_command: &[u8]) -> anyhow::Result<Self> {
        let (address, state) = match address {
            Address::Udp(_) | Address::Multicast { .. } => {
                let socket = bind(address).map_err(|error| match error.kind() {
                    ErrorKind::AddrInUse => {
                        "another program has that port; stop it, or choose another".into()
                    }
                    ErrorKind::AddrNotAvailable => "that is not this computer's address; use 0.0.0.0".into(),
                    _ => error.to_string(),
                });
                let socket = socket
                    .map_err(anyhow::Error::msg)
                    .with_context(|| format!("cannot listen on {address}"))?;
                let bound = match *address {
                    Address::Multicast { mut group, interface } => {
                        group.set_port(socket.local_addr()?.port());
                        Address::Multicast { group, interface }
                    }
                    _ => Address::Udp(socket.local_addr()?.to_string()),
                };
                (bound, State::Udp { socket, drained: Instant::now(), crowded: false })
            }
            // Now, and not at the first `receive`: until it is set raw, a terminal mangles what arrives.
            Address::Serial(port) => {
                let opened = open_serial(port);
                (address.clone(), State::Opening(Box::pin(greet(async { opened }, start_command.to_vec()))))
            }
            _ => (address.clone(), opening(address, Duration::ZERO, start_command)),
        };
        let start_command = start_command.to_vec();
        Ok(Self { address, state, buffer: vec![0; READ_BYTES], start_command, back_off: FIRST_BACK_OFF })
    }

    /// With the port that a UDP link was given.
    pub fn address(&self) -> &Address {
        &self.address
    }

    /// Waits for something to happen, and hands it to `take`. Cancelled, it loses nothing.
    pub async fn receive(&mut self, mut take: impl FnMut(Arrival)) {
        let error = match &mut self.state {
            State::Udp { socket, drained, crowded } => {
                if std::mem::take(crowded) {
                    // Not tokio's sleep, during which each datagram would still wake this thread.
                    std::thread::sleep(GATHER_TIME);
                    tokio::task::yield_now().await;
                }
                if socket.readable().await.is_err() {
                    return sleep(LONGEST_BACK_OFF).await;
                }
                let (soon, mut count) = (drained.elapsed() < 2 * GATHER_TIME, 0);
                while count < BATCH_DATAGRAMS
                    && let Ok((length, from)) = socket.try_recv_from(&mut self.buffer)
                {
                    take(Arrival::Datagram(&self.buffer[..length], from));
                    count += 1;
                }
                (*drained, *crowded) = (Instant::now(), soon && (1..BATCH_DATAGRAMS).contains(&count));
                return;
            }
            State::Opening(opened) => match opened.await {
                Ok(stream) => {
                    self.state = State::Open(stream);
                    return take(Arrival::Opened);
                }
                Err(error) => error,
            },
            State::Open(stream) => match stream.read(&mut self.buffer).await {
                // An unplugged port reads as empty, at once and for ever.
                Ok(0) => ErrorKind::UnexpectedEof.into(),
                Ok(length) => {
                    self.back_off = FIRST_BACK_OFF;
                    return take(Arrival::Stream(&self.buffer[..length]));
                }
                Err(error) => error,
            },
        };
        self.reopen();
        take(Arrival::Down(explain(&self.address, &error)));
    }

    /// Closes a stream first: a handle still held would push a replugged adapter to another name.
    pub fn reopen(&mut self) {
        if !matches!(self.state, State::Udp { .. }) {
            self.state = opening(&self.address, self.back_off, &self.start_command);
            self.back_off = (2 * self.back_off).min(LONGEST_BACK_OFF);
        }
    }

    /// Joins a multicast group on any interface that has come up since the last call. The error is for the operator.
    pub fn join_group(&self) -> Result<(), String> {
        match (&self.address, &self.state) {
            (&Address::Multicast { group, interface }, State::Udp { socket, .. }) => {
                multicast::join(&SockRef::from(socket), group.ip(), interface)
            }
            _ => Ok(()),
        }
    }

    /// Sends a command, if a stream is open.
    pub async fn command(&mut self, bytes: &[u8]) -> io::Result<()> {
        match &mut self.state {
            State::Open(stream) => timeout(COMMAND_TIMEOUT, stream.write_all(bytes)).await?,
            _ => Ok(()),
        }
    }
}

pub fn resolve(place: &str) -> io::Result<SocketAddr> {
    // IPv4 first, so that both ends of a link agree on what `localhost` is.
    place.to_socket_addrs()?.min_by_key(SocketAddr::is_ipv6).ok_or_else(|| ErrorKind::AddrNotAvailable.into())
}

fn bind(address: &Address) -> io::Result<UdpSocket> {
    let socket = match address {
        Address::Multicast { group, .. } => multicast::bind(*group)?,
        Address::Udp(place) => std::net::UdpSocket::bind(resolve(place)?)?,
        _ => return Err(ErrorKind::Unsupported.into()),
    };
    // Linux caps the size in silence; other systems refuse it.
    let sizes = [UDP_BUFFER_BYTES, UDP_BUFFER_BYTES / 8];
    let _granted = sizes.into_iter().find(|&size| SockRef::from(&socket).set_recv_buffer_size(size).is_ok());
    socket.set_nonblocking(true)?;
    UdpSocket::from_std(socket)
}

fn opening(address: &Address, delay: Duration, start_command: &[u8]) -> State {
    let address = address.clone();
    let open = async move {
        sleep(delay).await;
        match &address {
            Address::Serial(port) => open_serial(port),
            Address::Tcp(place) | Address::Gpsd(place) => connect(place).await,
            _ => Err(ErrorKind::Unsupported.into()),
        }
    };
    State::Opening(Box::pin(greet(open, start_command.to_vec())))
}

async fn greet(open: impl Future<Output = Opened>, command: Vec<u8>) -> Opened {
    let mut stream = open.await?;
    timeout(COMMAND_TIMEOUT, stream.write_all(&command)).await??;
    Ok(stream)
}

fn open_serial(SerialPort { path, baud }: &SerialPort) -> Opened {
    let mut port = tokio_serial::new(path, *baud).open_native_async()?;
    // Windows opens a port with DTR low, and some USB devices then stay silent. The builder's setting would be
    // lost, as the port is opened a second time for asynchronous use.
    let _a_pseudo_terminal_has_none = port.write_data_terminal_ready(true);
    Ok(Box::new(port))
}

async fn connect(place: &str) -> Opened {
    let stream = timeout(CONNECT_TIMEOUT, TcpStream::connect(place)).await??;
    watch_connection(&SockRef::from(&stream))?;
    Ok(Box::new(stream))
}

/// Makes reads from a new connection fail when its other end is gone.
pub fn watch_connection(socket: &Socket) -> io::Result<()> {
    // With nobody listening on loopback, the kernel may in time pick that very port for our end.
    if socket.local_addr()?.as_socket() == socket.peer_addr()?.as_socket() {
        return Err(ErrorKind::ConnectionRefused.into());
    }
    // A pulled cable sends no word, and a radar at rest is silent too.
    let second = Duration::from_secs(1);
    socket.set_tcp_keepalive(&TcpKeepalive::new().with_time(second).with_interval(second))
}

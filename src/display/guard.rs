//! Who may use the display: this computer's own pages, or whoever holds the token.

use std::net::{IpAddr, Ipv4Addr, SocketAddr};
use std::path::Path;
use std::sync::Arc;

use axum::extract::{ConnectInfo, Request, State, connect_info::Connected};
use axum::http::{HeaderMap, HeaderValue, StatusCode, header, uri::Authority};
use axum::middleware::Next;
use axum::response::{IntoResponse, Response};
use axum::serve::IncomingStream;
use tokio::net::TcpListener;

const MAX_HEAD_BYTES: usize = 32 << 10;
const POLICY: &str = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; \
    connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'";

type Refusal = (StatusCode, &'static str);

pub struct Guard {
    address: SocketAddr,
    /// `None` on loopback.
    token: Option<String>,
    /// This computer's name, by which a phone may find it.
    name: Option<String>,
}

/// The address of ours that a client connected to.
#[derive(Clone, Copy)]
pub struct Dialled(Option<IpAddr>);

impl Connected<IncomingStream<'_, TcpListener>> for Dialled {
    fn connect_info(stream: IncomingStream<'_, TcpListener>) -> Self {
        // Nagle's algorithm would hold an alert back by up to 40 ms. Without the option, it still arrives.
        _ = stream.io().set_nodelay(true);
        Self(stream.io().local_addr().ok().map(|address| address.ip().to_canonical()))
    }
}

impl Guard {
    /// `job` is the folder that keeps the token.
    pub fn new(address: SocketAddr, job: Option<&Path>) -> anyhow::Result<Self> {
        if address.ip().to_canonical().is_loopback() {
            return Ok(Self { address, token: None, name: None });
        }
        let name = std::fs::read_to_string("/proc/sys/kernel/hostname").ok();
        let name = name.or_else(|| std::env::var("COMPUTERNAME").ok());
        Ok(Self {
            address,
            token: Some(super::token::obtain(job)?),
            name: name.map(|name| name.trim().to_lowercase()),
        })
    }

    pub fn url(&self) -> String {
        let mut address = self.address;
        if address.ip().is_unspecified() {
            address.set_ip(if address.is_ipv4() {
                Ipv4Addr::LOCALHOST.into()
            } else {
                [0, 0, 0, 0, 0, 0, 0, 1].into()
            });
        }
        let query = self.token.as_ref().map(|token| format!("?token={token}"));
        format!("http://{address}/{}", query.unwrap_or_default())
    }

    /// Cookies do not tell ports apart, so the name does.
    fn cookie_name(&self) -> String {
        format!("downtrack{}", self.address.port())
    }

    /// Any other name may be a foreign site's, pointed at this computer. The port is free, for tunnels.
    fn is_ours(&self, host: &str, Dialled(dialled): Dialled) -> bool {
        let Ok(authority) = host.parse::<Authority>() else { return false };
        let name = authority.host().trim_matches(['[', ']']).to_lowercase();
        match name.parse::<IpAddr>() {
            _ if host.contains('@') => false,
            Ok(ip) => ip.is_loopback() || Some(ip) == dialled || ip == self.address.ip(),
            Err(_) => name == "localhost" || self.name.as_deref() == Some(name.trim_end_matches(".local")),
        }
    }

    fn admit(&self, request: &Request, dialled: Dialled) -> Result<(), Refusal> {
        let headers = request.headers();
        let head_bytes = headers.iter().map(|(name, value)| name.as_str().len() + value.len()).sum::<usize>();
        if head_bytes + request.uri().to_string().len() > MAX_HEAD_BYTES {
            return Err((StatusCode::REQUEST_HEADER_FIELDS_TOO_LARGE, "The request's headers are too long."));
        }
        let Some(host) = text(headers, "host").filter(|host| self.is_ours(host, dialled)) else {
            return Err((StatusCode::FORBIDDEN, "Foreign Host. Open the display by its IP address."));
        };
        let own = format!("http://{host}");
        let foreign_origin = headers.get_all(header::ORIGIN).iter().any(|origin| origin != own.as_str());
        // A foreign page's image or link has no Origin. It may open our page, and nothing else.
        let foreign_link = matches!(text(headers, "sec-fetch-site"), Some("cross-site" | "same-site"));
        if foreign_origin || (foreign_link && request.uri().path() != "/") {
            return Err((StatusCode::FORBIDDEN, "Foreign Origin. Only the display's own page may call it."));
        }
        let Some(token) = &self.token else { return Ok(()) };
        let offers = [
            request.uri().query().and_then(|query| value_in(query, '&', "token")),
            text(headers, "authorization").and_then(|value| value.strip_prefix("Bearer ")),
            text(headers, "cookie").and_then(|cookies| value_in(cookies, ';', &self.cookie_name())),
        ];
        let refusal = "A token is needed. Open the whole address that downtrack printed when it started.";
        let holds_token = offers.into_iter().flatten().any(|offer| same(offer, token));
        if holds_token { Ok(()) } else { Err((StatusCode::UNAUTHORIZED, refusal)) }
    }
}

/// Runs before every route, the WebSockets included.
pub async fn check(
    State(guard): State<Arc<Guard>>,
    ConnectInfo(dialled): ConnectInfo<Dialled>,
    request: Request,
    next: Next,
) -> Response {
    let is_page = request.uri().path() == "/";
    let mut response = match guard.admit(&request, dialled) {
        Ok(()) => next.run(request).await,
        Err(refusal) => refusal.into_response(),
    };
    if let Some(token) = guard.token.as_ref().filter(|_| is_page && response.status().is_success()) {
        // Lax, not Strict, or a page opened from a message on a phone could not be reloaded.
        let cookie = format!("{}={token}; HttpOnly; SameSite=Lax; Path=/", guard.cookie_name());
        response.headers_mut().extend(HeaderValue::try_from(cookie).map(|value| (header::SET_COOKIE, value)));
    }
    let always = [
        (header::CONTENT_SECURITY_POLICY, POLICY),
        (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
        (header::REFERRER_POLICY, "same-origin"),
        (header::CACHE_CONTROL, "no-store"),
    ];
    (always, response).into_response()
}

fn text<'a>(headers: &'a HeaderMap, name: &str) -> Option<&'a str> {
    headers.get(name)?.to_str().ok()
}

fn value_in<'a>(pairs: &'a str, separator: char, name: &str) -> Option<&'a str> {
    pairs.split(separator).find_map(|pair| pair.trim().strip_prefix(name)?.strip_prefix('='))
}

/// Takes as long wherever the two differ.
fn same(offer: &str, token: &str) -> bool {
    let differences =
        offer.bytes().zip(token.bytes()).fold(0, |all, (a, b)| std::hint::black_box(all | (a ^ b)));
    offer.len() == token.len() && differences == 0
}

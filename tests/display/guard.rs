use crate::client::{Client, idle_daemon};
use crate::common::{Process, downtrack};

const SOCKETS: [&str; 2] = ["/api/events", "/api/view"];
const ON_ALL_ADDRESSES: [&str; 7] =
    ["run", "--source", "udp://127.0.0.1:0", "--record", "off", "--listen", "0.0.0.0:0"];

#[test]
fn a_foreign_host_or_origin_is_refused_everywhere() {
    let daemon = idle_daemon();
    let client = Client::of(&daemon);
    let (own, port) = (format!("http://{}", client.host), client.host.rsplit(':').next().unwrap());
    let (by_name, rebound) = (format!("localhost:{port}"), format!("site.example:{port}"));
    let foreign = [
        ("Host", rebound.as_str()),
        ("Host", "localhost.site.example"),
        ("Host", "192.0.2.1"),
        ("Origin", "http://site.example"),
        ("Origin", "http://127.0.0.1:1"),
        ("Origin", "null"),
    ];
    for header in foreign {
        for path in ["/", "/api/status", "/metrics"] {
            assert_eq!(client.get(path, &[header]).code, 403, "{path} {header:?}");
        }
        for path in SOCKETS {
            assert_eq!(client.socket(path, &[header]).err(), Some(403), "{path} {header:?}");
        }
        let headers = [header, ("Content-Type", "application/json")];
        assert_eq!(client.ask("POST", "/api/action", &headers, r#"{"action":"new_line"}"#).code, 403);
    }
    assert_eq!(client.get("/api/status", &[("Sec-Fetch-Site", "cross-site")]).code, 403);
    for header in [("Host", by_name.as_str()), ("Origin", own.as_str())] {
        assert_eq!(client.get("/api/status", &[header]).code, 200);
        assert!(client.socket("/api/events", &[header]).is_ok());
    }
}

#[test]
fn any_address_but_loopback_needs_the_printed_token() {
    let daemon = Process::start(ON_ALL_ADDRESSES);
    let client = Client::of(&daemon);
    let token = client.query.strip_prefix("?token=").expect("the address has a token");
    for path in ["/", "/main.js", "/api/status", "/metrics", "/?token=", &format!("/?token={}", &token[1..])]
    {
        assert_eq!(client.get(path, &[]).code, 401, "{path}");
    }
    for path in SOCKETS {
        assert_eq!(client.socket(path, &[]).err(), Some(401));
        assert!(client.socket(&format!("{path}?token={token}"), &[]).is_ok());
    }
    let page = client.get(&format!("/?token={token}"), &[]);
    let cookie_name = page.head.split("set-cookie: ").nth(1).unwrap().split('=').next().unwrap();
    assert_eq!(client.get("/main.js", &[("Cookie", &format!("a=b; {cookie_name}={token}"))]).code, 200);
    assert_eq!(client.get("/metrics", &[("Authorization", &format!("Bearer {token}"))]).code, 200);
    assert_eq!(client.get(&format!("/?token={token}"), &[("Host", "site.example")]).code, 403);
    assert_ne!(Client::of(&Process::start(ON_ALL_ADDRESSES)).query, client.query);
}

#[test]
fn the_token_can_be_fixed_but_not_to_a_weak_one() {
    let start = |token| Process::spawn(downtrack().args(ON_ALL_ADDRESSES).env("DOWNTRACK_TOKEN", token));
    assert_eq!(Client::of(&start("a-long-enough-token")).query, "?token=a-long-enough-token");
    start("short").wait().fails(1, "DOWNTRACK_TOKEN needs 16 or more");
}

#[test]
fn the_page_has_a_policy_and_requests_have_limits() {
    let daemon = idle_daemon();
    let client = Client::of(&daemon);
    let head = client.get("/", &[]).head;
    assert!(
        head.contains("content-security-policy: default-src 'none'") && !head.contains("unsafe"),
        "{head}"
    );
    let long = "x".repeat(40_000);
    assert_eq!(
        client.post("/api/action", &format!(r#"{{"action":"mark","note":"{}"}}"#, long.repeat(3))).code,
        413
    );
    assert_eq!(client.get("/", &[("Cookie", &long)]).code, 431);
    let form = [("Content-Type", "text/plain")];
    assert_eq!(client.ask("POST", "/api/action", &form, r#"{"action":"new_line"}"#).code, 415);

    let sockets: Vec<_> = (0..32).map(|_| client.socket("/api/events", &[]).unwrap()).collect();
    assert_eq!(client.socket("/api/events", &[]).err(), Some(503));
    drop(sockets);
    daemon.wait_for_status("/clients", 0);
}

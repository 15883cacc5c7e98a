//! `nic500://`, against a mock written from the SPIDAR SDK's manual.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::sync::{Arc, Mutex, MutexGuard};
use std::thread;

use serde_json::{Value, json};

use crate::bench::{Bench, noise_traces, samplings};
use crate::common::{self, Process, replay, wait_for};
use crate::line::{Line, counter, gap_traces, has_gap, server};
use crate::raw::nic_frame;

pub struct State {
    power: u64,
    is_set_up: bool,
    acquisition: u64,
    setup: Value,
    /// What powering the antenna answers.
    power_code: u32,
    /// The data socket serves one client until it is reset.
    client: Option<TcpStream>,
    takes_client: bool,
    refusals: Vec<u32>,
    starts: u32,
}

impl State {
    fn new(trigger: &str) -> Self {
        let parameters = json!({
            "points_per_trace": 256, "time_sampling_interval_ps": 100, "point_stacks": 4,
            "trigger_mode": trigger, "window_time_shift_ps": -37_000, "frequency_MHz": 1000,
        });
        Self {
            power: 1,
            is_set_up: false,
            acquisition: 0,
            setup: json!({"gpr0": {"parameters": parameters}, "timer": {"parameters": {"period_s": 0.02}}}),
            power_code: 0,
            client: None,
            takes_client: true,
            refusals: Vec::new(),
            starts: 0,
        }
    }

    fn answer(&mut self, request: &str, data: Option<Value>, data_port: u16) -> (u32, Value) {
        let state = data.as_ref().and_then(|data| data["state"].as_u64());
        match (request, state) {
            ("GET /api", _) => (0, json!({"name": "NIC-500 SDK"})),
            ("PUT /api/nic/power", Some(2)) if self.power_code != 0 => (self.power_code, json!({})),
            ("PUT /api/nic/power", Some(power @ 0..=2)) => {
                self.power = power;
                (0, json!({"state": power}))
            }
            ("GET /api/nic/acquisition", _) => (0, json!({"state": self.acquisition})),
            ("PUT /api/nic/power" | "PUT /api/nic/acquisition", None) => (11, json!({})),
            _ if self.power != 2 => (4001, json!({})),
            ("GET /api/nic/gpr/system_information", _) => {
                (0, json!({"gpr": {"window_time_shift_reference_ps": -35_000}}))
            }
            ("GET /api/nic/gpr/data_socket", _) => (0, json!({"data_socket": {"port": data_port}})),
            ("PUT /api/nic/gpr/data_socket_reset", _) => {
                (self.client, self.takes_client) = (None, true);
                (0, json!({}))
            }
            ("GET /api/nic/setup", _) => (0, self.setup.clone()),
            ("PUT /api/nic/setup", _) | ("PUT /api/nic/acquisition", Some(1)) if self.acquisition == 1 => {
                (4004, json!({}))
            }
            ("PUT /api/nic/setup", _) => (data.map_or(11, |data| self.set_up(&data)), self.setup.clone()),
            ("PUT /api/nic/acquisition", Some(1)) if !self.is_set_up => (4005, json!({})),
            ("PUT /api/nic/acquisition", Some(0 | 2)) if self.acquisition == 0 => (4003, json!({})),
            ("PUT /api/nic/acquisition", Some(state)) => {
                (self.acquisition, self.starts) = (state, self.starts + u32::from(state == 1));
                (0, json!({"state": state}))
            }
            _ => (9, json!({})),
        }
    }

    fn set_up(&mut self, data: &Value) -> u32 {
        let mut code = 0;
        for (device, wanted) in data.as_object().unwrap() {
            let Some(parameters) = wanted["parameters"].as_object() else { return 11 };
            for (key, value) in parameters {
                let mut value = value.clone();
                match (key.as_str(), value.as_u64()) {
                    _ if self.setup[device]["parameters"][key].is_null() => return 912,
                    ("points_per_trace", Some(10_000..)) => return 8,
                    ("trigger_mode", _) if value != "Free" && value != "Pulse" => return 8,
                    ("time_sampling_interval_ps", Some(ps)) if ps % 50 != 0 => {
                        (value, code) = (((ps + 25) / 50 * 50).into(), 913);
                    }
                    _ => {}
                }
                self.setup[device]["parameters"][key] = value;
            }
        }
        self.is_set_up = true;
        code
    }
}

pub struct Nic {
    state: Arc<Mutex<State>>,
    pub url: String,
}

impl Nic {
    pub fn new(trigger: &str) -> Self {
        let ((http, url), (data, _)) = (server(), server());
        let state = Arc::new(Mutex::new(State::new(trigger)));
        let (for_http, for_data, data_port) =
            (state.clone(), state.clone(), data.local_addr().unwrap().port());
        thread::spawn(move || {
            http.incoming().for_each(|stream| serve(stream.unwrap(), &for_http, data_port))
        });
        thread::spawn(move || {
            for stream in data.incoming() {
                let mut state = for_data.lock().unwrap();
                if std::mem::take(&mut state.takes_client) {
                    state.client = stream.ok();
                }
            }
        });
        Self { state, url: url.replace("tcp", "nic500") }
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap()
    }

    /// The data socket, once the radar runs and has a client.
    pub fn socket(&self) -> TcpStream {
        wait_for("the start", || {
            let state = self.state();
            state.client.as_ref().filter(|_| state.acquisition == 1)?.try_clone().ok()
        })
    }

    fn send<'a>(&self, traces: impl IntoIterator<Item = (u32, &'a Vec<i16>)>) {
        let bytes: Vec<u8> =
            traces.into_iter().flat_map(|(number, trace)| nic_frame(number, trace, 24)).collect();
        let mut socket = self.socket();
        bytes.chunks(777).for_each(|piece| socket.write_all(piece).unwrap());
    }
}

fn serve(stream: TcpStream, state: &Mutex<State>, data_port: u16) {
    let mut reader = BufReader::new(stream);
    let head: Vec<_> =
        reader.by_ref().lines().map_while(Result::ok).take_while(|line| !line.is_empty()).collect();
    let Some((request, _)) = head.first().and_then(|line| line.rsplit_once(' ')) else { return };
    let header =
        |name: &str| head.iter().find_map(|line| line.to_lowercase().strip_prefix(name).map(String::from));
    let mut body = vec![0; header("content-length: ").map_or(0, |length| length.parse().unwrap())];
    reader.read_exact(&mut body).unwrap();
    let is_form =
        header("content-type: ").is_some_and(|kind| kind.starts_with("application/x-www-form-urlencoded"));
    let data = (body.strip_prefix(b"data=").filter(|_| is_form)).and_then(|json| {
        serde_json::from_slice(&percent_encoding::percent_decode(json).collect::<Vec<_>>()).ok()
    });
    let mut state = state.lock().unwrap();
    let (code, data) = state.answer(request, data, data_port);
    let (kind, http) = match code {
        0 => ("SUCCESS", 200),
        900..1000 => ("WARNING", 200),
        _ => ("ERROR", 400),
    };
    state.refusals.extend((http != 200).then_some(code));
    let status = json!({"status_code": code, "type": kind, "message": "As the manual says"});
    let body = json!({"data": data, "success": http == 200, "status": status}).to_string();
    let _ = write!(reader.get_mut(), "HTTP/1.0 {http} X\r\nContent-Length: {}\r\n\r\n{body}", body.len());
}

#[test]
fn it_is_started_with_its_own_set_up_and_stopped_and_the_timer_s_skips_are_no_loss() {
    let (line, nic) = (Line::new(), Nic::new("Free"));
    let own = nic.state().setup.clone();
    let daemon = Process::daemon(&nic.url, &line.geometry_flags()[2..]);
    assert_eq!(daemon.log_after("connecting to "), nic.url);
    nic.send((1..).step_by(2).zip(&line.traces));
    let live = line.finish(daemon);
    let file = replay(&line.file, &["--sample-interval", "0.1"]);
    assert_eq!((live.lines("alert"), live.lines("gap")), (file.lines("alert"), file.lines("gap")));
    assert!(!file.confirmed().is_empty() && live.stderr.contains("fires faster"), "{}", live.stderr);
    let state = nic.state();
    assert_eq!((state.acquisition, state.power, &state.setup, state.refusals.len()), (0, 2, &own, 0));
}

#[test]
fn the_config_changes_the_set_up_of_a_radar_left_running_and_what_is_in_force_is_used() {
    let nic = Nic::new("Pulse");
    {
        let mut state = nic.state();
        (state.power, state.is_set_up, state.acquisition, state.takes_client) = (2, true, 1, false);
    }
    let bench = Bench::new(
        "[link.nic500]\npoints_per_trace = 300\ntime_sampling_interval_ps = 190\nfirst_break_point = 20\n\
         trigger_mode = 'Free'\nperiod_s = 0.05",
    );
    let daemon = bench.daemon(&nic.url, &[]);
    daemon.log_after("it has rounded a value");
    nic.send((1..).zip(&noise_traces(5, 300)));
    daemon.wait_for_status("/counters/traces", 5);
    assert_eq!(samplings(&daemon.stop()), [(300, 0.2)]);
    let State { setup, refusals, .. } = &*nic.state();
    let radar = &setup["gpr0"]["parameters"];
    assert_eq!((&radar["window_time_shift_ps"], &radar["point_stacks"]), (&json!(-38_800), &json!(4)));
    assert!(
        refusals.is_empty()
            && radar["trigger_mode"] == "Free"
            && setup["timer"]["parameters"]["period_s"] == 0.05
    );
}

#[test]
fn a_broken_link_is_a_gap_in_the_same_line_and_a_restart_is_a_new_line() {
    let (nic, traces) = (Nic::new("Pulse"), noise_traces(20, 256));
    let daemon = Process::daemon(&nic.url, &["--trace-spacing", "0.02"]);
    nic.send((1..=10).chain(13..).zip(&traces));
    nic.socket().write_all(&[0; 11]).unwrap();
    daemon.wait_for_status("/counters/traces", 20);
    nic.state().client = None;
    nic.send((53..).zip(&traces));
    daemon.wait_for_status("/counters/traces", 40);
    assert_eq!((nic.state().starts, counter(&daemon, "lost"), counter(&daemon, "reconnects")), (1, 32, 1));

    *nic.state() = State::new("Pulse");
    nic.send((1..).zip(&traces));
    daemon.wait_for_status("/counters/traces", 60);
    let live = daemon.stop();
    assert_eq!(
        (gap_traces(&live, "lost_frames"), gap_traces(&live, "link_down")),
        (2, 30),
        "{}",
        live.stdout
    );
    assert!(live.records("line").len() == 2 && nic.state().refusals.is_empty());
}

#[test]
fn a_trickle_of_traces_or_of_bytes_is_told() {
    let (nic, trace) = (Nic::new("Free"), noise_traces(1, 256).remove(0));
    let daemon = Process::daemon(&nic.url, &[]);
    let trickle = |pieces: &mut dyn Iterator<Item = Vec<u8>>, words: &str| {
        let mut socket = nic.socket();
        wait_for(words, || {
            let _it_may_have_hung_up = socket.write_all(&pieces.next().unwrap());
            thread::sleep(std::time::Duration::from_millis(200));
            daemon.status()["link"].to_string().contains(words).then_some(())
        });
    };
    trickle(&mut (1..).map(|number| nic_frame(number, &trace, 20)), "seconds after they are taken");
    trickle(&mut nic_frame(400, &trace, 20).into_iter().map(|byte| vec![byte]), "stalled in the middle");
}

#[test]
fn its_errors_become_advice_and_it_is_tried_until_they_are_mended() {
    let nic = Nic::new("Free");
    nic.state().power_code = 4016;
    let daemon = Process::daemon(&nic.url, &[]);
    daemon.log_after("(code 4016); it finds no receiver");
    nic.state().power_code = 919;
    daemon.log_after("it finds no transmitter");
    assert_eq!((nic.state().starts, &daemon.status()["link"]["state"]), (0, &json!("down")));
    nic.state().power_code = 0;
    nic.send((1..).zip(&noise_traces(3, 256)));
    daemon.wait_for_status("/link/state", "up");
    nic.socket().write_all(&[0xFF; 2000]).unwrap();
    daemon.log_after("its traces do not match its set-up");
    assert!(has_gap(&daemon.stop(), "link_down"));
    assert_eq!(nic.state().acquisition, 0);

    let bench = Bench::new("[link.nic500]\npoints_per_trace = 20000");
    bench.daemon(&nic.url, &[]).log_after("(code 8); a value is out of range");
}

#[test]
fn a_wrong_address_and_a_reply_that_makes_no_sense_are_told() {
    let (listener, url) = server();
    let daemon = Process::daemon(&url.replace("tcp", "nic500"), &[]);
    for (reply, words) in [
        ("SSH-2.0-OpenSSH\r\n\r\n", "its reply is not a NIC-500's"),
        ("HTTP/1.0 200 OK\r\n\r\n<html>\x1b[2J", r#"("<html>\x1b[2J"); check the address"#),
        ("HTTP/1.0 200 OK\r\n\r\n{\"data\":{\"name\":\"SPIDAR\"}}", "put the NIC-500 in SDK mode"),
    ] {
        let mut stream = TcpListener::accept(&listener).unwrap().0;
        BufReader::new(&stream)
            .lines()
            .map(Result::unwrap)
            .take_while(|line| !line.is_empty())
            .for_each(drop);
        stream.write_all(reply.as_bytes()).unwrap();
        drop(stream);
        daemon.log_after(words);
    }
    drop(listener);
    daemon.log_after("nothing listens there");
    daemon.stop();
}

#[test]
fn probe_starts_it_says_its_sampling_and_stops_it() {
    let nic = Nic::new("Free");
    let probe = Process::start(["probe", &nic.url, "--seconds", "0.1"]);
    nic.send((1..).zip(&noise_traces(3, 256)));
    assert!(probe.wait().ok().stdout.contains("Samples: 256, 0.1 ns apart"));
    assert_eq!(nic.state().acquisition, 0);
}

#[test]
fn settings_that_no_radar_takes_are_refused_at_once() {
    for (config, source, words) in [
        ("[link.nic500]\npoints_per_trace = 10", "nic500://127.0.0.1:1", "from 70 to 30000"),
        ("[link.zond]\ntime = 13", "zond://127.0.0.1:1", "`link.zond.time` is 13"),
        ("[link.zond]\ndelay = 174", "zond://127.0.0.1:1", "needs `link.zond.time`"),
        ("[link]\ngnss_latency_s = 300", "zond://127.0.0.1:1", "seconds from 0 to 0.8"),
        ("", "noggin:///dev/no-such-radar", "--sample-interval"),
        ("", "gpsd://127.0.0.1:1", "--gnss"),
        ("", "file://line.sgy", "cannot be followed"),
    ] {
        let bench = Bench::new(config);
        common::run(["run", "--source", source, "--config", common::text(&bench.path("cart.toml"))])
            .fails(2, words);
    }
}

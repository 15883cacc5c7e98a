//! Sensors & Software's NIC-500 in SDK mode, as the SPIDAR SDK's manual describes it: commands go over HTTP,
//! and traces come on a TCP socket of their own.

use std::convert::Infallible;
use std::io::ErrorKind;
use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use tracing::{info, warn};

use super::Driver;
use super::feed::{Feed, Halt};
use super::limits::within;
use super::stream::{Stream, quoted};
use crate::link::port::CONNECT_TIMEOUT;
use crate::model::input::{MAX_SAMPLES, Samples};
use crate::model::limits::SAMPLE_INTERVAL;

const SDK_NAME: &str = "NIC-500 SDK";
const ACQUISITION: &str = "/nic/acquisition";
const SETUP: &str = "/nic/setup";
const STOPPED: u64 = 0;
const RUNNING: u64 = 1;
/// The power state of the NIC and its antennas all on. State 0 would switch the NIC itself off.
const ALL_ON: u64 = 2;
const REPLY_TIME: Duration = Duration::from_secs(5);
/// The manual gives no time for the antennas to come on.
const POWER_TIME: Duration = Duration::from_secs(30);
/// The maker's example waits this long after a reset of the data socket.
const RESET_TIME: Duration = Duration::from_secs(2);
/// After this long with no trace, the NIC is asked whether it still runs.
const SILENCE: Duration = Duration::from_secs(3);
/// Its clock is taken to run slow against ours by no more than this share.
const CLOCK_DRIFT: f64 = 1e-3;
const MAX_REPLY_BYTES: u64 = 1 << 20;
/// A later firmware may add fields to a trace's header.
const HEADER_BYTES: std::ops::RangeInclusive<usize> = 20..=276;
/// A longer step in the traces' numbers is no count of lost traces.
const LONGEST_STEP: u32 = 1_000_000;
/// Under the timer, a step in the numbers up to this, or up to twice the last, only shows that a trace takes
/// longer than a period.
const TIMER_STEP: u32 = 16;
/// At a walk, a slower timer leaves over 10 cm between traces.
const SLOW_PERIOD_S: f64 = 0.1;

/// `[link.nic500]`. What is unset stays as the radar has it. The names are the maker's.
#[derive(Clone, Debug, Default, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Nic500Config {
    points_per_trace: Option<u32>,
    time_sampling_interval_ps: Option<u32>,
    point_stacks: Option<u32>,
    window_time_shift_ps: Option<i32>,
    /// Sets the window's shift from the antenna's calibration, so that the first break lies at this point.
    first_break_point: Option<u32>,
    trigger_mode: Option<Trigger>,
    period_s: Option<f64>,
}

#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize)]
#[serde(rename_all(deserialize = "lowercase"))]
enum Trigger {
    #[serde(alias = "Free")]
    Free,
    #[serde(alias = "Pulse")]
    Pulse,
}

impl Nic500Config {
    pub fn validate(&self) -> Result<(), String> {
        within("nic500.points_per_trace", self.points_per_trace, 70..=30_000)?;
        within("nic500.time_sampling_interval_ps", self.time_sampling_interval_ps, 50..=6400)?;
        within("nic500.point_stacks", self.point_stacks, 1..=32_768)?;
        within("nic500.window_time_shift_ps", self.window_time_shift_ps, -50_000_000..=50_000_000)?;
        within("nic500.first_break_point", self.first_break_point, 0..=30_000)?;
        within("nic500.period_s", self.period_s, 0.00125..=60.0)?;
        if self.first_break_point.is_some() && self.window_time_shift_ps.is_some() {
            return Err(
                "`link.nic500.first_break_point` sets `window_time_shift_ps`; remove one of them".into()
            );
        }
        Ok(())
    }
}

/// The set-up in force.
#[derive(Clone, Copy, PartialEq)]
struct Sampling {
    points: usize,
    interval_ps: f64,
    /// `None` if pulses trigger the radar.
    period_s: Option<f64>,
}

/// An acquisition that we started.
struct Acquisition {
    sampling: Sampling,
    last_number: Option<u32>,
    last_step: Option<u32>,
    /// The arrival and the time stamp of the trace that came soonest after its stamp.
    promptest: Option<(Instant, u64)>,
}

impl Acquisition {
    /// How much later after its stamp this trace has come than the promptest did.
    fn backlog_s(&mut self, time_us: u64) -> f64 {
        let (then, then_us) = *self.promptest.get_or_insert((Instant::now(), time_us));
        let late_s =
            (1.0 - CLOCK_DRIFT) * then.elapsed().as_secs_f64() - (time_us as f64 - then_us as f64) / 1e6;
        // A clock that has been set back starts the count again.
        self.promptest.take_if(|_| late_s < 0.0 || time_us < then_us);
        if time_us < then_us { 0.0 } else { late_s }
    }
}

pub struct Nic500 {
    place: String,
    config: Nic500Config,
    agent: ureq::Agent,
    acquisition: Option<Acquisition>,
    data: Option<Stream>,
    /// No trace has come since the data socket was joined.
    is_rejoined: bool,
    /// The warnings given so far, which every new start would repeat.
    warned: Vec<String>,
}

impl Driver for Nic500 {
    fn acquire(&mut self, feed: &mut Feed) -> Result<Infallible, Halt> {
        let was_joined = self.data.take().is_some();
        let name = self.get("", feed)?["name"].to_string();
        if name.trim_matches('"') != SDK_NAME {
            return Err(Halt::Fault(format!(
                "it calls itself {name}, not \"{SDK_NAME}\"; put the NIC-500 in SDK mode"
            )));
        }
        self.put("/nic/power", Some(json!({"state": ALL_ON})), feed)?;
        let state = self.state(feed)?;
        if state != STOPPED || was_joined {
            // The NIC may still hold the socket of a connection that broke.
            self.put("/nic/gpr/data_socket_reset", None, feed)?;
            feed.pause(RESET_TIME)?;
        }
        let goes_on = match self.acquisition.as_ref().map(|ours| ours.sampling) {
            Some(ours) if state == RUNNING => ours == sampling(&self.get(SETUP, feed)?)?,
            _ => false,
        };
        if goes_on {
            self.join(feed)?;
        } else {
            self.start(state, feed)?;
        }
        feed.started();
        self.read(feed)
    }

    fn stop(&mut self, feed: &mut Feed) -> Result<(), Halt> {
        if self.acquisition.is_none() {
            return Ok(());
        }
        let stopped = self.put(ACQUISITION, Some(json!({"state": STOPPED})), feed);
        self.data.iter_mut().for_each(Stream::drain);
        self.take_traces(feed).and(stopped.map(drop))
    }
}

impl Nic500 {
    pub fn new(place: &str, config: &Nic500Config) -> Self {
        // The radar is on a cable of its own, so neither a proxy nor a redirection can lead to it.
        let agent = (ureq::Agent::config_builder().proxy(None).max_redirects(0))
            .http_status_as_error(false)
            .max_idle_connections(0)
            .timeout_connect(Some(CONNECT_TIMEOUT))
            .timeout_global(Some(REPLY_TIME));
        Self {
            place: place.into(),
            config: config.clone(),
            agent: agent.build().new_agent(),
            acquisition: None,
            data: None,
            is_rejoined: false,
            warned: Vec::new(),
        }
    }

    fn start(&mut self, state: u64, feed: &mut Feed) -> Result<(), Halt> {
        feed.end_line();
        if state != STOPPED {
            self.put(ACQUISITION, Some(json!({"state": STOPPED})), feed)?;
        }
        self.acquisition = None;
        let sampling = self.set_up(feed)?;
        self.join(feed)?;
        feed.will_start()?;
        self.acquisition =
            Some(Acquisition { sampling, last_number: None, last_step: None, promptest: None });
        self.put(ACQUISITION, Some(json!({"state": RUNNING})), feed)?;
        let trigger =
            sampling.period_s.map_or("at each pulse".into(), |period_s| format!("every {period_s} s"));
        info!("the NIC-500 takes {} points, {} ps apart, {trigger}", sampling.points, sampling.interval_ps);
        Ok(())
    }

    /// The NIC refuses to start without a set-up, even one that changes nothing.
    fn set_up(&mut self, feed: &mut Feed) -> Result<Sampling, Halt> {
        let information = self.get("/nic/gpr/system_information", feed)?;
        let reference_ps = number(&information["gpr"]["window_time_shift_reference_ps"]);
        let (config, before) = (self.config.clone(), self.get(SETUP, feed)?);
        let own = sampling(&before)?;
        let shift_ps = match (config.first_break_point, reference_ps) {
            (None, _) => config.window_time_shift_ps,
            (Some(point), Some(reference_ps)) => {
                let interval_ps = config.time_sampling_interval_ps.map_or(own.interval_ps, f64::from);
                Some((reference_ps - f64::from(point) * interval_ps) as i32)
            }
            (Some(_), None) => {
                return Err(Halt::Fault(
                    "this antenna has no calibrated first break; set `link.nic500.window_time_shift_ps` in place \
                     of `first_break_point`"
                        .into(),
                ));
            }
        };
        let mut parameters = json!({
            "points_per_trace": config.points_per_trace.unwrap_or(own.points as u32),
            "time_sampling_interval_ps": config.time_sampling_interval_ps,
            "point_stacks": config.point_stacks,
            "window_time_shift_ps": shift_ps,
            "trigger_mode": config.trigger_mode,
        });
        parameters.as_object_mut().into_iter().for_each(|keys| keys.retain(|_, value| !value.is_null()));
        let mut setup = json!({radar_key(&before): {"parameters": parameters}});
        if let Some(period_s) = config.period_s {
            setup["timer"] = json!({"parameters": {"period_s": period_s}});
        }
        self.put(SETUP, Some(setup), feed)?;

        let after = self.get(SETUP, feed)?;
        let sampling = sampling(&after)?;
        if let Some(period_s) = sampling.period_s.filter(|&period_s| period_s > SLOW_PERIOD_S) {
            self.warn_once(format!(
                "the NIC-500 takes a trace only every {period_s} s; for a walk, set `link.nic500.period_s = 0.02`"
            ));
        }
        let shift_ps = number(&after[radar_key(&after)]["parameters"]["window_time_shift_ps"]);
        let first_break =
            reference_ps.zip(shift_ps).map(|(reference, shift)| (reference - shift) / sampling.interval_ps);
        if let Some(point) = first_break.filter(|point| !(0.0..sampling.points as f64 / 2.0).contains(point))
        {
            self.warn_once(format!(
                "the first break falls at point {point:.0} of {}, so the traces miss the ground near the surface \
                 or most of the depth; set `link.nic500.first_break_point = 20`",
                sampling.points
            ));
        }
        Ok(sampling)
    }

    fn join(&mut self, feed: &mut Feed) -> Result<(), Halt> {
        let socket = self.get("/nic/gpr/data_socket", feed)?;
        let port = number(&socket["data_socket"]["port"]).filter(|port| (1.0..65_536.0).contains(port));
        let port = port.ok_or_else(|| nonsense("data socket", &socket))? as u16;
        let host = self.place.rsplit_once(':').map_or("", |(host, _)| host);
        let data = Stream::connect(&format!("{host}:{port}"), feed).map_err(|halt| match halt {
            Halt::Fault(cause) => Halt::Fault(format!("its data port {port}: {cause}")),
            Halt::Stop => Halt::Stop,
        })?;
        (self.data, self.is_rejoined) = (Some(data), true);
        Ok(())
    }

    fn read(&mut self, feed: &mut Feed) -> Result<Infallible, Halt> {
        let period_s = self.acquisition.as_ref().and_then(|ours| ours.sampling.period_s);
        let patience = SILENCE + Duration::from_secs_f64(2.0 * period_s.unwrap_or(0.0));
        let mut heard = Instant::now();
        loop {
            if self.data.as_mut().ok_or(Halt::Stop)?.read(feed)? {
                self.take_traces(feed)?;
                heard = Instant::now();
            } else if heard.elapsed() > patience {
                if self.state(feed)? != RUNNING {
                    return Err(Halt::Fault(
                        "it has stopped; close any other program that controls it".into(),
                    ));
                }
                if period_s.is_some() {
                    return Err(Halt::Fault(
                        "its timer runs, but no trace comes; check the antenna's cable".into(),
                    ));
                }
                heard = Instant::now();
            }
            let data = self.data.as_mut().ok_or(Halt::Stop)?;
            data.check_progress(!data.pending.is_empty(), feed)?;
        }
    }

    /// A trace is u32 seconds and nanoseconds of UTC, u32 number, u32 status, u16 stacks, u16 header size, and
    /// f32 millivolts, all little-endian.
    fn take_traces(&mut self, feed: &mut Feed) -> Result<(), Halt> {
        let (Some(data), Some(ours)) = (&mut self.data, &mut self.acquisition) else { return Ok(()) };
        let (mut rest, mut has_skipped) = (data.pending.as_slice(), false);
        while let Some(header) = rest.first_chunk::<20>() {
            let word = |index: usize| u32::from_le_bytes(header.as_chunks().0[index]);
            let (seconds, nanoseconds, number, header_bytes) =
                (word(0), word(1), word(2), word(4) as usize >> 16);
            if !HEADER_BYTES.contains(&header_bytes) || nanoseconds >= 1_000_000_000 {
                feed.out.tally.damaged += 1;
                data.pending.clear();
                return Err(Halt::Fault(
                    "its traces do not match its set-up; close any other program that controls it".into(),
                ));
            }
            let Some(trace) = rest.split_off(..header_bytes + 4 * ours.sampling.points) else { break };
            let is_rejoined = std::mem::take(&mut self.is_rejoined);
            match ours.last_number.replace(number).map(|last| number.wrapping_sub(last)) {
                None => {}
                Some(0) => {
                    feed.out.tally.duplicate += 1;
                    continue;
                }
                Some(step) if step > LONGEST_STEP => feed.end_line(),
                Some(step) if is_rejoined || ours.sampling.period_s.is_none() => {
                    feed.lose(u64::from(step - 1))
                }
                Some(step) if step > TIMER_STEP.max(2 * ours.last_step.replace(step).unwrap_or(step)) => {
                    feed.lose(u64::from(step - 1));
                }
                Some(step) => has_skipped |= step > 1,
            }
            let samples = trace[header_bytes..].as_chunks().0.iter().map(|&word| f32::from_le_bytes(word));
            let time_us = u64::from(seconds) * 1_000_000 + u64::from(nanoseconds / 1000);
            if ours.backlog_s(time_us) > SILENCE.as_secs_f64() && ours.sampling.period_s.is_some() {
                feed.out.complain(
                    "its traces come seconds after they are taken, and so do the alerts; check its cable or Wi-Fi, \
                     or raise `link.nic500.period_s`"
                        .into(),
                );
            }
            feed.scan(Samples::F32(samples.collect()), ours.sampling.interval_ps / 1000.0, Some(time_us));
        }
        data.pending.drain(..data.pending.len() - rest.len());
        if has_skipped {
            self.warn_once(
                "the NIC-500's timer fires faster than it takes traces; raise `link.nic500.period_s`, or lower \
                 `point_stacks`"
                    .into(),
            );
        }
        Ok(())
    }

    fn state(&mut self, feed: &Feed) -> Result<u64, Halt> {
        let reply = self.get(ACQUISITION, feed)?;
        reply["state"].as_u64().ok_or_else(|| nonsense("state", &reply))
    }

    fn get(&mut self, path: &str, feed: &Feed) -> Result<Value, Halt> {
        let response = self.agent.get(format!("http://{}/api{path}", self.place)).call();
        self.data_of(response, feed)
    }

    /// The body is a form, whose field `data` holds JSON.
    fn put(&mut self, path: &str, data: Option<Value>, feed: &Feed) -> Result<Value, Halt> {
        let time = if path == "/nic/power" { POWER_TIME } else { REPLY_TIME };
        let request = self.agent.put(format!("http://{}/api{path}", self.place));
        let form = data.map(|data| ("data", data.to_string()));
        let response = request.config().timeout_global(Some(time)).build().send_form(form);
        self.data_of(response, feed)
    }

    fn data_of(
        &mut self,
        response: Result<ureq::http::Response<ureq::Body>, ureq::Error>,
        feed: &Feed,
    ) -> Result<Value, Halt> {
        let foreign = |what: String| {
            Halt::Fault(format!("its reply is not a NIC-500's ({what}); check the address and the port"))
        };
        let body = response
            .and_then(|mut response| response.body_mut().with_config().limit(MAX_REPLY_BYTES).read_to_vec());
        let body = body.map_err(|error| match error {
            ureq::Error::Io(error) => feed.fault(&error),
            ureq::Error::Timeout(_) => feed.fault(&ErrorKind::TimedOut.into()),
            ureq::Error::ConnectionFailed => feed.fault(&ErrorKind::ConnectionRefused.into()),
            ureq::Error::HostNotFound => Halt::Fault("there is no such host; check the address".into()),
            other => foreign(other.to_string()),
        })?;
        let mut reply = (serde_json::from_slice::<Value>(&body).ok())
            .filter(|reply| reply.get("data").or(reply.get("status")).is_some())
            .ok_or_else(|| foreign(quoted(&body)))?;
        let status = &reply["status"];
        let code = number(&status["status_code"]).unwrap_or(0.0) as u32;
        let message = if status["message"].is_null() { &reply["message"] } else { &status["message"] };
        let words = format!(
            "the NIC-500 answers {message:.200} (code {code}); {}",
            advice(code),
            message = message.to_string()
        );
        match code {
            0 if reply["success"] != false => {}
            // It was to stop, and has.
            4003 => {}
            // The NIC calls this a warning, but with no transmitter all ground looks empty.
            919 => return Err(Halt::Fault(words)),
            _ if matches!(code, 912 | 913) || status["type"] == "WARNING" => self.warn_once(words),
            _ => return Err(Halt::Fault(words)),
        }
        Ok(reply["data"].take())
    }

    fn warn_once(&mut self, words: String) {
        const REMEMBERED: usize = 16;
        if !self.warned.contains(&words) && self.warned.len() < REMEMBERED {
            warn!("{words}");
            self.warned.push(words);
        }
    }
}

fn advice(code: u32) -> &'static str {
    match code {
        8 => "a value is out of range, or points times interval is too long a window: check `[link.nic500]`",
        9 | 11 => "its firmware does not take this request: update it",
        912 => "its firmware ignores a key of `[link.nic500]`",
        913 => "it has rounded a value of `[link.nic500]`, and the rounded one is used",
        919 => "it finds no transmitter: check the transmitter's cable, battery and switch",
        1006 => "its data socket has failed: close any other program that reads it, or restart it",
        4001 => "the antenna has no power: check its cable and the battery",
        4004 | 4005 => "close any other program that controls it",
        4013 => "SDK mode does not support this antenna: connect another",
        4016 => "it finds no receiver: check the receiver's cable, battery and switch",
        4017 => "it finds several receivers: leave one connected",
        4018 => "the transmitter and the receiver are for different frequencies: connect a matching pair",
        _ => "look the code up in the SPIDAR SDK's manual, or restart it",
    }
}

/// The manual has both names.
fn radar_key(setup: &Value) -> &'static str {
    if setup["gpr0"].is_null() && !setup["gpr"].is_null() { "gpr" } else { "gpr0" }
}

fn number(value: &Value) -> Option<f64> {
    value.as_f64().or_else(|| crate::text::number(value.as_str()?))
}

fn sampling(setup: &Value) -> Result<Sampling, Halt> {
    let parameters = &setup[radar_key(setup)]["parameters"];
    let read = || {
        let points = number(&parameters["points_per_trace"])? as usize;
        let interval_ps = number(&parameters["time_sampling_interval_ps"])?;
        let period_s = match &parameters["trigger_mode"] {
            mode if mode == "Pulse" || mode == 3 => None,
            _ => Some(
                number(&setup["timer"]["parameters"]["period_s"]).filter(|s| (0.0..=3600.0).contains(s))?,
            ),
        };
        ((1..=MAX_SAMPLES).contains(&points) && SAMPLE_INTERVAL.allows(interval_ps / 1000.0))
            .then_some(Sampling { points, interval_ps, period_s })
    };
    read().ok_or_else(|| nonsense("set-up", setup))
}

fn nonsense(what: &str, reply: &Value) -> Halt {
    Halt::Fault(format!(
        "its {what} makes no sense ({:.200}); restart it, or update its firmware",
        reply.to_string()
    ))
}

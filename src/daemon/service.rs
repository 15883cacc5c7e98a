//! What systemd is told. Without systemd, nothing is.

#[derive(Clone, Copy)]
pub enum Notice {
    Ready,
    Alive,
    Stopping,
}

#[cfg(unix)]
pub fn notify(notice: Notice) {
    use sd_notify::NotifyState;
    let state = match notice {
        Notice::Ready => NotifyState::Ready,
        Notice::Alive => NotifyState::Watchdog,
        Notice::Stopping => NotifyState::Stopping,
    };
    // A notice that is lost shows as a timeout in systemd's own log.
    let _ = sd_notify::notify(&[state]);
}

#[cfg(not(unix))]
pub fn notify(_notice: Notice) {}

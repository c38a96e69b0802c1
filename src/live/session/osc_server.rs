//! Listens for OSC on a thread of its own, and hands what it gets to the control thread no faster than that can take it.

use std::net::{SocketAddr, UdpSocket};
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::mpsc::{Receiver, SyncSender, sync_channel};
use std::sync::{Arc, Weak};
use std::thread::{self, Thread};
use std::time::{Duration, Instant, SystemTime};

use muvm_devices::Stream;

use crate::diagnostic::{Error, RawDiagnostic};
use crate::live::command::Command;
use crate::live::osc::{Request, decode};
use crate::live::performer::Performer;

/// Requests that can wait for the control thread, and that can wait for their time. Any more are dropped.
const MOST_QUEUED: usize = 4096;
const MOST_SCHEDULED: usize = 20_000;
/// The control thread looks at its MIDI input again after so many requests.
const REQUESTS_AT_A_TIME: usize = 16;
/// Time tags keep their exact distances until the audio clock and the system's have drifted apart by this many seconds.
const MOST_DRIFT: f64 = 0.05;

#[derive(Default)]
pub struct OscState {
    pub dropped: AtomicU64,
    pub has_stopped: AtomicBool,
}

/// A command with its sample, or the reason for dropping a message.
type Queued = Result<(u64, Command), String>;

pub struct OscServer {
    socket: UdpSocket,
}

/// Turns the system's times into frames.
struct Clock {
    stream: Weak<Stream>,
    anchor: Option<(SystemTime, i64)>,
}

impl Clock {
    /// None once the stream has gone.
    fn frame(&mut self, tag: Option<SystemTime>, delay: f64, latency: u64) -> Option<u64> {
        let stream = self.stream.upgrade()?;
        let (rate, now) =
            (f64::from(stream.config().rate), (SystemTime::now(), stream.frame_at(Instant::now())));
        let at = |(time, frame): (SystemTime, i64), tag: SystemTime| {
            let seconds = tag
                .duration_since(time)
                .map_or_else(|back| -back.duration().as_secs_f64(), |on| on.as_secs_f64());
            frame as f64 + seconds * rate
        };
        let is_true =
            |anchor: &(SystemTime, i64)| (at(*anchor, now.0) - now.1 as f64).abs() < MOST_DRIFT * rate;
        let anchor = *self.anchor.insert(self.anchor.filter(is_true).unwrap_or(now));
        let soonest = (now.1.max(0) as u64).min(stream.frames()) + latency;
        let start = tag.map_or(soonest as f64, |tag| at(anchor, tag));
        Some(((start + delay * rate).round() as u64).max(stream.frames() + latency / 2))
    }
}

impl OscServer {
    pub fn bind(address: SocketAddr) -> Result<OscServer, Error> {
        let cannot = |cause| Error::cannot(&format!("listen for OSC on {address}"), &cause);
        let socket = UdpSocket::bind(address).map_err(cannot)?;
        // The thread must wake now and then to see whether the performance is over.
        socket.set_read_timeout(Some(Duration::from_millis(100))).map_err(cannot)?;
        Ok(OscServer { socket })
    }

    pub fn address(&self) -> Option<SocketAddr> {
        self.socket.local_addr().ok()
    }

    /// Listens for as long as the stream lives. Gives the work that the control thread must do whenever it wakes.
    pub fn start(
        self,
        stream: &Arc<Stream>,
        latency: u64,
        (state, control_thread): (Arc<OscState>, Thread),
    ) -> Result<impl FnMut(&mut Performer) + Send + 'static, Error> {
        let ((sender, queue), for_thread) = (sync_channel(MOST_QUEUED), state.clone());
        let clock = Clock { stream: Arc::downgrade(stream), anchor: None };
        let listen = move || self.listen(clock, latency, &sender, &for_thread, &control_thread);
        thread::Builder::new()
            .name("muvm-osc".into())
            .spawn(listen)
            .map_err(|cause| Error::cannot("start a thread", &cause))?;
        Ok(move |performer: &mut Performer| perform(performer, &queue, &state))
    }

    fn listen(
        &self,
        mut clock: Clock,
        latency: u64,
        queue: &SyncSender<Queued>,
        state: &OscState,
        control_thread: &Thread,
    ) {
        let mut packet = vec![0; 1 << 16];
        while clock.stream.strong_count() > 0 {
            let Ok(length) = self.socket.recv(&mut packet) else { continue };
            for request in decode(&packet[..length]) {
                let queued = match request {
                    Ok(Request::Perform { tag, delay, command }) => {
                        let Some(frame) = clock.frame(tag, delay, latency) else { return };
                        Ok((frame, command))
                    }
                    Ok(Request::Stop) => return state.has_stopped.store(true, Relaxed),
                    Err(reason) => Err(reason),
                };
                state.dropped.fetch_add(queue.try_send(queued).is_err().into(), Relaxed);
            }
            control_thread.unpark();
        }
    }
}

fn perform(performer: &mut Performer, queue: &Receiver<Queued>, state: &OscState) {
    for queued in queue.try_iter().take(REQUESTS_AT_A_TIME) {
        let dropped = |reason: &str| {
            Err(RawDiagnostic::warning(format!("an OSC message was dropped: {reason}")).into())
        };
        let result = match queued {
            Ok(_) if performer.scheduler.waiting_count() >= MOST_SCHEDULED => {
                dropped("too many are waiting for their times")
            }
            Ok((sample, command)) => performer.perform(sample, command).map(drop),
            Err(reason) => dropped(&reason),
        };
        state.dropped.fetch_add(result.is_err().into(), Relaxed);
        performer.report(result);
        thread::current().unpark();
    }
}

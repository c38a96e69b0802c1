//! MIDI through a JACK client of its own.

use std::sync::Arc;
use std::thread;
use std::time::{Duration, Instant};

use rtrb::{Consumer, Producer, RingBuffer};

use super::port::{InputQueue, OutputPort};
use crate::config::{Port, PortKind};
use crate::error::{DeviceError, ErrorKind};
use crate::jack::{Client, Period};
use crate::shared::{Handle, Shared};

pub(super) const DRIVER: &str = "jack";
const CLIENT: &str = "muvm-midi";
/// JACK's buffer for a period holds some more than this.
const LONGEST_MESSAGE: usize = 16 << 10;

pub(super) fn list() -> Vec<Port> {
    let Ok(client) = Client::open("muvm-list", None, &[], &Arc::new(Shared::new())) else {
        return Vec::new();
    };
    let ports = |kind| {
        let names = client.peers(kind, false).into_iter();
        names.map(move |name| Port { kind, driver: DRIVER, name, description: String::new() })
    };
    ports(PortKind::MidiOutput).chain(ports(PortKind::MidiInput)).collect()
}

fn open(port: &str, kind: PortKind, peer: Option<&str>, shared: &Arc<Shared>) -> Result<Client, DeviceError> {
    let client = Client::open(CLIENT, None, &[(port.into(), kind)], shared)?;
    peer.map_or(Ok(()), |peer| client.connect(0, peer))?;
    client.wait_for_periods();
    Ok(client)
}

/// For when the audio goes through another driver.
pub(super) fn open_input(
    peer: Option<&str>,
    mut queue: InputQueue,
    shared: &Arc<Shared>,
) -> Result<Handle, DeviceError> {
    let client = open("midi_in", PortKind::MidiInput, peer, shared)?;
    let rate = client.rate();
    client.set_process(move |period| {
        let start = Instant::now();
        period
            .read_midi(0, |frame, bytes| queue.push(start + Duration::from_secs(frame as u64) / rate, bytes));
    });
    Ok(Box::new(client))
}

struct Output {
    client: Client,
    peer: Option<String>,
    shared: Arc<Shared>,
    /// For each message, the server's frame at which it is due and its length. Its bytes follow in `bytes`.
    times: Producer<(u32, usize)>,
    bytes: Producer<u8>,
}

pub(super) fn open_output(peer: Option<String>) -> Result<Box<dyn OutputPort>, DeviceError> {
    let shared = Arc::new(Shared::new());
    let client = open("midi_out", PortKind::MidiOutput, peer.as_deref(), &shared)?;
    let ((times, mut due), (bytes, mut stored)) =
        (RingBuffer::new(4096), RingBuffer::new(4 * LONGEST_MESSAGE));
    let mut message = vec![0; LONGEST_MESSAGE];
    client.set_process(move |period| write_due(period, &mut due, &mut stored, &mut message));
    Ok(Box::new(Output { client, peer, shared, times, bytes }))
}

fn write_due(
    period: &mut Period,
    times: &mut Consumer<(u32, usize)>,
    bytes: &mut Consumer<u8>,
    message: &mut [u8],
) {
    let (mut frame, mut is_first) = (0, true);
    while let Ok(&(due, len)) = times.peek()
        && let Ok(chunk) = bytes.read_chunk(len)
    {
        frame = frame.max((due.wrapping_sub(period.time) as i32).max(0) as usize);
        let (head, tail) = chunk.as_slices();
        message.iter_mut().zip(head.iter().chain(tail)).for_each(|(slot, &byte)| *slot = byte);
        // A full buffer puts the rest off to the next period. What does not fit an empty one never will.
        if frame >= period.frames() || !(period.write_midi(0, frame, &message[..len]) || is_first) {
            break;
        }
        chunk.commit_all();
        is_first = times.pop().is_err();
    }
}

impl Output {
    fn check(&self) -> Result<(), DeviceError> {
        match (self.shared.failure.get(), &self.peer) {
            (Some(failure), _) => Err(failure.clone()),
            (None, Some(peer)) if !self.client.has_port(peer) => Err(DeviceError::unplugged(peer)),
            _ => Ok(()),
        }
    }

    fn wait_until(&self, is_ready: impl Fn(&Self) -> bool) -> Result<(), DeviceError> {
        for _ in 0..10_000 {
            self.check()?;
            if is_ready(self) {
                return Ok(());
            }
            thread::sleep(Duration::from_millis(1));
        }
        self.shared.fail(ErrorKind::Gone.error("the JACK server has taken no MIDI for 10s"));
        self.check()
    }
}

impl OutputPort for Output {
    fn lookahead(&self) -> Duration {
        Duration::from_millis(30)
    }

    fn send(&mut self, time: Instant, message: &[u8]) -> Result<(), DeviceError> {
        if message.len() > LONGEST_MESSAGE {
            return Err(ErrorKind::Unsupported
                .error(format!("JACK cannot carry a MIDI message of {} bytes", message.len())));
        }
        self.wait_until(|output| !output.times.is_full() && output.bytes.slots() >= message.len())?;
        let (now, frame) = (Instant::now(), self.client.time());
        let seconds = time.saturating_duration_since(now).as_secs_f64()
            - now.saturating_duration_since(time).as_secs_f64().min(1.0);
        // The present period is already computed, so every message is put off by one.
        let frames = (seconds * f64::from(self.client.rate())).round() as i32 + self.client.period() as i32;
        let _ = (
            self.bytes.push_entire_slice(message),
            self.times.push((frame.wrapping_add_signed(frames), message.len())),
        );
        Ok(())
    }

    fn flush(&mut self) -> Result<(), DeviceError> {
        self.wait_until(|output| output.times.slots() == output.times.buffer().capacity())?;
        self.client.wait_for_periods();
        Ok(())
    }
}

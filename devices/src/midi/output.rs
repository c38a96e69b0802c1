//! Sends MIDI messages at given times.

use std::collections::VecDeque;
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use super::endpoint::open_output;
use super::port::OutputPort;
use crate::error::DeviceError;

#[derive(Default)]
struct Schedule {
    /// The messages to send, in order of time. Those of one time keep the order in which they were given.
    messages: VecDeque<(Instant, Vec<u8>)>,
    /// No more messages will come.
    is_closed: bool,
    failure: Option<DeviceError>,
}

#[derive(Default)]
struct Scheduler {
    schedule: Mutex<Schedule>,
    has_changed: Condvar,
}

impl Scheduler {
    fn lock(&self) -> MutexGuard<'_, Schedule> {
        self.schedule.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Waits until a message is due within `lookahead`. Gives `None` once all have gone.
    fn next(&self, lookahead: Duration) -> Option<(Instant, Vec<u8>)> {
        let mut schedule = self.lock();
        loop {
            let wait = match schedule.messages.front() {
                Some((time, _)) => time.saturating_duration_since(Instant::now() + lookahead),
                None if schedule.is_closed => return None,
                None => Duration::from_secs(3600),
            };
            if wait.is_zero() {
                return schedule.messages.pop_front();
            }
            schedule =
                self.has_changed.wait_timeout(schedule, wait).unwrap_or_else(PoisonError::into_inner).0;
        }
    }

    fn run(&self, port: &mut dyn OutputPort) -> Result<(), DeviceError> {
        while let Some((time, message)) = self.next(port.lookahead()) {
            port.send(time, &message)?;
        }
        port.flush()
    }
}

/// A MIDI port with a thread that keeps time for it. Dropping it sends what is due, and forgets the rest.
pub struct MidiOutput {
    scheduler: Arc<Scheduler>,
    thread: Option<JoinHandle<()>>,
}

impl MidiOutput {
    /// Takes a port's name or part of it, the path of a raw device or a FIFO, or `jack` for a port that others connect.
    pub fn open(name: &str) -> Result<Self, DeviceError> {
        let (mut port, scheduler) = (open_output(name)?, Arc::<Scheduler>::default());
        let own = scheduler.clone();
        let thread = thread::spawn(move || {
            let failure = own.run(&mut *port).err();
            own.lock().failure = failure;
        });
        Ok(Self { scheduler, thread: Some(thread) })
    }

    /// Queues one whole message, and returns at once. Fails if an earlier one could not be sent.
    /// It locks and allocates, so it is not for the audio thread.
    pub fn send(&self, time: Instant, message: &[u8]) -> Result<(), DeviceError> {
        let mut schedule = self.scheduler.lock();
        if let Some(failure) = &schedule.failure {
            return Err(failure.clone());
        }
        let index = schedule.messages.partition_point(|(earlier, _)| *earlier <= time);
        schedule.messages.insert(index, (time, message.to_vec()));
        self.scheduler.has_changed.notify_one();
        Ok(())
    }

    /// Forgets the messages that are not yet due. JACK has those of the next 30 ms already, and sends
    /// them before any that are queued later.
    pub fn clear(&self) {
        let now = Instant::now();
        self.scheduler.lock().messages.retain(|(time, _)| *time <= now);
    }

    /// Why a message could not be sent.
    pub fn failure(&self) -> Option<DeviceError> {
        self.scheduler.lock().failure.clone()
    }

    /// Waits until every message has been sent at its time.
    pub fn finish(mut self) -> Result<(), DeviceError> {
        self.close();
        self.failure().map_or(Ok(()), Err)
    }

    fn close(&mut self) {
        self.scheduler.lock().is_closed = true;
        self.scheduler.has_changed.notify_one();
        self.thread.take().map(JoinHandle::join);
    }
}

impl Drop for MidiOutput {
    fn drop(&mut self) {
        self.clear();
        self.close();
    }
}

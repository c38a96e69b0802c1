//! Accompanies a soloist on real devices. The accompanist runs on the engine's control thread.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};

use muvm_devices::{MidiOutput, Stream};
use muvm_scores::TimedMessage;
use muvm_scores::accompanist::{Accompanist, Status};
use muvm_scores::midi::Parser;

use super::rehearsal::Rehearsal;
use super::report::ReportWriter;
use crate::diagnostic::{Error, RawDiagnostic};
use crate::live::{LiveSession, Performer, Tap, TapKind, play_midi};
use crate::observer::{Observer, Reporter};

/// The seconds that the control thread is given to decide on a note, beyond the device's periods.
const DECISION_TIME: f64 = 0.004;
/// The seconds for which the last notes ring, and in which the soloist may begin again.
const RINGING: f64 = 2.5;
/// A microphone that has given nothing for this many seconds is reported.
const SILENT_FOR: f64 = 5.0;

/// What the control thread and the caller share.
struct Shared {
    accompanist: Accompanist,
    tap: Tap,
    parsers: Vec<Parser>,
    /// What is left of a MIDI file that stands for the keyboard.
    keys: VecDeque<TimedMessage>,
    stream: Weak<Stream>,
    port: Option<MidiOutput>,
    rate: f64,
    /// The seconds from sending a message to the time at which the input would hear it.
    round_trip: f64,
}

impl Shared {
    /// `frames` have been played, so the MIDI input before them is all in the queue.
    fn listen(&mut self, frames: u64) {
        let Tap { sound, channels, midi, midi_latency } = &mut self.tap;
        let whole = sound.slots() / *channels * *channels;
        let samples: Vec<f64> = sound.read_chunk(whole).into_iter().flatten().collect();
        self.accompanist
            .hear(&Vec::from_iter(samples.chunks(*channels).map(|frame| frame.iter().sum::<f64>())));
        while let Ok(byte) = midi.pop() {
            let port = usize::from(byte.port);
            self.parsers.resize_with(self.parsers.len().max(port + 1), Parser::default);
            if let Some(message) = self.parsers[port].push(byte.byte) {
                self.accompanist.receive((byte.sample - *midi_latency) as f64 / self.rate, &message);
            }
        }
        let now = frames as f64 / self.rate;
        while let Some(timed) = self.keys.pop_front_if(|timed| timed.seconds < now) {
            self.accompanist.receive(timed.seconds, &timed.message);
        }
        self.accompanist.advance(now);
    }

    fn play(&mut self, performer: &mut Performer) {
        for TimedMessage { seconds, message, .. } in self.accompanist.take_messages() {
            let frame = ((seconds - self.round_trip) * self.rate).round() as u64;
            if let Some((port, stream)) = self.port.as_ref().zip(self.stream.upgrade()) {
                let mut bytes = Vec::new();
                message.write(&mut bytes);
                // A port that has failed says so when it is next polled.
                let _ = port.send(stream.instant_of(frame), &bytes);
                performer.journal_midi(frame, message);
            } else {
                play_midi(performer, frame.max(performer.scheduler.position()), message);
            }
        }
    }
}

fn lock(shared: &Mutex<Shared>) -> MutexGuard<'_, Shared> {
    shared.lock().unwrap_or_else(PoisonError::into_inner)
}

/// An accompaniment that is being played.
pub struct LiveAccompaniment {
    session: LiveSession,
    shared: Arc<Mutex<Shared>>,
    report: ReportWriter,
    /// When the music was last still going on.
    last_unfinished: f64,
    /// Whether the input is a microphone that has yet to be checked for silence.
    checks_silence: bool,
}

impl LiveAccompaniment {
    /// Opens the devices and begins. `observer` is told what the instruments print, and of their faults.
    pub fn start(rehearsal: &Rehearsal, observer: Box<dyn Observer>) -> Result<LiveAccompaniment, Error> {
        let (request, mut options) = (&rehearsal.request, rehearsal.request.session.clone());
        let is_keyboard = rehearsal.keys.is_some() || !options.midi_in.is_empty();
        options.tap = Some(if is_keyboard { TapKind::Midi } else { TapKind::Sound });
        options.input = options.input.filter(|_| !is_keyboard);
        let port = request.midi_out.as_deref().map(MidiOutput::open).transpose()?;
        let mut session =
            LiveSession::start(rehearsal.instruments.clone(), &rehearsal.options, &options, observer)?;
        let tap =
            session.tap.take().ok_or_else(|| RawDiagnostic::error("the input cannot be listened to"))?;
        let (config, rate) = (session.stream.config(), session.controller.rate());
        let has_microphone = !is_keyboard && request.input_file().is_none();
        let input_latency = if has_microphone { config.input_latency } else { 0 };
        let output_latency = if port.is_none() { session.stream.output_latency() } else { 0 };
        let devices = f64::from(input_latency + output_latency) / rate;
        let latency = devices + tap.midi_latency as f64 / rate + DECISION_TIME;
        let shared = Arc::new(Mutex::new(Shared {
            accompanist: rehearsal.accompanist((!is_keyboard).then_some(rate), latency, &mut ())?,
            tap,
            parsers: Vec::new(),
            keys: rehearsal.keys.clone().unwrap_or_default(),
            stream: Arc::downgrade(&session.stream),
            port,
            rate,
            round_trip: devices + request.latency,
        }));
        let (report, for_poll) = (rehearsal.report()?, shared.clone());
        session.controller.0.add_poll(Box::new(move |performer| {
            let mut shared = lock(&for_poll);
            shared.listen(performer.scheduler.position());
            shared.play(performer);
        }));
        Ok(LiveAccompaniment {
            session,
            shared,
            report,
            last_unfinished: 0.0,
            checks_silence: has_microphone,
        })
    }

    /// What the user should be told of the devices and the files.
    pub fn lines(&self) -> &[String] {
        &self.session.lines
    }

    /// The seconds since the start.
    pub fn seconds(&self) -> f64 {
        self.session.seconds()
    }

    /// Where the accompanist is, and what it is doing.
    pub fn status(&self) -> Status {
        lock(&self.shared).accompanist.status()
    }

    /// Pauses the accompanist, moves it or changes its tempo.
    pub fn steer(&self, change: impl FnOnce(&mut Accompanist)) {
        change(&mut lock(&self.shared).accompanist);
    }

    /// Must be called several times a second. Gives whether the music goes on, or the failure of a device.
    pub fn poll(&mut self, observer: &mut dyn Observer) -> Result<bool, Error> {
        let mut warn = |error: Error| error.diagnostics().iter().for_each(|fault| observer.warn(fault));
        self.session.poll(&mut warn)?;
        let (now, mut shared) = (self.seconds(), lock(&self.shared));
        shared.port.as_ref().and_then(MidiOutput::failure).map_or(Ok(()), Err)?;
        let (heard, is_silent) = (shared.accompanist.take_heard(), shared.accompanist.is_input_silent());
        if !shared.accompanist.is_finished() || !heard.is_empty() {
            self.last_unfinished = now;
        }
        drop(shared);
        self.report.add(&heard)?;
        if now > SILENT_FOR && std::mem::take(&mut self.checks_silence) && is_silent {
            let warning = RawDiagnostic::warning("the input has been silent so far");
            Reporter::new(observer)
                .warn(warning.help("check the microphone; `muvm devices` lists the inputs"));
        }
        Ok(now < self.last_unfinished + RINGING)
    }

    /// Ends every note, and completes the report and the recordings.
    pub fn finish(mut self, observer: &mut dyn Observer) -> Result<(), Error> {
        self.steer(Accompanist::pause);
        let shared = self.shared.clone();
        let silenced = self.session.controller.0.call(move |performer| lock(&shared).play(performer));
        let mut shared = lock(&self.shared);
        let (port, heard, doubt) =
            (shared.port.take(), shared.accompanist.take_heard(), shared.accompanist.doubt());
        drop(shared);
        let sent = port.map_or(Ok(()), MidiOutput::finish).map_err(Error::from);
        let (reported, recorded) = (self.report.add(&heard), self.session.finish());
        doubt.into_iter().for_each(|doubt| Reporter::new(observer).warn(doubt));
        observer.inform(&self.report.summary());
        recorded.iter().flatten().for_each(|line| observer.inform(line));
        Error::gather([silenced, sent, reported, recorded.map(drop)]).map(drop)
    }
}

//! The accompanist as its callers see it: input in pieces of any size, bars and beats, and MIDI messages.

use std::collections::HashSet;

use muvm_source::Diagnostic;

use super::cues::{CueMessages, cues};
use super::player::{HeardNote, Player, Settings};
use super::running_mean::FRAME;
use super::sequencer::CueKind;
use super::solo::{ScoreNote, SoloPart};
use super::timing::Activity;
use crate::beats::{BarMap, Position, TempoMap};
use crate::midi::controller::SUSTAIN;
use crate::midi::{Control, Message};
use crate::performance::{Performance, WrittenNote};
use crate::smf::TimedMessage;

/// The seconds in a frame when the soloist plays a keyboard, which needs no window.
const KEYBOARD_FRAME: f64 = 0.002;
/// An input that never passes this level is silent: −70 dB.
const SILENT_PEAK: f64 = 3e-4;
/// If less than this share of the notes played are the score's, the music is another piece.
const LEAST_FITTING: f64 = 0.65;

/// Where the accompanist is, and what it is doing.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Status {
    pub position: Position,
    /// Crotchets a minute.
    pub tempo: f64,
    pub activity: Activity,
    pub is_paused: bool,
}

/// All times are seconds from the start of the input.
pub struct Accompanist {
    player: Player,
    messages: CueMessages,
    tempo_map: TempoMap,
    bars: BarMap,
    length: f64,
    rate: Option<f64>,
    /// The last frame's window, and then the samples that have come since.
    samples: Vec<f64>,
    frames: u64,
    peak: f64,
    /// The numbers of the solo parts, and how many of their notes come before the bars that are played.
    soloists: Vec<usize>,
    notes_before: usize,
    output: Vec<TimedMessage>,
}

/// The parts that these words name, or without any, those marked `\solo`.
fn soloists(performance: &Performance, words: &[String]) -> Result<Vec<usize>, Diagnostic> {
    let listing = || {
        let parts: Vec<String> =
            performance.parts().map(|(number, name)| format!("{number} ({name})")).collect();
        format!("the parts are {}", parts.join(", "))
    };
    let marked = performance.parts_called("solo");
    if words.is_empty() && marked.is_empty() {
        let help = format!("name one with --soloist, or in MUS write `\\solo` for `\\part`; {}", listing());
        return Err(Diagnostic::error("the score has no soloist to follow").help(help));
    }
    let mut parts = if words.is_empty() { marked } else { Vec::new() };
    for word in words {
        let named = performance.parts_called(word);
        if named.is_empty() {
            return Err(Diagnostic::error(format!("there is no part `{word}` to follow")).help(listing()));
        }
        parts.extend(named);
    }
    Ok(parts)
}

impl Accompanist {
    /// An accompanist who follows the parts that `soloist` names, or if it is empty those marked `\solo`.
    pub fn new(
        performance: &Performance,
        soloist: &[String],
        settings: Settings,
        warnings: &mut Vec<Diagnostic>,
    ) -> Result<Accompanist, Diagnostic> {
        let soloists = soloists(performance, soloist)?;
        let (tempo_map, bars) = (performance.tempo_map().clone(), performance.bars().clone());
        let (mut solo, mut others, mut drums) = (Vec::new(), Vec::new(), HashSet::new());
        for WrittenNote { part, key, drum, beat, start, end, .. } in performance.written_notes() {
            let bar = bars.position(beat).bar;
            let half_bar = (bars.start(bar + 1) - bars.start(bar)) / 2.0;
            let is_on_strong_beat = (beat - bars.start(bar) + 0.1) % half_bar < 0.2;
            let tempo = 60.0 / tempo_map.seconds_per_beat(beat);
            let note = ScoreNote { start, end, key, is_drum: drum, beat, bar, is_on_strong_beat, tempo };
            drums.extend(drum.then_some((part, key)));
            if soloists.contains(&part) { solo.push(note) } else { others.push(note) }
        }
        if solo.is_empty() {
            return Err(Diagnostic::error("the solo part has no notes to follow")
                .help("choose another part with --soloist, or other bars with --bars"));
        }
        if settings.rate.is_some() && solo.iter().all(|note| note.is_drum) {
            return Err(Diagnostic::error(
                "the solo part is for drums, and a microphone follows only pitches",
            )
            .help("choose another part with --soloist, or play it on MIDI pads"));
        }
        if others.is_empty() {
            warnings.push(Diagnostic::warning("the score has no other parts to accompany the soloist with"));
        }
        let kind = |part, key| match () {
            _ if soloists.contains(&part) => CueKind::SoloNote(key),
            _ if drums.contains(&(part, key)) => CueKind::Drum,
            _ => CueKind::Note(key),
        };
        let (cues, messages) = cues(performance.messages(warnings)?, kind);
        let player = Player::new(SoloPart::new(solo), &others, cues, settings);
        Ok(Accompanist {
            samples: vec![0.0; player.follower.window_length()],
            player,
            messages,
            tempo_map,
            bars,
            length: performance.length(),
            rate: settings.rate,
            frames: 0,
            peak: 0.0,
            soloists,
            notes_before: 0,
            output: Vec::new(),
        })
    }

    /// Numbers the solo notes from the start of the `whole` score, of which this plays some bars.
    pub fn number_notes_as_in(&mut self, whole: &Performance) {
        let first = self.player.solo.notes.iter().map(|note| note.beat).fold(f64::INFINITY, f64::min);
        let is_before = |note: &WrittenNote| self.soloists.contains(&note.part) && note.beat < first - 1e-6;
        self.notes_before = whole.written_notes().filter(is_before).count();
    }

    /// Takes in the soloist's next samples, in one channel with a full scale of 1.
    pub fn hear(&mut self, samples: &[f64]) {
        let Some(rate) = self.rate else { return };
        let (window, hop) = (self.player.follower.window_length(), ((rate * FRAME) as usize).max(1));
        for &sample in samples {
            let sample = if sample.is_finite() { sample.clamp(-1e6, 1e6) } else { 0.0 };
            self.peak = self.peak.max(sample.abs());
            self.samples.push(sample);
            if self.samples.len() == window + hop {
                self.samples.drain(..hop);
                self.frames += 1;
                self.player.hear(&self.samples, (self.frames * hop as u64) as f64 / rate, hop as f64 / rate);
            }
        }
    }

    /// Lets time pass at a keyboard, from which every message before `seconds` has been received.
    pub fn advance(&mut self, seconds: f64) {
        while self.rate.is_none() && (self.frames as f64) * KEYBOARD_FRAME < seconds {
            self.player.play(self.frames as f64 * KEYBOARD_FRAME, KEYBOARD_FRAME);
            self.frames += 1;
        }
    }

    /// Takes in a message from the soloist's keyboard, on any channel.
    pub fn receive(&mut self, seconds: f64, message: &Message) {
        self.advance(seconds);
        let Player { follower, solo, timing, is_paused, .. } = &mut self.player;
        match *message {
            _ if self.rate.is_some() => {}
            Message::NoteOn { key, .. } if !*is_paused => {
                self.peak = 1.0;
                follower.press(solo, key & 127, seconds, timing.tempo.pace());
            }
            Message::NoteOff { key, .. } => follower.release(key & 127),
            Message::Control { control: Control::Controller(SUSTAIN, value), .. } => {
                follower.is_pedal_down = value >= 64;
            }
            _ => {}
        }
    }

    fn perform_actions(&mut self) {
        let mut actions = std::mem::take(&mut self.player.sequencer.actions);
        actions.sort_by(|a, b| a.0.total_cmp(&b.0));
        for (seconds, action) in actions {
            self.messages.perform(seconds, action, &mut self.output);
        }
    }

    /// The messages that have been decided since the last call, in order of time. None that comes later is
    /// before [`Accompanist::played_until`].
    pub fn take_messages(&mut self) -> Vec<TimedMessage> {
        self.perform_actions();
        std::mem::take(&mut self.output)
    }

    /// The solo notes that have been heard since the last call.
    pub fn take_heard(&mut self) -> Vec<HeardNote> {
        self.player
            .heard
            .drain(..)
            .map(|heard| HeardNote { note: heard.note + self.notes_before, ..heard })
            .collect()
    }

    /// The time up to which the accompaniment has been decided.
    pub fn played_until(&self) -> f64 {
        self.player.played_until
    }

    fn beat(&self) -> f64 {
        self.tempo_map.beat(self.player.place().clamp(0.0, (self.length - 1e-6).max(0.0)))
    }

    pub fn status(&self) -> Status {
        let Player { timing, is_paused, .. } = &self.player;
        let tempo = 60.0 / (self.tempo_map.seconds_per_beat(self.beat()) * timing.tempo.pace());
        Status {
            position: self.bars.position(self.beat()),
            tempo,
            activity: timing.activity,
            is_paused: *is_paused,
        }
    }

    /// Whether the solo part has been played to its last note, by the soloist or by filling in.
    pub fn is_solo_over(&self) -> bool {
        self.player.timing.next == self.player.solo.chords.len()
    }

    /// Whether all the music has been played.
    pub fn is_finished(&self) -> bool {
        self.is_solo_over() && self.player.sequencer.is_finished()
    }

    /// Ends every note and lifts the pedals, and ignores the soloist until [`Accompanist::resume`].
    pub fn pause(&mut self) {
        let now = self.played_until();
        self.player.is_paused = true;
        self.player.sequencer.stop_until(f64::INFINITY, now);
        self.perform_actions();
        self.messages.silence(now, &mut self.output);
    }

    /// Goes on from the start of the present bar.
    pub fn resume(&mut self) {
        self.go_to_bar(self.status().position.bar);
        self.player.is_paused = false;
    }

    /// Multiplies the tempo, until the soloist sets another.
    pub fn speed_up(&mut self, factor: f64) {
        self.player.timing.tempo.speed_up(self.player.timing.place, factor);
    }

    /// Starts from a bar, or from the nearest that there is. If the soloist begins there, it waits for them.
    pub fn go_to_bar(&mut self, bar: u64) {
        let last = self.bars.position(self.tempo_map.beat((self.length - 1e-6).max(0.0))).bar;
        self.player.start(self.tempo_map.seconds(self.bars.start(bar.clamp(1, last.max(1)))).max(0.0));
    }

    /// For a user's tap: moves to the nearest beat, which is being played now.
    pub fn mark_beat(&mut self) {
        let (beat, position) = (self.beat(), self.bars.position(self.beat()));
        // `unit` is the time signature's beat in crotchets, found from how far a short step into the bar moves its
        // count.
        let start = self.bars.start(position.bar);
        let unit = 1.0 / 64.0 / (self.bars.position(start + 1.0 / 64.0).beat - 1.0).max(1.0 / 256.0);
        self.mark(start + ((beat - start) / unit).round() * unit);
    }

    /// For a user's tap: moves to the nearest barline, which is being played now.
    pub fn mark_barline(&mut self) {
        let (beat, bar) = (self.beat(), self.bars.position(self.beat()).bar);
        let (before, after) = (self.bars.start(bar), self.bars.start(bar + 1));
        self.mark(if beat - before <= after - beat { before } else { after });
    }

    fn mark(&mut self, beat: f64) {
        if !self.player.is_paused {
            self.player.mark(self.tempo_map.seconds(beat).max(0.0));
        }
    }

    /// Whether the input has had nothing in it so far.
    pub fn is_input_silent(&self) -> bool {
        self.peak < SILENT_PEAK
    }

    /// A warning, if what has been heard so far was silence, noise or other music.
    pub fn doubt(&self) -> Option<Diagnostic> {
        let (played, fitting) = self.player.follower.notes;
        let (message, help) = if self.is_input_silent() {
            (
                "the input is silent, so there was no soloist to follow".to_owned(),
                "check the input and its level",
            )
        } else if played == 0 {
            ("no notes were heard in the input".to_owned(), "put the microphone nearer to the soloist")
        } else if played >= 5 && (fitting as f64) < LEAST_FITTING * played as f64 {
            (
                format!(
                    "the input does not seem to be this piece: only {fitting} of its {played} notes match the solo part"
                ),
                "check the score and --soloist; if the instrument transposes, so must its part",
            )
        } else {
            return None;
        };
        Some(Diagnostic::warning(message).help(help))
    }
}

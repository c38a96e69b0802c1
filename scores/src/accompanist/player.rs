//! The follower, the timing and the sequencer, run together a frame at a time.

use super::follower::{Follower, MoveKind};
use super::pauses::approaches;
use super::running_mean::FRAME;
use super::sequencer::{Cue, Motion, Sequencer};
use super::solo::{ScoreNote, SoloPart, TOGETHER};
use super::timing::{Activity, Leap, Soloist, Timing};

/// How the accompanist hears and behaves.
#[derive(Clone, Copy, Debug, Default)]
pub struct Settings {
    /// The sample rate of the soloist's sound, or none for a MIDI keyboard.
    pub rate: Option<f64>,
    /// The seconds from a sound at the microphone to the earliest answer at the loudspeaker.
    /// The accompanist plays this far ahead.
    pub latency: f64,
    /// Whether to wait for a soloist who stops, and never play their line.
    pub waits: bool,
}

/// A solo note that was heard.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct HeardNote {
    /// Its number in the solo part, from 1.
    pub note: usize,
    pub bar: u64,
    pub key: u8,
    /// Its place in crotchets.
    pub beat: f64,
    /// When it is thought to have begun.
    pub onset: f64,
    /// How much input had been read when the follower moved to it.
    pub decided: f64,
    /// The tempo that the soloist is thought to keep, in crotchets a minute.
    pub tempo: f64,
}

pub struct Player {
    pub solo: SoloPart,
    pub follower: Follower,
    pub timing: Timing,
    pub sequencer: Sequencer,
    latency: f64,
    /// The time from which the accompaniment has not been played yet.
    pub played_until: f64,
    pub is_paused: bool,
    /// The notes that the caller has not yet taken.
    pub heard: Vec<HeardNote>,
}

impl Player {
    pub fn new(mut solo: SoloPart, others: &[ScoreNote], cues: Vec<Cue>, settings: Settings) -> Player {
        let approaches = approaches(&solo, others);
        for (chord, approach) in solo.chords.iter_mut().zip(&approaches) {
            chord.may_be_delayed =
                approach.has_fermata || (approach.is_cadence && approach.is_on_strong_beat);
        }
        let mut player = Player {
            follower: Follower::new(&solo, settings.rate),
            timing: Timing::new(approaches, settings.waits),
            sequencer: Sequencer::new(cues),
            solo,
            latency: settings.latency,
            played_until: settings.latency,
            is_paused: false,
            heard: Vec::new(),
        };
        player.start(0.0);
        player
    }

    /// Begins afresh from a place.
    pub fn start(&mut self, place: f64) {
        let now = self.played_until;
        self.timing.start(&self.solo, place, now);
        self.sequencer.fill_in(false, now);
        self.sequencer.jump(place, now, false);
        if self.timing.awaits_opening {
            self.sequencer.prepare(now);
        }
        let tempo = (!self.timing.awaits_opening).then_some(self.timing.tempo);
        self.follower.restart(&self.solo, self.timing.next, now - self.latency, tempo);
    }

    /// The place to show: while waiting, that of the note that is awaited.
    pub fn place(&self) -> f64 {
        let awaited = self.solo.chords.get(self.timing.next).map(|chord| chord.start);
        awaited
            .filter(|start| (0.0..1.5 * TOGETHER).contains(&(start - self.timing.place)))
            .unwrap_or(self.timing.place)
    }

    /// Moves to a place that was being played at the time of the latest input.
    pub fn mark(&mut self, place: f64) {
        let (now, heard) = (self.played_until, self.played_until - self.latency);
        self.timing.mark(&self.solo, place, heard);
        self.sequencer.catch_up(self.timing.place, now);
        self.follower.restart(&self.solo, self.timing.next, heard, Some(self.timing.tempo));
    }

    /// Takes in the window of sound that ends at `now`, and plays a frame of some seconds.
    pub fn hear(&mut self, window: &[f64], now: f64, seconds: f64) {
        if !self.is_paused {
            self.follower.hear(&self.solo, window, now, self.sequencer.own_sound(now), self.timing.tempo);
        }
        self.play(now, seconds);
    }

    /// Plays a frame, given all the input up to `now`.
    pub fn play(&mut self, now: f64, seconds: f64) {
        let time = now + self.latency;
        self.played_until = time + seconds;
        if self.is_paused {
            return;
        }
        self.follower.wait(now);
        self.take_moves(now, time);
        let Follower { last_sound, is_lost, .. } = self.follower;
        let soloist = Soloist { is_sounding: self.follower.is_sounding(now), last_sound, is_lost };
        let (from, next) = (self.timing.place, self.timing.next);
        let speed = self.timing.advance(&self.solo, soloist, time, seconds);
        self.sequencer.fill_in(self.timing.activity == Activity::FillingIn, time);
        if self.timing.next != next && !soloist.is_sounding {
            self.follower.expect(&self.solo, self.timing.next, now, self.timing.tempo);
        }
        // A chord that the soloist holds is held with them, and released when they breathe.
        let held = self.timing.held_chord(&self.solo);
        if let Some(end) = held.filter(|end| !soloist.is_sounding && from >= end - TOGETHER - FRAME) {
            self.sequencer.stop_until(end + TOGETHER, time);
        }
        let motion = Motion { time, from, to: self.timing.place, speed };
        self.sequencer.advance(motion, held.filter(|_| soloist.is_sounding));
    }

    fn take_moves(&mut self, now: f64, time: f64) {
        let mut leap = None;
        for heard in std::mem::take(&mut self.follower.moves) {
            if self.follower.is_lost {
                continue;
            }
            leap = leap.max(self.timing.follow(&self.solo, heard));
            if heard.kind == MoveKind::Correction {
                continue;
            }
            let speed = 1.0 / self.timing.tempo.pace();
            self.heard.extend(self.solo.chords[heard.chord].notes.clone().map(|index| {
                let ScoreNote { bar, key, beat, tempo, .. } = self.solo.notes[index];
                HeardNote {
                    note: index + 1,
                    bar,
                    key,
                    beat,
                    onset: heard.onset,
                    decided: now,
                    tempo: tempo * speed,
                }
            }));
        }
        self.sequencer.fill_in(self.timing.activity == Activity::FillingIn, time);
        match leap {
            Some(Leap::Jump) => self.sequencer.jump(self.timing.place, time, true),
            Some(Leap::CatchUp) => self.sequencer.catch_up(self.timing.place, time),
            None => {}
        }
    }
}

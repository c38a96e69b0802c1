//! Scores, a synthetic soloist, and a room with a loudspeaker in it.

use std::f64::consts::TAU;

use muvm_scores::accompanist::{Accompanist, Activity, HeardNote, Settings};
use muvm_scores::midi::Message;
use muvm_scores::{Input, Options, Performance, TimedMessage, load};
use muvm_source::Sources;

pub const RATE: f64 = 16_000.0;

/// Eight bars with repeated notes, quavers and leaps. No three notes in a row come twice.
pub const TUNE: &str = "4g4 g a b | c8 b a g fis4 d | e e e8 fis g4 | a8 d cis b a4 a | \
                        d fis, g8 e c'4 | b4 dis, e g8 a | bes4 a8 f ees4 c' | d,8 g fis a g2";
/// Quavers throughout, so that the accompaniment always has a pulse.
pub const QUAVERS: &str = "$rep!8!<3g8 4d 3b 4d 3a 4c 3fis 4c >;";

pub fn performance(text: &str) -> Performance {
    let (mut sources, mut diagnostics) = (Sources::default(), Vec::new());
    let file = sources.add("test.mus", None, text.into()).unwrap();
    let score = load(Input::Mus(&[file]), &Options::default(), &mut sources, &mut diagnostics);
    assert_eq!(diagnostics, []);
    score.unwrap().into_performance().unwrap()
}

/// A score in 4/4, whose solo is part 1 and whose accompaniment is part 2.
pub fn score_with(conductor: &str, solo: &str, other: &str) -> Performance {
    performance(&format!("\\score \"t\" [ \\conductor ({conductor}) \\solo ({solo}) \\part ({other}) ]"))
}

/// The same at 120 crotchets a minute.
pub fn score(solo: &str, other: &str) -> Performance {
    score_with("\\timesig(4 4) s1 |", solo, other)
}

/// A note as the soloist plays it.
#[derive(Clone, Copy, Debug)]
pub struct Played {
    /// Its number in the part from 1, or 0 for a mistake.
    pub note: usize,
    pub onset: f64,
    pub end: f64,
    pub pitch: f64,
}

/// The solo part, with each written second played at the time that `warp` gives.
pub fn play(performance: &Performance, warp: impl Fn(f64) -> f64) -> Vec<Played> {
    let mut notes: Vec<_> = performance.written_notes().filter(|note| note.part == 1).collect();
    notes.sort_by(|a, b| a.start.total_cmp(&b.start).then(a.key.cmp(&b.key)));
    let played = notes.iter().zip(1..).map(|(written, note)| Played {
        note,
        onset: warp(written.start),
        end: warp(written.end),
        pitch: written.key.into(),
    });
    played.collect()
}

/// A tempo that swings by a tenth each way, after a second's silence.
pub fn rubato(written: f64) -> f64 {
    1.0 + 1.1 * written + 0.12 * (written * 0.9).sin()
}

/// These notes, moved so that the first begins at a time.
pub fn starting_at(notes: &[Played], time: f64) -> Vec<Played> {
    let shift = time - notes[0].onset;
    notes.iter().map(|note| Played { onset: note.onset + shift, end: note.end + shift, ..*note }).collect()
}

fn hertz(pitch: f64) -> f64 {
    440.0 * ((pitch - 69.0) / 12.0).exp2()
}

/// A nasal FM voice with a weak fundamental, a scoop into each note, vibrato, and tremolo with it.
pub fn sing(notes: &[Played], seconds_after: f64) -> Vec<f64> {
    let end = notes.iter().map(|note| note.end).fold(0.0, f64::max);
    let mut samples = vec![0.0; ((end + 0.2 + seconds_after) * RATE) as usize];
    for (index, note) in notes.iter().enumerate() {
        let (level, mut phase) = (0.1 * (1.0 + 0.3 * (index as f64 * 2.4).sin()), 0.0);
        let first = (note.onset * RATE) as usize;
        for (count, sample) in samples[first..((note.end + 0.1) * RATE) as usize].iter_mut().enumerate() {
            let age = count as f64 / RATE;
            let vibrato = (TAU * 5.7 * age).sin() * (age / 0.2).min(1.0);
            phase += TAU * hertz(note.pitch + 0.3 * vibrato - 0.6 * (-age / 0.02).exp()) / RATE;
            let release = (-(age - (note.end - note.onset)).max(0.0) / 0.015).exp();
            let envelope = (age / 0.03).min(1.0) * release * (1.0 + 0.1 * vibrato);
            *sample += level * envelope * (2.0 * phase + 1.3 * phase.sin()).sin();
        }
    }
    samples
}

/// Adds hiss and mains hum, this many decibels under the voice of [`sing`].
pub fn add_noise(samples: &mut [f64], decibels: f64) {
    let (mut random, level) = (fastrand::Rng::with_seed(7), 0.07 * 10_f64.powf(-decibels / 20.0));
    for (index, sample) in samples.iter_mut().enumerate() {
        *sample += level * (3.2 * (random.f64() - 0.5) + 0.5 * (TAU * 150.0 * index as f64 / RATE).sin());
    }
}

pub fn accompanist(performance: &Performance, settings: Settings) -> Accompanist {
    Accompanist::new(performance, &[], settings, &mut Vec::new()).unwrap()
}

pub fn microphone() -> Settings {
    Settings { rate: Some(RATE), ..Settings::default() }
}

pub struct Outcome {
    pub accompanist: Accompanist,
    pub heard: Vec<HeardNote>,
    pub messages: Vec<TimedMessage>,
    /// What the accompanist was doing at each tenth of a second.
    pub activities: Vec<Activity>,
}

/// Plays a take to an accompanist. With `leak`, its notes reach the microphone that many decibels under the voice.
pub fn rehearse_with(
    performance: &Performance,
    take: &[f64],
    settings: Settings,
    leak: Option<f64>,
) -> Outcome {
    const BLOCK: usize = 160;
    let mut accompanist = accompanist(performance, settings);
    let (mut messages, mut activities) = (Vec::new(), Vec::new());
    // The loudspeaker's notes: channel and key, level, start and end.
    let mut voices: Vec<((u8, u8), f64, f64, f64)> = Vec::new();
    for (index, block) in take.chunks(BLOCK).enumerate() {
        let now = (index * BLOCK) as f64 / RATE;
        voices.retain(|voice| voice.3 > now - 0.5);
        let speaker = |time: f64| -> f64 {
            let sound = voices.iter().filter(|voice| voice.2 < time).map(|&((_, key), level, start, end)| {
                let phase = TAU * hertz(key.into()) * (time - start);
                level * (-(time - end).max(0.0) / 0.08).exp() * (phase.sin() + 0.5 * (2.0 * phase).sin())
            });
            leak.map_or(0.0, |decibels| 0.08 * 10_f64.powf(-decibels / 20.0) * sound.sum::<f64>())
        };
        let heard = block.iter().enumerate().map(|(at, sample)| sample + speaker(now + at as f64 / RATE));
        accompanist.hear(&heard.collect::<Vec<_>>());
        for timed in accompanist.take_messages() {
            match timed.message {
                Message::NoteOn { channel, key, velocity } => {
                    let level = (f64::from(velocity) / 89.0).powi(2);
                    voices.push(((channel, key), level, timed.seconds, f64::INFINITY));
                }
                Message::NoteOff { channel, key } => {
                    let named = voices.iter_mut().filter(|voice| voice.0 == (channel, key));
                    named.for_each(|voice| voice.3 = voice.3.min(timed.seconds));
                }
                _ => {}
            }
            messages.push(timed);
        }
        activities.extend((index % 10 == 0).then(|| accompanist.status().activity));
    }
    assert!(messages.is_sorted_by(|a, b| a.seconds <= b.seconds));
    Outcome { heard: accompanist.take_heard(), accompanist, messages, activities }
}

pub fn rehearse(performance: &Performance, take: &[f64]) -> Outcome {
    rehearse_with(performance, take, microphone(), None)
}

impl Outcome {
    /// Whether the follower moved to this note within so many seconds of its onset.
    pub fn found(&self, played: &Played, within: f64) -> bool {
        self.heard
            .iter()
            .any(|heard| heard.note == played.note && (heard.decided - played.onset).abs() <= within)
    }

    /// The share of the right notes that were found so.
    pub fn share_found(&self, notes: &[Played], within: f64) -> f64 {
        let right = || notes.iter().filter(|played| played.note > 0);
        right().filter(|played| self.found(played, within)).count() as f64 / right().count() as f64
    }

    /// The time, key and velocity of each note of a part.
    pub fn notes(&self, part: usize) -> Vec<(f64, u8, u8)> {
        note_ons(&self.messages, part)
    }

    /// For each solo note, the seconds by which the nearest accompanying note came after it.
    pub fn asynchronies(&self, notes: &[Played]) -> Vec<f64> {
        let struck = self.notes(2);
        let nearest = |played: &Played| {
            struck
                .iter()
                .map(|note| note.0 - played.onset)
                .min_by(|a, b| a.abs().total_cmp(&b.abs()))
                .unwrap()
        };
        notes.iter().map(nearest).collect()
    }

    pub fn activity_at(&self, seconds: f64) -> Activity {
        self.activities[(seconds * 10.0) as usize]
    }
}

pub fn note_ons(messages: &[TimedMessage], part: usize) -> Vec<(f64, u8, u8)> {
    let note = |timed: &TimedMessage| match timed.message {
        Message::NoteOn { key, velocity, .. } if timed.part == part => Some((timed.seconds, key, velocity)),
        _ => None,
    };
    messages.iter().filter_map(note).collect()
}

/// The keys of a part as it is written.
pub fn written_keys(performance: &Performance, part: usize) -> Vec<u8> {
    keys(&note_ons(&performance.messages(&mut Vec::new()).unwrap(), part))
}

pub fn keys(notes: &[(f64, u8, u8)]) -> Vec<u8> {
    notes.iter().map(|note| note.1).collect()
}

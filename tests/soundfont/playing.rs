//! Plays MIDI messages on a font, and measures the sound.

use std::f64::consts::FRAC_1_SQRT_2;
use std::ops::Range;

use muvm::{Diagnostic, Engine, Error, Observer, Options, Piece, Source};
use tempfile::NamedTempFile;

use crate::build::Font;

pub const RATE: f64 = 16_000.0;
/// The peak of a built font's sine in the centre, with nothing to turn it down: half of full scale, the synthesiser's
/// gain of 0.2, equal-power panning, and the 1.5 dB of a filter with no resonance.
pub const FULL_LEVEL: f64 = 0.5 * 0.2 * FRAC_1_SQRT_2 * 1.189_207_115;

/// Messages with their seconds.
#[derive(Clone)]
pub struct Song(pub Vec<(f64, Vec<u8>)>);

impl Song {
    /// Channels 1 and 10 are at full volume, with no reverberation.
    pub fn new() -> Song {
        Song(
            [[0xB0, 7, 127], [0xB0, 91, 0], [0xB9, 7, 127], [0xB9, 91, 0]]
                .map(|bytes| (0.0, bytes.to_vec()))
                .to_vec(),
        )
    }

    /// Key 69 at full velocity.
    pub fn held(seconds: f64) -> Song {
        Song::new().note(0.0..seconds, 69, 127)
    }

    pub fn send(mut self, seconds: f64, bytes: &[u8]) -> Song {
        self.0.push((seconds, bytes.to_vec()));
        self.0.sort_by(|a, b| a.0.total_cmp(&b.0));
        self
    }

    pub fn note(self, seconds: Range<f64>, key: u8, velocity: u8) -> Song {
        self.send(seconds.start, &[0x90, key, velocity]).send(seconds.end, &[0x80, key, 0])
    }

    pub fn drum(self, seconds: Range<f64>, key: u8) -> Song {
        self.send(seconds.start, &[0x99, key, 127]).send(seconds.end, &[0x89, key, 0])
    }

    /// A MIDI file whose tick is a millisecond.
    pub fn bytes(&self) -> Vec<u8> {
        let (mut track, mut now) = (Vec::new(), 0);
        for (seconds, message) in &self.0 {
            let tick = (seconds * 1000.0).round() as u32;
            track.extend([0x80 | ((tick - now) >> 7) as u8, (tick - now) as u8 & 127].iter().chain(message));
            now = tick;
        }
        track.extend([0, 0xFF, 0x2F, 0]);
        [&b"MThd\0\0\0\x06\0\0\0\x01\x01\xF4MTrk"[..], &(track.len() as u32).to_be_bytes(), &track].concat()
    }

    pub fn source(&self) -> Source {
        Source::new("song.mid", self.bytes())
    }
}

#[derive(Default)]
pub struct Take {
    pub left: Vec<f64>,
    pub right: Vec<f64>,
    pub warnings: Vec<String>,
}

impl Observer for Take {
    fn warn(&mut self, warning: &Diagnostic) {
        self.warnings.push(warning.message.clone());
    }
}

/// Options that name a font of these bytes, which lasts as long as the file.
pub fn options_for(font: &[u8]) -> (Options, NamedTempFile) {
    let (mut options, file) = (Options::default(), NamedTempFile::new().unwrap());
    std::fs::write(&file, font).unwrap();
    (options.sample_rate, options.score.soundfont) = (Some(RATE), Some(file.path().to_owned()));
    (options, file)
}

pub fn render(sources: &[Source], options: &Options) -> Result<Take, Error> {
    let mut take = Take::default();
    let sound = Piece::new(sources.to_vec(), options).render(&mut take)?;
    assert_eq!(sound.channels, 2);
    Ok(Take { warnings: take.warnings, ..Take::of(&sound.samples) })
}

/// On both engines, which must agree.
pub fn play(font: &Font, song: &Song) -> Take {
    let (mut options, _file) = options_for(&font.bytes());
    let [native, reference] = [Engine::EagerJit, Engine::Vm].map(|engine| {
        options.engine = engine;
        render(&[song.source()], &options).unwrap()
    });
    assert_eq!(native.left.len(), reference.left.len());
    assert!(native.distance(&reference) < 1e-9);
    native
}

fn during(channel: &[f64], seconds: Range<f64>) -> &[f64] {
    &channel[(seconds.start * RATE) as usize..(seconds.end * RATE) as usize]
}

/// That of a sine of this power, in decibels from [`FULL_LEVEL`].
pub fn level(channel: &[f64], seconds: Range<f64>) -> f64 {
    let samples = during(channel, seconds);
    10.0 * (2.0 * samples.iter().map(|x| x * x).sum::<f64>() / samples.len() as f64 / FULL_LEVEL.powi(2))
        .log10()
}

impl Take {
    pub fn of(frames: &[f64]) -> Take {
        let (left, right) = frames.chunks(2).map(|frame| (frame[0], frame[1])).unzip();
        Take { left, right, warnings: Vec::new() }
    }

    /// Of the left channel, in the 25 ms round this second.
    pub fn level_at(&self, seconds: f64) -> f64 {
        level(&self.left, seconds - 0.0125..seconds + 0.0125)
    }

    /// The pitch of a sine in cents above 440 Hz, from where it rises through 0.
    pub fn cents(&self, seconds: Range<f64>) -> f64 {
        let pairs = during(&self.left, seconds).windows(2).enumerate();
        let rises = pairs.filter(|(_, pair)| pair[0] < 0.0 && pair[1] >= 0.0);
        let times: Vec<f64> = rises.map(|(n, pair)| n as f64 + pair[0] / (pair[0] - pair[1])).collect();
        1200.0 * (RATE * (times.len() - 1) as f64 / (times[times.len() - 1] - times[0]) / 440.0).log2()
    }

    /// The greatest difference in the samples that both have.
    pub fn distance(&self, other: &Take) -> f64 {
        let pairs = self.left.iter().zip(&other.left).chain(self.right.iter().zip(&other.right));
        pairs.map(|(x, y)| (x - y).abs()).fold(0.0, f64::max)
    }
}

#[track_caller]
pub fn assert_near(found: f64, expected: f64, within: f64) {
    assert!((found - expected).abs() <= within, "{found} is not within {within} of {expected}");
}

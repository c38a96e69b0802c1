//! Turns sound into evidence for each key, allowing for the soloist's tuning and for the accompaniment's leak.

use super::levels::{Levels, OwnSound};
use super::running_mean::{FRAME, RunningMean};
use super::solo::{Chord, SoloPart};
use crate::pitch::PitchAnalyzer;

const KEYS: usize = 128;
/// A pitch this many semitones from a key gives it about a third of its clarity, or more until the tuning is known.
const TOLERANCE: f64 = 0.7;
/// The most semitones that a soloist is taken to be out of tune.
const MOST_DETUNING: f64 = 0.85;
/// The share of its clarity that a pitch gives to the keys an octave away.
const OCTAVE_SHARE: f64 = 0.8;
/// The fit of a key whose sound may be either the accompaniment's or the soloist's.
const NEUTRAL_FIT: f64 = 0.3;
/// The frames in which an attack is looked for.
const ATTACK_FRAMES: usize = 7;
pub const ATTACK_SECONDS: f64 = (ATTACK_FRAMES + 2) as f64 * FRAME;
/// The decibels that a key's level loses when its clarity falls to a tenth.
const CLARITY_WEIGHT: f64 = 30.0;
/// The rise in level that is as likely within a note as at its start is `LEAST_ATTACK` decibels, plus `UNSTEADINESS`
/// times the mean rise within this soloist's held notes.
const LEAST_ATTACK: f64 = 1.5;
const UNSTEADINESS: f64 = 2.0;
/// The odds of a new note go with this power of the attack, within bounds.
const ATTACK_POWER: f64 = 6.0;
const LEAST_ODDS: f64 = 0.005;
const MOST_ODDS: f64 = 60.0;
/// A fit above this is a note, and not noise or a change between notes.
pub const CLEAR_FIT: f64 = 0.55;

/// What one frame says.
pub struct Evidence {
    /// How well the sound fits each key, from 0 to 1.
    pub fit: [f64; KEYS],
    /// The key that fits best.
    pub best: u8,
    /// The level of each key's partials in this frame and those before it, in decibels, the latest first.
    levels: [[f64; KEYS]; ATTACK_FRAMES],
    /// The mean of the attacks within notes.
    wavering: RunningMean,
}

impl Evidence {
    pub fn best_fit(&self) -> f64 {
        self.fit[usize::from(self.best)]
    }

    pub fn fit_of(&self, chord: &Chord) -> f64 {
        chord.keys().map(|key| self.fit[usize::from(key)]).fold(0.0, f64::max)
    }

    /// How many decibels a key has just risen, which tells a repeated note from a held one.
    fn attack(&self, key: u8) -> f64 {
        let levels = self.levels.iter().map(|frame| frame[usize::from(key)]);
        self.levels[0][usize::from(key)] - levels.fold(f64::INFINITY, f64::min)
    }

    /// How much likelier a key's attack is at the start of a note than within one.
    pub fn attack_odds(&self, key: u8) -> f64 {
        let neutral = LEAST_ATTACK + UNSTEADINESS * self.wavering.mean;
        (self.attack(key) / neutral).powf(ATTACK_POWER).clamp(LEAST_ODDS, MOST_ODDS)
    }
}

pub struct Listener {
    analyzer: PitchAnalyzer,
    pub evidence: Evidence,
    pub levels: Levels,
    /// The pitch that fits best, in semitones, before the tuning is allowed for.
    pitch: f64,
    /// The clarity of the clearest pitch.
    clarity: f64,
    /// How many semitones sharp the soloist plays, and how many octaves above the part.
    tuning: RunningMean,
    octaves: RunningMean,
    frames: usize,
}

impl Listener {
    pub fn new(rate: f64, solo: &SoloPart) -> Listener {
        // The analysis reaches a tone under the lowest note, and at least to 110 Hz for a man who sings a treble part.
        let lowest = solo.notes.iter().map(|note| note.key).min().unwrap_or(60);
        let lowest = (440.0 * ((f64::from(lowest) - 71.0) / 12.0).exp2()).min(110.0);
        let wavering = RunningMean { mean: 1.0, count: 20.0 };
        Listener {
            analyzer: PitchAnalyzer::new(rate, lowest),
            evidence: Evidence { fit: [0.0; KEYS], best: 0, levels: [[0.0; KEYS]; ATTACK_FRAMES], wavering },
            levels: Levels::new(),
            pitch: 0.0,
            clarity: 0.0,
            // Each mean starts with the weight of some frames at 0, so that a slide into the first note does not set
            // it.
            tuning: RunningMean { mean: 0.0, count: 3.0 },
            octaves: RunningMean { mean: 0.0, count: 15.0 },
            frames: 0,
        }
    }

    pub fn window_length(&self) -> usize {
        self.analyzer.window_length()
    }

    /// Analyses the latest window.
    pub fn listen(&mut self, window: &[f64], own: OwnSound, is_soloist_absent: bool) {
        let analysis = self.analyzer.analyze(window);
        let presence = self.levels.measure(analysis.level, own, is_soloist_absent);
        let tolerance = TOLERANCE + 1.0 / self.tuning.count;
        let mut clarity = [0.0_f64; KEYS];
        let Evidence { fit, best, levels, .. } = &mut self.evidence;
        fit.fill(0.0);
        *best = 0;
        for candidate in &analysis.candidates {
            let pitch = 69.0 + 12.0 * (candidate.hertz / 440.0).log2();
            let tuned = (pitch - self.tuning.mean - 12.0 * self.octaves.mean.round()).clamp(12.0, 114.0);
            for key in [tuned as usize, tuned as usize + 1] {
                let near = candidate.clarity * (-((tuned - key as f64) / tolerance).powi(4)).exp();
                let is_own = own.pitch_classes >> (key % 12) & 1 == 1;
                let doubt = 1.0 - if is_own { presence.over_own_key } else { presence.over_other_key };
                let heard = (near - doubt * (near - NEUTRAL_FIT).max(0.0)) * presence.over_silence;
                if heard > fit[usize::from(*best)] {
                    (*best, self.pitch) = (key as u8, pitch);
                }
                for (key, share) in [(key, 1.0), (key - 12, OCTAVE_SHARE), (key + 12, OCTAVE_SHARE)] {
                    fit[key] = fit[key].max(heard * share);
                    clarity[key] = clarity[key].max(near * share);
                }
            }
        }
        self.clarity = analysis.best().map_or(0.0, |best| best.clarity);
        levels.rotate_right(1);
        levels[0] = clarity.map(|clarity| analysis.level + CLARITY_WEIGHT * clarity.max(0.2).log10());
        // A sound that was there from the start, such as a hum, has no attack.
        self.frames += 1;
        if self.frames <= ATTACK_FRAMES {
            *levels = [levels[0]; ATTACK_FRAMES];
        }
    }

    /// Learns the soloist's tuning, level and steadiness from a frame in which they are known to play
    /// this chord. `age` is the seconds since it began.
    pub fn learn_soloist(&mut self, chord: &Chord, age: f64) {
        let intervals = chord.keys().map(|key| self.pitch - f64::from(key));
        let interval = intervals.min_by(|a, b| a.abs().total_cmp(&b.abs())).unwrap_or(0.0);
        let octaves = (interval / 12.0).round();
        let error = interval - 12.0 * octaves;
        if self.evidence.best_fit() > CLEAR_FIT && (error - self.tuning.mean).abs() < MOST_DETUNING {
            self.tuning.add(error, 3.0);
            self.tuning.mean = self.tuning.mean.clamp(-MOST_DETUNING, MOST_DETUNING);
            self.octaves.add(octaves.clamp(-1.0, 1.0), 3.0);
            let is_steady = age > 0.15;
            self.levels.learn_soloist(is_steady.then_some(self.clarity));
            if is_steady {
                let attack = self.evidence.attack(self.evidence.best).min(5.0);
                self.evidence.wavering.add(attack, 3.0);
            }
        }
    }
}

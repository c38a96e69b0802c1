//! The levels, in decibels, that tell the soloist from silence and from the *leak*: the accompaniment as the
//! microphone hears it.

use super::running_mean::RunningMean;

/// Sound this far under the soloist's usual level is taken for silence, as is any under `SILENCE`.
const DYNAMIC_RANGE: f64 = 25.0;
const SILENCE: f64 = -75.0;
/// A key that the accompaniment is playing must be this far over the leak to count as the soloist's, or further if
/// the soloist was absent.
const LEAK_MARGIN: f64 = 2.0;
const RETURN_MARGIN: f64 = 6.0;
/// However loud the leak, a sound this near to the soloist's usual level may be theirs.
const LEAST_LEAD: f64 = 3.0;
/// The leak's estimate is kept within this much of the level of any frame in which the accompaniment plays.
const LEAK_RANGE: f64 = 15.0;
/// The leak is learnt from this many frames ago, so that a soloist's soft entry is not taken for it.
const LEAK_DELAY: usize = 20;

/// What the accompaniment is playing, which the microphone may hear too.
#[derive(Clone, Copy, Default)]
pub struct OwnSound {
    /// A bit for each pitch class that is sounding, or still rings in the room.
    pub pitch_classes: u16,
    pub is_sounding: bool,
}

/// The probabilities that a frame's level is above silence, and above the leak.
#[derive(Clone, Copy)]
pub struct Presence {
    pub over_silence: f64,
    /// Above the leak: for a key of a pitch class that the accompaniment is playing, and for any other key.
    pub over_own_key: f64,
    pub over_other_key: f64,
}

pub struct Levels {
    /// The levels of the last frames, the latest first.
    recent: [f64; LEAK_DELAY],
    soloist: RunningMean,
    /// The level of all other sound while the soloist plays.
    residue: RunningMean,
    /// The leak's level, and the number of frames in which it was measured.
    leak: Option<f64>,
    leak_frames: f64,
    /// For how many frames in a row the accompaniment has been sounding.
    own_frames: usize,
}

impl Levels {
    pub fn new() -> Levels {
        let (soloist, residue) = Default::default();
        Levels {
            recent: [SILENCE; LEAK_DELAY],
            soloist,
            residue,
            leak: None,
            leak_frames: 0.0,
            own_frames: 0,
        }
    }

    /// The level above which a sound cannot be the leak.
    fn leak_threshold(&self, margin: f64) -> f64 {
        match (self.leak, self.soloist.get()) {
            (leak, Some(soloist)) => {
                let residue = self.residue.get().unwrap_or(SILENCE);
                (leak.unwrap_or(SILENCE).max(residue) + margin).min(soloist - LEAST_LEAD)
            }
            (leak, None) => leak.map_or(f64::INFINITY, |leak| leak + margin),
        }
    }

    /// Takes in a frame's level.
    pub fn measure(&mut self, level: f64, own: OwnSound, is_soloist_absent: bool) -> Presence {
        self.own_frames = if own.is_sounding { self.own_frames + 1 } else { 0 };
        self.recent.rotate_right(1);
        self.recent[0] = level;
        if let Some(leak) = self.leak.as_mut().filter(|_| self.own_frames > LEAK_DELAY) {
            *leak -= (*leak - level - LEAK_RANGE).clamp(0.0, 0.5);
        }
        let above = |threshold: f64| 1.0 / (1.0 + ((threshold - level) / 1.5).exp());
        let floor = self.soloist.get().map_or(SILENCE, |soloist| (soloist - DYNAMIC_RANGE).max(SILENCE));
        let over_silence = above(floor);
        if is_soloist_absent && own.pitch_classes != 0 {
            // The accompaniment's chords also suggest pitches that are not in them, and with nothing else sounding
            // even weak evidence would add up. So a frame that is no louder than the leak counts against any key.
            let over_other_key = above(self.leak_threshold((LEAK_MARGIN + RETURN_MARGIN) / 2.0));
            let over_own_key = above(self.leak_threshold(RETURN_MARGIN));
            Presence {
                over_silence: over_silence * (1.0 + over_other_key) / 2.0,
                over_own_key,
                over_other_key,
            }
        } else {
            Presence {
                over_silence,
                over_own_key: above(self.leak_threshold(LEAK_MARGIN)),
                over_other_key: 1.0,
            }
        }
    }

    /// Learns from a frame in which the soloist plays. `clarity` is given once their note is steady.
    pub fn learn_soloist(&mut self, clarity: Option<f64>) {
        self.soloist.add(self.recent[0], 2.0);
        if let Some(clarity) = clarity {
            self.residue.add(self.recent[0] + 10.0 * (1.0 - clarity).max(0.01).log10(), 2.0);
        }
    }

    /// Learns from a frame in which the soloist does not play.
    pub fn learn_leak(&mut self) {
        let is_introduction = self.soloist.get().is_none();
        let delay = if is_introduction { 0 } else { LEAK_DELAY - 1 };
        if self.own_frames <= delay {
            return;
        }
        self.leak_frames += 1.0;
        let (level, step) = (self.recent[delay], (60.0 / self.leak_frames).max(0.2));
        let leak = self.leak.unwrap_or(level);
        // The leak jumps to the level of the accompaniment's first note. After that it steps up nine times as far as
        // down, so it settles at the 90th percentile of the frames' levels.
        let rise = if is_introduction && self.leak_frames < 40.0 { f64::INFINITY } else { 0.9 * step };
        self.leak = Some(leak + (level - leak).clamp(-0.1 * step, rise));
    }
}

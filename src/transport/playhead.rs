//! Where in a score playing has got to.

/// Joins a score's seconds to those of a device's clock.
#[derive(Clone, Copy, Debug)]
pub struct Playhead {
    /// A second of the score, and the second on the clock at which it is played.
    anchor: (f64, f64),
    /// In percent.
    pub speed: u32,
    pub is_paused: bool,
}

impl Playhead {
    pub fn new(position: f64, clock: f64) -> Playhead {
        Playhead { anchor: (position, clock), speed: 100, is_paused: false }
    }

    /// The second of the score at this second on the clock, or where it will go on from if that is still to come.
    pub fn position(&self, clock: f64) -> f64 {
        let elapsed = if self.is_paused { 0.0 } else { (clock - self.anchor.1).max(0.0) };
        self.anchor.0 + elapsed * f64::from(self.speed) / 100.0
    }

    /// The second on the clock at which this second of the score is played.
    pub fn clock(&self, position: f64) -> f64 {
        self.anchor.1 + self.stretched((position - self.anchor.0).max(0.0))
    }

    /// How long so many seconds of the score take.
    pub fn stretched(&self, seconds: f64) -> f64 {
        seconds * 100.0 / f64::from(self.speed)
    }

    pub fn place(&mut self, position: f64, clock: f64) {
        self.anchor = (position, clock);
    }
}

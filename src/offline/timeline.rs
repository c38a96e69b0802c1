//! Lays sounds end to end, and finds the wanted stretch in each.

use std::ops::Range;

/// Where the sounds so far have reached. Samples are counted whole, so that slices meet exactly.
#[derive(Default)]
pub struct Timeline {
    from: f64,
    to: Option<f64>,
    /// The seconds before the present rate began.
    seconds: f64,
    rate: f64,
    samples: u64,
}

/// One sound's place in the piece.
pub struct Placement {
    pub rate: f64,
    pub start_seconds: f64,
    /// The wanted samples, counted from the sound's start. They may lie beyond its end.
    pub heard: Range<u64>,
}

impl Timeline {
    /// An empty timeline, on which the stretch between these seconds is wanted.
    pub fn new(from: f64, to: Option<f64>) -> Timeline {
        Timeline { from, to, ..Timeline::default() }
    }

    pub fn append(&mut self, rate: f64, samples: u64) -> Placement {
        if rate != self.rate {
            self.seconds += if self.samples > 0 { self.samples as f64 / self.rate } else { 0.0 };
            (self.rate, self.samples) = (rate, 0);
        }
        let sample = |time: f64| (((time - self.seconds) * rate).round() as u64).saturating_sub(self.samples);
        let heard = sample(self.from)..self.to.map_or(u64::MAX, sample);
        let start_seconds = self.seconds + self.samples as f64 / rate;
        self.samples += samples;
        Placement { rate, start_seconds, heard }
    }

    /// Gives the last sound a new length.
    pub fn lengthen(&mut self, last: &Placement, samples: u64) {
        self.samples = ((last.start_seconds - self.seconds) * self.rate).round() as u64 + samples;
    }
}

impl Placement {
    /// The piece's time at one of the sound's samples.
    pub fn time(&self, sample: u64) -> f64 {
        self.start_seconds + sample as f64 / self.rate
    }

    /// How many frames are wanted of a sound of this length.
    pub fn frames_heard(&self, length: u64) -> u64 {
        self.heard.end.min(length).saturating_sub(self.heard.start)
    }
}

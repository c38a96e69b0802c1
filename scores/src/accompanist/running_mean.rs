//! The mean of a value that is measured once a frame.

/// Seconds from one frame to the next.
pub const FRAME: f64 = 0.01;

/// A mean that follows its first values at once, and later ones with a time constant.
#[derive(Default)]
pub struct RunningMean {
    pub mean: f64,
    /// The number of frames that the mean has the weight of.
    pub count: f64,
}

impl RunningMean {
    pub fn add(&mut self, value: f64, seconds: f64) {
        self.count = (self.count + 1.0).min(seconds / FRAME);
        self.mean += (value - self.mean) / self.count;
    }

    pub fn get(&self) -> Option<f64> {
        (self.count > 0.0).then_some(self.mean)
    }
}

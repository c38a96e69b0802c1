//! A Kalman filter that relates places in the score to real time.

/// The standard deviation of the pace before anything is heard. It covers half to double the written tempo.
const FIRST_PACE_DEVIATION: f64 = 0.4;
/// The standard deviation of an onset about the player's own beat, in seconds.
const JITTER: f64 = 0.03;
/// How far the beat and the pace wander, as standard deviations after one second.
const BEAT_DRIFT: f64 = 0.035;
const PACE_DRIFT: f64 = 0.025;
/// An onset this many standard deviations out is a pause or a slip, and says little about the tempo.
const OUTLIER: f64 = 3.0;
/// What an outlier adds to the pace's relative deviation, so that a real change of tempo is soon believed.
const OUTLIER_DOUBT: f64 = 0.06;
const SECOND_OUTLIER_DOUBT: f64 = 0.4;
const PACES: std::ops::RangeInclusive<f64> = 0.25..=4.0;

#[derive(Clone, Copy, Debug)]
pub struct TempoFilter {
    /// A place in the score, and the time at which it was reached.
    place: f64,
    time: f64,
    /// Real seconds for each written second: 2 is half the written tempo.
    pace: f64,
    time_variance: f64,
    covariance: f64,
    pace_variance: f64,
    /// The direction of the last onset if it was an outlier, and otherwise 0.
    last_outlier: f64,
}

impl TempoFilter {
    pub fn new(place: f64, time: f64) -> TempoFilter {
        TempoFilter {
            place,
            time,
            pace: 1.0,
            time_variance: JITTER * JITTER,
            covariance: 0.0,
            pace_variance: FIRST_PACE_DEVIATION * FIRST_PACE_DEVIATION,
            last_outlier: 0.0,
        }
    }

    pub fn pace(&self) -> f64 {
        self.pace
    }

    /// The pace's standard deviation, as a share of it.
    pub fn pace_doubt(&self) -> f64 {
        self.pace_variance.sqrt() / self.pace
    }

    /// When a place is expected.
    pub fn time_of(&self, place: f64) -> f64 {
        self.time + (place - self.place) * self.pace
    }

    /// The filter carried on to a place, with nothing observed.
    fn predicted(&self, place: f64) -> TempoFilter {
        let length = place - self.place;
        let seconds = length.abs() * self.pace;
        TempoFilter {
            place,
            time: self.time_of(place),
            time_variance: self.time_variance
                + length * (2.0 * self.covariance + length * self.pace_variance)
                + BEAT_DRIFT * BEAT_DRIFT * seconds,
            covariance: self.covariance + length * self.pace_variance,
            pace_variance: self.pace_variance + (PACE_DRIFT * self.pace).powi(2) * seconds,
            ..*self
        }
    }

    /// The standard deviation of an onset at a place, in seconds.
    pub fn deviation(&self, place: f64) -> f64 {
        (self.predicted(place).time_variance + JITTER * JITTER).sqrt()
    }

    /// Fixes the time at which a place is reached, and keeps the tempo.
    pub fn restart(&mut self, place: f64, time: f64) {
        *self = TempoFilter { place, time, time_variance: JITTER * JITTER, covariance: 0.0, ..*self };
    }

    /// Multiplies the tempo from a place on.
    pub fn speed_up(&mut self, place: f64, factor: f64) {
        self.restart(place, self.time_of(place));
        self.pace = (self.pace / factor).clamp(*PACES.start(), *PACES.end());
    }

    /// Learns from an onset.
    pub fn observe(&mut self, place: f64, time: f64) {
        let (prior, variance) = (self.predicted(place), self.deviation(place).powi(2));
        let error = time - prior.time;
        if error * error > OUTLIER * OUTLIER * variance {
            if error * self.last_outlier > 0.0 {
                self.pace_variance += (SECOND_OUTLIER_DOUBT * self.pace).powi(2);
                self.last_outlier = 0.0;
                return self.observe(place, time);
            }
            self.pace_variance += (OUTLIER_DOUBT * self.pace).powi(2);
            self.last_outlier = error.signum();
            return self.restart(place, time);
        }
        let (time_gain, pace_gain) = (prior.time_variance / variance, prior.covariance / variance);
        *self = TempoFilter {
            place,
            time: prior.time + time_gain * error,
            pace: (prior.pace + pace_gain * error).clamp(*PACES.start(), *PACES.end()),
            time_variance: prior.time_variance * (1.0 - time_gain),
            covariance: prior.covariance * (1.0 - time_gain),
            pace_variance: prior.pace_variance - pace_gain * prior.covariance,
            last_outlier: 0.0,
        };
    }
}

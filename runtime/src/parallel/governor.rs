//! Decides whether to use the helper threads.
//!
//! On a busy machine a helper is often kept from its core, and waiting for it costs more than doing its share.

use std::time::Duration;

/// Speeds are compared over periods of this length.
const PERIOD: Duration = Duration::from_millis(10);
/// Periods alone before the helpers are tried again, by how many with them have been bad in a row. One may be chance.
const ALONE_AFTER: [usize; 4] = [0, 0, 3, 12];
/// Periods, for each helper, before working alone is tried again once it has been slower.
const PERIODS_BEFORE_RETRY: usize = 32;

#[derive(Default)]
pub struct ThreadGovernor {
    samples: usize,
    taken: Duration,
    waited: Duration,
    /// Seconds a sample in the last period with helpers.
    shared_cost: f64,
    /// Seconds a sample in the last block.
    latest_cost: f64,
    /// Which period alone this is, from 1, or else 0.
    alone: usize,
    bad_periods: usize,
    until_retry: usize,
}

impl ThreadGovernor {
    pub fn time_for(&self, samples: usize) -> Duration {
        Duration::from_secs_f64(self.latest_cost * samples as f64)
    }

    pub fn shares(&self) -> bool {
        self.alone == 0
    }

    /// Takes a block's work, its time, and how much of that went on waiting for helpers.
    pub fn record(&mut self, samples: usize, taken: Duration, waited: Duration, helpers: usize) {
        self.latest_cost = taken.as_secs_f64() / samples as f64;
        (self.samples, self.taken, self.waited) =
            (self.samples + samples, self.taken + taken, self.waited + waited);
        if self.taken < PERIOD {
            return;
        }
        let cost = self.taken.as_secs_f64() / self.samples as f64;
        if self.shares() {
            let is_bad = self.until_retry == 0 && 3 * self.waited > self.taken;
            self.bad_periods = if is_bad { (self.bad_periods + 1).min(ALONE_AFTER.len() - 1) } else { 0 };
            self.alone = ALONE_AFTER[self.bad_periods].min(1);
            (self.shared_cost, self.until_retry) = (cost, self.until_retry.saturating_sub(1));
        } else if cost < self.shared_cost {
            self.alone = (self.alone + 1) % (ALONE_AFTER[self.bad_periods] + 1);
        } else {
            (self.alone, self.until_retry) =
                (0, if self.alone == 1 { PERIODS_BEFORE_RETRY * helpers } else { 0 });
        }
        (self.samples, self.taken, self.waited) = Default::default();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The mean milliseconds of a block that takes 4 alone, and with a helper 1 of work and the rest in waiting.
    fn mean_time(shared: u64) -> f64 {
        let (mut governor, mut total) = (ThreadGovernor::default(), 0);
        for _ in 0..1000 {
            let (taken, waited) = if governor.shares() { (shared, shared - 1) } else { (4, 0) };
            governor.record(100, Duration::from_millis(taken), Duration::from_millis(waited), 1);
            total += taken;
        }
        total as f64 / 1000.0
    }

    #[test]
    fn it_comes_near_the_quicker_way() {
        assert_eq!(mean_time(1), 1.0);
        assert!(mean_time(2) < 2.0 * 1.05);
        assert!(mean_time(12) < 4.0 * 1.1);
    }

    #[test]
    fn one_stall_does_not_send_the_helpers_away() {
        let mut governor = ThreadGovernor::default();
        governor.record(100, 2 * PERIOD, PERIOD, 1);
        assert!(governor.shares());
        governor.record(100, 2 * PERIOD, PERIOD, 1);
        assert!(!governor.shares());
    }
}

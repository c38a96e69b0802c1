//! From crotchets to seconds, by integrating the tempo.

use std::rc::Rc;

use super::envelope::{Envelope, Stretch, stretches};

pub struct Clock {
    /// The stretches of tempo, each with the unscaled seconds from the clock's start to its own.
    stretches: Vec<(Stretch, f64)>,
    /// The second at which the clock starts.
    origin: f64,
    /// The factor that makes a rubato take the time that its block would have taken.
    pub scale: f64,
    /// The clock for places outside this one's block.
    outer: Option<Rc<Clock>>,
}

/// The integral of 60 / tempo from the start of a stretch, where the tempo is the product of two lines.
fn seconds_into(stretch: Stretch, place: f64) -> f64 {
    let crotchets = place - stretch.start();
    let steady = 60.0 * crotchets / stretch.at(stretch.start());
    if crotchets <= 0.0 || stretch.is_level() {
        return steady;
    }
    // Rounding must not take a ramp that falls steeply to zero.
    let [a, b] = [stretch.base, stretch.percent].map(|line| (line.at(place) / line.value).max(1e-12));
    let excess = b / a - 1.0;
    let logarithm = if excess.abs() < 0.5 { libm::log1p(excess) } else { libm::log(b / a) };
    steady / a * if excess == 0.0 { 1.0 } else { logarithm / excess }
}

impl Clock {
    fn unscaled(tempo: [&Envelope; 2], start: f64, end: f64) -> Clock {
        let mut elapsed = 0.0;
        let timed = |stretch: Stretch| {
            let before = elapsed;
            elapsed += seconds_into(stretch, stretch.end);
            (stretch, before)
        };
        Clock {
            stretches: stretches(tempo, start, end).map(timed).collect(),
            origin: 0.0,
            scale: 1.0,
            outer: None,
        }
    }

    /// The conductor's clock, which runs for ever.
    pub fn strict(tempo: [&Envelope; 2]) -> Clock {
        Clock::unscaled(tempo, 0.0, f64::INFINITY)
    }

    /// A clock that agrees with `outer` at both ends, which must be apart.
    pub fn rubato(tempo: [&Envelope; 2], start: f64, end: f64, outer: Rc<Clock>) -> Clock {
        let free = Clock::unscaled(tempo, start, end);
        let origin = outer.seconds(start);
        let scale = (outer.seconds(end) - origin) / free.seconds(end);
        Clock { origin, scale, outer: Some(outer), ..free }
    }

    pub fn tempos(&self) -> usize {
        self.stretches.len()
    }

    pub fn seconds(&self, place: f64) -> f64 {
        let next = self.stretches.partition_point(|(stretch, _)| stretch.start() <= place);
        let (stretch, before) = self.stretches[next.saturating_sub(1)];
        match &self.outer {
            Some(outer) if next == 0 || place >= stretch.end => outer.seconds(place),
            _ => self.origin + self.scale * (before + seconds_into(stretch, place)),
        }
    }

    /// Steady tempos that keep time with this clock up to `end`: each one's second, and its seconds a crotchet.
    pub fn steps(&self, end: f64) -> Vec<(f64, f64)> {
        const STEPS_PER_CROTCHET: f64 = 4.0;
        const MOST_STEPS: f64 = 1e6;
        let mut steps: Vec<(f64, f64)> = Vec::new();
        let density = STEPS_PER_CROTCHET.min(MOST_STEPS / end);
        for &(stretch, before) in self.stretches.iter().take_while(|(stretch, _)| stretch.start() < end) {
            if stretch.is_level() {
                steps.push((before, 60.0 / stretch.at(stretch.start())));
                continue;
            }
            let length = stretch.end.min(end) - stretch.start();
            let count = (length * density).ceil();
            let time =
                |step: usize| before + seconds_into(stretch, stretch.start() + length * step as f64 / count);
            steps.extend(
                (0..count as usize).map(|step| (time(step), (time(step + 1) - time(step)) * count / length)),
            );
        }
        steps.dedup_by_key(|step| step.1);
        steps
    }
}

//! Turns a PLAY list's beats into seconds.

use muvm_source::Diagnostic;

use crate::number::plain;

#[derive(Clone, Copy, Debug, PartialEq)]
struct Point {
    beat: f64,
    beats_a_minute: f64,
    seconds: f64,
}

/// A tempo that runs straight from point to point, over the beats, and is steady after the last.
#[derive(Clone, Debug, PartialEq)]
pub struct TempoCurve {
    /// In order. The first is at beat 0.
    points: Vec<Point>,
}

/// The integral of 60/tempo over so many beats, while the tempo grows by `slope` a beat.
fn seconds_after(from: Point, beats: f64, slope: f64) -> f64 {
    let (steady, growth) = (beats * (60.0 / from.beats_a_minute), slope * beats / from.beats_a_minute);
    if growth == 0.0 { steady } else { steady * (libm::log1p(growth) / growth) }
}

fn slope(from: Point, to: Point) -> f64 {
    if to.beat > from.beat { (to.beats_a_minute - from.beats_a_minute) / (to.beat - from.beat) } else { 0.0 }
}

impl TempoCurve {
    /// From `TEMPO`'s arguments: pairs of beat and tempo, or one tempo alone. `speed` multiplies each tempo.
    pub(crate) fn new(numbers: &[f64], speed: f64) -> Result<TempoCurve, Diagnostic> {
        let fault = |fault: String| {
            Err(Diagnostic::error(fault)
                .help("give pairs of beat and beats a minute, as in TEMPO(0, 90, 16, 120)"))
        };
        let pairs = if let [tempo] = *numbers { &[0.0, tempo] } else { numbers };
        if !pairs.len().is_multiple_of(2) {
            return fault("TEMPO's last beat has no tempo after it".to_owned());
        }
        let mut points: Vec<Point> = Vec::new();
        for pair in pairs.chunks(2) {
            let mut point = Point { beat: pair[0], beats_a_minute: pair[1] * speed, seconds: 0.0 };
            let last = points.last().copied().unwrap_or(Point { beat: 0.0, ..point });
            if !(point.beats_a_minute > 0.0 && point.beats_a_minute.is_finite()) {
                return fault(format!("a tempo cannot be {} beats a minute", plain(pair[1])));
            } else if !(point.beat >= last.beat && point.beat.is_finite()) {
                return fault(format!(
                    "TEMPO cannot go from beat {} to {}",
                    plain(last.beat),
                    plain(point.beat)
                ));
            } else if points.is_empty() && point.beat > 0.0 {
                points.push(last);
            }
            point.seconds = last.seconds + seconds_after(last, point.beat - last.beat, slope(last, point));
            points.push(point);
        }
        Ok(TempoCurve { points })
    }

    /// The time of a beat, from the start of the PLAY block.
    pub fn seconds(&self, beat: f64) -> f64 {
        let index = self.points.partition_point(|point| point.beat <= beat).saturating_sub(1);
        let from = self.points[index];
        let slope = self.points.get(index + 1).filter(|_| beat > 0.0).map_or(0.0, |to| slope(from, *to));
        from.seconds + seconds_after(from, beat - from.beat, slope)
    }

    /// The curve up to second `end` as steady tempos: the second at which each begins, and the seconds in its beat.
    /// A ramp takes a step every sixteenth of a beat, on which it is exact.
    pub fn steps(&self, end: f64) -> Vec<(f64, f64)> {
        /// Keeps the list short for a ramp of any length.
        const MOST_IN_A_RAMP: f64 = 4096.0;
        let mut steps = Vec::new();
        for (index, &from) in self.points.iter().enumerate() {
            match self.points.get(index + 1) {
                Some(to) if to.beat == from.beat => {}
                Some(&to) if slope(from, to) != 0.0 => {
                    let count = (16.0 * (to.beat - from.beat)).ceil().min(MOST_IN_A_RAMP);
                    let beats = (to.beat - from.beat) / count;
                    let time = |step: u32| {
                        from.seconds + seconds_after(from, f64::from(step) * beats, slope(from, to))
                    };
                    steps.extend(
                        (0..count as u32).map(|step| (time(step), (time(step + 1) - time(step)) / beats)),
                    );
                }
                _ => steps.push((from.seconds, 60.0 / from.beats_a_minute)),
            }
        }
        steps.retain(|(start, _)| *start < end);
        steps
    }
}

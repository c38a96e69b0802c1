//! A sample as the voice reads it: laid out so that the loop and the end need no test between two ticks.

use super::generator::*;
use super::samples::Header;

/// The voice's loop lies this much later than the sample's, so that the point before it is the loop's last.
const LOOP_SHIFT: usize = 2;
/// The points after a loop or an end, into which the voice may run between two ticks. `_FONT_ADVANCE` relies on them.
const GUARD: usize = 4096;
/// `_FONT_SLOPE_BELOW` multiplies an element's fraction by this to get the slope.
const SLOPE_SCALE: f64 = (1 << 26) as f64;

/// All that decides a wave's elements. Voices with the same key can share them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct WaveKey {
    pub(super) sample: usize,
    /// The start and the end of its loop.
    looped: Option<(usize, usize)>,
    /// Where it ends, unless it loops for ever.
    end: Option<usize>,
}

impl WaveKey {
    /// Gives the point at which the voice starts too. Offsets are kept within the sample's `length`.
    pub(super) fn new(sample: usize, header: &Header, length: usize, values: &[f64]) -> (WaveKey, usize) {
        let place = |origin: i64, fine: usize, coarse: usize| {
            (origin + values[fine] as i64 + 32768 * values[coarse] as i64).clamp(0, length as i64) as usize
        };
        let ordered = |one: usize, other: usize| (one.min(other), one.max(other));
        let (start, end) = ordered(place(0, START, COARSE_START), place(length as i64, END, COARSE_END));
        let (loop_start, loop_end) = ordered(
            place(header.loop_start, LOOP_START, COARSE_LOOP_START),
            place(header.loop_end, LOOP_END, COARSE_LOOP_END),
        );
        let mode = values[SAMPLE_MODE] as i64 & 3;
        if mode & 1 == 0 || loop_end < loop_start + 2 {
            return (WaveKey { sample, looped: None, end: Some(end) }, start);
        }
        let key = WaveKey { sample, looped: Some((loop_start, loop_end)), end: (mode == 3).then_some(end) };
        (key, if start < loop_end { start } else { loop_start })
    }

    /// The voice's loop start, its loop length, and the distance to the copy that it moves to at its release.
    /// Each is 0 if there is none.
    pub(super) fn loop_fields(self) -> [f64; 3] {
        let fields = |(start, end): (usize, usize)| {
            [start + LOOP_SHIFT, end - start, if self.end.is_some() { end + GUARD } else { 0 }]
        };
        self.looped.map_or([0; 3], fields).map(|points| points as f64)
    }

    /// The most points that are played from `start` if there is no loop.
    pub(super) fn points_in_all(self, start: usize) -> Option<usize> {
        self.end.filter(|_| self.looped.is_none()).map(|end| end - start)
    }

    /// The most points that are played after the release, if that ends the loop.
    pub(super) fn points_after_release(self, start: usize) -> Option<usize> {
        Some(self.end?.saturating_sub(start.min(self.looped?.0)))
    }

    /// Element n is point n, with the slope there as a fraction that is too small to hear. The part that loops comes
    /// first, and then the part that ends.
    pub(super) fn elements(self, points: &[i32]) -> Vec<f64> {
        let mut laid = vec![0];
        if let Some((start, end)) = self.looped {
            laid.extend(&points[..end]);
            laid.extend(points[start..end].iter().cycle().take(GUARD));
        }
        if let Some(end) = self.end {
            laid.extend(&points[..end]);
            laid.extend([0; GUARD]);
        }
        laid.push(0);
        let element =
            |around: &[i32]| f64::from(around[1]) + f64::from(around[2] - around[0]) * (0.5 / SLOPE_SCALE);
        laid.windows(3).map(element).collect()
    }
}

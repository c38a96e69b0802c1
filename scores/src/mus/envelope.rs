//! A value at every place in the music, as straight lines.

use std::collections::BTreeMap;

use super::tree::Point;

/// A line that holds from its place until the next one's.
#[derive(Clone, Copy)]
pub struct Segment {
    pub from: f64,
    pub value: f64,
    pub slope: f64,
}

impl Segment {
    pub fn at(self, place: f64) -> f64 {
        self.value + self.slope * (place - self.from).max(0.0)
    }

    fn onwards(self, place: f64) -> Segment {
        Segment { from: place, value: self.at(place), slope: self.slope }
    }
}

/// A piecewise linear function. Its segments are in order of place, there is at least one, and the last is level.
#[derive(Clone)]
pub struct Envelope(Vec<Segment>);

impl Envelope {
    pub fn level(value: f64) -> Envelope {
        Envelope(vec![Segment { from: 0.0, value, slope: 0.0 }])
    }

    /// Joins a block's points. `outer` gives the values of `*`, and those that the points leave open at either end.
    pub fn new(
        points: impl Iterator<Item = Point>,
        start: f64,
        end: f64,
        outer: impl Fn(f64) -> f64,
    ) -> Envelope {
        let mut envelope = Envelope(vec![Segment { from: start, value: outer(start), slope: 0.0 }]);
        let mut ramping = false;
        for (place, level) in points {
            envelope.add(place, level.number.unwrap_or_else(|| outer(place)), ramping || level.ramps_in);
            ramping = level.ramps_out;
        }
        if ramping && envelope.0[envelope.0.len() - 1].from < end {
            envelope.add(end, outer(end), true);
        }
        envelope
    }

    fn add(&mut self, from: f64, value: f64, ramping: bool) {
        let last = self.0.len() - 1;
        let last = &mut self.0[last];
        if from <= last.from {
            last.value = value;
            return;
        }
        if ramping {
            last.slope = (value - last.value) / (from - last.from);
        }
        self.0.push(Segment { from, value, slope: 0.0 });
    }

    fn after(&self, place: f64) -> usize {
        self.0.partition_point(|segment| segment.from <= place)
    }

    /// The line in force at a place, starting from there.
    pub fn onwards(&self, place: f64) -> Segment {
        self.0[self.after(place).saturating_sub(1)].onwards(place)
    }

    pub fn at(&self, place: f64) -> f64 {
        self.onwards(place).value
    }

    /// Where the first line after this place starts.
    pub fn next_corner(&self, place: f64) -> f64 {
        self.0.get(self.after(place)).map_or(f64::INFINITY, |segment| segment.from)
    }

    /// This envelope with each patch laid over it in turn.
    pub fn patched(&self, patches: &[Patch]) -> Envelope {
        // Places are never negative, so their bits are in the same order as they are.
        let keyed = |line: Segment| (line.from.to_bits(), line);
        let mut lines: BTreeMap<u64, Segment> = self.0.iter().copied().map(keyed).collect();
        for &Patch { envelope, factor, start, end } in patches {
            let resumed = lines.range(..=end.to_bits()).next_back().map(|(_, line)| line.onwards(end));
            lines.extract_if(start.to_bits()..end.to_bits(), |_, _| true).for_each(drop);
            let inside =
                envelope.0[envelope.after(start)..].iter().copied().take_while(|line| line.from < end);
            let scaled =
                |line: Segment| Segment { value: line.value * factor, slope: line.slope * factor, ..line };
            lines.extend(
                [envelope.onwards(start)].into_iter().chain(inside).map(scaled).chain(resumed).map(keyed),
            );
        }
        Envelope(lines.into_values().collect())
    }
}

/// A stretch of an envelope, times a factor.
pub struct Patch<'a> {
    pub envelope: &'a Envelope,
    pub factor: f64,
    pub start: f64,
    pub end: f64,
}

/// A quality times its adjustment, over a stretch in which neither has a corner.
#[derive(Clone, Copy)]
pub struct Stretch {
    pub base: Segment,
    pub percent: Segment,
    pub end: f64,
}

impl Stretch {
    pub fn start(self) -> f64 {
        self.base.from
    }

    pub fn at(self, place: f64) -> f64 {
        self.base.at(place) * self.percent.at(place) / 100.0
    }

    pub fn is_level(self) -> bool {
        self.base.slope == 0.0 && self.percent.slope == 0.0
    }
}

/// At least one stretch, together covering `start..end`.
pub fn stretches([base, percent]: [&Envelope; 2], start: f64, end: f64) -> impl Iterator<Item = Stretch> {
    let from = move |place: f64| Stretch {
        base: base.onwards(place),
        percent: percent.onwards(place),
        end: base.next_corner(place).min(percent.next_corner(place)).min(end),
    };
    std::iter::successors(Some(from(start)), move |last| (last.end < end).then(|| from(last.end)))
}

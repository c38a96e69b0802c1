//! `SAMPLE`: a sound file at any speed, with a loop.

use std::ops::Range;

use super::parameters::{fixed_value, if_fixed};
use crate::dsp::sinc::{Interpolator, Place, Sound, TAPS_AT_ONCE};
use crate::dsp::vector::*;
use crate::generator::{AMPLITUDE, Generator, Kind, Param, fixed, signal};
use crate::{Arrays, Material, Node, NodeType, Refusal, Samples, Setup};

pub const GENERATOR: Generator = Generator {
    name: "SAMPLE",
    params: &[
        AMPLITUDE,
        Param::new("file", Kind::Text),
        signal("speed"),
        fixed("start").optional(),
        fixed("channel").optional(),
        fixed("loop_start").optional(),
        fixed("loop_end").optional(),
    ],
    summary: "Plays a sound file from `start` seconds, its full scale being the amplitude. A speed of 2 is an octave \
              up, and a negative one plays backwards, from the end if `start` is 0. Channel 0 is the mix of all. If \
              the loop's seconds are given, it goes round between them; a `loop_end` of 0 is the file's end.",
    wire: |ops, args| {
        let (speed, has_loop) = (args.number(2), f64::from(args.values.len() > 5));
        let [file, start, channel, loop_start, loop_end] = [1, 3, 4, 5, 6].map(|index| args.number(index));
        let numbers = [file, channel, if_fixed(speed), start, has_loop.into(), loop_start, loop_end];
        let node = ops.node(&TYPE, None, &numbers);
        let sample = ops.process(node, None, &[speed]);
        ops.mul(args.number(0), sample)
    },
};

static TYPE: NodeType = NodeType { name: "SAMPLE", material: Material::File, numbers: 5, prepare };

/// No kernel is made for a higher speed.
const FASTEST: f64 = 256.0;

struct Sampler {
    samples: Samples,
    /// The file's samples for each of the piece's, at a speed of 1.
    rate_ratio: f64,
    speed_can_move: bool,
    start: i64,
    /// Empty if there is no loop.
    cycle: Range<i64>,
}

fn prepare(setup: &mut Setup) -> Result<Box<dyn Node>, Refusal> {
    let &[speed, start, has_loop, loop_start, loop_end] = setup.numbers else {
        unreachable!("it takes five")
    };
    let (length, rate) = ((*setup.material).as_ref().len() as i64, setup.material_rate);
    let index = |seconds: f64| Place::at((seconds * rate).round()).whole;
    if !(0.0..f64::INFINITY).contains(&start) {
        let fault = format!("SAMPLE cannot start at {start} s");
        return Err(Refusal::Arguments { fault, cure: "give 0 or more seconds into the file" });
    }
    let end = if loop_end == 0.0 { length } else { index(loop_end) };
    // The length in seconds that SOUNDLENGTH gives is rounded up to a sample of the piece.
    let slack = (rate / setup.rate).ceil() as i64;
    let cycle = if has_loop == 0.0 { 0..0 } else { index(loop_start)..end.min(length) };
    let is_sound = loop_start >= 0.0 && loop_end >= 0.0 && end <= length + slack && !cycle.is_empty();
    if has_loop != 0.0 && !is_sound {
        let seconds = length as f64 / rate;
        let fault =
            format!("SAMPLE cannot loop from {loop_start} s to {loop_end} s in a file of {seconds:.3} s");
        return Err(Refusal::Arguments {
            fault,
            cure: "give two times within the file, the earlier one first",
        });
    }
    let (rate_ratio, speed) = (rate / setup.rate, fixed_value(speed));
    Interpolator::prepare(speed.map_or(FASTEST, |speed| (speed * rate_ratio).abs()), speed.is_none());
    let (samples, speed_can_move) = (setup.material.clone(), speed.is_none());
    Ok(Box::new(Sampler { samples, rate_ratio, speed_can_move, start: index(start), cycle }))
}

/// The file as the interpolator sees it: beyond each end of the loop that will be or has been crossed, lies the loop.
struct Looped<'a> {
    samples: &'a [f64],
    cycle: &'a Range<i64>,
    /// The indexes at which the file is as it is.
    plain: Range<i64>,
}

impl Sound for Looped<'_> {
    #[inline(always)]
    fn stretch(&self, first: i64, count: usize) -> Option<&[f64]> {
        let is_plain = self.plain.start <= first && first + count as i64 <= self.plain.end;
        self.samples.get(usize::try_from(first).ok().filter(|_| is_plain)?..)?.get(..count)
    }

    #[inline(always)]
    fn sample(&self, index: i64) -> f64 {
        self.samples.sample(if self.plain.contains(&index) { index } else { wrapped(index, self.cycle) })
    }

    /// A short loop has a seam within the reach of every sample, so this must be quick too.
    #[inline(always)]
    fn gather(&self, first: i64) -> [f64; TAPS_AT_ONCE] {
        let is_round = self.plain == *self.cycle;
        let mut index =
            if is_round && !self.plain.contains(&first) { wrapped(first, self.cycle) } else { first };
        if let Some(samples) = self.stretch(index, TAPS_AT_ONCE).and_then(|samples| samples.first_chunk()) {
            return *samples;
        }
        std::array::from_fn(|_| {
            let sample = self.sample(index);
            index = if is_round && index + 1 == self.cycle.end { self.cycle.start } else { index + 1 };
            sample
        })
    }
}

fn wrapped(index: i64, cycle: &Range<i64>) -> i64 {
    cycle.start + (index - cycle.start).rem_euclid(cycle.end - cycle.start)
}

impl Sampler {
    #[inline(always)]
    fn run<S: Simd>(&self, simd: S, state: &mut [f64], speeds: &[f64], mut output: &mut [f64]) {
        let [whole, fraction, has_moved, has_looped] = state else { return };
        let (samples, mut place) = ((*self.samples).as_ref(), Place::from_numbers(*whole, *fraction));
        for speeds in speeds.chunk_by(|one, next| one == next) {
            let speed = if speeds[0].is_nan() { 0.0 } else { speeds[0] * self.rate_ratio };
            if *has_moved == 0.0 {
                place.whole =
                    if self.start == 0 && speed < 0.0 { samples.len() as i64 - 1 } else { self.start };
                *has_moved = f64::from(speed != 0.0);
            }
            let now;
            (now, output) = output.split_at_mut(speeds.len());
            *has_looped = f64::from(self.play(simd, samples, speed, &mut place, *has_looped != 0.0, now));
        }
        (*whole, *fraction) = (place.whole as f64, place.fraction);
    }

    /// Plays at one speed, and gives whether the note has gone round its loop by the end of that.
    #[inline(always)]
    fn play<S: Simd>(
        &self,
        simd: S,
        samples: &[f64],
        speed: f64,
        place: &mut Place,
        mut has_looped: bool,
        output: &mut [f64],
    ) -> bool {
        let (cycle, mut at) = (&self.cycle, *place);
        let (reader, step) = (Interpolator::new(speed.abs(), self.speed_can_move), Place::at(speed));
        let heard = -(reader.reach() as i64)..(samples.len() + reader.reach()) as i64;
        let plain = match (cycle.is_empty(), has_looped) {
            (false, true) => cycle.clone(),
            (false, false) if speed >= 0.0 && at.whole < cycle.end => i64::MIN..cycle.end,
            (false, false) if speed < 0.0 && at.whole >= cycle.start => cycle.start..i64::MAX,
            _ => i64::MIN..i64::MAX,
        };
        let mut sound = Looped { samples, cycle, plain };
        for sample in output {
            *sample = if heard.contains(&at.whole) { reader.read(simd, &sound, at) } else { 0.0 };
            at.advance(step);
            if !sound.plain.contains(&at.whole) {
                (at.whole, sound.plain, has_looped) = (wrapped(at.whole, cycle), cycle.clone(), true);
            }
        }
        *place = at;
        has_looped
    }
}

impl Node for Sampler {
    fn state_len(&self) -> usize {
        4
    }

    fn process(&self, state: &mut [f64], signals: &[&[f64]], _: &dyn Arrays, output: &mut [f64]) {
        in_vectors!(simd => self.run(simd, state, signals[0], output));
    }
}

//! Reads a sound between its samples, at any speed, through a windowed sinc that removes images and aliases.
//!
//! A faster reading needs a longer and duller kernel. There is one for each semitone of speed, tabulated at first need.

use std::f64::consts::PI;
use std::sync::{LazyLock, OnceLock};

use fearless_simd::f32x16;

use super::vector::*;

/// These three make a Kaiser filter that is flat to 0.857 of half the sample rate, and 90 dB down from there on.
const HALF_WIDTH: usize = 40;
const CUTOFF: f64 = 0.9285;
const KAISER_BETA: f64 = 8.96;
/// Straight lines between so many places in a sample are wrong by less than −94 dB.
const PHASES: f64 = 256.0;
const PROTOTYPE_PHASES: usize = 512;
const KERNELS: usize = 8 * 12 + 1;
pub const TAPS_AT_ONCE: usize = 2 * LANES;

/// The highest speed of each kernel. The first, of a semitone down, only marks where a moving speed starts to blend.
static SPEEDS: LazyLock<[f64; KERNELS + 1]> =
    LazyLock::new(|| std::array::from_fn(|index| libm::exp2((index as f64 - 1.0) / 12.0)));

/// The right half of the kernel for a speed of 1.
static PROTOTYPE: LazyLock<Vec<f64>> = LazyLock::new(|| {
    let bessel = |x: f64| (1..24).rev().fold(1.0, |sum, k| 1.0 + sum * x * x / f64::from(4 * k * k));
    let scale = CUTOFF / bessel(KAISER_BETA);
    let weight = |index: usize| {
        let time = index as f64 / PROTOTYPE_PHASES as f64;
        let (angle, part) = (PI * CUTOFF * time, time / HALF_WIDTH as f64);
        let sinc = if index == 0 { 1.0 } else { libm::sin(angle) / angle };
        scale * sinc * bessel(KAISER_BETA * (1.0 - part * part).sqrt())
    };
    (0..=HALF_WIDTH * PROTOTYPE_PHASES).map(weight).collect()
});

struct Kernel {
    /// How many samples it reads on each side of the place.
    reach: usize,
    phases: usize,
    /// A row of weights for each phase, and for the first phase of the next sample.
    weights: Vec<f32>,
}

impl Kernel {
    #[inline(always)]
    fn get(index: usize) -> Option<&'static Kernel> {
        static ALL: [OnceLock<Kernel>; KERNELS] = [const { OnceLock::new() }; _];
        Some(ALL.get(index)?.get_or_init(|| Kernel::new(SPEEDS[index + 1])))
    }

    fn new(speed: f64) -> Kernel {
        let reach = ((HALF_WIDTH as f64 * speed).ceil() as usize).next_multiple_of(TAPS_AT_ONCE / 2);
        let (phases, prototype) = ((PHASES / speed).ceil() as usize, &PROTOTYPE[..]);
        let (mut weights, scale) = (Vec::with_capacity(2 * reach * (phases + 1)), speed.recip());
        for phase in 0..=phases {
            let centre = (reach - 1) as f64 + phase as f64 / phases as f64;
            weights.extend((0..2 * reach as u32).map(|tap| {
                let place = (f64::from(tap) - centre).abs() * scale * PROTOTYPE_PHASES as f64;
                let whole = place as u32;
                match prototype.get(whole as usize..whole as usize + 2) {
                    Some(&[here, next]) => {
                        ((here + (next - here) * (place - f64::from(whole))) * scale) as f32
                    }
                    _ => 0.0,
                }
            }));
        }
        Kernel { reach, phases, weights }
    }

    #[inline(always)]
    fn read<S: Simd>(&self, simd: S, sound: &impl Sound, whole: i64, fraction: f64) -> f64 {
        let (taps, place) = (2 * self.reach, fraction * self.phases as f64);
        let phase = (place as u32).min(self.phases as u32 - 1);
        let (row, next) = self.weights[phase as usize * taps..][..2 * taps].split_at(taps);
        let (rows, first) = (row.as_chunks().0.iter().zip(next.as_chunks().0), whole + 1 - self.reach as i64);
        let (part, mut sums) = ((place - f64::from(phase)) as f32, [Vector::splat(simd, 0.0); 2]);
        if let Some(samples) = sound.stretch(first, taps) {
            for (rows, samples) in rows.zip(samples.as_chunks().0) {
                add_products(simd, &mut sums, samples, rows, part);
            }
        } else {
            for (rows, first) in rows.zip((first..).step_by(TAPS_AT_ONCE)) {
                add_products(simd, &mut sums, &sound.gather(first), rows, part);
            }
        }
        simd.reduce_sum_f64x8(sums[0] + sums[1])
    }
}

/// The weights lie `part` of the way from one row to the next.
#[inline(always)]
fn add_products<S: Simd>(
    simd: S,
    sums: &mut [Vector<S>; 2],
    samples: &[f64; TAPS_AT_ONCE],
    (row, next): (&[f32; TAPS_AT_ONCE], &[f32; TAPS_AT_ONCE]),
    part: f32,
) {
    let (row, next) = (f32x16::load_array_ref(simd, row), f32x16::load_array_ref(simd, next));
    let weights = simd.widen_f32x16(row + (next - row) * part);
    sums[0] += load_at(simd, samples, 0) * weights.0;
    sums[1] += load_at(simd, samples, LANES) * weights.1;
}

/// Samples that have a value at every index.
pub trait Sound {
    /// So many samples from an index on, if they lie together in memory.
    fn stretch(&self, first: i64, count: usize) -> Option<&[f64]>;
    fn sample(&self, index: i64) -> f64;

    fn gather(&self, first: i64) -> [f64; TAPS_AT_ONCE] {
        std::array::from_fn(|tap| self.sample(first + tap as i64))
    }
}

/// With silence before and after.
impl Sound for &[f64] {
    #[inline(always)]
    fn stretch(&self, first: i64, count: usize) -> Option<&[f64]> {
        self.get(usize::try_from(first).ok()?..)?.get(..count)
    }

    #[inline(always)]
    fn sample(&self, index: i64) -> f64 {
        self.stretch(index, 1).map_or(0.0, |samples| samples[0])
    }
}

/// What reads at one speed.
#[derive(Clone, Copy)]
pub struct Interpolator {
    /// Samples of the sound for each one that is read, without the sign.
    pub speed: f64,
    /// There is none beyond eight octaves up, where the result is silence.
    kernel: Option<&'static Kernel>,
    /// A speed that moves fades into the next kernel, since a sudden change would click.
    next: Option<&'static Kernel>,
    share_of_next: f64,
}

impl Interpolator {
    /// It tabulates its kernels if nothing has yet, so [`Interpolator::prepare`] must come first for the audio thread.
    #[inline(always)]
    pub fn new(speed: f64, can_move: bool) -> Interpolator {
        let speeds = &*SPEEDS;
        // A semitone that was worked out in another way may be a little over its kernel's speed.
        let least = speed * (1.0 - 1e-9);
        let first = 12 * (least as u32).max(1).ilog2().min(7) as usize;
        let slower = speeds[1 + first..][..13].iter().map(|highest| usize::from(*highest < least));
        let index = first + slower.sum::<usize>();
        let share_of_next = match speeds[index..] {
            [lowest, highest, ..] if can_move => ((speed - lowest) / (highest - lowest)).clamp(0.0, 1.0),
            _ => 0.0,
        };
        let next = if share_of_next > 0.0 { Kernel::get(index + 1) } else { None };
        Interpolator { speed, kernel: Kernel::get(index), next, share_of_next }
    }

    /// Tabulates the kernels for a fixed speed, or for one that moves up to it. Gives the longest reach among them.
    pub fn prepare(speed: f64, can_move: bool) -> usize {
        let slower = SPEEDS.iter().copied().take_while(|slower| can_move && *slower < speed);
        slower.chain([speed]).map(|speed| Interpolator::new(speed, can_move).reach()).max().unwrap_or(0)
    }

    /// How many samples it reads on each side of a place.
    #[inline(always)]
    pub fn reach(&self) -> usize {
        self.next.or(self.kernel).map_or(0, |kernel| kernel.reach)
    }

    /// Whether it reads at the sound's own speed and on a sample, so that it need not filter.
    #[inline(always)]
    pub fn is_exact(&self, place: Place) -> bool {
        self.speed == 1.0 && place.fraction == 0.0
    }

    #[inline(always)]
    pub fn read<S: Simd>(&self, simd: S, sound: &impl Sound, place: Place) -> f64 {
        let Some(kernel) = self.kernel else { return 0.0 };
        if self.is_exact(place) {
            return sound.sample(place.whole);
        }
        let value = kernel.read(simd, sound, place.whole, place.fraction);
        match self.next {
            Some(next) => {
                value + (next.read(simd, sound, place.whole, place.fraction) - value) * self.share_of_next
            }
            None => value * (1.0 - self.share_of_next),
        }
    }
}

/// A place in a sound. The fraction is kept apart, so that it is as exact late in a long sound as early.
#[derive(Clone, Copy)]
pub struct Place {
    pub whole: i64,
    pub fraction: f64,
}

impl Place {
    /// Far beyond any sound, and exact as a number.
    pub const FURTHEST: i64 = 1 << 52;

    #[inline(always)]
    pub fn at(place: f64) -> Place {
        let whole = place.floor();
        Place::from_numbers(whole, place - whole)
    }

    /// Takes any numbers, since they may come from a damaged checkpoint.
    #[inline(always)]
    pub fn from_numbers(whole: f64, fraction: f64) -> Place {
        let fraction = if (0.0..1.0).contains(&fraction) { fraction } else { 0.0 };
        Place { whole: (whole as i64).clamp(-Place::FURTHEST, Place::FURTHEST), fraction }
    }

    #[inline(always)]
    pub fn advance(&mut self, step: Place) {
        let fraction = self.fraction + step.fraction;
        let (carry, fraction) = if fraction >= 1.0 { (1, fraction - 1.0) } else { (0, fraction) };
        let whole = (self.whole + step.whole + carry).clamp(-Place::FURTHEST, Place::FURTHEST);
        *self = Place { whole, fraction };
    }
}

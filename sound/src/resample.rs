//! Changes the sample rate without shifting the sound in time.

use rubato::audioadapter_buffers::direct::InterleavedSlice;
use rubato::{Fft, FixedSync, Resampler as _, WindowFunction};

use crate::format::Spec;

/// The filter's least length at the lower rate, which makes it flat to 97 % of half that rate.
const FILTER_FRAMES: usize = 1024;
/// Bounds the memory that an absurd pair of rates can ask for.
const MAX_UNIT_SAMPLES: usize = 4 << 20;

/// Works in units of fixed length counted from the start of the sound, each of which overlaps only
/// the next. So the result depends neither on how the input is cut up nor on where it is entered.
pub struct Resampler {
    /// `None` when the rates are equal.
    filter: Option<Box<Fft<f64>>>,
    channels: usize,
    unit_in: usize,
    unit_out: usize,
    waiting: Vec<f64>,
    /// The number of the next input frame.
    taken: u64,
    /// The number of the next output frame.
    given: u64,
    /// Frames that the filter will give before that one.
    unwanted: usize,
}

impl Resampler {
    pub fn new(from: Spec, rate: u32) -> Result<Self, String> {
        Spec { rate, ..from }.check()?;
        let divisor = greatest_common_divisor(from.rate, rate);
        let (step_in, step_out) = ((from.rate / divisor) as usize, (rate / divisor) as usize);
        let mut resampler = Self {
            filter: None,
            channels: from.width(),
            unit_in: 1,
            unit_out: 1,
            waiting: Vec::new(),
            taken: 0,
            given: 0,
            unwanted: 0,
        };
        if from.rate == rate {
            return Ok(resampler);
        }
        // The delay is half a unit, which an even number of steps makes whole at both rates.
        let steps = FILTER_FRAMES.div_ceil(step_in.min(step_out)).next_power_of_two().max(2);
        let (unit_in, unit_out) = (steps * step_in, steps * step_out);
        let refusal = || format!("{} Hz cannot be resampled to {rate} Hz; choose a nearer rate", from.rate);
        if unit_in.max(unit_out).saturating_mul(from.width()) > MAX_UNIT_SAMPLES {
            return Err(refusal());
        }
        let window = WindowFunction::BlackmanHarris2;
        let filter = Fft::new_custom(step_in, step_out, unit_in, 1, from.width(), window, FixedSync::Both);
        resampler.filter = Some(Box::new(filter.map_err(|_| refusal())?));
        Ok(Self { unit_in, unit_out, unwanted: unit_out / 2, ..resampler })
    }

    /// Makes a new resampler begin at this output frame. Gives the input frame to feed it from.
    pub fn enter_at(&mut self, frame: u64) -> u64 {
        (self.given, self.taken) = (frame, frame);
        if self.filter.is_some() {
            let delayed = frame + self.unwanted as u64;
            let unit = (delayed / self.unit_out as u64).saturating_sub(1);
            self.unwanted = (delayed - unit * self.unit_out as u64) as usize;
            self.taken = unit.saturating_mul(self.unit_in as u64);
        }
        self.taken
    }

    /// Takes whole frames, and appends the output that they complete.
    pub fn push(&mut self, mut input: &[f64], output: &mut Vec<f64>) {
        if self.filter.is_none() {
            return output.extend_from_slice(input);
        }
        self.taken = self.taken.saturating_add((input.len() / self.channels) as u64);
        let unit_len = self.unit_in * self.channels;
        while !input.is_empty() {
            let (now, later) = input.split_at(input.len().min(unit_len - self.waiting.len()));
            self.waiting.extend_from_slice(now);
            input = later;
            if self.waiting.len() == unit_len {
                self.run_unit(output);
            }
        }
    }

    /// Appends the rest, so that the output lasts as long as the input, rounded up to a frame.
    pub fn finish(&mut self, output: &mut Vec<f64>) {
        let total = (u128::from(self.taken) * self.unit_out as u128).div_ceil(self.unit_in as u128);
        let missing = if self.filter.is_some() { total.saturating_sub(self.given.into()) } else { 0 };
        let end = output.len() + missing as usize * self.channels;
        while output.len() < end {
            self.run_unit(output);
        }
        output.truncate(end);
    }

    fn run_unit(&mut self, output: &mut Vec<f64>) {
        const SIZED: &str = "the buffers hold one unit";
        let Some(filter) = &mut self.filter else { return };
        let start = output.len();
        self.waiting.resize(self.unit_in * self.channels, 0.0);
        output.resize(start + self.unit_out * self.channels, 0.0);
        let from = InterleavedSlice::new(&self.waiting, self.channels, self.unit_in).expect(SIZED);
        let mut to =
            InterleavedSlice::new_mut(&mut output[start..], self.channels, self.unit_out).expect(SIZED);
        filter.process_into_buffer(&from, &mut to, None).expect(SIZED);
        self.waiting.clear();
        let dropped = self.unwanted.min(self.unit_out);
        output.drain(start..start + dropped * self.channels);
        self.unwanted -= dropped;
        self.given += (self.unit_out - dropped) as u64;
    }
}

fn greatest_common_divisor(a: u32, b: u32) -> u32 {
    if b == 0 { a } else { greatest_common_divisor(b, a % b) }
}

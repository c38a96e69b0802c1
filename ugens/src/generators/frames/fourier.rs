//! `FFT` and `IFFT`: the transform of two arrays of any one length, in place.

use crate::dsp::fft::{self, Fft};
use crate::dsp::spectrum::{get, product, root, set};
use crate::dsp::{AlignedBuffer, split};
use crate::{Arrays, Material, Node, NodeType, Refusal, Setup};

/// It is made from the arrays' lengths. Its stage is 0 for the transform, and 1 for the inverse.
pub static FOURIER: NodeType = NodeType { name: "FFT", material: Material::None, numbers: 2, prepare };

/// A longer transform could not be stopped soon enough.
const LONGEST: usize = 1 << 23;

struct Fourier {
    length: usize,
    method: Method,
}

enum Method {
    /// Sums each bin by the definition, with these roots of 1.
    Direct(Vec<(f64, f64)>),
    PowerOfTwo(Fft),
    /// Bluestein's method: a convolution with a chirp, done by transforms of a larger power of two.
    Chirp {
        fft: Fft,
        chirp: Vec<(f64, f64)>,
        spectrum: AlignedBuffer,
    },
}

/// The size of the transforms that a length needs.
fn size_for(length: usize) -> usize {
    let size = if length.is_power_of_two() { length } else { (2 * length).next_power_of_two() };
    size.max(fft::SMALLEST)
}

fn prepare(setup: &mut Setup) -> Result<Box<dyn Node>, Refusal> {
    let (length, other) = (setup.numbers[0] as usize, setup.numbers[1] as usize);
    let size = size_for(length);
    if length != other {
        let fault = format!("the real parts have {length} elements, but the imaginary parts have {other}");
        return Err(Refusal::Arguments { fault, cure: "give the two arrays one length" });
    } else if size > LONGEST {
        let fault = format!("{length} elements are too many to transform");
        return Err(Refusal::Arguments { fault, cure: "use at most 4194304 elements, or exactly 8388608" });
    }
    (setup.claim)(if length == size { 3 * size } else { 5 * size + 2 * length })?;
    let method = if length < fft::SMALLEST {
        Method::Direct((0..length).map(|turn| root(turn, length)).collect())
    } else if length == size {
        Method::PowerOfTwo(Fft::new(size))
    } else {
        let (fft, [mut work, mut spectrum]) = (Fft::new(size), [2 * size; 2].map(AlignedBuffer::zeros));
        if (setup.is_stopped)() {
            return Err(Refusal::Stopped);
        }
        let square = |index: u64| (index * index % (2 * length as u64)) as usize;
        let chirp: Vec<_> = (0..length as u64).map(|index| root(square(index), 2 * length)).collect();
        for (index, &(re, im)) in chirp.iter().enumerate() {
            for place in [index, (size - index) % size] {
                set(&mut work, place, (re / size as f64, -im / size as f64));
            }
        }
        fft.transform(&mut work, &mut spectrum);
        Method::Chirp { fft, chirp, spectrum }
    };
    Ok(Box::new(Fourier { length, method }))
}

fn swapped((re, im): (f64, f64)) -> (f64, f64) {
    (im, re)
}

impl Fourier {
    fn transform(&self, work: &mut [f64], bins: &mut [f64]) {
        match &self.method {
            Method::Direct(roots) => {
                for bin in 0..self.length {
                    let terms =
                        (0..self.length).map(|at| product(get(work, at), roots[at * bin % self.length]));
                    set(bins, bin, terms.fold((0.0, 0.0), |sum, term| (sum.0 + term.0, sum.1 + term.1)));
                }
            }
            Method::PowerOfTwo(fft) => fft.transform(work, bins),
            Method::Chirp { fft, chirp, spectrum } => {
                for at in 0..work.len() / 2 {
                    set(work, at, chirp.get(at).map_or((0.0, 0.0), |chirp| product(get(work, at), *chirp)));
                }
                fft.transform(work, bins);
                (0..work.len() / 2)
                    .for_each(|at| set(work, at, swapped(product(get(bins, at), get(spectrum, at)))));
                fft.transform(work, bins);
                (0..self.length).for_each(|at| set(bins, at, product(swapped(get(bins, at)), chirp[at])));
            }
        }
    }
}

impl Node for Fourier {
    fn state_len(&self) -> usize {
        4 * size_for(self.length)
    }

    fn exchange(&self, state: &mut [f64], stage: usize, arrays: &mut dyn Arrays) {
        let (work, bins) = state.split_at_mut(state.len() / 2);
        // Swapping the real and imaginary parts, before and after, makes a transform an inverse one.
        let (parts, divisor) = if stage == 0 { ([0, 1], 1.0) } else { ([1, 0], self.length as f64) };
        let [re, im] = split(bins, [self.length; 2]);
        arrays.read(parts[0], 0, re);
        arrays.read(parts[1], 0, im);
        (0..self.length).for_each(|at| set(work, at, (re[at], im[at])));
        self.transform(work, bins);
        let [re, im] = split(work, [self.length; 2]);
        for at in 0..self.length {
            let bin = get(bins, at);
            // Adding 0 turns −0 into 0.
            (re[at], im[at]) = (bin.0 / divisor + 0.0, bin.1 / divisor + 0.0);
        }
        arrays.write(parts[0], re);
        arrays.write(parts[1], im);
    }
}

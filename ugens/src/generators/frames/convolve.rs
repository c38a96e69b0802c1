//! `CONVOLVE`: convolution with no delay, in partitions that grow along the response.
//!
//! The response's first samples are applied directly. Each later part is applied by transforms of blocks that are no
//! longer than its distance from the start, so their results are never late. The products with earlier blocks are
//! most of the work, and are spread evenly over the time until they are due.

use crate::dsp::real_fft::RealFft;
use crate::dsp::spectrum::{Group, groups, groups_mut, load, store};
use crate::dsp::vector::*;
use crate::dsp::{AlignedBuffer, split};
use crate::generator::{Generator, Kind, Param, signal};
use crate::{Arrays, Material, Node, NodeType, Refusal, Setup};

pub const GENERATOR: Generator = Generator {
    name: "CONVOLVE",
    params: &[signal("input"), Param::new("response", Kind::Array)],
    summary: "The input convolved with an array, with no delay. It takes the array as it is at the note's call.",
    wire: |ops, args| {
        let node = ops.node(&TYPE, Some(args.array(1)), &[]);
        ops.process(node, None, &[args.number(0)])
    },
};

static TYPE: NodeType = NodeType { name: "CONVOLVE", material: Material::Array, numbers: 0, prepare };

/// The samples that are applied directly, the smallest block, and the time between two shares of the work.
const TICK: usize = 64;
/// Larger blocks would save little, and their transforms would be a burst of work.
const BLOCKS: [usize; 3] = [TICK, 512, 4096];
const BLOCKS_IF_LONG: [usize; 3] = [TICK, 512, 8192];
const LONG: usize = 1 << 18;

struct Convolver {
    /// The response's first samples, with zeros up to a multiple of 4.
    head: Vec<f64>,
    levels: Vec<Level>,
    /// The largest block.
    period: usize,
}

/// The partitions of one size. The first starts one block into the response.
struct Level {
    block: usize,
    fft: &'static RealFft,
    /// The spectrum of the first partition.
    first: AlignedBuffer,
    /// How many partitions follow it.
    count: usize,
    /// For each group of bins, that group of each of those partitions.
    later: AlignedBuffer,
}

fn prepare(setup: &mut Setup) -> Result<Box<dyn Node>, Refusal> {
    let response = setup.material.clone();
    let response = (*response).as_ref();
    let response = &response[..response.iter().rposition(|sample| *sample != 0.0).map_or(0, |last| last + 1)];
    let blocks = if response.len() > LONG { BLOCKS_IF_LONG } else { BLOCKS };
    let pays = |block: &usize| response.len() > if *block == TICK { TICK } else { 2 * block };
    let blocks: Vec<usize> = blocks.into_iter().filter(pays).collect();
    let mut head = response[..response.len().min(TICK)].to_vec();
    head.resize(head.len().next_multiple_of(4), 0.0);
    let ends = blocks.iter().copied().skip(1).chain([response.len()]);
    let levels = blocks.iter().zip(ends).map(|(&block, end)| Level::new(&response[block..end], block, setup));
    let levels = levels.collect::<Result<_, _>>()?;
    Ok(Box::new(Convolver { head, levels, period: blocks.last().copied().unwrap_or(TICK) }))
}

impl Level {
    fn new(part: &[f64], block: usize, setup: &mut Setup) -> Result<Level, Refusal> {
        let (fft, count) = (RealFft::of_size(2 * block), part.len().div_ceil(block) - 1);
        let bins = fft.spectrum_len();
        (setup.claim)((count + 1) * bins)?;
        let [mut first, mut later, mut scratch] =
            [bins, count * bins, fft.scratch_len()].map(AlignedBuffer::zeros);
        let mut samples = AlignedBuffer::zeros(2 * block);
        for (index, partition) in part.chunks(block).enumerate().rev() {
            if (setup.is_stopped)() {
                return Err(Refusal::Stopped);
            }
            samples[..partition.len()].copy_from_slice(partition);
            fft.forward(&samples, None, &mut first, &mut scratch);
            if index > 0 {
                let places = groups_mut(&mut later)[index - 1..].iter_mut().step_by(count);
                places.zip(groups(&first)).for_each(|(place, group)| *place = *group);
            }
        }
        Ok(Level { block, fft, first, count, later })
    }

    /// The newest block's spectrum, the sum for the next block, and the earlier blocks' spectra, laid out as `later`.
    fn lengths(&self) -> [usize; 3] {
        [1, 1, self.count].map(|spectra| spectra * self.fft.spectrum_len())
    }

    /// Takes the last two blocks of input, and adds the next block of output to `sums`.
    fn finish_block(&self, state: &mut [f64], input: &[f64], sums: &mut [f64], scratch: &mut [f64]) {
        let [newest, sum, _] = split(state, self.lengths());
        self.fft.forward(input, None, newest, scratch);
        in_vectors!(simd => {
            for ((sum, newest), first) in groups_mut(sum).iter_mut().zip(groups(newest)).zip(groups(&self.first)) {
                store(sum, load(simd, sum) + load(simd, newest) * load(simd, first));
            }
        });
        self.fft.add_inverse(sum, None, sums, scratch);
    }

    /// Does one tick's share of the bins of the sum for the next block.
    fn work_ahead(&self, state: &mut [f64], ticks: u64) {
        let [newest, sum, earlier] = split(state, self.lengths()).map(groups_mut);
        let (shares, count) = ((self.block / TICK) as u64, self.count);
        let (blocks, share) = (ticks / shares, (ticks % shares) as usize);
        let bins = share * TICK / LANES..(share + 1) * TICK / LANES + usize::from(share as u64 + 1 == shares);
        if count == 0 {
            return sum[bins].fill(Group::default());
        }
        // The spectra lie in a ring, each newer one below the last. Those from before the note are zeros.
        let (place, filled) =
            (count - 1 - (blocks % count as u64) as usize, blocks.min(count as u64) as usize);
        let later = groups(&self.later);
        in_vectors!(simd => {
            for bin in bins {
                let (ring, partitions) = (&mut earlier[bin * count..][..count], &later[bin * count..][..filled]);
                ring[place] = newest[bin];
                let (near, far) = partitions.split_at(filled.min(count - place));
                store(&mut sum[bin], products(simd, &ring[place..], near) + products(simd, ring, far));
            }
        });
    }
}

#[inline(always)]
fn products<S: Simd>(simd: S, spectra: &[Group], partitions: &[Group]) -> Complex<S> {
    let mut sum = Complex::splat(simd, (0.0, 0.0));
    for (spectrum, partition) in spectra.iter().zip(partitions) {
        sum = sum + load(simd, spectrum) * load(simd, partition);
    }
    sum
}

impl Convolver {
    /// The count of samples; the input of the last period and of this; this period's output; scratch; the levels.
    fn lengths(&self) -> [usize; 5] {
        let scratch = self.levels.last().map_or(0, |level| level.fft.scratch_len());
        let levels = self.levels.iter().flat_map(Level::lengths).sum();
        [LANES, 2 * self.period + LANES, self.period + LANES, scratch, levels]
    }

    fn tick(&self, time: u64, [input, sums, scratch, mut states]: [&mut [f64]; 4]) {
        let position = (time % self.period as u64) as usize;
        if position == 0 {
            sums.fill(0.0);
        }
        let now = self.period + if position == 0 { self.period } else { position };
        for level in &self.levels {
            let state;
            (state, states) = states.split_at_mut(level.lengths().iter().sum());
            if position.is_multiple_of(level.block) {
                let sums = &mut sums[position..][..level.block];
                level.finish_block(state, &input[now - 2 * level.block..], sums, scratch);
            }
            level.work_ahead(state, time / TICK as u64);
        }
        if position == 0 {
            input.copy_within(self.period..2 * self.period, 0);
        }
    }

    /// Adds the head's part to `sums`. `input` starts [`TICK`] samples earlier, and both run on for a vector more.
    fn apply_head(&self, input: &[f64], sums: &[f64], output: &mut [f64]) {
        in_vectors!(simd => {
            for (output, first) in output.chunks_mut(LANES).zip((0..).step_by(LANES)) {
                let (recent, mut parts) = (&input[first..][..TICK + LANES], [Vector::splat(simd, 0.0); 4]);
                for (weights, index) in self.head.as_chunks::<4>().0.iter().zip(0..TICK / 4) {
                    for part in 0..4 {
                        parts[part] += load_at(simd, recent, TICK - 4 * index - part) * weights[part];
                    }
                }
                let sum = (parts[0] + parts[1]) + (parts[2] + parts[3]) + load_at(simd, sums, first);
                match output.len() {
                    LANES => sum.store_slice(output),
                    count => output.copy_from_slice(&sum.to_array()[..count]),
                }
            }
        });
    }
}

impl Node for Convolver {
    fn state_len(&self) -> usize {
        self.lengths().iter().sum()
    }

    fn process(&self, state: &mut [f64], signals: &[&[f64]], _: &dyn Arrays, output: &mut [f64]) {
        let [count, input, sums, scratch, levels] = split(state, self.lengths());
        let (start, mut done) = (count[0] as i64 as u64 % (1 << 53), 0);
        while done < output.len() {
            let time = start + done as u64;
            let position = time as usize & (self.period - 1);
            if position.is_multiple_of(TICK) && time > 0 {
                self.tick(time, [input, sums, scratch, levels]);
            }
            let (count, now) = ((TICK - position % TICK).min(output.len() - done), self.period + position);
            input[now..][..count].copy_from_slice(&signals[0][done..][..count]);
            self.apply_head(&input[now - TICK..], &sums[position..], &mut output[done..][..count]);
            done += count;
        }
        count[0] = (start + done as u64) as f64;
    }
}

#[cfg(test)]
mod tests {
    use std::cell::Cell;
    use std::sync::Arc;

    use super::*;

    #[test]
    fn a_stop_ends_the_preparing_between_two_partitions() {
        let asked = Cell::new(0);
        let outcome = prepare(&mut Setup {
            rate: 48000.0,
            numbers: &[],
            material: Arc::new(vec![1.0; 100 * BLOCKS[2]]),
            material_rate: 48000.0,
            claim: &mut |_| Ok(()),
            is_stopped: &|| asked.replace(asked.get() + 1) >= 30,
        });
        assert!(matches!(outcome, Err(Refusal::Stopped)));
        assert_eq!(asked.get(), 31);
    }
}

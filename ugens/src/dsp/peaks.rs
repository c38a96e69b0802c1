//! Finds the spectral peak that each bin belongs to, so that the bins of one partial can keep their relative phases.

use std::hint::select_unpredictable;

use super::spectrum::{self, groups, load};
use super::vector::*;

/// Calls `each` with every bin and the peak of the hill that it lies on, from the top bin down.
/// `scratch` is as long as `levels`.
#[inline(always)]
pub fn for_each_bin(levels: &[f64], scratch: &mut [f64], mut each: impl FnMut(usize, usize)) {
    // Going up, a bin that is lower than the one before has that one's peak.
    let (mut peak, mut before) = (0, f64::NEG_INFINITY);
    for (bin, (level, below)) in levels.iter().zip(scratch.iter_mut()).enumerate() {
        peak = select_unpredictable(before > *level, peak, bin);
        (*below, before) = (f64::from_bits(peak as u64), *level);
    }
    // Going down, a bin that is lower than the one above has that one's peak, unless the one below is higher still.
    let mut above = f64::NEG_INFINITY;
    for (bin, (level, below)) in levels.iter().zip(scratch.iter()).enumerate().rev() {
        let climbs = (above > *level) & (above > levels[bin.saturating_sub(1)]);
        peak = select_unpredictable(climbs, peak, below.to_bits() as usize);
        above = *level;
        each(bin, peak);
    }
}

/// Gives each bin of `turns` the value that it has at that bin's peak in `spectrum`. `scratch` is as long as either.
pub fn lock(turns: &mut [f64], spectrum: &[f64], scratch: &mut [f64]) {
    let (powers, scratch) = scratch[..spectrum.len()].split_at_mut(spectrum.len() / 2);
    in_vectors!(simd => {
        for (powers, group) in powers.as_chunks_mut().0.iter_mut().zip(groups(spectrum)) {
            load(simd, group).power().store_array(powers);
        }
    });
    for_each_bin(powers, scratch, |bin, peak| spectrum::set(turns, bin, spectrum::get(turns, peak)));
}

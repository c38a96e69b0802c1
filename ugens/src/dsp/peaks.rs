//! Finds the spectral peak that each bin belongs to, so that the bins of one partial can keep their relative phases.

use std::ops::Range;

use super::spectrum::{self, groups, groups_mut, load, store};
use super::vector::*;

/// Divides the bins into hills, in order, and gives each with its peak. The bin at the bottom of a valley goes with
/// its higher neighbour. `scratch` is twice as long as the levels in whole vectors, and 2 more.
#[inline(always)]
pub fn hills<'a>(
    levels: &[f64],
    scratch: &'a mut [f64],
) -> impl Iterator<Item = (Range<usize>, usize)> + use<'a> {
    let (count, (found, padded)) = (levels.len(), scratch.split_at_mut(levels.len().next_multiple_of(LANES)));
    let padded = &mut padded[..found.len() + 2];
    padded[0] = f64::NEG_INFINITY;
    padded[1..=count].copy_from_slice(levels);
    padded[count + 1..].fill(f64::NEG_INFINITY);
    let found = find_hills(padded, found);
    let (start, peak) =
        (|hill: &f64| hill.to_bits() as u32 as usize, |hill: &f64| (hill.to_bits() >> 32) as usize);
    let ends = found[1..].iter().map(start).chain([count]);
    let all = found.iter().zip(ends).map(move |(hill, end)| (start(hill)..end.min(count), peak(hill)));
    all.take_while(move |(_, peak)| *peak < count)
}

/// Gives the hills as bits: the first bin in the low half, and the peak in the high. It works on masks of 64 bins,
/// since a branch for each bin could not be predicted.
fn find_hills<'a>(padded: &[f64], found: &'a mut [f64]) -> &'a [f64] {
    let (bins, mut starts, mut peaks, mut last_climbs) = (found.len(), 0, 0, 0);
    in_vectors!(simd => {
        for first in (0..bins).step_by(64) {
            let (mut climbs, mut falls, width) = (0, 0, (bins - first).min(64));
            for at in (0..width).step_by(LANES) {
                let (below, own) = (load_at(simd, padded, first + at), load_at(simd, padded, first + at + 1));
                let above = load_at(simd, padded, first + at + 2);
                climbs |= simd.to_bitmask_mask64x8(above.simd_gt(own) & above.simd_gt(below)) << at;
                falls |= simd.to_bitmask_mask64x8(below.simd_gt(own)) << at;
            }
            let all = u64::MAX >> (64 - width);
            for bin in set_bits(all & (climbs | !falls) & !(climbs << 1 | last_climbs)) {
                (found[starts], starts) = (f64::from_bits(first as u64 + bin), starts + 1);
            }
            for bin in set_bits(all & !climbs & !falls) {
                found[peaks] = f64::from_bits(found[peaks].to_bits() | (first as u64 + bin) << 32);
                peaks += 1;
            }
            last_climbs = climbs >> 63;
        }
    });
    &found[..peaks]
}

#[inline(always)]
fn set_bits(mut mask: u64) -> impl Iterator<Item = u64> {
    (0..mask.count_ones()).map(move |_| {
        let lowest = mask.trailing_zeros();
        mask &= mask - 1;
        lowest.into()
    })
}

/// Gives each bin of `turns` the value that it has at that bin's peak in `spectrum`. `scratch` is that of the FFT.
pub fn lock(turns: &mut [f64], spectrum: &[f64], scratch: &mut [f64]) {
    let bins = spectrum.len() / 2;
    let (re, scratch) = scratch.split_at_mut(bins + LANES);
    let (im, scratch) = scratch.split_at_mut(bins + LANES);
    in_vectors!(simd => {
        for (powers, group) in re.as_chunks_mut().0.iter_mut().zip(groups(spectrum)) {
            load(simd, group).power().store_array(powers);
        }
        // A store may run on past its hill, and the next hill's then covers that.
        for (hill, peak) in hills(&re[..bins], scratch) {
            let (turn, mut first) = (Complex::splat(simd, spectrum::get(turns, peak)), hill.start);
            while first < hill.end {
                store_at(re, first, turn.re);
                store_at(im, first, turn.im);
                first += LANES;
            }
        }
        for (group, first) in groups_mut(turns).iter_mut().zip((0..).step_by(LANES)) {
            store(group, Complex { re: load_at(simd, re, first), im: load_at(simd, im, first) });
        }
    });
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Climbs from a bin to its higher neighbour until there is none.
    fn peak_of(levels: &[f64], bin: usize) -> usize {
        let level = |bin: usize| levels.get(bin).copied().unwrap_or(f64::NEG_INFINITY);
        let higher = if level(bin + 1) > level(bin.wrapping_sub(1)) { bin + 1 } else { bin.wrapping_sub(1) };
        if level(higher) > level(bin) { peak_of(levels, higher) } else { bin }
    }

    #[test]
    fn each_bin_lies_on_one_hill_whose_peak_it_would_climb_to() {
        for (count, steps) in [(65, 1.0), (72, 3.0), (129, 1e9), (1025, 5.0), (1032, 0.0)] {
            let level = |bin: u64| (steps * crate::random::uniform(count, bin)).round();
            let (levels, mut scratch) = (Vec::from_iter((0..count).map(level)), vec![0.0; 2100]);
            let found =
                hills(&levels, &mut scratch).flat_map(|(hill, peak)| hill.map(move |bin| (bin, peak)));
            assert!(found.eq((0..levels.len()).map(|bin| (bin, peak_of(&levels, bin)))), "{count}");
        }
    }
}

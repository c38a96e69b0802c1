//! Random numbers as a pure function of a stream and a position in it (SplitMix64), so that they do not
//! depend on the order in which notes are computed.

pub const STRIDE: u64 = 0x9E37_79B9_7F4A_7C15;
/// Each round shifts right and takes the exclusive or, then multiplies.
pub const ROUNDS: [(u32, u64); 2] = [(30, 0xBF58_476D_1CE4_E5B9), (27, 0x94D0_49BB_1331_11EB)];
/// A hash, shifted right by 11 with its sign, times this lies within ±1.
pub const SCALE: f64 = 1.0 / (1u64 << 52) as f64;

#[inline]
fn hash(stream: u64, position: u64) -> u64 {
    let start = stream.wrapping_add(position.wrapping_mul(STRIDE));
    ROUNDS.iter().fold(start, |z, (shift, factor)| (z ^ (z >> shift)).wrapping_mul(*factor))
}

/// An independent stream for the `child`th user of `stream`.
#[inline]
pub fn substream(stream: u64, child: u64) -> u64 {
    let z = hash(stream ^ STRIDE.rotate_left(32), child);
    z ^ (z >> 31)
}

/// Uniform from -1 up to 1.
#[inline]
pub fn uniform(stream: u64, position: u64) -> f64 {
    (hash(stream, position) as i64 >> 11) as f64 * SCALE
}

//! Rounds samples to integers, with clipping and dither.

use crate::format::SampleFormat;

/// The most frames that one call may hold: few enough for every step to stay in the cache.
pub(super) const MAX_FRAMES: usize = 1024;

/// Odd, so that frames' keys repeat only after 2³² of them.
const FRAME_STEP: u32 = 0x9E37_79B1;
/// Puts each channel a sixty-fourth of that cycle, at least, from every other, in bit-reversed order.
fn channel_key(channel: usize) -> u32 {
    (channel as u32).reverse_bits().wrapping_mul(FRAME_STEP)
}

pub(super) struct Quantizer {
    full_scale: f64,
    /// Each sample's dither key, counted from the start of a call. Empty when there is no dither.
    keys: Vec<u32>,
    integers: Vec<i32>,
}

impl Quantizer {
    pub fn new(format: SampleFormat, channels: usize, dither: bool) -> Self {
        let dithered_frames = if dither && format == SampleFormat::S16 { MAX_FRAMES as u32 } else { 0 };
        let keys = (0..dithered_frames)
            .flat_map(|frame| {
                (0..channels).map(move |c| frame.wrapping_mul(FRAME_STEP).wrapping_add(channel_key(c)))
            })
            .collect();
        Self { full_scale: 2f64.powi(i32::from(format.bits()) - 1), keys, integers: Vec::new() }
    }

    /// The noise depends only on the frame's number in the whole piece and on the channel, so it is
    /// the same however the piece is cut into calls, slices or resumed runs.
    pub fn quantize(&mut self, samples: &[f64], first_frame: u64) -> &[i32] {
        let full_scale = self.full_scale;
        self.integers.clear();
        if self.keys.is_empty() {
            self.integers
                .extend(samples.iter().map(|&sample| round_and_clip(sample * full_scale, full_scale)));
        } else {
            let base = (first_frame as u32).wrapping_mul(FRAME_STEP);
            self.integers.extend(samples.iter().zip(&self.keys).map(|(&sample, &key)| {
                let noise = triangular_noise(base.wrapping_add(key));
                // Silence has no rounding error to hide, so it stays silent.
                round_and_clip(sample * full_scale + if sample == 0.0 { 0.0 } else { noise }, full_scale)
            }));
        }
        &self.integers
    }
}

/// The difference of two uniform numbers, which lies between −1 and 1.
#[inline]
fn triangular_noise(key: u32) -> f64 {
    let mixed = (key ^ (key >> 16)).wrapping_mul(0x85EB_CA6B);
    let mixed = (mixed ^ (mixed >> 13)).wrapping_mul(0xC2B2_AE35);
    let mixed = mixed ^ (mixed >> 16);
    f64::from((mixed >> 16) as i32 - (mixed & 0xFFFF) as i32) / 65_536.0
}

#[inline]
fn round_and_clip(value: f64, full_scale: f64) -> i32 {
    // Adding 1.5·2⁵² leaves the nearest integer in the low bits. Unlike a cast, it vectorises.
    const ROUNDER: f64 = 6_755_399_441_055_744.0;
    let value = if value.is_nan() { 0.0 } else { value };
    let value = if value > -full_scale { value } else { -full_scale };
    let value = if value < full_scale - 1.0 { value } else { full_scale - 1.0 };
    (value + ROUNDER).to_bits() as i32
}

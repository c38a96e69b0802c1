//! The last block's sound, which is delivered while the next is computed.

use muvm_jit::widely;
use muvm_source::Diagnostic;
use muvm_vm::Score;

use crate::Listener;
use crate::buffer::Buffer;

pub struct Parcel {
    channels: Vec<Buffer>,
    is_full: bool,
    scale: f64,
    frames: Buffer,
}

impl Parcel {
    pub fn new(score: &Score) -> Parcel {
        let channels = vec![Buffer::default(); score.channels];
        Parcel { channels, is_full: false, scale: score.full_scale.recip(), frames: Buffer::default() }
    }

    /// Takes the outputs' buffers in exchange for cleared ones.
    pub fn take(&mut self, buses: &mut [Buffer]) {
        buses[..self.channels.len()].swap_with_slice(&mut self.channels);
        self.is_full = true;
    }

    pub fn deliver(&mut self, listener: &mut dyn Listener) -> Result<(), Diagnostic> {
        if !std::mem::take(&mut self.is_full) {
            return Ok(());
        }
        let channels: Vec<&[f64]> = self.channels.iter().map(|channel| &**channel).collect();
        self.frames.resize(channels[0].len() * channels.len());
        widely(|| interleave(&channels, self.scale, &mut self.frames));
        self.channels.iter_mut().for_each(Buffer::clear);
        listener.sound(&self.frames)
    }
}

#[inline(always)]
fn interleave(channels: &[&[f64]], scale: f64, frames: &mut [f64]) {
    // Adding 0 turns -0 into 0, which would otherwise depend on whether silent notes were summed.
    let scaled = |sample: &f64| sample * scale + 0.0;
    if let [left, right] = channels {
        let pairs = frames.as_chunks_mut().0.iter_mut().zip(left.iter().zip(*right));
        return pairs.for_each(|(frame, (l, r))| *frame = [scaled(l), scaled(r)]);
    } else if let [mono] = channels {
        return frames.iter_mut().zip(*mono).for_each(|(frame, sample)| *frame = scaled(sample));
    }
    for (first, channel) in channels.iter().enumerate() {
        let places = frames.iter_mut().skip(first).step_by(channels.len());
        places.zip(*channel).for_each(|(place, sample)| *place = scaled(sample));
    }
}

//! Keeps a live performance going after a NaN or a runaway: ends the note that made it, and resets what it poisoned.

use muvm_vm::{Cause, Voice};

use crate::block::Block;
use crate::level;
use crate::mixer::Mixer;

/// In a voice that has passed a wild number on, anything larger is taken to be left over from it.
const LARGEST_KEPT: f64 = 1e9;

/// Looks at the block that has just been computed. A number beyond `limit` is wild.
#[inline]
pub fn recover(mixer: &mut Mixer, block: &Block, limit: f64) {
    let is_wild = |voice: &Voice| voice.sent_beyond(limit).is_some();
    if mixer.pools.iter().any(|pool| pool.voices().any(is_wild))
        || level::peak(&mixer.buses[..mixer.channels]) > limit
    {
        end_culprits(mixer, block.samples.end - 1, limit);
        reset(mixer, limit);
        mixer.end_voices(block.samples.end);
    }
}

/// A wild voice that reads nothing is to blame. If there is none, the newest is, and an effect only as a last resort.
#[cold]
fn end_culprits(mixer: &mut Mixer, sample: u64, limit: f64) {
    let rank = |voice: &Voice| {
        let dependencies = &voice.template().dependencies;
        let suspicion = (!dependencies.is_direct(), voice.note().start, voice.note().call);
        voice
            .sent_beyond(limit)
            .map(|_| if dependencies.reads_globals() { suspicion } else { (true, u64::MAX, 0) })
    };
    let worst = mixer.pools.iter().flat_map(|pool| pool.voices()).filter_map(rank).max();
    for voice in mixer.pools.iter_mut().flat_map(|pool| pool.voices_mut()) {
        if let Some(sent) = voice.sent_beyond(limit).filter(|_| rank(voice) == worst) {
            voice.fail(sample, Cause::Wild(sent, None));
        }
    }
}

#[cold]
fn reset(mixer: &mut Mixer, limit: f64) {
    for pool in &mut mixer.pools {
        let is_exposed =
            pool.wiring.dependencies.reads_globals() || !pool.wiring.dependencies.arrays.is_empty();
        for voice in pool.voices_mut().filter(|_| is_exposed) {
            voice.clear_beyond(if voice.sent_beyond(limit).is_some() { LARGEST_KEPT } else { limit });
        }
    }
    let outputs = mixer.buses[..mixer.channels].iter_mut().flat_map(|bus| bus.iter_mut());
    let numbers = outputs.chain(&mut mixer.globals);
    numbers
        .filter(|number| number.is_nan() || number.abs() > LARGEST_KEPT.min(limit))
        .for_each(|number| *number = 0.0);
}

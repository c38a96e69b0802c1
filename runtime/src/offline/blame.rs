//! Finds out, after the event, which voice made the sound wild. Kernels then need not look at every sample.

use muvm_source::Diagnostic;
use muvm_vm::reference::Interpreter;
use muvm_vm::{Cause, LoopLimit, Moment, NoPrinter, Voice};

use crate::block::VoiceFactory;
use crate::level;
use crate::mixer::Mixer;

/// The error for the first sample beyond `limit` in the block that starts at `start`. The voices last kept their state
/// at `remembered`, and are of no more use afterwards.
#[cold]
pub fn wild_sound(
    mixer: &mut Mixer,
    factory: &VoiceFactory,
    (remembered, start): (u64, u64),
    limit: f64,
) -> Option<(Moment, Diagnostic)> {
    let (at, channel) = level::first_beyond(&mixer.buses[..mixer.channels], limit)?;
    let (sample, cause) = (start + at as u64, Cause::Wild(mixer.buses[channel][at], Some(channel)));
    let mut suspects = Vec::new();
    for pool in &mut mixer.pools {
        pool.groups.iter_mut().for_each(|group| group.recall_passed(factory));
        let reads = pool.wiring.dependencies.reads_globals();
        for voice in pool.voices_mut() {
            let wild_from = match reads {
                true => voice.sent_beyond(limit).map(|_| sample),
                false => replay(voice, remembered..sample + 1, mixer.globals.clone(), limit),
            };
            // The first to send such a number is to blame: those that read it only pass it on.
            let is_innocent = voice.note().start > sample || wild_from.is_none();
            suspects.push(((is_innocent, reads != is_innocent, wild_from), voice));
        }
    }
    let (_, voice) = suspects.into_iter().min_by_key(|(rank, _)| *rank)?;
    voice.fail(sample, cause);
    Some((voice.moment(sample), voice.error()?))
}

/// Plays these samples again, for a voice that reads no global, and gives the first on which it is wild.
fn replay(
    voice: &mut Voice,
    samples: std::ops::Range<u64>,
    mut globals: Vec<f64>,
    limit: f64,
) -> Option<u64> {
    let (mut interpreter, loops) = (Interpreter::default(), LoopLimit::default());
    voice.rewind();
    (voice.note().start.max(samples.start)..voice.note().end.min(samples.end)).find(|sample| {
        interpreter.step(voice, &mut globals, *sample, &loops, &mut NoPrinter);
        voice.sent_beyond(limit).is_some()
    })
}

//! Finds out, after the event, whether a voice sent a wild number. The loops then need not look.

use std::ops::RangeInclusive;

use super::Stage;
use crate::voice::Layout;
use crate::{FlushDenormals, GlobalState, Report, Voice, reference};

impl Stage {
    /// Keeps a voice's state at the start of a block.
    pub fn remember(&self, voice: &mut Voice) {
        voice.earlier.clear();
        voice.earlier.extend_from_slice(&voice.state[..self.layout(&voice.note).fixed]);
    }

    pub fn has_sent_beyond(&self, voice: &Voice, limit: f64) -> bool {
        let sent = f64::from_bits(voice.state[Layout::WITNESS]);
        sent.is_nan() || sent.abs() > limit
    }

    /// Plays the start of a block again, for a voice that reads no global, and gives its first wild sample.
    pub fn replay_until_beyond(
        &self,
        voice: &mut Voice,
        samples: &RangeInclusive<u64>,
        limit: f64,
        outcome: &GlobalState,
    ) -> Option<u64> {
        if voice.earlier.is_empty() {
            *voice = *self.start(voice.note, None, &outcome.carried);
        }
        voice.state[..voice.earlier.len()].copy_from_slice(&voice.earlier);
        for (info, scan) in self.instrument(voice).graph.scans.iter().zip(0..) {
            self.wrap_position(voice, scan, info.scan.source);
        }
        let (mut engine, mut globals) = (reference::Engine::default(), outcome.globals.clone());
        let _flush = FlushDenormals::begin();
        (voice.note.start.max(*samples.start())..voice.note.end.min(samples.end() + 1)).find(|sample| {
            voice.state[Layout::WITNESS] = 0;
            engine.step(self, voice, &mut globals, *sample, &mut Report::default());
            self.has_sent_beyond(voice, limit)
        })
    }
}

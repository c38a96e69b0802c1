//! A sounding note. It shares its score and its code, so the addresses in its state cannot outlive what they name.

mod control;
mod effects;
mod messages;
mod nodes;
mod saved;
mod start;

use std::any::Any;
use std::sync::Arc;

use muvm_sound::ChannelStream;
use muvm_ugens::dsp::AlignedBuffer;
use muvm_ugens::{Line, Table};
use serde::{Deserialize, Serialize};

use crate::environment::Moment;
use crate::fault::{Cause, Fault};
pub use crate::layout::{Layout, TableWord};
use crate::score::{Note, Score};
use crate::template::VoiceTemplate;

/// The end of a note that has none yet. It leaves room to add to it.
pub const OPEN_END: u64 = u64::MAX / 4;

/// Where the elements of a table or a line are kept.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Storage {
    /// The snapshot itself, which nothing writes.
    Frozen,
    /// From this index of the voice's own numbers.
    Own(usize),
    /// The shared array of this table.
    Shared(Table),
}

/// A `SOUNDIN`'s place in its file.
struct SoundCursor {
    line: Line,
    frames_read: u64,
    stream: Option<ChannelStream>,
}

pub struct Voice {
    pub(crate) note: Note,
    pub(crate) score: Arc<Score>,
    pub(crate) state: Vec<u64>,
    /// The part of `state` that changes, as it was at the start of the block. Empty in the note's first block.
    earlier: Vec<u64>,
    /// Its delay lines, its nodes' states, and the local arrays that it writes.
    own: AlignedBuffer,
    /// Of each table, then of each line.
    storage: Vec<Storage>,
    sounds: Vec<SoundCursor>,
    /// The native code that last ran it. It stays when the voice is reused, to spare the atomic counts.
    code: Option<Arc<dyn Any + Send + Sync>>,
    /// Whether `code` has been chosen for the present note.
    is_bound: bool,
    /// Whether `state` holds the addresses of the segments that `code` reads.
    has_segments: bool,
    /// The samples that it sounds after it is released.
    tail: u64,
    /// The samples before its end over which it fades out, or 0.
    fade: u64,
    fault: Option<Fault>,
}

/// The part of a voice that cannot be made again from its note.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct SavedVoice {
    state: Vec<u64>,
    own: Vec<f64>,
    sounds: Vec<(u32, u64)>,
    end: u64,
    fade: u64,
}

impl Voice {
    #[inline]
    pub fn note(&self) -> &Note {
        &self.note
    }

    #[inline]
    pub fn score(&self) -> &Score {
        &self.score
    }

    #[inline]
    pub fn template(&self) -> &Arc<VoiceTemplate> {
        &self.score.instruments[self.note.instrument as usize]
    }

    pub fn moment(&self, sample: u64) -> Moment {
        (sample, self.template().order(), self.note.call)
    }

    #[inline]
    pub fn fault(&self) -> Option<&Fault> {
        self.fault.as_ref()
    }

    /// Ends the note after this sample. Of several faults it keeps the earliest.
    #[cold]
    pub fn fail(&mut self, sample: u64, cause: Cause) {
        if self.fault.as_ref().is_none_or(|known| sample < known.sample) {
            self.fault = Some(Fault { sample, cause });
            self.note.end = self.note.end.min(sample + 1);
        }
    }

    /// The first word of its state, for native code.
    #[inline]
    pub fn state_address(&mut self) -> *mut u64 {
        self.state.as_mut_ptr()
    }

    /// The native code that may run it.
    #[inline]
    pub fn code(&self) -> Option<&(dyn Any + Send + Sync)> {
        self.code.as_deref().filter(|_| self.is_bound)
    }

    /// Lets this code run the voice, and puts the addresses of these tables' segments in its state.
    ///
    /// # Safety
    /// Native code does not check what it was specialised on, so all of that must hold for this note.
    #[allow(unsafe_code)]
    #[inline]
    pub unsafe fn bind<C: Any + Send + Sync>(
        &mut self,
        code: &Arc<C>,
        segmented: impl Iterator<Item = Table>,
    ) {
        self.is_bound = true;
        if !self.code.as_ref().is_some_and(|held| std::ptr::addr_eq(Arc::as_ptr(held), Arc::as_ptr(code))) {
            self.code = Some(code.clone());
            self.has_segments = false;
        }
        if !std::mem::replace(&mut self.has_segments, true) {
            for table in segmented {
                let segments = self.score.snapshot(&self.note, table).map(|snapshot| snapshot.segments());
                self.state[self.score.layout(&self.note).table(table, TableWord::Segments)] =
                    segments.map_or(0, |segments| segments.as_ptr() as u64);
            }
        }
    }
}

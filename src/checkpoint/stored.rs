//! The outer part of a checkpoint, as version 2 stores it in postcard's encoding.
//!
//! Every later release must read these types, so none may change. That includes the stored form of `WriterState`.

use muvm_sound::WriterState;
use serde::{Deserialize, Serialize};

/// Named things that decide the sound, each with its value or checksum.
pub type Facts = Vec<(String, String)>;

/// What a sound is made from.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Identity {
    pub seed: u64,
    /// The flags.
    pub settings: Facts,
    /// The user's texts and MIDI files, in order.
    pub sources: Facts,
    /// The built-in texts that had been read before the piece ran.
    pub built_in: Facts,
}

#[derive(Serialize, Deserialize)]
pub struct Checkpoint {
    pub identity: Identity,
    /// The sound files and the typed numbers that the piece had read by then.
    pub data: Facts,
    /// The number of PLAY blocks that were finished.
    pub block: u64,
    /// The level so far of the unfinished block.
    pub level: StoredLevel,
    /// In the order in which the piece opens them.
    pub files: Vec<StoredFile>,
    /// Names the build of muvm that can use `engine`.
    pub build: String,
    /// The engine's state, in a form that is that build's own affair. It is empty if it was too large to keep.
    pub engine: Vec<u8>,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct StoredLevel {
    pub peak: f64,
    /// The first sample beyond full scale, counted from the block's start, and its channel.
    pub first_clip: Option<(u64, usize)>,
}

#[derive(Serialize, Deserialize)]
pub struct StoredFile {
    pub writer: WriterState,
    /// The peak of the finished blocks in it.
    pub peak: f64,
    /// The piece's time and the channel of their first sample beyond full scale.
    pub first_clip: Option<(f64, usize)>,
}

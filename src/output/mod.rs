//! Where a piece's sound goes: files, a pipe or the sound card.

mod background_writer;
pub mod midi;
mod paths;
mod request;
mod router;
mod stems;
mod summary;

pub use self::paths::{
    confined, partial_files, refuse_to_replace, with_sound_ending, with_suffix, write_bytes,
};
pub use self::request::{Destination, Output};
pub use self::router::{OutputRouter, SavedFile};
pub use self::summary::{Loudest, Report, SoundSummary, finish_playing};

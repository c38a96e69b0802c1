//! Streams sound to a file or a pipe.
//!
//! Bytes are only ever appended, so that every checkpoint stays good whatever happens after it.
//! What would change earlier bytes (more channels, scaling) waits for a second pass at the end.

mod checkpoint;
mod encoder;
mod flac;
mod options;
mod quantize;
mod scaling;
mod sink;
mod wav;
mod writer;

pub use self::checkpoint::WriterState;
pub use self::options::WriteOptions;
pub use self::scaling::Scaling;
pub use self::wav::wav_header;
pub use self::writer::SoundWriter;
pub(crate) use self::writer::files_written_for;

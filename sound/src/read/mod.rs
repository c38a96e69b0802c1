//! Streams sound from a file or a pipe.
//!
//! The containers are parsed here, so that every kind of damage is noticed and reported alike.
//! The compressed packets inside them go to other crates' codecs.

mod aiff;
mod chunks;
mod data_chunk;
mod decoder;
mod detect;
mod flac;
mod input;
mod mpeg;
mod mpeg_frame;
mod ogg;
mod reader;
mod tags;
mod vorbis;
mod wav;

pub use self::detect::is_sound_file;
pub use self::reader::SoundReader;

//! Sound on its way out of and into the machine: files and pipes.
//!
//! Samples are `f64`, interleaved by channel, and full scale is 1.0. A frame is one sample of each channel.
#![forbid(unsafe_code)]

mod channel;
mod convert;
mod error;
mod format;
mod layout;
mod loudness;
mod output;
mod pcm;
mod read;
mod remix;
mod resample;
mod write;

pub use channel::{ChannelStream, load_channel};
pub use convert::{ConvertOptions, Converted, convert, convert_with};
pub use error::SoundError;
pub use format::{Container, SampleFormat, Spec};
pub use layout::Layout;
pub use output::{Destination, write_whole};
pub use read::{SoundReader, is_sound_file};
pub use remix::Remix;
pub use resample::Resampler;
pub use write::{Scaling, SoundWriter, WriteOptions, WriterState, wav_header};

//! Computes the sound of whole PLAY blocks, as fast as it can be done.

mod input;
mod renderer;
mod sinks;
mod timeline;

pub use self::renderer::{Callbacks, OfflineRenderer, SoundSink, Start};
pub use self::sinks::{Frames, MemorySink, Sound, StreamSink};
pub use self::timeline::{Placement, Timeline};

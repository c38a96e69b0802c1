//! Audio and MIDI devices behind one interface.
//!
//! A [`Device`] is opened silent, and [`Device::start`] gives it a callback, which gets one [`Cycle`]
//! of audio and MIDI input at a time. Round that callback, nothing waits or allocates.
//! [`MidiOutput`] sends messages at given times, and [`Player`] plays sound that is computed ahead.
//!
//! On Linux, libjack and libasound are loaded when they are first needed, so building needs neither.

mod audio;
mod config;
mod cycle;
mod error;
mod jack;
mod library;
mod midi;
mod player;
mod shared;
mod stream;
#[cfg(all(feature = "testing", target_os = "linux"))]
pub mod testing;
#[cfg(unix)]
mod worker;

pub use config::{Config, Driver, Port, PortKind, StreamOptions};
pub use cycle::{Cycle, MidiEvent, MidiEvents};
pub use error::{DeviceError, ErrorKind};
pub use midi::MidiOutput;
pub use player::{PlayOptions, Player};
pub use stream::{Device, Stream};

/// Every audio and MIDI input and output that can be reached now.
pub fn list() -> Vec<Port> {
    [audio::list(), midi::list()].concat()
}

//! MIDI ports: JACK's, raw devices and FIFOs, and the system's own through `midir`.

mod endpoint;
mod jack;
mod output;
mod port;
#[cfg(unix)]
mod raw;
#[cfg(any(feature = "alsa", target_os = "macos", windows))]
mod system;

pub(crate) use self::endpoint::{Endpoint, find_input, list, open_input};
pub use self::output::MidiOutput;

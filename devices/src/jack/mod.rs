//! A safe client of a JACK server, for both audio and MIDI.

mod client;
mod library;
mod period;

pub(crate) use self::client::Client;
pub(crate) use self::period::Period;

//! A live performance on real devices: the engine between a sound card, MIDI and OSC inputs, and recorders.

mod audio;
mod input;
mod input_recording;
mod midi_file;
mod osc_server;
mod recorder;
mod running;

pub use self::audio::Tap;
pub use self::midi_file::MidiRecording;
pub use self::running::{LiveSession, SessionOptions, Status, TapKind};

//! Plays a MUS score or a MIDI file in real time, while the listener pauses it, changes its speed and jumps about in it.

mod midi_port;
mod midi_score;
mod play;
mod playhead;
mod session;
mod sound_score;

pub use midi_port::MidiPort;
pub use play::{play_on_midi_port, play_on_sound_card};
pub use session::{TransportCommand, TransportControl, TransportStatus};

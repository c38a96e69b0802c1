//! Playing while the notes are still arriving.
//!
//! A `Performer` lives on a control thread, where it compiles, runs I-time code and schedules. Everything that it is
//! asked to do is a `Command`. A [`Controller`] reaches it from any thread, and a [`Processor`] computes the sound.

mod command;
mod controller;
mod dispatch;
mod engine;
mod midi;
mod monitor;
mod notes;
mod osc;
mod performer;
mod score;
mod session;
mod soundfont;
mod take;
mod thread;

pub use self::controller::{Controller, NoteId, When};
pub(crate) use self::dispatch::play_midi;
pub use self::engine::{LiveEngine, Processor};
pub(crate) use self::monitor::Monitor;
pub use self::osc::count_osc_requests;
pub(crate) use self::performer::Performer;
pub use self::score::{MAX_SCORE_CHANNELS, ScoreCue};
pub use self::session::{LiveSession, SessionOptions, Status};
pub(crate) use self::session::{MidiRecording, Tap, TapKind};
pub use self::take::load_piece;

//! The MIDI protocol, and a model of the synthesiser that receives it.
//!
//! A [`Parser`] turns bytes into [`Message`]s, and a [`Receiver`] turns those into [`Action`]s. Live input,
//! MIDI files and MUS scores all go through that one receiver.

mod action;
mod channel;
mod chase;
pub mod control;
pub mod controller;
pub(crate) mod fields;
mod held;
mod message;
mod parser;
mod receiver;
mod settings;
mod sysex;

pub(crate) use action::Glide;
pub use action::{Action, NoteStart};
pub(crate) use chase::Chase;
pub use chase::chase;
pub use fields::Follows;
pub use held::Held;
pub use message::{Control, DRUM_CHANNEL, Message};
pub(crate) use message::{MELODIC_CHANNELS, data_bytes, seven_bits};
pub use parser::Parser;
pub use receiver::Receiver;

//! Plays a score's other parts in time with a soloist.
//!
//! An [`Accompanist`] takes sound or MIDI keys, and gives timed MIDI messages. It has no clock, thread or
//! device, and never looks ahead, so a recording and a live input give the same result in pieces of any size.
//!
//! ```text
//! sound → pitch → evidence → tracker ────────────┐
//!                     └→ transcriber → matcher → follower → timing → sequencer → messages
//! keys ──────────────────────────────────┘
//! ```
//!
//! `tracker` follows the soloist from frame to frame, and `matcher` finds them anywhere in the part.
//! `timing` predicts their next note with a `tempo` filter, except at the `pauses` where it must wait.

mod cues;
mod evidence;
mod follower;
mod levels;
mod matcher;
mod pauses;
mod performer;
mod player;
mod running_mean;
mod sequencer;
mod solo;
mod tempo;
mod timing;
mod tracker;
mod transcriber;

pub use performer::{Accompanist, Status};
pub use player::{HeardNote, Settings};
pub use timing::Activity;

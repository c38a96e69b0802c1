//! The `muvm` crate's live engine for C. `make-header` turns the public items here into `include/muvm.h`.
//!
//! All of it is `unsafe`, since it follows a C caller's pointers. The header's first comment gives the rules for those,
//! which are the safety requirements of every function.
#![allow(unsafe_code, clippy::missing_safety_doc)]
#![warn(missing_docs)]

mod audio;
mod control;
mod engine;
mod message;
mod pointers;
mod setup;
mod status;

pub use self::audio::*;
pub use self::control::*;
pub use self::engine::{Engine, Format};
pub use self::message::{Message, MessageKind};
pub use self::setup::*;
pub use self::status::Status;

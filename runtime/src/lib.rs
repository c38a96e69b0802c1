//! Performs a score: starts and ends each note on its sample, and mixes the notes block by block.
//!
//! The sound is defined one sample at a time, as the reference engine computes it. For native code, `plan` finds
//! an order of whole blocks that gives the same result, and `mixer` carries it out, on several threads where
//! notes cannot affect one another.
#![forbid(unsafe_code)]

mod board;
mod buffer;
mod chores;
mod cores;
mod cycle;
mod heap;
mod level;
mod mixdown;
mod mixer;
mod overlap;
mod pacer;
mod parcel;
mod part;
mod plan;
mod queue;
mod renderer;
mod roles;
mod seats;
mod session;
mod strand;
mod sums;
mod workers;

pub use level::Level;
pub use plan::instruments_in_cycles;
pub use renderer::{DEFAULT_BLOCK, Engine, Listener, Options, Renderer, Saved};
pub use session::{Session, on_deep_stack};
pub use workers::Workers;

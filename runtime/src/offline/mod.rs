//! Drives the processor through a whole score, with what knowing it all allows: threads, specialised code for the
//! notes that repay it, and skipping the notes before `--from`.

mod blame;
mod output;
mod overlap;
mod renderer;
mod report;
mod sequencer;
mod state;
mod survey;

pub use output::Listener;
pub use renderer::{DEFAULT_BLOCK, Options, Renderer, Saved};
pub use survey::{instruments_in_cycles, specializations};

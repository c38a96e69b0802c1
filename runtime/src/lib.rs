//! Turns notes into samples.
//!
//! The [`Processor`] starts and ends each voice on its sample, and mixes the voices a block at a time. The sound is
//! defined one sample at a time, as the reference interpreter computes it; `plan` finds an order of whole blocks that
//! gives the same result. The processor has two drivers: `live` feeds it events through a queue while it runs, and
//! `offline` feeds it a whole score, with help from the threads in `parallel`.
#![forbid(unsafe_code)]

mod allocator;
mod block;
mod buffer;
mod compiler;
mod cycle;
mod event;
mod group;
mod heap;
mod instruments;
mod level;
mod live;
mod mixer;
mod offline;
mod parallel;
mod plan;
mod pool;
mod processor;
mod session;

pub use block::Engine;
pub use event::Late;
pub use level::Level;
pub use live::{Articulation, LiveOptions, Report, Scheduler};
pub use offline::{
    DEFAULT_BLOCK, Listener, Options, Renderer, Saved, instruments_in_cycles, specializations,
};
pub use parallel::Workers;
pub use processor::Processor;
pub use session::{Session, on_deep_stack};

//! Drives the processor through queues, so that notes can come while it runs on an audio thread.

mod process;
mod recovery;
mod scheduler;

pub use scheduler::{Articulation, LiveOptions, Report, Scheduler};

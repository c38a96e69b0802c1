//! Shares the independent groups of a file render among threads.

mod cores;
mod governor;
mod jobs;
mod sums;
mod work_queue;
mod workers;

pub use jobs::Jobs;
pub use workers::Workers;

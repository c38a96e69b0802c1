//! An instrument's R-time code: what each of its notes does at each sample.

mod access;
mod banks;
mod channels;
mod copy;
mod ir;
mod liveness;
mod prune;
mod resources;
mod sums;

pub use access::{Access, accesses, accesses_in};
pub use channels::ChannelSet;
pub use copy::{Copier, Numbering};
pub use ir::*;
pub use liveness::live_across_calls;
pub use muvm_ugens::{BEND, CONTROLS, PRESSURE};
pub use prune::prune;
pub use resources::Resource;
pub(crate) use sums::find_sums;

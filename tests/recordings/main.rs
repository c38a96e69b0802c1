//! The generators that work on recordings and frames, against their formulas, on every engine.

#[allow(dead_code)]
#[path = "../engines/agreement.rs"]
mod agreement;
#[path = "../engines/allocation.rs"]
mod allocation;
#[allow(dead_code)]
#[path = "../cli/support.rs"]
mod command_line;
mod convolution;
mod fourier;
mod pitch;
mod promises;
mod sampler;
mod sharing;
mod sources;
mod spectral;
#[allow(dead_code)]
#[path = "../library/support.rs"]
mod support;
mod vocoders;

//! The generators that work on frames or on recordings, each a [`crate::Node`] in a file of its own.

mod convolve;
mod cross;
mod fourier;
mod freeze;
mod parameters;
mod pitch;
mod pitch_shift;
mod sample;
mod spectral;
mod stretch;

pub use fourier::FOURIER;

use crate::Generator;

pub const GENERATORS: &[Generator] = &[
    sample::GENERATOR,
    convolve::GENERATOR,
    stretch::GENERATOR,
    pitch_shift::GENERATOR,
    freeze::GENERATOR,
    cross::GENERATOR,
    spectral::GENERATOR,
    pitch::GENERATOR,
];

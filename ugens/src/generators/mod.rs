//! The unit generators, a family to a file.

mod channels;
mod delays;
mod envelopes;
mod frames;
mod noise;
mod oscillators;
mod performance;
mod segments;
mod signals;

pub use frames::FOURIER;

use crate::Generator;

/// Each family's title and members.
pub static FAMILIES: &[(&str, &[Generator])] = &[
    ("Oscillators", oscillators::GENERATORS),
    ("Envelopes", envelopes::GENERATORS),
    ("Segment envelopes", segments::GENERATORS),
    ("Noise", noise::GENERATORS),
    ("Delays and reverberation", delays::GENERATORS),
    ("Signals in and out", signals::GENERATORS),
    ("Recordings and spectra", frames::GENERATORS),
    ("Many channels", channels::GENERATORS),
    ("Keys and controllers", performance::GENERATORS),
];

pub fn all() -> impl Iterator<Item = &'static Generator> {
    FAMILIES.iter().flat_map(|(_, members)| members.iter())
}

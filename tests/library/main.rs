//! The library's generators against their formulas and other programs' figures, on every engine.

mod channels;
mod dynamics;
mod envelopes;
mod filters;
mod noises;
mod numbers;
mod pages;
mod peers;
mod sound_in;
mod space;
mod support;
mod units;
mod waves;

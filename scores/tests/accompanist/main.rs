//! The accompanist, on takes that the tests make with known timing, mistakes, jumps and noise.

mod following;
mod keyboard;
mod playing;
mod support;

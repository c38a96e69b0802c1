//! The crate's one test program. Devices are stood in for by private servers, ALSA's `file` device and FIFOs.
#![cfg(target_os = "linux")]

mod alsa;
mod jack;
mod pulse;
mod raw_midi;
mod support;

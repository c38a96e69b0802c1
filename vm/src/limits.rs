//! Bounds far above real use, which turn a slip into a message instead of a full disk or a crash.

pub const MAX_SECONDS: f64 = 86_400.0;
/// The latest start, and the longest note, in a live performance: over thirty years.
pub const MAX_LIVE_SECONDS: f64 = 1e9;
/// Channels of controls in a live performance: 16 MIDI ports.
pub const MAX_LIVE_CHANNELS: usize = 256;
pub const MAX_NOTES: usize = 10_000_000;
/// Numbers in all arrays, and in the copies and inputs that a PLAY block's notes keep: 512 MiB. Sounding notes may hold
/// as much again, and a shared array is copied on its way to R-time and back; all that must fit in 2 GB.
pub const MAX_NUMBERS: usize = 1 << 26;
/// Calls that notes have made, whose times have not come.
pub const MAX_WAITING_CALLS: usize = 1_000_000;
/// Notes that call one another in a row at one sample.
pub const MAX_CALLS_AT_ONE_SAMPLE: u32 = 10_000;
pub const MAX_CALL_DEPTH: usize = 100_000;
pub const MAX_R_TIME_CALL_DEPTH: u64 = 10_000;
/// Turns of loops and calls in one top-level statement.
pub const MAX_I_TIME_TURNS: u64 = 1 << 30;
/// Turns of loops and calls in one sample of one note.
pub const MAX_R_TIME_TURNS: u64 = 1 << 28;
/// The same in a live performance, where every other note waits meanwhile.
pub const MAX_LIVE_R_TIME_TURNS: u64 = 1 << 20;
/// A loop looks whether it should stop once in this many turns.
pub const TURNS_BETWEEN_LOOKS: u64 = 1 << 16;
pub const SAMPLE_RATES: std::ops::RangeInclusive<f64> = 1000.0..=768_000.0;

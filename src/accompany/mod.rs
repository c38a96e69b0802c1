//! Accompanies a soloist. The decisions are made by `muvm_scores::accompanist`; this gives it its input,
//! from a recording or from devices, and takes its messages to the live engine, a MIDI port or a file.

mod live;
mod offline;
mod rehearsal;
mod report;

pub use self::live::LiveAccompaniment;
pub use self::offline::accompany_recording;
pub use self::rehearsal::{AccompanyOptions, Rehearsal, is_sound_or_midi_name};
pub use self::report::{is_report, read_report};

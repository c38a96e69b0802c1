//! SF2 and SF3 SoundFonts: reading them, and the voices that they give a note.
//!
//! A font's tables are read when it is opened, and each sample when a note first needs it. A [`Voice`] is a call of
//! the instrument in `ugens/library/orchestra/soundfont.muscmp`.

mod chunks;
mod font;
mod generator;
mod modulation;
mod modulator;
mod note;
mod samples;
mod voice;
mod wave;
mod zones;

pub use chunks::Storage;
pub use font::{Patch, SoundFont};
pub use modulator::curve_table;
pub use note::{Controls, FontNote};
pub use samples::Decoder;
pub use voice::{CUT_SECONDS, INSTRUMENT, SCORE_TIME_FIELDS, Voice};
pub use wave::WaveKey;

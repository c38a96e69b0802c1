//! The work of the commands that are not part of the API.

mod disasm;
mod expand;
mod plot;
mod sound_files;

pub(crate) use self::disasm::instrument_code;
pub use self::disasm::{Listings, disassemble};
pub use self::expand::expand;
pub use self::plot::{PlotRequest, plot_piece, plot_report, plot_sound_files};
pub use self::sound_files::{are_all_sound, audio_outputs, convert, play_sound_files};

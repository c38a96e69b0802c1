//! Takes: every command of a live performance with its sample, as text that can be played again.

mod read;
mod replay;
mod words;
mod write;

pub use self::replay::load_piece;
pub use self::words::Header;
pub use self::write::TakeWriter;

//! From sources in any language to a program that runs, and gives its notes and PLAY blocks to a visitor.

mod host;
mod language;
mod loaded;
mod score;
mod source;

pub use self::host::{PieceHost, PieceVisitor, Purpose, StreamedSound};
pub use self::loaded::LoadedPiece;
pub use self::score::LoadedScore;
pub use self::source::Source;

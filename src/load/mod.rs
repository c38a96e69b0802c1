//! From sources in any language to a program that runs, and gives its notes and PLAY blocks to a visitor.

mod events;
mod font_plan;
mod font_player;
mod host;
mod instruments;
mod language;
mod loaded;
mod score;
mod selection;
mod source;
mod stems;
mod tables;
mod tuning;

pub use muvm_scores::LoadedScore;

pub use self::host::{PieceHost, PieceVisitor, Purpose, StreamedSound};
pub use self::instruments::{controls_read, fields};
pub use self::loaded::LoadedPiece;
pub use self::score::Orchestration;
pub use self::source::Source;

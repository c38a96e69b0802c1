//! Music 70 and GIER music 3, the note languages of the Danish GIER computer. See `docs/gier.md`.
//!
//! [`crate::load`] gives the notes and the typed text, and [`convert`] the same tape in the newest syntax.

mod flexowriter;
mod items;
mod perform;
mod piece;
mod symbols;
mod tape;
mod trans;

use std::sync::Arc;

use muvm_source::{Diagnostic, SourceFile};

use crate::historic::Report;
use crate::options::Options;
pub use piece::Piece;
pub use tape::Syntax;
pub use trans::convert;

/// Plays tapes one after another.
pub(crate) fn read(
    files: &[Arc<SourceFile>],
    options: &Options,
    syntax: Option<Syntax>,
    diagnostics: &mut Vec<Diagnostic>,
) -> Option<Piece> {
    Report::gather(diagnostics, |report| {
        let mut player = perform::Player::new(options)?;
        for file in files {
            let programs = tape::programs(file, syntax)?;
            let program = tape::choose(file, &programs, options.play.as_deref(), report)?;
            player.play(&program.items(file, syntax, report).0, report)?;
        }
        Ok(player.finish(report))
    })
}

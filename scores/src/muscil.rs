//! MUSCIL, Jean Piché's 1981 language of command lists and tendency masks. See `docs/muscil.md`.
//!
//! [`crate::load`] performs a piece, [`check`] looks for errors in all of a file's orchestrations, and
//! [`Library`] with [`Command`] is the interactive cycle of `FETCH`, `INPUT`, `EDIT`, `PLAY` and `SAVE`.

mod command;
mod keys;
mod lexer;
mod library;
mod parser;
mod perform;
mod piece;
mod prompt;
mod references;
mod save;
mod splice;
mod strings;
mod syntax;
mod terms;
mod voice;

use std::sync::Arc;

use muvm_source::{Diagnostic, SourceFile};

use crate::historic::{Fallible, Report};
use crate::options::Options;
pub use command::Command;
pub use keys::Settings;
pub use library::Library;
pub use piece::{BUILT_IN, Piece, Plot, Series};
use syntax::{Entry, Kind};

/// Performs what `options.play` names.
pub(crate) fn read(
    files: &[Arc<SourceFile>],
    options: &Options,
    settings: &Settings,
    diagnostics: &mut Vec<Diagnostic>,
) -> Option<Piece> {
    Report::gather(diagnostics, |report| {
        let library = read_library(files, report);
        if report.failed() {
            return Ok(Piece::default());
        }
        perform::perform(&library, library.choose(options.play.as_deref())?, options, settings, report)
    })
}

/// Reports what [`crate::load`] would, and unless `options.play` names one, performs every orchestration.
pub fn check(
    files: &[Arc<SourceFile>],
    options: &Options,
    settings: &Settings,
    diagnostics: &mut Vec<Diagnostic>,
) {
    Report::gather(diagnostics, |report| -> Fallible<()> {
        let library = read_library(files, report);
        if !report.failed() {
            let first = library.choose(options.play.as_deref())?;
            perform::perform(&library, first, options, settings, report)?;
            let all_parts = Options { mute: vec![], solo: vec![], ..options.clone() };
            let is_other =
                |entry: &&Entry| entry.kind == Kind::Orchestration && entry.label.id != first.label.id;
            for entry in library.entries().filter(is_other).filter(|_| options.play.is_none()) {
                perform::perform(&library, entry, &all_parts, settings, report)?;
            }
        }
        Ok(())
    });
}

fn read_library(files: &[Arc<SourceFile>], report: &mut Report) -> Library {
    let mut library = Library::default();
    for file in files {
        library.parse(file, false, report).into_iter().for_each(|entry| library.store(entry));
    }
    references::check(&library, library.entries(), report);
    library
}

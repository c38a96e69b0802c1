//! Answers an editor's questions about texts that may be unsaved and half typed.
//!
//! The [`Analyser`] keeps the open texts, finds the pieces that each belongs to, and compiles a piece again when one
//! of its files has changed. Nothing here runs MUSCMP, writes a file or loads a library.
// None of this is in the public API, and the plain names need no comment.
#![allow(missing_docs)]

mod analyser;
mod answers;
mod files;
mod fixes;
mod includers;
mod macros;
mod muscmp;
mod piece;
mod references;

pub use self::analyser::Analyser;
pub use self::answers::{
    Completion, Completions, Cursor, Description, Edit, Finding, Kind, QuickFix, Signature, Symbol, TextRange,
};

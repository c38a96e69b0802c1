//! MUSCMP text to I-time bytecode and R-time graphs.
//!
//! `parse` reads a statement, `resolve` gives its names their meanings, and `emit` turns it into bytecode.
//! An instrument goes through `lower` instead, which splits it by rate.
#![forbid(unsafe_code)]

mod bytecode;
mod compiler;
mod context;
mod diagnostics;
mod emit;
mod file_spec;
pub mod graph;
mod kinds;
pub mod limits;
pub mod listing;
mod lower;
mod names;
mod overrides;
mod parse;
pub mod predefined;
mod program;
pub mod record;
mod resolve;
mod scopes;
mod tree;
mod typed;

pub use bytecode::{Code, Op, Slot};
pub use compiler::{Compiler, Options};
pub use file_spec::{BYTE_SIZES, FileSpec, Target};
pub use kinds::{FormalKind, Want};
pub use names::{Name, Names};
pub use parse::{Lexeme, Token, is_unfinished, reserved_words, short_equivalent, typed_numbers};
pub use predefined::Builtin;
pub use program::{External, Function, Instrument, Program, Static};
pub use resolve::{Declarator, Declared, Memory};
pub use scopes::numbered;
pub use typed::Bare;

//! The interactive mode, apart from its terminal: a piece that grows by one statement at a time.

mod command;
mod help;
mod interpreter;
mod last_sound;
mod muscil;
mod obey;
mod statement;
mod workspace;

pub use self::command::{Command, first_word, unmarked};
pub use self::interpreter::Interpreter;
pub use self::statement::{TypedStatement, is_unfinished};

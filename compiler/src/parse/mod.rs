//! Text to statements.

mod calls;
mod characters;
mod errors;
mod fixes;
mod gather;
mod lexer;
mod notes;
mod reader;
pub mod syntax;
mod token;
mod unfinished;

lalrpop_util::lalrpop_mod!(
    #[allow(clippy::all)]
    grammar,
    "/parse/grammar.rs"
);

pub use characters::{ends_in_late_comment, typed_numbers};
pub use fixes::end_before_comment;
pub use gather::Vocabulary;
pub use reader::{Item, Reader};
pub use token::{Lexeme, Token, reserved_words};
pub use unfinished::{is_unfinished, short_equivalent};

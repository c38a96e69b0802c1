//! What can be said about a place in a MUSCMP piece, from the compiler's record of it.

mod completion;
mod declarations;
mod descriptions;
mod hover;
mod index;
mod predefined;
mod renaming;
mod signatures;
mod symbols;

pub use self::index::Index;
pub use self::renaming::check_name;

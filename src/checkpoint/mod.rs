//! How a long render survives being stopped, and how a batch knows what it has finished.
//!
//! A checkpoint has two parts. The outer one, which every release can read, says what the sound was made from and how
//! much of it is on the disk. The inner one is the engine's state, which only the build that saved it uses. Any other
//! build keeps the sound, replays the piece up to its end as `--from` does, and checks that the two agree.

mod checkpointer;
mod facts;
mod file;
mod receipt;
mod replay;
mod stored;
mod version1;

pub use self::checkpointer::{Checkpointer, saved_seed};
pub use self::receipt::{Receipt, is_finished};

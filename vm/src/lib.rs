//! Runs both kinds of code.
//!
//! A [`Machine`] runs I-time bytecode and gathers each PLAY block into a [`Score`]. A [`Stage`] turns the score's
//! notes into [`Voice`]s, which [`reference`] steps one sample at a time, or `muvm-jit` runs as machine code.

mod denormals;
mod external;
pub mod limits;
mod machine;
mod number;
pub mod reference;
mod report;
mod score;
mod stage;
pub mod voice;

pub use denormals::FlushDenormals;
pub use external::{Externals, Linker, Trampoline};
pub use machine::{Call, Field, Host, Machine, Settings};
pub use number::format_number;
pub use report::{Fault, Printed, Report, Trouble};
pub use score::{GlobalState, Note, Score, Snapshot, Write, Written};
pub use stage::Stage;
pub use voice::{SavedVoice, Voice};

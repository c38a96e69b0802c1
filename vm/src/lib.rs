//! Runs I-time code, and defines what R-time code means.
//!
//! A [`Machine`] runs I-time bytecode and gathers its notes into a [`Score`]. Each note becomes a [`Voice`], which the
//! [`reference`] interpreter steps one sample at a time, or `muvm-jit` runs as machine code.

mod array;
mod dependencies;
mod environment;
mod external;
mod fault;
mod layout;
pub mod limits;
mod linear;
mod machine;
mod node;
mod number;
pub mod reference;
mod score;
mod score_events;
mod stems;
mod table;
mod template;
mod tempo;
pub mod voice;

pub use array::{ConstantArray, SharedArray, Snapshot};
pub use dependencies::{Coupling, Dependencies};
pub use environment::{LoopLimit, Moment, NoPrinter, Printed, Printer};
pub use external::{Externals, Linker, Trampoline};
pub use fault::{Cause, Fault, Trouble};
pub use machine::{Call, Field, Host, Machine, Settings};
pub use number::format_number;
pub use score::{GlobalState, Note, Score, SoundSource, Write, Written};
pub use score_events::{ScoreCalls, ScoreEvent};
pub use stems::StemSplitter;
pub use template::{Order, VoiceTemplate};
pub use tempo::TempoCurve;
pub use voice::{OPEN_END, SavedVoice, Voice};

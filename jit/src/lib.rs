//! R-time graphs as machine code.
//!
//! Notes that fix the same things are of one `variant`. `passes` rewrite the graph for a variant, `schedule` chooses
//! its forms and cuts it into loops, and `emit` writes a kernel in Cranelift's IR. Cranelift makes machine code of it,
//! or `x86` does if its vectors hold more than two numbers.
//!
//! A kernel gives the same bits at every vector width. Those are the reference interpreter's bits too, except that
//! notes are summed in another order, and a sine that is only heard is computed by adding angles.

mod bounds;
mod call;
mod chain;
mod code;
mod context;
#[cfg(feature = "cross-check")]
mod cross_check;
mod denormals;
mod emit;
mod interleaved;
mod kernel_table;
mod listing;
mod passes;
mod schedule;
mod sections;
mod shape;
mod specialization;
mod stepper;
mod steps;
mod subscripts;
mod trampoline;
mod variant;
mod voice_code;
mod x86;

pub use call::{Bus, Call, Scratch};
pub use code::is_supported;
pub use kernel_table::{Cache, KernelOptions, KernelTable};
pub use listing::Listing;
pub use shape::Form;
pub use specialization::Specialization;
pub use stepper::Stepper;
pub use trampoline::trampoline;
pub use voice_code::VoiceCode;

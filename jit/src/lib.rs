//! R-time graphs as machine code.
//!
//! Notes that fix the same things are of one `variant`. `passes` rewrite the graph for a variant, `shape` chooses
//! how its loop uses vectors, and `emit` writes that loop in Cranelift's IR. Cranelift makes machine code of it, or
//! `x86` does if its vectors hold more than two numbers. Every loop gives a note the same bits.

mod bounds;
mod call;
mod code;
mod context;
#[cfg(feature = "cross-check")]
mod cross_check;
mod denormals;
mod emit;
mod fission;
mod kernel_table;
mod passes;
mod shape;
mod specialization;
mod stepper;
mod trampoline;
mod variant;
mod voice_code;
mod widely;
mod x86;

pub use call::{Bus, Call, Scratch};
pub use code::is_supported;
pub use kernel_table::{Cache, KernelOptions, KernelTable};
pub use shape::Form;
pub use specialization::{Listing, Specialization};
pub use stepper::Stepper;
pub use trampoline::trampoline;
pub use voice_code::VoiceCode;
pub use widely::widely;

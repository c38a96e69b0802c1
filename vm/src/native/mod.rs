//! R-time graphs as machine code.
//!
//! Notes that fix the same things are of one `variant`. `passes` rewrite the graph for a variant, `shape` chooses
//! how its loop uses vectors, and `emit` writes that loop in Cranelift's IR. Cranelift makes machine code of it, or
//! `x86` does if its vectors hold more than two numbers. Every loop gives a note the same bits.

mod ahead;
mod bounds;
mod call;
mod code;
#[cfg(feature = "cross-check")]
mod cross_check;
mod emit;
mod passes;
mod phases;
mod repertoire;
mod shape;
mod tuned;
mod variant;
mod x86;

pub use ahead::widely;
pub use call::{Bus, Call, Stepper};
pub(crate) use code::Code;
pub use code::is_supported;
pub use repertoire::{Cache, Repertoire};
pub use shape::Form;
pub use tuned::{Listing, Tuned};

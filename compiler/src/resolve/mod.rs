//! Gives each name its meaning, and checks that it is used as that kind of thing.

mod calls;
mod csound;
mod declarations;
mod expressions;
mod fixes;
mod frame_functions;
mod names;
mod recording;
mod reuse;
mod routines;
mod slips;
mod statements;
mod unknown;

pub use names::{Declarator, Declared, Memory};

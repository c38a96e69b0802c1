//! Native code against the reference, and against itself on other threads and blocks.

mod agreement;
mod allocation;
mod bank_programs;
mod banks;
mod branches;
mod cycles;
mod feeding;
mod functions;
mod live;
mod loops;
mod numbers;
mod overlap;
mod phases;
mod programs;
mod random;
mod resuming;
mod sines;
mod split;
mod timing;

use muvm::{Engine, Sound};

const ENGINES: [Engine; 3] = [Engine::Vm, Engine::Jit, Engine::EagerJit];

/// The sound on which every engine agrees.
fn sound(source: &str) -> Sound {
    agreement::compare(source, 3).unwrap().unwrap_or_else(|error| panic!("{error}"))
}

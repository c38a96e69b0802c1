//! The crate's one test program. `hound` and `claxon` are the independent readers.

mod channels;
mod checkpoints;
mod converting;
mod flawed_files;
mod layouts;
mod loudness;
mod matrix;
mod partial_files;
mod peers;
mod reading;
mod support;
mod writing;

//! The one kind of graph node for generators that work on frames.
//!
//! A [`NodeType`] makes a [`Node`] at a note's call. The node holds all that never changes, so notes can share it.
//! What changes is a row of plain numbers in the voice, which is saved and restored as a delay line is.

use std::sync::Arc;

/// The most signals that a node takes.
pub const MAX_SIGNALS: usize = 3;

/// Numbers that nothing changes.
pub type Samples = Arc<dyn AsRef<[f64]> + Send + Sync>;

/// What a node is made from, besides numbers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Material {
    None,
    /// An array as it is at the note's call.
    Array,
    /// One channel of a sound file, at the file's own rate. The file's name and the channel come before its numbers.
    File,
}

#[derive(Debug)]
pub struct NodeType {
    pub name: &'static str,
    pub material: Material,
    /// How many fixed numbers it is made from.
    pub numbers: usize,
    pub prepare: fn(&mut Setup) -> Result<Box<dyn Node>, Refusal>,
}

impl PartialEq for NodeType {
    fn eq(&self, other: &NodeType) -> bool {
        self.name == other.name
    }
}

pub struct Setup<'a> {
    pub rate: f64,
    pub numbers: &'a [f64],
    pub material: Samples,
    pub material_rate: f64,
    /// Counts so many numbers against the limit on memory, before the node takes them. A node that does this is kept
    /// for later notes with the same numbers and material.
    pub claim: &'a mut dyn FnMut(usize) -> Result<(), Refusal>,
    pub is_stopped: &'a dyn Fn() -> bool,
}

/// Why a note cannot have its node.
#[derive(Debug)]
pub enum Refusal {
    Arguments { fault: String, cure: &'static str },
    TooLarge,
    Stopped,
}

/// The arrays that a step gives a node, by their order there.
pub trait Arrays {
    fn count(&self) -> usize;
    fn length(&self, array: usize) -> usize;
    /// The elements from `first` on, which must exist.
    fn read(&self, array: usize, first: usize, elements: &mut [f64]);
    /// Sets the elements from the first on, which must exist.
    fn write(&mut self, array: usize, elements: &[f64]);
}

/// A node's state starts as zeros. Its methods run on the audio thread, so they may not allocate. They take any numbers
/// as signals and as state, and give the same bits on every processor.
pub trait Node: Send + Sync {
    fn state_len(&self) -> usize;

    /// The samples in one of its frames, for code that runs at each.
    fn frame_size(&self) -> usize {
        0
    }

    /// Computes the next samples. Each signal is as long as the output, and where the calls cut them makes no difference.
    fn process(&self, _state: &mut [f64], _signals: &[&[f64]], _arrays: &dyn Arrays, _output: &mut [f64]) {}

    /// Does one stage of its work on whole arrays, between two samples.
    fn exchange(&self, _state: &mut [f64], _stage: usize, _arrays: &mut dyn Arrays) {}
}

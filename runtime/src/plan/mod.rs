//! An order of whole blocks that gives what one sample at a time would.
//!
//! A global's values over a block lie in one bus, which its users take in turn. Its value runs on from each sample to
//! the next, so that is only possible where something cuts the ring: an output is cleared, a reverberator leaves its
//! bus at 0, a controller sets its global before reading it. Users after the cut work on the next sample's element.
//! Whatever still forms a cycle is stepped one sample at a time.

mod components;
mod planner;

use std::ops::Range;

pub use planner::{History, Planner};

/// In the order of one sample: by pool, its voices and then what they send.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Vertex {
    pub pool: usize,
    /// With `None` the vertex runs the pool's voices. With an index, it adds what they sent to that one of their globals.
    pub send: Option<usize>,
}

/// How a bus gets its values.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Flow {
    /// It starts from 0 at each sample.
    Output,
    /// The driver fills it from this channel of the audio input.
    Input(usize),
    /// Nothing writes it.
    Still,
    /// Nothing reads it, so it holds only what is added at each sample.
    Sum,
    /// Pools from this one on use the next sample's element, which starts with this value.
    Cut { from: usize, value: f64 },
    /// Its users, of which this is one, are stepped, and its value is copied on from sample to sample.
    Ring(Vertex),
}

/// The ranges are of [`Plan::vertices`].
#[derive(Clone, Debug)]
pub enum Task {
    /// Independent pools, whose groups can all run at once.
    Together(Range<usize>),
    Alone(Vertex),
    /// Vertices that take turns at each sample, in this order.
    Cycle(Range<usize>),
}

#[derive(Debug, Default)]
pub struct Plan {
    /// For each bus.
    pub flows: Vec<Flow>,
    /// For each bus, whether it is only added to.
    pub is_unread: Vec<bool>,
    pub tasks: Vec<Task>,
    pub vertices: Vec<Vertex>,
    /// Whether the first task runs the sources and nothing else, and the others need only one thread.
    pub can_overlap: bool,
}

impl Plan {
    /// How far ahead in a bus a pool works: 0 or 1.
    #[inline]
    pub fn lead(&self, bus: usize, pool: usize) -> usize {
        usize::from(matches!(self.flows[bus], Flow::Cut { from, .. } if pool >= from))
    }
}

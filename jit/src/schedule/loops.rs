//! The loops that run a stretch in turn, and the rows of samples that pass between them.

use muvm_ugens::Reg;

/// A sine is computed for so many samples at once, from a multiple of that number in the piece's time.
pub const SINE_GROUP: usize = 8;

/// What is done for the step with some index at the top of the graph.
#[derive(Clone, Copy, PartialEq)]
pub enum Work {
    Whole(usize),
    /// Turns a scan's increments into positions, or subscripts into checked indexes.
    Prepare(usize),
    /// Looks up by the positions or indexes in a row.
    LookUp(usize, usize),
}

impl Work {
    pub fn step(self) -> usize {
        let (Work::Whole(index) | Work::Prepare(index) | Work::LookUp(index, _)) = self;
        index
    }
}

/// Where a loop leaves a register's value at each sample of the stretch.
#[derive(Clone, Copy, PartialEq)]
pub enum Place {
    Row(usize),
    /// One lane of what a pack leaves: `stride` numbers for each turn of its loop, in the room of as many rows.
    Interleaved {
        buffer: usize,
        stride: usize,
        lane: usize,
        skew: usize,
    },
}

impl Place {
    /// The numbers from one sample to the next.
    pub fn stride(self) -> usize {
        if let Place::Interleaved { stride, .. } = self { stride } else { 1 }
    }
}

pub struct Task {
    pub work: Work,
    /// The registers of earlier loops that it is the first in its loop to read.
    pub loads: Vec<(Reg, Place)>,
    /// The row for its result.
    pub store: Option<usize>,
}

/// Like recurrences of one note, each in a lane.
#[derive(Clone)]
pub struct Pack {
    /// For each operation in order, the step that each lane does.
    pub steps: Vec<Vec<usize>>,
    /// How many samples each lane lags, so that in a cascade it finds what the stage before it has just made.
    pub skews: Vec<usize>,
}

impl Pack {
    pub fn most_skew(&self) -> usize {
        self.skews.iter().copied().max().unwrap_or(0)
    }
}

pub enum Loop {
    Vector(Vec<Task>),
    Serial(Vec<Task>),
    /// Fills a row with a scan of a sine table.
    Sine {
        scan: u32,
        row: usize,
    },
    /// Has a node fill a row. `places` has the signals that vary within a stretch.
    Node {
        step: usize,
        places: Vec<(Reg, Place)>,
        row: usize,
    },
    /// `places` has every varying register that a lane takes from outside itself, or leaves for others.
    Packed {
        pack: Pack,
        places: Vec<(Reg, Place)>,
    },
}

impl Loop {
    /// Whether it can run a few samples at a time, as a stage of a pipeline.
    pub fn is_stage(&self) -> bool {
        matches!(self, Loop::Vector(_) | Loop::Serial(_) | Loop::Packed { .. })
    }
}

/// A loop that has yet to be given its rows.
pub enum Draft {
    Vector(Vec<Work>),
    Serial(Vec<Work>),
    Sine(usize),
    Node(usize),
    Packed(Pack),
}

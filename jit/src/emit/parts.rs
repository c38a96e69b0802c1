//! What the emitter keeps track of, by subject.

use std::collections::BTreeSet;
use std::sync::Arc;

use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{Block, FuncRef, Type, Value};
use cranelift_frontend::{FunctionBuilder, Variable};
use muvm_compiler::graph::{Effect, Graph, Label, any_step};
use muvm_source::Span;
use muvm_ugens::{Curve, Line, Reg, Var};
use muvm_vm::Trouble;
use muvm_vm::limits::MAX_R_TIME_CALL_DEPTH;
use rustc_hash::FxHashMap;

use super::frame::{Frame, Home};
use crate::shape::Form;
use crate::steps::can_fail;
use crate::x86::Intrinsic;

pub struct Arguments {
    /// The address of each note's state. For a part of a split graph, those of the notes' rows lie `MOST_LANES` later.
    pub states: Value,
    /// The address of each global's buffer.
    pub buses: Value,
    pub context: Value,
}

/// The one note under the cursor.
#[derive(Clone, Copy)]
pub struct CurrentVoice {
    pub state: Value,
    /// Its place among the call's voices, if there are several.
    pub index: Option<Value>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Cursor {
    /// One sample of the only note.
    Scalar,
    Vector(usize),
    /// That lane of a vector which a loop over its lanes has reached.
    Lane(usize),
}

pub struct Lanes {
    /// The lanes of a vector, or 1 if the form has no vectors.
    pub width: usize,
    pub vectors: usize,
    pub cursor: Cursor,
    /// Under `Cursor::Lane`, its number within the vector.
    pub lane: Option<Value>,
    pub active: Option<Active>,
    /// Within a masked IF, the lanes that take the branch, and a bit for each of those that is at work.
    pub branch: Option<(Value, Value)>,
}

impl Lanes {
    pub fn new(form: Form, width: usize) -> Lanes {
        let vectors = if let Form::Lanes(lanes) = form { lanes / width } else { 1 };
        Lanes { width, vectors, cursor: Cursor::Scalar, lane: None, active: None, branch: None }
    }
}

/// The last vector's lanes that are at work.
#[derive(Clone, Copy)]
pub struct Active {
    pub bits: Home,
    pub mask: Home,
    /// For each lane, the one whose copy it is.
    pub originals: Home,
}

/// Where the graph's registers and variables are.
#[derive(Default)]
pub struct Values {
    pub regs: FxHashMap<(Reg, Cursor), Value>,
    /// The result of a comparison as all ones or all zeros.
    pub masks: FxHashMap<(Reg, Cursor), Value>,
    /// The result of a comparison, ready for a jump.
    pub tests: FxHashMap<(Reg, Cursor), Value>,
    /// For each invariant register, the timers that change it.
    pub causes: FxHashMap<Reg, BTreeSet<u32>>,
    /// In `Form::Step`, the globals that pass from note to note in registers.
    pub globals: FxHashMap<Var, Variable>,
    /// The value that was last added to the witness, and in which block.
    pub witnessed: Option<(Block, Value)>,
}

/// Where the loop in hand keeps things. Each stage of a pipeline has its own.
#[derive(Default)]
pub struct LoopHomes {
    /// The words of state that are kept outside the voice.
    pub cells: FxHashMap<usize, Cell>,
    /// The invariant registers that the loop reads, by vector.
    pub hoisted: FxHashMap<(Reg, usize), Home>,
    /// Where each line would be at time 0.
    pub lines: FxHashMap<Line, Home>,
    /// Where each of the loop's buses would be at time 0.
    pub buses: FxHashMap<Var, Home>,
    /// For each variable that is a unit delay, the vector last assigned to it, and that vector a sample late.
    pub delays: FxHashMap<Var, (Home, Option<Value>)>,
}

/// A word that is kept outside the voice.
pub struct Cell {
    /// One for each vector, or one scalar.
    pub homes: Vec<Home>,
    pub is_vector: bool,
    pub kind: Type,
    /// Whether it is loaded before the loop and stored after it.
    pub lasts: bool,
}

/// What is prepared before one of a stretch's loops.
#[derive(Default)]
pub struct Stretch {
    /// The time of its first sample. Long lines keep their positions at that time until its end.
    pub start: Option<Value>,
    /// The place in the frame of each copied line's row.
    pub line_copies: FxHashMap<Line, i32>,
    pub scans: FxHashMap<u32, Phase>,
    pub curves: FxHashMap<Curve, RunningCurve>,
    /// The packs' results that the loop has loaded, by buffer, pair of lanes and skew.
    pub unpacked: FxHashMap<(usize, usize, usize), [Value; 2]>,
    /// By the stride of a pack's results, how far into them the sample in hand lies.
    pub turn_bytes: FxHashMap<usize, Value>,
    /// The place in the frame of each sine's coefficients.
    pub sines: FxHashMap<u32, i32>,
    /// Registers that are kept back for the scans that have yet to be started.
    pub reserved: usize,
}

/// How a scan's phase is kept while it moves a vector of samples at a time.
#[derive(Clone)]
pub enum Phase {
    /// It stays on one straight line for the whole stretch.
    WithinElement {
        offsets: Home,
        stride: Home,
        intercept: Home,
        slope: Home,
    },
    Windowed(Window),
    /// It has one step and wraps freely. A scalar copy of the position gives the table's elements, so that no look-up
    /// waits for a vector to be taken apart.
    ScalarIndexed {
        offsets: Home,
        stride: Home,
        position: Home,
        step: Value,
    },
    /// It has one step. Unless it wraps freely, `latest` keeps the positions of the last vector that ran.
    Progression {
        positions: Home,
        stride: Home,
        step: Value,
        latest: Option<Home>,
    },
    /// Its step varies. It keeps the positions after each sample of the vector before, and that vector's steps summed
    /// over the last one, two and four samples.
    PrefixSum {
        positions: Home,
        sums: Vec<Home>,
    },
}

/// A scan so gradual that one vector of neighbouring elements serves a whole vector of samples.
#[derive(Clone, Copy)]
pub struct Window {
    pub positions: Home,
    pub stride: Home,
    /// The first lane's position, and its stride.
    pub position: Home,
    pub scalar_stride: Value,
}

/// A curve that moves a vector of samples at a time.
#[derive(Clone)]
pub struct RunningCurve {
    /// For the samples of one group's length, by vector.
    pub levels: Vec<Home>,
    pub powers: Vec<Home>,
    /// The levels of the last vector that ran.
    pub latest: Home,
    pub group_factor: Home,
    /// The place in the frame of the factor's powers.
    pub table: i32,
}

pub struct Control {
    /// Where each open block or loop is left.
    pub labels: FxHashMap<Label, Block>,
    /// Turns of loops and calls in this step.
    pub turns: Variable,
    /// Whether the code being written seldom runs.
    pub is_cold: bool,
    pub recursion: Recursion,
}

impl Control {
    pub fn new(builder: &mut FunctionBuilder) -> Control {
        let [top, depth, turns] = [I64; 3].map(|kind| builder.declare_var(kind));
        let recursion =
            Recursion { open: Vec::new(), regs: FxHashMap::default(), top, depth, largest_frame: 0 };
        Control { labels: FxHashMap::default(), turns, is_cold: false, recursion }
    }
}

/// A recursive call saves its routine's values on a stack of our own, and jumps back to the routine's start.
pub struct Recursion {
    pub open: Vec<Routine>,
    /// Within a routine, registers are variables, so that a return can restore them.
    pub regs: FxHashMap<Reg, Variable>,
    pub top: Variable,
    pub depth: Variable,
    pub largest_frame: usize,
}

impl Recursion {
    pub fn is_open(&self) -> bool {
        !self.open.is_empty()
    }

    pub fn stack_words(&self) -> usize {
        self.largest_frame * MAX_R_TIME_CALL_DEPTH as usize
    }
}

pub struct Routine {
    pub label: Label,
    pub vars: Vec<Var>,
    /// Those that a call must save.
    pub regs: Vec<Reg>,
    pub start: Block,
    /// Where each of its recursive calls goes on.
    pub returns: Vec<Block>,
    /// Which of those to go to at its end, counting from 1; 0 leaves the routine.
    pub way_back: Variable,
}

pub struct Faults {
    /// What each check reports.
    pub troubles: Vec<(Trouble, Span)>,
    /// Returns from the kernel with a failure.
    pub exit: Block,
    /// The rank of the earliest fault so far, in a form that runs on after one.
    pub earliest: Option<Home>,
    /// In `Form::Lanes`, the sample before which the loop ends. A fault brings it forward.
    pub end: Option<Home>,
    /// In `Form::Lanes`, where the other notes go on if the one under the cursor cannot.
    pub next_lane: Option<Block>,
    /// In `Form::Samples`, the index of the step in hand, which ranks the faults of one sample.
    pub step: usize,
}

impl Faults {
    pub fn new(builder: &mut FunctionBuilder, frame: &mut Frame, graph: &Graph, form: Form) -> Faults {
        let can_fail = any_step(&graph.steps, &can_fail);
        let mut home_if = |is_needed: bool| (can_fail && is_needed).then(|| Home::Frame(frame.room(), I64));
        let earliest = home_if(matches!(form, Form::Samples | Form::Lanes(_)));
        let end = home_if(matches!(form, Form::Lanes(_)));
        Faults { troubles: Vec::new(), exit: builder.create_block(), earliest, end, next_lane: None, step: 0 }
    }
}

#[derive(Default)]
pub struct Callees {
    /// By the types of the result and the first argument, and the number of arguments.
    pub intrinsics: FxHashMap<(Intrinsic, Option<Type>, Type, usize), FuncRef>,
    /// The code holds their addresses.
    pub effects: Vec<Arc<Effect>>,
}

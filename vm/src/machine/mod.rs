//! The stack machine for I-time code.

mod arrays;
mod banks;
mod block;
mod builtins;
mod cache;
mod call_queue;
mod calling;
mod channels;
mod data;
mod data_files;
mod deferred;
mod error;
mod execute;
mod live;
mod memory;
mod nodes;
mod numbers;
mod play;
mod scores;
mod shapes;
mod slips;
mod sounds;
mod tempo;
mod value;

use std::collections::{BTreeMap, VecDeque};
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use muvm_compiler::limits::MAX_WARNINGS;
use muvm_compiler::{Code, Op, Program, Target};
use muvm_source::{Diagnostic, Sources, Span};
use rustc_hash::FxHashSet;

use self::block::Block;
use self::cache::Cache;
use self::call_queue::CallQueue;
use self::calling::Calling;
use self::error::{VmResult, fault};
use self::value::Value;
use crate::array::{Budget, ConstantArray};
use crate::template::{Templates, VoiceTemplate};
use crate::tempo::TempoCurve;
use crate::{Externals, GlobalState, Score};

/// The world outside the machine.
pub trait Host {
    fn print(&mut self, text: &str);
    /// Ends the line that printing left open, if any.
    fn end_line(&mut self);
    fn warn(&mut self, warning: Diagnostic);
    /// A line of standard input, for data that the source does not hold.
    fn ask(&mut self, prompt: &str) -> Option<String>;
    fn see(&mut self, name: &str, elements: &[f64]);
    /// Told of each call, if [`Settings::reports_calls`] is set.
    fn call(&mut self, call: &Call);
    /// Computes a PLAY block's sound. A host that does not gives nothing.
    fn perform(&mut self, score: Score) -> Result<Option<GlobalState>, Diagnostic>;
}

pub struct Call<'a> {
    pub instrument: &'a Arc<str>,
    /// Seconds from the start of the block, and the length that the instrument left in P2.
    pub start: f64,
    pub duration: f64,
    /// P3 onwards, as the instrument received them.
    pub fields: &'a [Field],
}

#[derive(Clone, Debug, PartialEq)]
pub enum Field {
    Number(f64),
    Text(Arc<str>),
    /// Its name.
    Array(Arc<str>),
    /// An array that only this call has.
    Curve(Arc<[f64]>),
    Constant(ConstantArray),
}

#[derive(Clone, Default)]
pub struct Settings {
    /// Replaces every rate that the program sets.
    pub sample_rate: Option<f64>,
    pub seed: u64,
    pub reports_calls: bool,
    pub externals: Arc<Externals>,
    /// Once this is set, running code stops with an error that says where it was.
    pub stop: Arc<AtomicBool>,
}

/// What running code needs besides the machine.
struct Surroundings<'a> {
    program: &'a Program,
    sources: &'a Sources,
    host: &'a mut dyn Host,
}

pub struct Machine {
    /// While this is set, calls do nothing, so that a reloaded source does not play its notes again.
    pub ignores_calls: bool,
    /// The second of a block after which no sound is wanted, so that the calls that notes make need not go on.
    pub wanted_until: Option<f64>,
    settings: Settings,
    stack: Vec<Value>,
    /// The static variables, then the frames of running functions.
    memory: Vec<Value>,
    /// Where each function's newest frame begins.
    frames: Vec<usize>,
    /// Indexed by the `n` of `Pn`.
    fields: Vec<Value>,
    data: VecDeque<f64>,
    data_span: Option<Span>,
    /// What is left of a typed line waits for the next statement that reads.
    typed: VecDeque<f64>,
    block: Option<Block>,
    calling: Calling,
    deferred: CallQueue,
    tempo: Option<Arc<TempoCurve>>,
    /// Multiplies every tempo.
    speed: f64,
    /// For each place that sound has gone to: a block that is mono without being told to be, and a wider one.
    widths: Vec<(Target, [Option<Span>; 2])>,
    templates: Templates,
    /// In a live performance, the sample from which starts are counted.
    live_origin: Option<u64>,
    blocks: u64,
    /// How many scores have been begun.
    scores: u64,
    arrays: u64,
    randoms: u64,
    turns: u64,
    channels_are_set: bool,
    carried: BTreeMap<(u32, u32), f64>,
    warned: FxHashSet<Span>,
    sound_files: Vec<PathBuf>,
    cache: Cache,
    budget: Budget,
}

impl Machine {
    pub fn new(settings: Settings) -> Machine {
        Machine {
            ignores_calls: false,
            wanted_until: None,
            settings,
            stack: Vec::new(),
            memory: Vec::new(),
            frames: Vec::new(),
            fields: [0.0, 0.0, 0.5, 440.0, 1000.0].map(Value::Number).to_vec(),
            data: VecDeque::new(),
            data_span: None,
            typed: VecDeque::new(),
            block: None,
            calling: Calling::default(),
            deferred: CallQueue::default(),
            tempo: None,
            speed: 1.0,
            widths: Vec::new(),
            templates: Templates::default(),
            live_origin: None,
            blocks: 0,
            scores: 0,
            arrays: 0,
            randoms: 0,
            turns: 0,
            channels_are_set: false,
            carried: BTreeMap::new(),
            warned: FxHashSet::default(),
            sound_files: Vec::new(),
            cache: Cache::default(),
            budget: Budget::default(),
        }
    }

    /// Runs top-level code from operation `*from`. After an error, `*from` is the next statement.
    pub fn run(
        &mut self,
        program: &Program,
        sources: &Sources,
        code: &Code,
        from: &mut usize,
        host: &mut dyn Host,
    ) -> Result<(), Diagnostic> {
        let mut around = Surroundings { program, sources, host };
        self.make_room(program);
        let result = self.execute(&mut around, code, from);
        if result.is_err() {
            *from += code.ops[*from..]
                .iter()
                .position(|op| *op == Op::EndStatement)
                .map_or(code.ops.len() - *from, |end| end + 1);
            self.recover(&mut around);
        }
        result.map_err(|fault| *fault)
    }

    fn recover(&mut self, around: &mut Surroundings) {
        self.stack.clear();
        self.memory.truncate(around.program.statics.len());
        self.end_call();
        self.restore_beats();
        self.calling.arguments.clear();
        (self.data_span, self.turns) = (None, 0);
        self.data.clear();
        self.typed.clear();
        around.host.end_line();
    }

    /// Frees what swapped instruments have left behind. A sounding note keeps its own template.
    pub fn drop_replaced(&mut self, program: &mut Program) {
        program.drop_replaced();
        self.templates.drop_replaced(program);
    }

    pub fn template(&mut self, program: &Program, instrument: u32) -> Arc<VoiceTemplate> {
        self.templates.get(program, instrument)
    }

    /// Every sound file, table and scale that the program has named so far.
    pub fn sound_files(&self) -> &[PathBuf] {
        &self.sound_files
    }

    /// The number in a static slot, or the elements of the array there.
    pub fn peek(&self, slot: u32) -> Vec<f64> {
        match self.memory.get(slot as usize) {
            Some(Value::Number(number)) => vec![*number],
            Some(Value::Array(array)) => array.elements.borrow().to_vec(),
            _ => Vec::new(),
        }
    }

    fn warn_once(&mut self, around: &mut Surroundings, warning: Diagnostic) {
        if self.warned.insert(warning.span.unwrap_or_default()) && self.warned.len() <= MAX_WARNINGS {
            around.host.warn(warning);
        }
    }
}

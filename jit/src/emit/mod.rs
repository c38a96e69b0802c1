//! Writes a graph as a Cranelift function.
//!
//! Each step is written once against a cursor, which stands on a scalar, a vector or one lane of a vector. In
//! `Form::Lanes` a lane is a note; in `Form::Samples` it is a sample.

mod arithmetic;
mod control;
mod frame;
mod held;
mod lanes;
mod loops;
mod masks;
mod motions;
mod phase;
mod scans;
mod state;
mod steps;
mod streams;
mod stretches;
mod vectors;

use cranelift_codegen::ir::types::{F64, I32, I64};
use cranelift_codegen::ir::{Block, FuncRef, InstBuilder, MemFlagsData, Type, Value};
use cranelift_frontend::{FunctionBuilder, Variable};
use muvm_compiler::graph::{Effect, Graph, Label};
use muvm_source::{Diagnostic, Span};
use muvm_ugens::{Reg, Var};
use rustc_hash::FxHashMap;

use self::frame::{Frame, Home, Prepared};
use super::code::Code;
use super::fission::Phases;
use super::shape::{Form, Shape};
use super::specialization::Specialization;
use super::variant::Variant;
use super::x86::Intrinsic;
use muvm_vm::Trouble;
use muvm_vm::voice::Layout;

/// Every access is within bounds, but a vector need not be aligned.
const MEMORY: MemFlagsData = MemFlagsData::new().with_notrap();

pub struct Kernel {
    pub code: Code,
    pub(crate) troubles: Vec<(Trouble, Span)>,
    pub stack_words: usize,
    /// The code holds their addresses.
    _effects: Vec<std::sync::Arc<Effect>>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Cursor {
    /// One sample of the only note.
    Scalar,
    Vector(usize),
    /// That lane of a vector which a loop over its lanes has reached.
    Lane(usize),
}

struct Emitter<'a, 'b> {
    builder: &'a mut FunctionBuilder<'b>,
    graph: &'a Graph,
    layout: &'a Layout,
    variant: &'a Variant,
    shape: &'a Shape,
    phases: &'a Phases,
    form: Form,
    /// The lanes of a vector, or 1 if the form has none.
    width: usize,
    vectors: usize,
    cursor: Cursor,
    /// Under `Cursor::Lane`, its number within the vector.
    lane: Option<Value>,
    active: Option<lanes::Active>,
    intrinsics: FxHashMap<(Intrinsic, Option<Type>, Type), FuncRef>,
    context: Value,
    /// The address of each note's state.
    states: Value,
    /// The state of the one note under the cursor, and its index if there are several.
    voice: Value,
    voice_number: Option<Value>,
    /// The address of each global's buffer.
    buses: Value,
    /// In `Form::Step`, the globals that pass from note to note in registers.
    passed: FxHashMap<Var, Variable>,
    /// The value that was last added to the witness, and in which block.
    witnessed: Option<(Block, Value)>,
    time: Variable,
    regs: FxHashMap<(Reg, Cursor), Value>,
    /// The result of a comparison as all ones or all zeros.
    masks: FxHashMap<(Reg, Cursor), Value>,
    /// The result of a comparison, ready for a jump.
    tests: FxHashMap<(Reg, Cursor), Value>,
    /// The words of state that are not in memory.
    cells: FxHashMap<usize, state::Cell>,
    /// The steady registers that the loop reads, by vector.
    held: FxHashMap<(Reg, usize), Home>,
    causes: FxHashMap<Reg, std::collections::BTreeSet<u32>>,
    frame: Frame,
    /// Whether the code being written seldom runs.
    is_rare: bool,
    stretch: stretches::Stretch,
    labels: FxHashMap<Label, Block>,
    recursion: control::Recursion,
    /// Takes the trouble, the voice, the time and a value.
    give_up: Block,
    troubles: Vec<(Trouble, Span)>,
    effects: Vec<std::sync::Arc<Effect>>,
}

pub fn kernel(tuned: &Specialization, form: Form, keeps_ir: bool) -> Result<Kernel, Diagnostic> {
    let mut extras = (Vec::new(), Vec::new(), 0);
    let width = tuned.width(form);
    let code = Code::build(&[I64; 6], I32, width, keeps_ir, |builder, arguments| {
        let &[states, count, buses, from, to, context] = arguments else {
            unreachable!("the signature has six")
        };
        let (time, give_up) = (builder.declare_var(I64), builder.create_block());
        builder.def_var(time, from);
        for kind in [I64, I64, I64, F64] {
            builder.append_block_param(give_up, kind);
        }
        let mut emitter = Emitter {
            recursion: control::Recursion::new(builder),
            frame: Frame::new(builder, width),
            voice: builder.ins().load(I64, MEMORY, states, 0),
            builder,
            graph: &tuned.graph,
            phases: &tuned.phases,
            layout: &tuned.layout,
            variant: &tuned.variant,
            shape: &tuned.shape,
            form,
            width,
            vectors: if let Form::Lanes(lanes) = form { lanes / width } else { 1 },
            cursor: Cursor::Scalar,
            lane: None,
            active: None,
            intrinsics: FxHashMap::default(),
            context,
            states,
            voice_number: None,
            buses,
            passed: FxHashMap::default(),
            witnessed: None,
            time,
            regs: FxHashMap::default(),
            masks: FxHashMap::default(),
            tests: FxHashMap::default(),
            cells: FxHashMap::default(),
            held: FxHashMap::default(),
            causes: FxHashMap::default(),
            is_rare: false,
            stretch: stretches::Stretch::default(),
            labels: FxHashMap::default(),
            give_up,
            troubles: Vec::new(),
            effects: Vec::new(),
        };
        emitter.function(count, to);
        extras = (emitter.troubles, emitter.effects, emitter.recursion.stack_words());
    })?;
    Ok(Kernel { code, troubles: extras.0, _effects: extras.1, stack_words: extras.2 })
}

impl Emitter<'_, '_> {
    /// The one that the cursor is on or in.
    fn vector(&self) -> usize {
        match self.cursor {
            Cursor::Scalar => 0,
            Cursor::Vector(vector) | Cursor::Lane(vector) => vector,
        }
    }

    fn is_vector(&self) -> bool {
        matches!(self.cursor, Cursor::Vector(_))
    }

    /// `F64` or `I64`, as wide as the cursor.
    fn wide(&self, scalar: Type) -> Type {
        if self.is_vector() { self.vector_of(scalar) } else { scalar }
    }

    fn at<T>(&mut self, cursor: Cursor, emit: impl FnOnce(&mut Self) -> T) -> T {
        let outer = std::mem::replace(&mut self.cursor, cursor);
        let result = emit(self);
        self.cursor = outer;
        result
    }

    fn type_of(&self, value: Value) -> Type {
        self.builder.func.dfg.value_type(value)
    }

    fn cast(&mut self, kind: Type, value: Value) -> Value {
        if self.type_of(value) == kind {
            return value;
        }
        self.builder.ins().bitcast(kind, MemFlagsData::new(), value)
    }

    fn constant(&mut self, kind: Type, bits: u64) -> Value {
        match kind {
            F64 => self.builder.ins().f64const(f64::from_bits(bits)),
            I64 => self.builder.ins().iconst(I64, bits as i64),
            _ if self.is_rare || !self.is_vector() => self.by_lane(kind, |_| bits),
            _ => self.prepared(Prepared::Constant(bits), kind, false),
        }
    }

    fn float(&mut self, number: f64) -> Value {
        self.constant(self.wide(F64), number.to_bits())
    }

    fn int(&mut self, number: i64) -> Value {
        self.constant(self.wide(I64), number as u64)
    }

    fn jump(&mut self, to: Block) {
        self.builder.ins().jump(to, &[]);
    }

    fn fall_into(&mut self, block: Block) {
        self.jump(block);
        self.builder.switch_to_block(block);
    }

    /// Goes there if the condition holds, and otherwise on.
    fn jump_if(&mut self, condition: Value, to: Block) {
        let next = self.builder.create_block();
        self.builder.ins().brif(condition, to, &[], next, &[]);
        self.builder.switch_to_block(next);
    }

    /// Code that seldom runs, and is kept out of the loop's way.
    fn seldom(&mut self, condition: Value, emit: impl FnOnce(&mut Self)) {
        self.seldom_if(condition, true, emit);
    }

    /// For ARM64 Cranelift has no comparison that holds for a NaN, so the opposite one must be seen to fail.
    fn seldom_if(&mut self, condition: Value, outcome: bool, emit: impl FnOnce(&mut Self)) {
        let (rare, after) = (self.builder.create_block(), self.builder.create_block());
        let (yes, no) = if outcome { (rare, after) } else { (after, rare) };
        self.builder.set_cold_block(rare);
        self.builder.ins().brif(condition, yes, &[], no, &[]);
        self.builder.switch_to_block(rare);
        let outer = std::mem::replace(&mut self.is_rare, true);
        emit(self);
        self.is_rare = outer;
        self.fall_into(after);
    }

    /// The index of the sample under the cursor.
    fn now(&mut self) -> Value {
        let time = self.builder.use_var(self.time);
        match self.lane {
            Some(lane) if self.form == Form::Samples => self.builder.ins().iadd(time, lane),
            _ => time,
        }
    }

    /// The address of an element of an array of numbers.
    fn element_address(&mut self, base: Value, index: Value) -> Value {
        let bytes = self.builder.ins().ishl_imm_s(index, 3);
        self.builder.ins().iadd(base, bytes)
    }
}

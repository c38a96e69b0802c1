//! The emitter, and the small operations that all its other files use.

use cranelift_codegen::ir::types::{F64, I64};
use cranelift_codegen::ir::{Block, InstBuilder, MemFlagsData, Type, Value};
use cranelift_frontend::{FunctionBuilder, Variable};
use muvm_compiler::graph::Graph;
use muvm_ugens::Var;
use muvm_vm::voice::Layout;

use super::frame::{Frame, Prepared};
use super::parts::{
    Arguments, Callees, Control, CurrentVoice, Cursor, Faults, Lanes, LoopHomes, Stretch, Values,
};
use crate::shape::{Form, Shape};
use crate::variant::Variant;

/// Every access is within bounds, but a vector need not be aligned.
pub const MEMORY: MemFlagsData = MemFlagsData::new().with_notrap();

pub struct Emitter<'a, 'b> {
    pub builder: &'a mut FunctionBuilder<'b>,
    pub graph: &'a Graph,
    pub layout: &'a Layout,
    pub variant: &'a Variant,
    pub shape: &'a Shape,
    pub form: Form,
    /// Whether the kernel sums what it sends to globals in [`Layout::WITNESS`].
    pub has_witness: bool,
    pub first_row: Option<Var>,
    pub arguments: Arguments,
    /// The sample in hand, counted from the start of the buses.
    pub time: Variable,
    pub lanes: Lanes,
    pub voice: CurrentVoice,
    pub values: Values,
    pub homes: LoopHomes,
    pub frame: Frame,
    pub stretch: Stretch,
    pub control: Control,
    pub faults: Faults,
    pub callees: Callees,
}

impl Emitter<'_, '_> {
    /// The number of the vector that the cursor is on or in.
    pub(super) fn vector(&self) -> usize {
        match self.lanes.cursor {
            Cursor::Scalar => 0,
            Cursor::Vector(vector) | Cursor::Lane(vector) => vector,
        }
    }

    pub(super) fn is_vector(&self) -> bool {
        matches!(self.lanes.cursor, Cursor::Vector(_))
    }

    /// `F64` or `I64`, as wide as the cursor.
    pub(super) fn wide(&self, scalar: Type) -> Type {
        if self.is_vector() { self.vector_of(scalar) } else { scalar }
    }

    pub(super) fn at<T>(&mut self, cursor: Cursor, emit: impl FnOnce(&mut Self) -> T) -> T {
        let outer = std::mem::replace(&mut self.lanes.cursor, cursor);
        let result = emit(self);
        self.lanes.cursor = outer;
        result
    }

    pub(super) fn type_of(&self, value: Value) -> Type {
        self.builder.func.dfg.value_type(value)
    }

    pub(super) fn cast(&mut self, kind: Type, value: Value) -> Value {
        if self.type_of(value) == kind {
            return value;
        }
        self.builder.ins().bitcast(kind, MemFlagsData::new(), value)
    }

    pub(super) fn constant(&mut self, kind: Type, bits: u64) -> Value {
        match kind {
            F64 => self.builder.ins().f64const(f64::from_bits(bits)),
            I64 => self.builder.ins().iconst(I64, bits as i64),
            _ if self.control.is_cold || !self.is_vector() => self.by_lane(kind, |_| bits),
            _ => self.prepared(Prepared::Constant(bits), kind, false),
        }
    }

    pub(super) fn float(&mut self, number: f64) -> Value {
        self.constant(self.wide(F64), number.to_bits())
    }

    pub(super) fn int(&mut self, number: i64) -> Value {
        self.constant(self.wide(I64), number as u64)
    }

    /// Within a cold path, the block is cold too.
    pub(super) fn new_block(&mut self) -> Block {
        let block = self.builder.create_block();
        if self.control.is_cold {
            self.builder.set_cold_block(block);
        }
        block
    }

    pub(super) fn jump(&mut self, to: Block) {
        self.builder.ins().jump(to, &[]);
    }

    pub(super) fn fall_into(&mut self, block: Block) {
        self.jump(block);
        self.builder.switch_to_block(block);
    }

    /// Goes there if the condition holds, and otherwise on.
    pub(super) fn jump_if(&mut self, condition: Value, to: Block) {
        let next = self.new_block();
        self.builder.ins().brif(condition, to, &[], next, &[]);
        self.builder.switch_to_block(next);
    }

    /// Code that seldom runs, and is kept out of the loop's way.
    pub(super) fn cold_path(&mut self, condition: Value, emit: impl FnOnce(&mut Self)) {
        self.cold_path_if(condition, true, emit);
    }

    /// For ARM64 Cranelift has no comparison that holds for a NaN, so the opposite one must be seen to fail.
    pub(super) fn cold_path_if(&mut self, condition: Value, outcome: bool, emit: impl FnOnce(&mut Self)) {
        let (rare, after) = (self.builder.create_block(), self.new_block());
        let (yes, no) = if outcome { (rare, after) } else { (after, rare) };
        self.builder.set_cold_block(rare);
        self.builder.ins().brif(condition, yes, &[], no, &[]);
        self.builder.switch_to_block(rare);
        let outer = std::mem::replace(&mut self.control.is_cold, true);
        emit(self);
        self.control.is_cold = outer;
        self.fall_into(after);
    }

    /// The index of the sample under the cursor.
    pub(super) fn now(&mut self) -> Value {
        let time = self.builder.use_var(self.time);
        match self.lanes.lane {
            Some(lane) if self.form == Form::Samples => self.builder.ins().iadd(time, lane),
            _ => time,
        }
    }

    /// The address of an element of an array of numbers.
    pub(super) fn element_address(&mut self, base: Value, index: Value) -> Value {
        let bytes = self.builder.ins().ishl_imm_s(index, 3);
        self.builder.ins().iadd(base, bytes)
    }
}

//! A kernel's room on the stack, and its count of spare registers.

use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{
    InstBuilder, MemFlagsData, StackSlot, StackSlotData, StackSlotKind, Type, Value,
};
use cranelift_frontend::{FunctionBuilder, Variable};

/// Cranelift folds a vector's load into its user only if it is told that the address is aligned.
pub const ALIGNED: MemFlagsData = MemFlagsData::trusted();
/// The masks that every look-up uses. A processor loads only two vectors a cycle.
pub const MOST_PINNED: usize = 3;
/// Floating and integer registers for state. The rest are left for the values within a sample.
const SPARE_REGISTERS: [usize; 2] = [8, 6];
/// The same for a loop of scalars, which pins no masks.
pub const SPARE_FOR_SCALARS: [usize; 2] = [SPARE_REGISTERS[0] + MOST_PINNED, SPARE_REGISTERS[1]];
/// AVX-512 has twice as many.
const SPARE_OF_EIGHT: usize = 16;

/// Where a loop keeps a value.
#[derive(Clone, Copy)]
pub enum Home {
    Register(Variable),
    Frame(i32, Type),
}

/// A vector that is made before the loop.
#[derive(Clone, Copy, PartialEq)]
pub enum Prepared {
    Constant(u64),
    /// A fixed word of one vector's lanes.
    Word(usize, usize),
}

pub struct Frame {
    slot: StackSlot,
    pub address: Value,
    /// The bytes of one home.
    room: i32,
    size: i32,
    pub prepared: Vec<(Prepared, Home)>,
    /// Floating and integer registers.
    pub spare: [usize; 2],
}

impl Frame {
    pub fn new(builder: &mut FunctionBuilder, width: usize) -> Frame {
        let slot = builder.create_sized_stack_slot(StackSlotData::new(StackSlotKind::ExplicitSlot, 0, 4));
        let mut address = builder.ins().stack_addr(I64, slot, 0);
        if width <= 2 {
            // Were Cranelift to see the slot behind this address, it would work the address out again at every use.
            address = builder.ins().bor_imm_s(address, 0);
        }
        let floating = match width {
            1 => SPARE_FOR_SCALARS[0],
            8 => SPARE_OF_EIGHT,
            _ => SPARE_REGISTERS[0],
        };
        let (room, spare) = (8 * width.max(2) as i32, [floating, SPARE_REGISTERS[1]]);
        Frame { slot, address, room, size: 2 * room, prepared: Vec::new(), spare }
    }

    /// One of two places in the frame where a vector is stored so that its lanes can be loaded singly.
    pub fn scratch(&self, which: usize, kind: Type) -> Home {
        Home::Frame(which as i32 * self.room, kind)
    }

    pub fn room(&mut self) -> i32 {
        self.reserve(self.room)
    }

    /// The bytes must make whole vectors.
    pub fn reserve(&mut self, bytes: i32) -> i32 {
        self.size += bytes;
        self.size - bytes
    }

    pub fn finish(&self, builder: &mut FunctionBuilder) {
        builder.func.sized_stack_slots[self.slot].size = self.size as u32;
    }
}

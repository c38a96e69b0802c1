//! Shares out the registers. Whatever gets none lies in the frame, where an instruction can read it directly.

use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{
    InstBuilder, MemFlagsData, StackSlot, StackSlotData, StackSlotKind, Type, Value,
};
use cranelift_frontend::{FunctionBuilder, Variable};

use super::{Cursor, Emitter};

/// Cranelift folds a vector's load into its user only if it is told that the address is aligned.
pub const ALIGNED: MemFlagsData = MemFlagsData::trusted();
/// The masks that every look-up uses. A processor loads only two vectors a cycle.
const MOST_PINNED: usize = 3;
/// Floating and integer registers for state. The rest are left for the values within a sample.
const SPARE_REGISTERS: [usize; 2] = [8, 6];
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
    prepared: Vec<(Prepared, Home)>,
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
            1 => SPARE_REGISTERS[0] + MOST_PINNED,
            8 => SPARE_OF_EIGHT,
            _ => SPARE_REGISTERS[0],
        };
        let (room, spare) = (8 * width.max(2) as i32, [floating, SPARE_REGISTERS[1]]);
        Frame { slot, address, room, size: 2 * room, prepared: Vec::new(), spare }
    }

    /// One of the two homes for passing use.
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
}

impl Emitter<'_, '_> {
    /// Only a value that changes at every sample is sure to be worth a register, while they last.
    pub(super) fn new_home(&mut self, kind: Type, wants_register: bool) -> Home {
        let spare = &mut self.frame.spare[usize::from(kind == I64)];
        if wants_register && *spare > 0 {
            *spare -= 1;
            return Home::Register(self.builder.declare_var(kind));
        }
        Home::Frame(self.frame.room(), kind)
    }

    pub(super) fn fetch(&mut self, home: Home) -> Value {
        match home {
            Home::Register(variable) => self.builder.use_var(variable),
            Home::Frame(offset, kind) => self.builder.ins().load(kind, ALIGNED, self.frame.address, offset),
        }
    }

    pub(super) fn put(&mut self, home: Home, value: Value) {
        match home {
            Home::Register(variable) => self.builder.def_var(variable, value),
            Home::Frame(offset, _) => {
                self.builder.ins().store(ALIGNED, value, self.frame.address, offset);
            }
        }
    }

    /// With many registers, their allocator can be trusted to share them out.
    pub(super) fn prepared(&mut self, what: Prepared, kind: Type, is_much_used: bool) -> Value {
        let (prepared, integers) = (&self.frame.prepared, self.vector_of(I64));
        let known = prepared.iter().find(|(known, _)| *known == what).map(|(_, home)| *home);
        let pinned = prepared.iter().filter(|(_, home)| matches!(home, Home::Register(_))).count();
        let home = known.unwrap_or_else(|| {
            let home = if self.width == 8 && !self.is_rare || is_much_used && pinned < MOST_PINNED {
                Home::Register(self.builder.declare_var(integers))
            } else {
                Home::Frame(self.frame.room(), integers)
            };
            self.frame.prepared.push((what, home));
            home
        });
        let value =
            self.fetch(if let Home::Frame(offset, _) = home { Home::Frame(offset, kind) } else { home });
        self.cast(kind, value)
    }

    /// An integer constant that is used so often that a vector of it should stay in a register.
    pub(super) fn pinned(&mut self, bits: u64) -> Value {
        if self.is_rare || !self.is_vector() {
            return self.int(bits as i64);
        }
        self.prepared(Prepared::Constant(bits), self.wide(I64), true)
    }

    /// Makes all that the rest of the function has asked for.
    pub(super) fn prepare_frame(&mut self) {
        for (what, home) in std::mem::take(&mut self.frame.prepared) {
            let value = match what {
                Prepared::Constant(bits) => self.by_lane(self.vector_of(I64), |_| bits),
                Prepared::Word(word, vector) => {
                    self.at(Cursor::Vector(vector), |emitter| emitter.load(word, I64))
                }
            };
            self.put(home, value);
        }
        self.builder.func.sized_stack_slots[self.frame.slot].size = self.frame.size as u32;
    }
}

//! Shares out the registers. Whatever gets none lies in the frame, where an instruction can read it directly.

use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{InstBuilder, Type, Value};

use super::emitter::Emitter;
use super::frame::{ALIGNED, Home, MOST_PINNED, Prepared};
use super::parts::Cursor;

impl Emitter<'_, '_> {
    /// Gives a register if one is wanted and any is spare, and otherwise a place in the frame.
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
            let home =
                if self.lanes.width == 8 && !self.control.is_cold || is_much_used && pinned < MOST_PINNED {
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
        if self.control.is_cold || !self.is_vector() {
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
        self.frame.finish(self.builder);
    }
}

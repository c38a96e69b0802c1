//! Where values and a voice's words live while a loop runs.

use cranelift_codegen::ir::types::{F64, I64};
use cranelift_codegen::ir::{InstBuilder, Type, Value};
use muvm_compiler::graph::{Step, walk};
use muvm_ugens::{Reg, Val, Var};
use rustc_hash::FxHashMap;

use super::emitter::{Emitter, MEMORY};
use super::frame::{Home, Prepared};
use super::parts::{Cell, Cursor};
use super::vectors::Unpacked;
use crate::shape::{Form, MOST_LANES, ROW_STRIDE};
use crate::steps::touched;
use muvm_vm::voice::Layout;

#[derive(Clone, Copy, PartialEq)]
pub enum Life {
    /// It is set before it is read in each sample.
    Sample,
    Changing,
    /// It changes now and then, if ever.
    Resting,
}

impl Emitter<'_, '_> {
    /// Which of the call's voices is under the cursor.
    pub(super) fn voice_index(&mut self) -> Value {
        self.voice.index.unwrap_or_else(|| self.constant(I64, 0))
    }

    pub(super) fn is_across_notes(&self) -> bool {
        self.form != Form::Samples && self.is_vector()
    }

    fn state_in(&mut self, lane: usize) -> Value {
        if !self.is_across_notes() {
            return self.voice.state;
        }
        let note = self.vector() * self.lanes.width + lane;
        self.builder.ins().load(I64, MEMORY, self.arguments.states, 8 * note as i32)
    }

    pub(super) fn load(&mut self, word: usize, kind: Type) -> Value {
        if self.form == Form::StepLanes {
            let (kind, offset) = (self.wide(kind), 8 * (self.lanes.width * word) as i32);
            return self.builder.ins().load(kind, MEMORY, self.voice.state, offset);
        } else if self.is_across_notes() {
            return self.gather(kind, 8 * word as i32, Self::state_in);
        }
        let value = self.builder.ins().load(kind, MEMORY, self.voice.state, 8 * word as i32);
        self.spread(value)
    }

    pub(super) fn store(&mut self, word: usize, value: Value) {
        if self.form == Form::StepLanes {
            self.builder.ins().store(MEMORY, value, self.voice.state, 8 * (self.lanes.width * word) as i32);
        } else {
            self.scatter(value, 8 * word as i32, Self::state_in);
        }
    }

    /// A word that the note fixes. It is read where it is used, which costs nothing in an arithmetic instruction
    /// and leaves the registers to what changes.
    pub(super) fn fixed(&mut self, word: usize, kind: Type) -> Value {
        match self.lanes.cursor {
            Cursor::Vector(vector) if self.form != Form::StepLanes => {
                self.prepared(Prepared::Word(word, vector), self.wide(kind), false)
            }
            _ => self.load(word, kind),
        }
    }

    /// Takes a word out of the voice, as wide as the cursor.
    pub(super) fn promote(&mut self, word: usize, kind: Type, life: Life) {
        if self.homes.cells.contains_key(&word) {
            return;
        }
        let (is_vector, wide, vectors) = (self.is_vector(), self.wide(kind), self.lanes.vectors);
        let home = |_| match life {
            Life::Sample => Home::Register(self.builder.declare_var(wide)),
            _ => self.new_home(wide, life == Life::Changing),
        };
        let count = if is_vector { vectors } else { 1 };
        let homes = (0..count).map(home).collect();
        self.homes.cells.insert(word, Cell { homes, is_vector, kind, lasts: life != Life::Sample });
    }

    pub(super) fn read(&mut self, word: usize, kind: Type) -> Value {
        match self.homes.cells.get(&word) {
            None => self.load(word, kind),
            Some(Cell { homes, is_vector: false, .. }) => self.fetch(homes[0]),
            Some(Cell { homes, .. }) => self.fetch_here(homes[self.vector()]),
        }
    }

    pub(super) fn write(&mut self, word: usize, mut value: Value) {
        match self.homes.cells.get(&word) {
            None => self.store(word, value),
            Some(Cell { homes, is_vector: false, .. }) => self.put(homes[0], value),
            Some(Cell { homes, .. }) => {
                let home = homes[self.vector()];
                if !self.is_vector() {
                    let vector = self.fetch(home);
                    value = self.insert(vector, value);
                }
                self.put(home, value);
            }
        }
    }

    pub(super) fn unpack_cell(&mut self, word: usize) -> Unpacked {
        self.unpack_home(self.homes.cells[&word].homes[self.vector()], 0)
    }

    /// Gives a vector to each variable that passes from one step to another within a sample.
    pub(super) fn promote_temporaries<'s>(&mut self, steps: impl Iterator<Item = &'s Step>) {
        let mut first_users = FxHashMap::default();
        for (index, step) in steps.enumerate() {
            walk(std::slice::from_ref(step), &mut |inner| {
                for (var, _) in touched(&inner.action) {
                    let is_shared = *first_users.entry(var).or_insert(index) != index;
                    if !self.graph.is_global(var) && (is_shared || self.is_wide(step)) {
                        self.at(self.vector_cursor(0), |emitter| emitter.word_of(var));
                    }
                }
            });
        }
    }

    /// A variable that is set before it is read in each sample never goes to memory.
    pub(super) fn word_of(&mut self, var: Var) -> usize {
        if self.shape.accesses[var.index()].exposed {
            return self.layout.var(var);
        }
        self.promote(self.layout.size + var.index(), F64, Life::Sample);
        self.layout.size + var.index()
    }

    fn bus_address(&mut self, var: Var) -> Value {
        let base = match self.homes.buses.get(&var) {
            Some(&home) => self.fetch(home),
            None => self.bus(var),
        };
        let now = self.now();
        self.element_address(base, now)
    }

    /// How far into a note's rows the variable lies, if it is one of them.
    fn row_offset(&self, var: Var) -> Option<i32> {
        Some(8 * (ROW_STRIDE * var.index().checked_sub(self.first_row?.index())?) as i32)
    }

    /// Where the rows of a lane's note would be at time 0.
    fn rows_in(&mut self, lane: usize) -> Value {
        let (states, offset) = (self.arguments.states, 8 * (MOST_LANES + lane) as i32);
        if self.is_across_notes() {
            let before = 8 * (self.vector() * self.lanes.width) as i32;
            return self.builder.ins().load(I64, MEMORY, states, before + offset);
        }
        let address = self.voice.index.map_or(states, |index| self.element_address(states, index));
        self.builder.ins().load(I64, MEMORY, address, offset)
    }

    fn sample_in_rows(&mut self, lane: usize) -> Value {
        let (rows, now) = (self.rows_in(lane), self.now());
        self.element_address(rows, now)
    }

    /// Where a global's buffer begins.
    pub(super) fn bus(&mut self, var: Var) -> Value {
        if let Some(offset) = self.row_offset(var) {
            let rows = self.rows_in(0);
            return self.builder.ins().iadd_imm_s(rows, i64::from(offset));
        }
        let index = self.graph.globals().position(|(global, _)| global == var).expect("it is a global");
        self.builder.ins().load(I64, MEMORY, self.arguments.buses, 8 * index as i32)
    }

    pub(super) fn get(&mut self, var: Var) -> Value {
        if !self.graph.is_global(var) {
            let word = self.word_of(var);
            return self.read(word, F64);
        } else if let Some(variable) = self.values.globals.get(&var) {
            return self.builder.use_var(*variable);
        } else if let Some(offset) = self.row_offset(var).filter(|_| self.is_across_notes()) {
            return self.gather(F64, offset, Self::sample_in_rows);
        }
        let address = self.bus_address(var);
        if !self.is_across_notes() {
            let kind = self.wide(F64);
            return self.builder.ins().load(kind, MEMORY, address, 0);
        }
        let value = self.builder.ins().load(F64, MEMORY, address, 0);
        self.splat(value)
    }

    pub(super) fn set(&mut self, var: Var, value: Value) {
        if !self.graph.is_global(var) {
            let word = self.word_of(var);
            return self.write(word, value);
        } else if let Some(variable) = self.values.globals.get(&var) {
            return self.builder.def_var(*variable, value);
        } else if let Some(offset) = self.row_offset(var).filter(|_| self.is_across_notes()) {
            return self.scatter(value, offset, Self::sample_in_rows);
        }
        let address = self.bus_address(var);
        self.builder.ins().store(MEMORY, value, address, 0);
    }

    pub(super) fn witness(&mut self, value: Value) {
        let here = self.builder.current_block().map(|block| (block, value));
        if !self.has_witness || std::mem::replace(&mut self.values.witnessed, here) == here {
            return;
        }
        let value = if self.is_across_samples() { self.without_idle(value) } else { value };
        let witness = self.read(Layout::WITNESS, F64);
        let witness = self.builder.ins().fadd(witness, value);
        self.write(Layout::WITNESS, witness);
    }

    pub(super) fn value(&mut self, value: Val) -> Value {
        let reg = match value {
            Val::Const(number) => return self.float(number),
            Val::Input(input) => return self.fixed(self.layout.input(input), F64),
            Val::Reg(reg) => reg,
        };
        if let Some(&home) = self.homes.hoisted.get(&(reg, self.vector())) {
            return self.fetch_here(home);
        }
        if let Some(variable) = self.control.recursion.regs.get(&reg) {
            return self.builder.use_var(*variable);
        }
        match self.values.regs.get(&(reg, self.lanes.cursor)) {
            Some(value) => *value,
            None => self.extract(self.values.regs[&(reg, Cursor::Vector(self.vector()))]),
        }
    }

    pub(super) fn define(&mut self, reg: Reg, value: Value) {
        if self.control.recursion.is_open() {
            let variable =
                *self.control.recursion.regs.entry(reg).or_insert_with(|| self.builder.declare_var(F64));
            self.builder.def_var(variable, value);
        } else {
            self.values.regs.insert((reg, self.lanes.cursor), value);
        }
    }

    /// Takes the cells that last from the voices.
    pub(super) fn load_cells(&mut self) {
        self.each_cell(true, |emitter, word, kind| {
            let value = emitter.load(word, kind);
            emitter.write(word, value);
        });
    }

    pub(super) fn store_cells(&mut self) {
        self.each_cell(true, |emitter, word, kind| {
            let value = emitter.read(word, kind);
            emitter.store(word, value);
        });
    }

    /// Does something under every cursor of each cell that lasts, or of each that does not.
    pub(super) fn each_cell(&mut self, lasts: bool, mut emit: impl FnMut(&mut Self, usize, Type)) {
        let mut cells: Vec<_> = self
            .homes
            .cells
            .iter()
            .filter(|(_, cell)| cell.lasts == lasts)
            .map(|(word, cell)| (*word, cell.kind, cell.is_vector))
            .collect();
        cells.sort_unstable_by_key(|(word, ..)| *word);
        for (word, kind, is_vector) in cells {
            for vector in 0..if is_vector { self.lanes.vectors } else { 1 } {
                let cursor = if is_vector { Cursor::Vector(vector) } else { Cursor::Scalar };
                self.at(cursor, |emitter| emit(emitter, word, kind));
            }
        }
    }
}

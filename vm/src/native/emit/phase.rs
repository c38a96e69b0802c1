//! One of the loops that run over a stretch.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{F64, I64};
use cranelift_codegen::ir::{InstBuilder, Value};
use muvm_compiler::graph::{Action, Op, Step, walk};
use muvm_ugens::Val;

use super::frame::ALIGNED;
use super::{Cursor, Emitter, MEMORY};
use crate::native::phases::{Task, Work};

/// Where the rows that pass between phases would be at time 0.
#[derive(Clone, Copy)]
pub struct Passage {
    base: Value,
    first: i32,
    row_bytes: i32,
}

impl Emitter<'_, '_> {
    pub(super) fn open_passage(&mut self, now: Value) -> Passage {
        let row_bytes = 8 * self.phases.row_length().unwrap_or(0) as i32;
        let elapsed = self.builder.ins().ishl_imm_s(now, 3);
        let base = self.builder.ins().isub(self.frame.address, elapsed);
        Passage { base, first: self.frame.reserve(row_bytes * self.phases.rows as i32), row_bytes }
    }

    fn place_in(&mut self, passage: Passage, row: usize) -> (Value, i32) {
        let now = self.now();
        (self.element_address(passage.base, now), passage.first + passage.row_bytes * row as i32)
    }

    pub(super) fn phase(&mut self, tasks: &[Task], passage: Passage, now: Value, length: Value) {
        let (steps, spare) = (&self.graph.steps, self.frame.spare);
        let own = tasks.iter().filter(|task| !matches!(task.work, Work::Find(..)));
        let own: Vec<&Step> = own.map(|task| &steps[task.work.step()]).collect();
        let moves = |step: &&&Step| matches!(step.action, Action::Let(_, Op::Scan(..) | Op::Tap(_)));
        self.stretch.reserved = own.iter().filter(moves).count();
        self.builder.def_var(self.time, now);
        own.iter().for_each(|step| self.enter_stretch(step, now));
        self.keep_steady(&own);
        self.vector_loop(now, length, |emitter| {
            emitter.clear_temporaries();
            tasks
                .iter()
                .for_each(|task| emitter.at(Cursor::Vector(0), |emitter| emitter.task(task, passage)));
        });
        own.iter().for_each(|step| self.leave_scan(step, length));
        // What the loop computed is only its last vector's.
        self.held.clear();
        for values in [&mut self.regs, &mut self.masks, &mut self.tests] {
            values.retain(|(_, cursor), _| *cursor == Cursor::Scalar);
        }
        self.frame.spare = spare;
    }

    fn keep_steady(&mut self, steps: &[&Step]) {
        let mut read = Vec::new();
        for step in steps {
            walk(std::slice::from_ref(step), &mut |inner| read.extend(inner.action.operands()));
        }
        for value in read {
            if let Val::Reg(reg) = value
                && self.shape.is_steady(value)
                && !self.held.contains_key(&(reg, 0))
            {
                let value = self.value(value);
                let home = self.keep(value);
                self.held.insert((reg, 0), home);
            }
        }
    }

    fn task(&mut self, task: &Task, passage: Passage) {
        for &(reg, row) in &task.takes {
            let ((address, offset), kind) = (self.place_in(passage, row), self.wide(F64));
            let values = self.builder.ins().load(kind, ALIGNED, address, offset);
            self.define(reg, values);
        }
        let step = &self.graph.steps[task.work.step()];
        let result = match (task.work, &step.action) {
            (Work::Move(_), &Action::Let(_, Op::Scan(scan, increment))) => self.sum_steps(scan, increment),
            (Work::Find(_, row), &Action::Let(reg, Op::Scan(scan, _))) => {
                let ((address, offset), kind) = (self.place_in(passage, row), self.wide(I64));
                let found = self.find_each(scan, |emitter, lane| {
                    emitter.builder.ins().load(I64, MEMORY, address, offset + 8 * lane as i32)
                });
                let positions = self.builder.ins().load(kind, ALIGNED, address, offset);
                let values = self.value_at(scan, found, positions);
                self.define(reg, values);
                values
            }
            (_, &Action::Let(reg, _)) => {
                self.step_on(0, step);
                self.value(Val::Reg(reg))
            }
            _ => return self.step_on(0, step),
        };
        if let Some(row) = task.leaves {
            let (address, offset) = self.place_in(passage, row);
            self.builder.ins().store(ALIGNED, result, address, offset);
        }
    }

    /// The same code runs the last vector, which may not be full.
    fn vector_loop(&mut self, now: Value, length: Value, body: impl FnOnce(&mut Self)) {
        let end = self.builder.ins().iadd(now, length);
        let ([top, after], width) = ([(); 2].map(|()| self.builder.create_block()), self.width as i64);
        if self.is_narrow() {
            self.fall_into(top);
            body(self);
            return self.repeat(self.time, width, end, top);
        }
        let (last_full, all) = (self.builder.ins().iadd_imm_s(end, -width), self.int(width));
        let first = self.builder.ins().umin(length, all);
        self.allow_idle();
        self.activate(first);
        self.fall_into(top);
        body(self);
        let now = self.now();
        let next = self.builder.ins().iadd_imm_s(now, width);
        self.builder.def_var(self.time, next);
        let is_full = self.builder.ins().icmp(IntCC::SignedLessThanOrEqual, next, last_full);
        self.jump_if(is_full, top);
        let rest = self.builder.ins().isub(end, next);
        let is_over = self.builder.ins().icmp_imm_s(IntCC::SignedLessThanOrEqual, rest, 0);
        self.jump_if(is_over, after);
        self.activate(rest);
        self.jump(top);
        self.builder.switch_to_block(after);
        self.builder.def_var(self.time, end);
    }
}

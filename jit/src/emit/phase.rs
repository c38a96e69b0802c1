//! One of the loops that run over a stretch.

use cranelift_codegen::ir::types::{F64, I64};
use cranelift_codegen::ir::{InstBuilder, Value};
use muvm_compiler::graph::{Action, Op, Step, walk};
use muvm_ugens::Val;

use super::frame::ALIGNED;
use super::{Cursor, Emitter, MEMORY};
use crate::fission::{Task, Work};

/// Where the rows that pass between phases would be at time 0.
#[derive(Clone, Copy)]
pub struct Passage {
    base: Value,
    first: i32,
    row_bytes: i32,
}

impl Emitter<'_, '_> {
    /// Each row has a vector's room on either side.
    pub(super) fn open_passage(&mut self, now: Value) -> Passage {
        let row_bytes = 8 * (self.phases.row_length().unwrap_or(0) + self.width) as i32;
        let elapsed = self.builder.ins().ishl_imm_s(now, 3);
        let base = self.builder.ins().isub(self.frame.address, elapsed);
        self.frame.room();
        Passage { base, first: self.frame.reserve(row_bytes * self.phases.rows as i32), row_bytes }
    }

    fn place_in(&mut self, passage: Passage, row: usize) -> (Value, i32) {
        let now = self.now();
        (self.element_address(passage.base, now), passage.first + passage.row_bytes * row as i32)
    }

    /// Outside the stretch a scan must find no steps.
    fn fence(&mut self, passage: Passage, row: usize, length: Value) {
        let ((start, offset), zeros) =
            (self.place_in(passage, row), self.by_lane(self.vector_of(I64), |_| 0));
        let end = self.element_address(start, length);
        self.builder.ins().store(ALIGNED, zeros, start, offset - 8 * self.width as i32);
        self.builder.ins().store(MEMORY, zeros, end, offset);
    }

    pub(super) fn phase(&mut self, tasks: &[Task], passage: Passage, now: Value, length: Value) {
        let (steps, spare) = (&self.graph.steps, self.frame.spare);
        let own: Vec<&Step> = tasks.iter().map(|task| &steps[task.work.step()]).collect();
        self.stretch.reserved =
            own.iter().filter(|step| matches!(step.action, Action::Let(_, Op::Scan(..)))).count();
        self.builder.def_var(self.time, now);
        for (task, step) in tasks.iter().zip(&own) {
            match (task.work, &step.action) {
                (Work::Whole(_), _) => self.enter_stretch(step),
                (Work::Follow(_, row), &Action::Let(_, Op::Scan(scan, _))) => {
                    self.fence(passage, row, length);
                    self.start_following(scan);
                }
                _ => {}
            }
        }
        self.keep_steady(&own);
        let streams = self.open_streams(&own, now);
        self.vector_loop(&streams, now, length, |emitter| {
            emitter.clear_temporaries();
            tasks
                .iter()
                .for_each(|task| emitter.at(Cursor::Vector(0), |emitter| emitter.task(task, passage)));
        });
        let moved = tasks.iter().filter(|task| !matches!(task.work, Work::Steps(_)));
        moved.for_each(|task| self.leave_scan(&steps[task.work.step()], length));
        // What the loop computed is only its last vector's.
        self.held.clear();
        self.stretch.buses.clear();
        self.stretch.lines.clear();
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
            (Work::Steps(_), &Action::Let(_, Op::Scan(scan, increment))) => {
                let increment = self.value(increment);
                self.forward_step(scan, increment)
            }
            (Work::Follow(_, row), &Action::Let(reg, Op::Scan(scan, _))) => {
                let (address, offset) = self.place_in(passage, row);
                let values = self.follow_steps(scan, address, offset);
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
}

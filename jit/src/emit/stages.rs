//! Runs a stretch's loops: one after another, or as the stages of a pipeline, each a vector behind the one before.
//!
//! A recurrence leaves most of the processor idle while it waits for its last sample. In one turn of a pipeline no
//! stage needs another's result, so the processor fills that wait with the other stages' work.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{InstBuilder, Value};

use super::emitter::Emitter;
use super::packs::RunningPack;
use super::parts::LoopHomes;
use super::rows::Rows;
use super::streams::Stream;
use crate::schedule::{Loop, Task};

/// A loop that has been set up.
enum Stage<'s> {
    Vector(&'s [Task], Vec<Stream>),
    Serial(&'s [Task]),
    Packed(RunningPack<'s>),
}

/// The turns that a loop takes beyond the stretch's samples.
fn extra_turns(one: &Loop) -> i64 {
    if let Loop::Packed { pack, .. } = one { pack.most_skew() as i64 } else { 0 }
}

impl Emitter<'_, '_> {
    pub(super) fn whole_loop(&mut self, one: &Loop, rows: Rows, length: Value) {
        let stage = self.start_stage(one, rows, length);
        if let Stage::Vector(tasks, streams) = &stage {
            self.vector_loop(streams, rows.start, length, |emitter| emitter.vector_turn(tasks, rows));
        } else {
            let turns = self.builder.ins().iadd_imm_s(length, extra_turns(one));
            self.sample_turns(&stage, rows, turns);
        }
        self.finish_stage(&stage, length);
        self.homes = LoopHomes::default();
    }

    pub(super) fn pipeline(&mut self, loops: &[Loop], rows: Rows, length: Value) {
        let (width, spare, mut stages) = (self.lanes.width as i64, self.frame.spare, Vec::new());
        for one in loops {
            let (stage, homes) = (self.start_stage(one, rows, length), std::mem::take(&mut self.homes));
            (self.frame.spare, self.stretch.reserved) = (spare, 0);
            stages.push((stage, homes));
        }
        let (front, top) = (self.builder.declare_var(I64), self.builder.create_block());
        let (zero, all, mut lag) = (self.int(0), self.int(width), 0);
        self.builder.def_var(front, zero);
        self.allow_idle();
        self.activate(all);
        self.fall_into(top);
        for (one, (stage, homes)) in loops.iter().zip(&mut stages) {
            let (ahead, next) = (self.builder.use_var(front), self.builder.create_block());
            let elapsed = self.builder.ins().iadd_imm_s(ahead, -lag);
            let turns = match extra_turns(one) {
                0 => length,
                extra => self.builder.ins().iadd_imm_s(length, extra),
            };
            let is_outside = self.builder.ins().icmp(IntCC::UnsignedGreaterThanOrEqual, elapsed, turns);
            self.jump_if(is_outside, next);
            let (now, rest) =
                (self.builder.ins().iadd(rows.start, elapsed), self.builder.ins().isub(turns, elapsed));
            self.builder.def_var(self.time, now);
            self.homes = std::mem::take(homes);
            self.stage_turn(stage, rows, rest);
            *homes = std::mem::take(&mut self.homes);
            self.forget_results();
            self.fall_into(next);
            lag += width + (extra_turns(one) as u64).next_multiple_of(width as u64) as i64;
        }
        let last_front = self.builder.ins().iadd_imm_s(length, lag - width);
        self.repeat(front, width, last_front, top);
        for (stage, homes) in stages {
            self.homes = homes;
            self.finish_stage(&stage, length);
        }
        self.homes = LoopHomes::default();
    }

    fn start_stage<'s>(&mut self, one: &'s Loop, rows: Rows, length: Value) -> Stage<'s> {
        match one {
            Loop::Vector(tasks) => Stage::Vector(tasks, self.start_vector_tasks(tasks, rows, length)),
            Loop::Serial(tasks) => {
                self.start_serial_tasks(tasks);
                Stage::Serial(tasks)
            }
            Loop::Packed { pack, places } => Stage::Packed(self.start_pack(pack, places, rows, length)),
            _ => unreachable!("no other loop is a stage"),
        }
    }

    fn finish_stage(&mut self, stage: &Stage, length: Value) {
        match stage {
            Stage::Vector(tasks, _) => self.finish_vector_tasks(tasks, length),
            Stage::Serial(tasks) => self.finish_serial_tasks(tasks),
            Stage::Packed(running) => self.finish_pack(running),
        }
    }

    /// Runs so many turns of a stage that takes a sample at a time.
    fn sample_turns(&mut self, stage: &Stage, rows: Rows, count: Value) {
        let (now, top) = (self.now(), self.builder.create_block());
        let end = self.builder.ins().iadd(now, count);
        self.fall_into(top);
        match stage {
            Stage::Serial(tasks) => self.serial_turn(tasks, rows),
            Stage::Packed(running) => self.pack_turn(running),
            Stage::Vector(..) => unreachable!("it takes a vector at a time"),
        }
        self.repeat(self.time, 1, end, top);
    }

    /// Runs a vector's worth of the `rest` of a stage's samples.
    fn stage_turn(&mut self, stage: &Stage, rows: Rows, rest: Value) {
        let (now, all) = (self.now(), self.int(self.lanes.width as i64));
        let Stage::Vector(tasks, streams) = stage else {
            let count = self.builder.ins().umin(rest, all);
            return self.sample_turns(stage, rows, count);
        };
        let is_partial = self.builder.ins().icmp(IntCC::UnsignedLessThan, rest, all);
        self.cold_path(is_partial, |emitter| {
            let end = emitter.builder.ins().iadd(now, rest);
            emitter.copy_in(streams, end);
        });
        self.vector_turn(tasks, rows);
        self.cold_path(is_partial, |emitter| {
            let end = emitter.builder.ins().iadd(now, rest);
            emitter.copy_out(streams, now, end);
            emitter.activate(all);
        });
    }
}

//! One note, a stretch of samples at a time.
//!
//! Within a stretch no timer fires, no long delay line wraps unless it is copied, and no slow scan reaches an element, so its loops test for
//! none of them. A sample that fits in no stretch runs alone, from memory.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{Block, InstBuilder, Value};
use muvm_compiler::graph::{Action, Op, Step};

use super::emitter::Emitter;
use super::frame::Home;
use super::parts::Cursor;
use super::rows::Rows;
use crate::schedule::{Loop, Place, Schedule};

const WORTH_ALIGNING: i64 = 256;

impl Emitter<'_, '_> {
    pub(super) fn stretches(&mut self, schedule: &Schedule, head: Block, to: Value) {
        let (steps, [alone, done]) = (&self.graph.steps, [(); 2].map(|()| self.builder.create_block()));
        self.exit_if_faulted();
        let rows = self.reserve_rows(schedule);
        let rest = self.builder.ins().isub(to, rows.start);
        let is_over = self.builder.ins().icmp_imm_s(IntCC::Equal, rest, 0);
        self.jump_if(is_over, done);
        if self.shape.timers_lead {
            self.hoisted_steps();
        }
        let length = self.stretch_length(schedule, rest);
        let can_be_empty =
            self.is_narrow() || !self.shape.timers_lead || steps.iter().any(|step| self.can_run_back(step));
        if can_be_empty {
            let is_empty = self.builder.ins().icmp_imm_s(IntCC::Equal, length, 0);
            self.jump_if(is_empty, alone);
        }
        if !self.shape.timers_lead {
            self.hoisted_steps();
        }
        self.stretch(schedule, rows, length);
        self.jump(head);
        if can_be_empty {
            self.builder.switch_to_block(alone);
            self.sample_alone(schedule, rows);
            self.jump(head);
        }
        self.builder.switch_to_block(done);
    }

    fn stretch_length(&mut self, schedule: &Schedule, rest: Value) -> Value {
        let (now, last_lane) = (self.now(), self.lanes.width as i64 - 1);
        let mut limits: Vec<Value> = self.graph.steps.iter().filter_map(|step| self.room(step)).collect();
        limits.extend(schedule.long_lines.iter().map(|&line| {
            if !schedule.copied_lines.contains(&line) {
                return self.room_in(line);
            }
            let length = self.load(self.layout.line_length(line), I64);
            self.builder.ins().band_imm_s(length, !last_lane)
        }));
        // A vector that straddles two of the cache's lines is slow. So a stretch that fills the rows ends where the
        // buses are aligned, and a long one has a short one before it.
        if let Some(most) = schedule.longest_stretch() {
            let (most, late) = (self.int(most as i64), self.builder.ins().band_imm_s(now, last_lane));
            limits.push(self.builder.ins().isub(most, late));
        }
        let length = limits.into_iter().fold(rest, |length, limit| self.builder.ins().umin(length, limit));
        if self.is_narrow() {
            // Cranelift's own vectors have no masks, so they must be full.
            return self.builder.ins().band_imm_s(length, !1);
        }
        let (before, zero, least) = (self.builder.ins().ineg(now), self.int(0), self.int(WORTH_ALIGNING));
        let lead = self.builder.ins().band_imm_s(before, last_lane);
        let lead = self.choose(IntCC::Equal, (lead, zero), length, lead);
        self.choose(IntCC::UnsignedLessThan, (length, least), length, lead)
    }

    fn sample_alone(&mut self, schedule: &Schedule, rows: Rows) {
        [&mut self.values.regs, &mut self.values.masks, &mut self.values.tests]
            .into_iter()
            .for_each(|known| known.clear());
        self.reset_turns();
        let one = self.int(1);
        for (index, step) in self.graph.steps.iter().enumerate() {
            self.faults.step = index;
            match step.action {
                Action::Timer(counter, ..) if self.shape.timers_lead => {
                    self.count_down(self.layout.counter(counter), one)
                }
                Action::Let(reg, Op::Scan(scan, _)) if schedule.sines().any(|sine| sine == scan) => {
                    let spare = self.frame.spare;
                    self.sine_loop(scan, 0, rows, one);
                    let value = self.load_from(rows, Place::Row(0));
                    self.define(reg, value);
                    self.frame.spare = spare;
                }
                _ => self.step(step),
            }
        }
        let next = self.builder.ins().iadd(rows.start, one);
        self.builder.def_var(self.time, next);
    }

    /// Computes what holds for the whole stretch, firing the timers among it if they lead.
    fn hoisted_steps(&mut self) {
        for (index, step) in self.graph.steps.iter().enumerate() {
            self.faults.step = index;
            match step.action {
                Action::Timer(counter, ref inner, wait) if self.shape.timers_lead => {
                    self.reset_turns();
                    self.fire_if_due(self.layout.counter(counter), inner, wait);
                }
                Action::Let(reg, Op::Scan(scan, _)) if self.shape.is_hoisted(step) => {
                    let position = self.load(self.layout.position(scan), I64);
                    let value = self.look_up(scan, position);
                    self.define(reg, value);
                }
                _ if self.shape.is_hoisted(step) => self.step(step),
                _ => {}
            }
        }
    }

    /// A held scan that runs backwards is too odd to be worth vectors.
    fn can_run_back(&self, step: &Step) -> bool {
        matches!(step.action, Action::Let(_, Op::Scan(scan, increment))
            if increment.is_fixed() && self.holds_at_end(scan) && !self.variant.is_slow(scan) && !self.variant.is_gradual(scan))
    }

    /// How many samples the step can run without attention.
    fn room(&mut self, step: &Step) -> Option<Value> {
        let (distance, step) = match step.action {
            Action::Timer(counter, ..) => return Some(self.load(self.layout.counter(counter), I64)),
            Action::Let(_, Op::Scan(scan, _)) if self.variant.is_slow(scan) => {
                let ((position, step), fraction) =
                    (self.position_and_step(scan), (1 << self.grid(scan)?.fraction_bits) - 1);
                let rest = self.builder.ins().bnot(position);
                (self.builder.ins().band_imm_s(rest, fraction), step)
            }
            Action::Let(_, Op::Scan(scan, _)) if self.is_windowed(scan) => self.distance_to_end(scan),
            Action::Let(_, Op::Scan(scan, _)) if self.can_run_back(step) => {
                let (step, zero, all) = (self.load(self.layout.step(scan), I64), self.int(0), self.int(-1));
                return Some(self.choose(IntCC::SignedLessThan, (step, zero), zero, all));
            }
            _ => return None,
        };
        let one = self.int(1);
        let divisor = self.builder.ins().umax(step, one);
        let further = self.builder.ins().udiv(distance, divisor);
        Some(self.builder.ins().iadd(further, one))
    }

    pub(super) fn variable_with(&mut self, value: Value) -> Home {
        self.stretch.reserved = self.stretch.reserved.saturating_sub(1);
        let home = self.new_home(self.type_of(value), true);
        self.put(home, value);
        home
    }

    /// Keeps a scalar that the loop only reads, in every lane.
    pub(super) fn keep(&mut self, value: Value) -> Home {
        let all = self.splat(value);
        let home = match self.lanes.width {
            8 => Home::Register(self.builder.declare_var(self.type_of(all))),
            _ => self.new_home(self.type_of(all), self.frame.spare[0] > self.stretch.reserved),
        };
        self.put(home, all);
        home
    }

    fn stretch(&mut self, schedule: &Schedule, rows: Rows, length: Value) {
        let spare = self.frame.spare;
        self.homes.cells.clear();
        self.stretch.start = Some(rows.start);
        // Cranelift's own code for a whole pipeline would spill more than it gains.
        let together = |one: &Loop, next: &Loop| one.is_stage() && next.is_stage() && schedule.is_pipelined;
        let is_narrow = self.is_narrow();
        for loops in schedule.loops.chunk_by(|one, next| together(one, next) && !is_narrow) {
            self.builder.def_var(self.time, rows.start);
            self.stretch.reserved = 0;
            match *loops {
                [Loop::Sine { scan, row }] => self.sine_loop(scan, row, rows, length),
                [Loop::Node { step, ref places, row }] => self.node(step, places, row, rows, length),
                [ref one] => self.whole_loop(one, rows, length),
                _ => self.pipeline(loops, rows, length),
            }
            self.forget_results();
            self.lanes.active = None;
            self.frame.spare = spare;
        }
        let end = self.builder.ins().iadd(rows.start, length);
        self.builder.def_var(self.time, end);
        schedule.long_lines.iter().for_each(|line| self.move_line(*line, length));
        for step in &self.graph.steps {
            match step.action {
                Action::Timer(counter, ..) => self.count_down(self.layout.counter(counter), length),
                _ if self.shape.is_hoisted(step) => self.finish_step(step, length),
                _ => {}
            }
        }
    }

    /// What a loop has left in registers is only its last sample's or vector's.
    pub(super) fn forget_results(&mut self) {
        let values = &mut self.values;
        for known in [&mut values.regs, &mut values.masks, &mut values.tests] {
            known.retain(|(reg, cursor), _| *cursor == Cursor::Scalar && self.shape.invariant[reg.index()]);
        }
        self.stretch.unpacked.clear();
        self.stretch.turn_bytes.clear();
    }
}

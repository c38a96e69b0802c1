//! One note, a vector of samples at a time.
//!
//! The block is cut into stretches within which no timer fires, no delay line wraps and no slow scan reaches an
//! element, so the inner loop tests for none of them. A sample that fits in no stretch runs alone, from memory.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{F64, I64};
use cranelift_codegen::ir::{Block, InstBuilder, Type, Value};
use muvm_compiler::graph::{Action, Counter, Op, Step};
use muvm_ugens::{Line, Var};
use rustc_hash::FxHashMap;

use super::frame::Home;
use super::motions::Motion;
use super::state::Life;
use super::{Cursor, Emitter};
use muvm_vm::voice::Layout;

/// What is prepared before the inner loop.
#[derive(Default)]
pub struct Stretch {
    /// Where each line would be at time 0.
    pub lines: FxHashMap<Line, Home>,
    /// The same for the buses that a phase uses.
    pub buses: FxHashMap<Var, Home>,
    pub scans: FxHashMap<u32, Motion>,
    /// Registers that are kept for changing values which have yet to ask.
    pub reserved: usize,
}

const WORTH_ALIGNING: i64 = 256;
const VECTOR: Cursor = Cursor::Vector(0);

impl Emitter<'_, '_> {
    pub(super) fn stretches(&mut self, head: Block, to: Value) {
        let steps = &self.graph.steps;
        let (alone, done, now) = (self.builder.create_block(), self.builder.create_block(), self.now());
        let mut length = self.builder.ins().isub(to, now);
        let is_over = self.builder.ins().icmp_imm_s(IntCC::Equal, length, 0);
        self.jump_if(is_over, done);
        if self.shape.timers_lead {
            self.steady_steps();
        }
        for step in steps {
            if let Some(room) = self.room(step) {
                length = self.builder.ins().umin(length, room);
            }
        }
        if let Some(most) = self.phases.row_length() {
            let most = self.int(most as i64);
            length = self.builder.ins().umin(length, most);
        }
        if !self.is_narrow() {
            length = self.until_aligned(now, length);
        }
        // Cranelift's own vectors have no masks, so they must be full.
        let length = if self.is_narrow() { self.builder.ins().band_imm_s(length, !1) } else { length };
        let can_be_empty =
            self.is_narrow() || !self.shape.timers_lead || steps.iter().any(|step| self.can_run_back(step));
        if can_be_empty {
            let is_empty = self.builder.ins().icmp_imm_s(IntCC::Equal, length, 0);
            self.jump_if(is_empty, alone);
        }
        if !self.shape.timers_lead {
            self.steady_steps();
        }
        self.stretch(length);
        self.jump(head);
        if can_be_empty {
            self.builder.switch_to_block(alone);
            self.sample_alone();
            self.jump(head);
        }
        self.builder.switch_to_block(done);
    }

    /// A vector that straddles two of the cache's lines is slow, so a long stretch has a short one before it.
    fn until_aligned(&mut self, now: Value, length: Value) -> Value {
        let (before, zero, least) = (self.builder.ins().ineg(now), self.int(0), self.int(WORTH_ALIGNING));
        let lead = self.builder.ins().band_imm_s(before, self.width as i64 - 1);
        let lead = self.choose(IntCC::Equal, (lead, zero), length, lead);
        self.choose(IntCC::UnsignedLessThan, (length, least), length, lead)
    }

    fn sample_alone(&mut self) {
        self.regs.clear();
        self.held.clear();
        self.stretch.lines.clear();
        self.reset_turns();
        let one = self.int(1);
        for step in &self.graph.steps {
            match step.action {
                Action::Timer(counter, ..) if self.shape.timers_lead => {
                    self.count_down(self.layout.counter(counter), one)
                }
                _ => self.step(step),
            }
        }
        let now = self.now();
        let next = self.builder.ins().iadd(now, one);
        self.builder.def_var(self.time, next);
    }

    pub(super) fn is_steady(&self, step: &Step) -> bool {
        matches!(step.action, Action::Let(reg, _) if self.shape.steady[reg.index()])
    }

    /// Computes what holds for the whole stretch, firing the timers among it if they lead.
    fn steady_steps(&mut self) {
        for step in &self.graph.steps {
            match step.action {
                Action::Timer(counter, ref inner, wait) if self.shape.timers_lead => {
                    self.reset_turns();
                    self.fire_if_due(self.layout.counter(counter), inner, wait);
                }
                Action::Let(reg, Op::Scan(scan, _)) if self.is_steady(step) => {
                    let position = self.load(self.layout.position(scan), I64);
                    let value = self.look_up(scan, position);
                    self.define(reg, value);
                }
                _ if self.is_steady(step) => self.step(step),
                _ => {}
            }
        }
    }

    /// A held scan that runs backwards is too odd to be worth vectors.
    fn can_run_back(&self, step: &Step) -> bool {
        matches!(step.action, Action::Let(_, Op::Scan(scan, increment))
            if increment.is_fixed() && self.holds_at_end(scan) && !self.variant.is_slow(scan))
    }

    /// How many samples the step can run without attention.
    fn room(&mut self, step: &Step) -> Option<Value> {
        match step.action {
            Action::Timer(counter, ..) => Some(self.load(self.layout.counter(counter), I64)),
            Action::Let(_, Op::Tap(line)) => Some(self.room_in(line)),
            Action::Let(_, Op::Scan(scan, _)) if self.variant.is_slow(scan) => {
                let ((position, step), fraction) =
                    (self.slow_motion(scan), (1 << self.grid(scan)?.fraction_bits) - 1);
                let (rest, one) = (self.builder.ins().bnot(position), self.int(1));
                let (rest, divisor) =
                    (self.builder.ins().band_imm_s(rest, fraction), self.builder.ins().umax(step, one));
                let further = self.builder.ins().udiv(rest, divisor);
                Some(self.builder.ins().iadd(further, one))
            }
            Action::Let(_, Op::Scan(scan, _)) if self.can_run_back(step) => {
                let (step, zero, all) = (self.load(self.layout.step(scan), I64), self.int(0), self.int(-1));
                Some(self.choose(IntCC::SignedLessThan, (step, zero), zero, all))
            }
            _ => None,
        }
    }

    pub(super) fn room_in(&mut self, line: Line) -> Value {
        let (length, position) =
            (self.load(self.layout.line_length(line), I64), self.load(self.layout.line_position(line), I64));
        self.builder.ins().isub(length, position)
    }

    pub(super) fn enter_line(&mut self, line: Line, now: Value) {
        let (elements, position) = (
            self.load(self.layout.line_elements(line), I64),
            self.load(self.layout.line_position(line), I64),
        );
        let first = self.builder.ins().isub(position, now);
        let address = self.element_address(elements, first);
        let home = self.variable_with(address);
        self.stretch.lines.insert(line, home);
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
        let home = match self.width {
            8 => Home::Register(self.builder.declare_var(self.type_of(all))),
            _ => self.new_home(self.type_of(all), self.frame.spare[0] > self.stretch.reserved),
        };
        self.put(home, all);
        home
    }

    fn stretch(&mut self, length: Value) {
        let (steps, now) = (&self.graph.steps, self.now());
        self.cells.clear();
        self.promote_temporaries(steps.iter().filter(|step| self.shape.is_in_loop(step)));
        if self.shape.hears {
            let zeros = self.by_lane(self.vector_of(F64), |_| 0);
            self.start_cell(Layout::WITNESS, F64, zeros);
        }
        let passage = self.open_passage(now);
        self.phases.loops.iter().for_each(|tasks| self.phase(tasks, passage, now, length));

        let witnessed =
            self.shape.hears.then(|| self.at(VECTOR, |emitter| emitter.unpack_cell(Layout::WITNESS)));
        self.cells.clear();
        if let Some(witnessed) = witnessed {
            let before = self.load(Layout::WITNESS, F64);
            let witness = (0..self.width).fold(before, |sum, lane| {
                let term = self.lane_of(witnessed, lane);
                self.builder.ins().fadd(sum, term)
            });
            self.store(Layout::WITNESS, witness);
        }
        steps.iter().for_each(|step| self.leave_stretch(step, length));
    }

    fn start_cell(&mut self, word: usize, kind: Type, values: Value) {
        self.at(VECTOR, |emitter| {
            emitter.promote(word, kind, Life::Changing);
            emitter.write(word, values);
        });
    }

    fn add(&mut self, x: Value, y: Value) -> Value {
        let is_float = self.type_of(x).lane_type() == F64;
        if is_float { self.builder.ins().fadd(x, y) } else { self.builder.ins().iadd(x, y) }
    }

    fn start_count(&mut self, counter: Counter, kind: Type) {
        let word = self.layout.counter(counter);
        let first = self.at(VECTOR, |emitter| emitter.load(word, kind));
        let lanes = self
            .by_lane(self.vector_of(kind), |lane| if kind == F64 { (lane as f64).to_bits() } else { lane });
        let counts = self.add(first, lanes);
        self.start_cell(word, kind, counts);
    }

    fn add_to_count(&mut self, counter: Counter, amount: Value) {
        let count = self.load(self.layout.counter(counter), self.type_of(amount));
        let count = self.add(count, amount);
        self.store(self.layout.counter(counter), count);
    }

    pub(super) fn enter_stretch(&mut self, step: &Step) {
        let Action::Let(_, ref op) = step.action else { return };
        match *op {
            Op::Scan(scan, increment) if self.is_wide(step) => {
                let motion = self.motion(scan, increment);
                self.stretch.scans.insert(scan, motion);
            }
            Op::Count(counter) => self.start_count(counter, F64),
            Op::Random(counter) => self.start_count(counter, I64),
            _ => {}
        }
    }

    fn leave_stretch(&mut self, step: &Step, length: Value) {
        match step.action {
            Action::Timer(counter, ..) => self.count_down(self.layout.counter(counter), length),
            Action::Let(_, Op::Tap(line)) => self.move_line(line, length),
            Action::Let(_, Op::Count(counter)) => {
                let length = self.builder.ins().fcvt_from_sint(F64, length);
                self.add_to_count(counter, length);
            }
            Action::Let(_, Op::Random(counter)) => self.add_to_count(counter, length),
            _ if self.is_steady(step) => self.leave_scan(step, length),
            _ => {}
        }
    }

    pub(super) fn leave_scan(&mut self, step: &Step, length: Value) {
        if let Action::Let(_, Op::Scan(scan, _)) = step.action
            && self.is_wide(step)
        {
            let position = self.position_after(scan, length);
            self.store(self.layout.position(scan), position);
        }
    }
}

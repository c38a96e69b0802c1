//! The loop round a graph's steps, for one note, for lanes of notes, or for notes in turn.

use std::collections::BTreeMap;

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{F64, I32, I64};
use cranelift_codegen::ir::{Block, InstBuilder, Value};
use cranelift_frontend::Variable;
use muvm_compiler::graph::{Action, Counter, Op, Step};
use muvm_ugens::{Line, Val};

use super::emitter::Emitter;
use super::frame::Home;
use super::state::Life;
use crate::schedule::Schedule;
use crate::shape::Form;
use crate::steps::touched;
use muvm_vm::voice::Layout;

/// A timer of one vector's lanes. Within the loop each lane's word holds the time at which it is due, and `next`
/// the earliest of them, so a sample costs one comparison.
#[derive(Clone, Copy)]
struct Timer {
    counter: Counter,
    word: usize,
    vector: usize,
    next: Home,
}

impl Emitter<'_, '_> {
    pub(super) fn function(&mut self, schedule: Option<&Schedule>, count: Value, to: Value) {
        // What must be prepared is known only when the rest has been written.
        let [prepare, start, top] = [(); 3].map(|()| self.builder.create_block());
        self.jump(prepare);
        [prepare, start].into_iter().for_each(|block| self.builder.func.layout.append_block(block));
        self.builder.switch_to_block(top);
        match (self.form, schedule) {
            (Form::Step, _) => self.notes_in_turn(count, start, top),
            (Form::StepLanes, _) => self.vectors_in_turn(count, start, top),
            (Form::Samples, Some(schedule)) => {
                self.stretches(schedule, top, to);
                self.finish();
                self.builder.switch_to_block(start);
                schedule.sines().for_each(|scan| self.prepare_sine(scan));
            }
            _ => self.samples(count, to, start, top),
        }
        self.clear_faults(to);
        self.jump(top);
        self.builder.switch_to_block(prepare);
        self.prepare_frame();
        self.jump(start);
        self.write_failing_exit();
    }

    pub(super) fn finish(&mut self) {
        let status = self.builder.ins().iconst(I32, 0);
        self.builder.ins().return_(&[status]);
    }

    /// Adds to a counter, and goes back to `top` until it reaches `end`.
    pub(super) fn repeat(&mut self, counter: Variable, stride: i64, end: Value, top: Block) {
        let before = self.builder.use_var(counter);
        let after = self.builder.ins().iadd_imm_s(before, stride);
        self.builder.def_var(counter, after);
        let more = self.builder.ins().icmp(IntCC::UnsignedLessThan, after, end);
        self.jump_if(more, top);
    }

    /// Takes the state that a step uses at every sample out of the voice: what it changes, or else what it reads.
    pub(super) fn promote_for(&mut self, step: &Step, life: Life) {
        for (var, assigns) in touched(&step.action) {
            if !self.graph.is_global(var) && assigns == (life == Life::Changing) {
                let word = self.word_of(var);
                self.promote(word, F64, life);
            }
        }
        match step.action {
            Action::Let(_, Op::Scan(scan, _)) => self.promote(self.layout.position(scan), I64, life),
            Action::Let(_, Op::Count(counter)) => self.promote(self.layout.counter(counter), F64, life),
            Action::Let(_, Op::Random(counter)) => self.promote(self.layout.counter(counter), I64, life),
            Action::Let(_, Op::Curve(curve)) => self.promote_curve(curve, life),
            Action::Let(_, Op::Tap(line)) if self.skips_wraps(line) => {}
            Action::Let(_, Op::Tap(line) | Op::Past(line, _)) => {
                self.promote(self.layout.line_position(line), I64, life)
            }
            Action::Timer(..) => {}
            _ => step.action.inner().flatten().for_each(|inner| self.promote_for(inner, life)),
        }
    }

    pub(super) fn is_wide(&self, step: &Step) -> bool {
        self.lanes.width > 1 && self.shape.is_wide(&step.action, self.form, self.graph, self.variant)
    }

    /// A vector that is written a lane at a time must not seem to depend on the sample before.
    pub(super) fn clear_temporaries(&mut self) {
        self.each_cell(false, |emitter, word, _| {
            let zero = emitter.float(0.0);
            emitter.write(word, zero);
        });
    }

    /// Runs a step on a whole vector if it can, or else on each of its lanes.
    pub(super) fn step_on(&mut self, vector: usize, step: &Step) {
        self.at(self.vector_cursor(vector), |emitter| match step.action {
            _ if !emitter.is_vector() => {
                emitter.reset_turns();
                emitter.step(step);
            }
            _ if emitter.is_wide(step) => emitter.step(step),
            Action::If(condition, ref yes, ref no) if no.is_empty() => {
                emitter.wherever(condition, |emitter| emitter.steps(yes))
            }
            Action::Let(reg, ref op) => {
                let (zeros, lanes) = (emitter.float(0.0), emitter.active_bits());
                let values = emitter.replace(zeros, lanes, |emitter| emitter.compute(reg, op, step.span));
                emitter.define(reg, values);
            }
            _ => {
                let lanes = emitter.active_bits();
                emitter.over_lanes(lanes, |emitter| emitter.step(step));
            }
        });
    }

    fn promote_state(&mut self) {
        let steps = &self.graph.steps;
        for life in [Life::Changing, Life::Resting] {
            for step in steps {
                if (self.form == Form::Plain || self.is_wide(step)) && !self.shape.is_hoisted(step) {
                    self.promote_for(step, life);
                }
            }
        }
        for step in steps {
            if let Action::Timer(counter, ..) = step.action {
                self.promote(self.layout.counter(counter), I64, Life::Resting);
            }
        }
        if self.has_witness {
            self.promote(Layout::WITNESS, F64, Life::Changing);
        }
        self.promote_temporaries(steps.iter());
    }

    fn samples(&mut self, count: Value, to: Value, start: Block, top: Block) {
        if self.form != Form::Plain {
            self.allow_idle();
        }
        self.at(self.vector_cursor(0), Self::promote_state);
        self.make_room_for_hoisted();
        let timers = self.between_wraps(to, top, |emitter| {
            emitter.clear_temporaries();
            emitter.one_sample()
        });
        let end = self.now();
        self.shift_timers(&timers, end);
        self.store_cells();
        self.exit_if_faulted();
        self.finish();

        self.builder.switch_to_block(start);
        let in_last_vector =
            self.builder.ins().iadd_imm_s(count, -(((self.lanes.vectors - 1) * self.lanes.width) as i64));
        self.activate(in_last_vector);
        self.load_cells();
        (0..self.lanes.vectors).for_each(|vector| self.refresh_hoisted(vector, None));
        let now = self.now();
        let minus_now = self.builder.ins().ineg(now);
        self.shift_timers(&timers, minus_now);
        for timer in timers {
            self.at(self.vector_cursor(timer.vector), |emitter| emitter.find_next(timer));
        }
    }

    /// Repeats a sample until the end. A single note's long lines get an outer loop that alone sees them wrap.
    fn between_wraps<T>(&mut self, to: Value, head: Block, sample: impl FnOnce(&mut Self) -> T) -> T {
        let long_line = |step: &Step| match step.action {
            Action::Let(_, Op::Tap(line)) if self.skips_wraps(line) => Some(line),
            _ => None,
        };
        let lines: Vec<Line> = self.graph.steps.iter().filter_map(long_line).collect();
        if lines.is_empty() {
            let result = sample(self);
            let end = self.faults.end.map_or(to, |end| self.fetch(end));
            self.repeat(self.time, 1, end, head);
            return result;
        }
        let (top, now) = (self.builder.create_block(), self.now());
        let mut length = self.builder.ins().isub(to, now);
        for &line in &lines {
            let room = self.room_in(line);
            length = self.builder.ins().umin(length, room);
            self.enter_line(line, now);
        }
        let end = self.builder.ins().iadd(now, length);
        self.fall_into(top);
        let result = sample(self);
        self.repeat(self.time, 1, end, top);
        lines.into_iter().for_each(|line| self.move_line(line, length));
        self.repeat(self.time, 0, to, head);
        result
    }

    fn skips_wraps(&self, line: Line) -> bool {
        self.form == Form::Plain && self.variant.is_long(line)
    }

    fn one_sample(&mut self) -> Vec<Timer> {
        let (mut timers, mut sums) = (Vec::new(), BTreeMap::<_, Vec<Value>>::new());
        // One vector after another needs the fewest registers, and the processor overlaps them.
        for vector in 0..self.lanes.vectors {
            for step in &self.graph.steps {
                match step.action {
                    Action::Timer(counter, ref inner, wait) => {
                        let (word, next) = (self.layout.counter(counter), self.new_home(I64, false));
                        let timer = Timer { counter, word, vector, next };
                        self.at(self.vector_cursor(vector), |emitter| {
                            emitter.fire_on_time(timer, inner, wait)
                        });
                        timers.push(timer);
                    }
                    Action::Add(var, value) if self.form != Form::Plain => {
                        let terms = self.at(self.vector_cursor(vector), |emitter| emitter.terms(value));
                        sums.entry(var).or_default().push(terms);
                    }
                    _ if self.shape.is_hoisted(step) => {}
                    _ => self.step_on(vector, step),
                }
            }
        }
        for (var, terms) in sums {
            let (total, before) = (self.total(terms), self.get(var));
            let sum = self.builder.ins().fadd(total, before);
            self.set(var, sum);
        }
        timers
    }

    /// Subtracts a time from each timer's words.
    fn shift_timers(&mut self, timers: &[Timer], time: Value) {
        for timer in timers {
            self.at(self.vector_cursor(timer.vector), |emitter| {
                let time = emitter.spread(time);
                emitter.count_down(timer.word, time);
            });
        }
    }

    fn fire_on_time(&mut self, timer: Timer, steps: &[Step], wait: Val) {
        let (now, earliest) = (self.now(), self.fetch(timer.next));
        let any_due = self.builder.ins().icmp(IntCC::Equal, now, earliest);
        self.cold_path(any_due, |emitter| {
            let (nows, dues) = (emitter.spread(now), emitter.read(timer.word, I64));
            let due = emitter.builder.ins().icmp(IntCC::Equal, nows, dues);
            let due = if emitter.is_vector() { emitter.active_among(due) } else { due };
            emitter.reset_turns();
            emitter.over_lanes(due, |emitter| {
                let wait = emitter.fire(steps, wait);
                let due = emitter.builder.ins().iadd(now, wait);
                emitter.write(timer.word, due);
            });
            emitter.find_next(timer);
            emitter.refresh_hoisted(timer.vector, Some(timer.counter));
        });
    }

    fn find_next(&mut self, timer: Timer) {
        let dues = self.unpack_cell(timer.word);
        let first = self.lane_of(dues, 0);
        let earliest = self.lanes().skip(1).fold(first, |earliest, lane| {
            let due = self.lane_of(dues, lane);
            self.builder.ins().smin(earliest, due)
        });
        self.put(timer.next, earliest);
    }

    fn terms(&mut self, value: Val) -> Value {
        let terms = self.value(value);
        self.witness(terms);
        self.without_idle(terms)
    }
}

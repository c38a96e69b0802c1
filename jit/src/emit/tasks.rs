//! The vector loops and serial loops that run over a stretch.

use cranelift_codegen::ir::types::{F64, I64};
use cranelift_codegen::ir::{InstBuilder, Type, Value};
use muvm_compiler::graph::{Action, Counter, Op, Step};
use muvm_ugens::{Val, Var};
use muvm_vm::voice::{Layout, TableWord};

use super::emitter::{Emitter, MEMORY};
use super::frame::{ALIGNED, SPARE_FOR_SCALARS};
use super::parts::Cursor;
use super::rows::Rows;
use super::state::Life;
use super::streams::Stream;
use crate::schedule::{Place, Task, Work};
use crate::steps::{regs_read_within, touched_within};

const VECTOR: Cursor = Cursor::Vector(0);

impl<'a> Emitter<'a, '_> {
    fn steps_of(&self, tasks: &[Task]) -> Vec<&'a Step> {
        tasks.iter().map(|task| &self.graph.steps[task.work.step()]).collect()
    }

    fn needs_witness(&self, tasks: &[Task]) -> bool {
        let sends = |(var, assigns): (Var, bool)| assigns && self.graph.is_global(var);
        self.has_witness && self.steps_of(tasks).into_iter().flat_map(touched_within).any(sends)
    }

    pub(super) fn start_serial_tasks(&mut self, tasks: &[Task]) {
        self.frame.spare = SPARE_FOR_SCALARS;
        for life in [Life::Changing, Life::Resting] {
            self.steps_of(tasks).into_iter().for_each(|step| self.promote_for(step, life));
        }
        self.load_cells();
        if self.needs_witness(tasks) {
            let zero = self.float(0.0);
            self.promote(Layout::WITNESS, F64, Life::Changing);
            self.write(Layout::WITNESS, zero);
        }
    }

    pub(super) fn serial_turn(&mut self, tasks: &[Task], rows: Rows) {
        self.reset_turns();
        tasks.iter().for_each(|task| self.task(task, rows));
    }

    pub(super) fn finish_serial_tasks(&mut self, tasks: &[Task]) {
        if self.needs_witness(tasks) {
            let total = self.read(Layout::WITNESS, F64);
            self.homes.cells.remove(&Layout::WITNESS);
            self.add_to_word(Layout::WITNESS, total);
        }
        self.store_cells();
    }

    pub(super) fn start_vector_tasks(&mut self, tasks: &[Task], rows: Rows, length: Value) -> Vec<Stream> {
        let steps = self.steps_of(tasks);
        self.stretch.reserved =
            steps.iter().filter(|step| matches!(step.action, Action::Let(_, Op::Scan(..)))).count();
        self.promote_temporaries(steps.iter().copied());
        if self.needs_witness(tasks) {
            let zeros = self.by_lane(self.vector_of(F64), |_| 0);
            self.start_cell(Layout::WITNESS, F64, zeros);
        }
        tasks.iter().zip(&steps).for_each(|(task, step)| self.start_task(task.work, step));
        self.broadcast_invariants(&steps);
        self.open_streams(&steps, rows.start, length)
    }

    pub(super) fn vector_turn(&mut self, tasks: &[Task], rows: Rows) {
        self.clear_temporaries();
        tasks.iter().for_each(|task| self.at(VECTOR, |emitter| emitter.task(task, rows)));
    }

    pub(super) fn finish_vector_tasks(&mut self, tasks: &[Task], length: Value) {
        for task in tasks.iter().filter(|task| !matches!(task.work, Work::LookUp(..))) {
            self.finish_step(&self.graph.steps[task.work.step()], length);
        }
        if self.needs_witness(tasks) {
            let terms = self.at(VECTOR, |emitter| emitter.read(Layout::WITNESS, F64));
            let total = self.total(vec![terms]);
            self.add_to_word(Layout::WITNESS, total);
        }
    }

    fn start_task(&mut self, work: Work, step: &Step) {
        match (work, &step.action) {
            (Work::Whole(_) | Work::Prepare(_), &Action::Let(_, Op::Scan(scan, increment))) => {
                let phase = self.start_phase(scan, increment);
                self.stretch.scans.insert(scan, phase);
            }
            (_, &Action::Let(_, Op::Count(counter))) => self.start_count(counter, F64),
            (_, &Action::Let(_, Op::Random(counter))) => self.start_count(counter, I64),
            (_, &Action::Let(_, Op::Curve(curve))) => self.start_curve(curve),
            (_, &Action::Set(var, _))
                if !self.graph.is_global(var) && self.shape.accesses[var.index()].exposed =>
            {
                let before = self.at(VECTOR, |emitter| emitter.load(emitter.layout.var(var), F64));
                let home = self.variable_with(before);
                self.homes.delays.insert(var, (home, None));
            }
            _ => {}
        }
    }

    /// Moves a step's state in the voice on to the end of the stretch.
    pub(super) fn finish_step(&mut self, step: &Step, length: Value) {
        match step.action {
            Action::Let(_, Op::Scan(scan, _)) => {
                let position = self.position_after(scan, length);
                self.store(self.layout.position(scan), position);
            }
            Action::Let(_, Op::Count(counter)) => {
                let length = self.builder.ins().fcvt_from_sint(F64, length);
                self.add_to_word(self.layout.counter(counter), length);
            }
            Action::Let(_, Op::Random(counter)) => self.add_to_word(self.layout.counter(counter), length),
            Action::Let(_, Op::Curve(curve)) => self.finish_curve(curve, length),
            Action::Feed(line, _) => self.copy_line_back(line, length),
            Action::Set(var, _) if self.homes.delays.contains_key(&var) => {
                let assigned = self.fetch(self.homes.delays[&var].0);
                let last = self.last_of(assigned, length);
                self.store(self.layout.var(var), last);
            }
            _ => {}
        }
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

    fn add_to_word(&mut self, word: usize, amount: Value) {
        let before = self.load(word, self.type_of(amount));
        let sum = self.add(before, amount);
        self.store(word, sum);
    }

    fn broadcast_invariants(&mut self, steps: &[&Step]) {
        for reg in steps.iter().flat_map(|step| regs_read_within(step)) {
            if self.shape.invariant[reg.index()] && !self.homes.hoisted.contains_key(&(reg, 0)) {
                let value = self.value(Val::Reg(reg));
                let home = self.keep(value);
                self.homes.hoisted.insert((reg, 0), home);
            }
        }
    }

    fn task(&mut self, task: &Task, rows: Rows) {
        for &(reg, place) in &task.loads {
            let values = self.load_from(rows, place);
            self.define(reg, values);
        }
        self.faults.step = task.work.step();
        let step = &self.graph.steps[task.work.step()];
        let result = match (task.work, &step.action) {
            (Work::Prepare(_), &Action::Let(_, Op::Scan(scan, increment))) => self.sum_steps(scan, increment),
            (Work::LookUp(_, row), &Action::Let(reg, Op::Scan(scan, _))) => {
                let (address, offset) = self.address_in(rows, Place::Row(row));
                let values = self.scan_from_row(scan, address, offset);
                self.define(reg, values);
                values
            }
            (Work::Prepare(_), &Action::Let(reg, Op::Element(table, subscript))) => {
                self.element_index(reg, table, subscript, step.span)
            }
            (Work::LookUp(_, row), &Action::Let(reg, Op::Element(table, _))) => {
                let (indexes, offset) = self.address_in(rows, Place::Row(row));
                let elements = self.table_address(table, TableWord::Elements);
                let values = self.load_element(reg, |emitter, lane| {
                    let index = emitter.builder.ins().load(I64, MEMORY, indexes, offset + 8 * lane as i32);
                    emitter.element_address(elements, index)
                });
                self.define(reg, values);
                values
            }
            (_, &Action::Set(var, value)) if self.homes.delays.contains_key(&var) => {
                let home = self.homes.delays[&var].0;
                let (before, assigned) = (self.fetch(home), self.value(value));
                let late = self.slide(before, assigned, 1);
                self.homes.delays.insert(var, (home, Some(late)));
                return self.put(home, assigned);
            }
            (_, &Action::Let(reg, Op::Get(var))) if self.homes.delays.contains_key(&var) => {
                let late = self.homes.delays[&var].1.expect("a unit delay is set just before it is read");
                self.define(reg, late);
                late
            }
            (_, &Action::Let(reg, _)) => {
                self.step(step);
                self.value(Val::Reg(reg))
            }
            _ if self.is_vector() => return self.step_on(0, step),
            _ => return self.step(step),
        };
        if let Some(row) = task.store {
            let (address, offset) = self.address_in(rows, Place::Row(row));
            self.builder.ins().store(ALIGNED, result, address, offset);
        }
    }
}

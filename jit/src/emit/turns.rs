//! One sample of the notes of a cycle, which take turns singly or a vector at a time.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{F64, I64};
use cranelift_codegen::ir::{Block, InstBuilder, Value};
use cranelift_frontend::Variable;
use muvm_compiler::graph::{Action, Op, Step};
use muvm_ugens::{Val, Var};
use rustc_hash::FxHashMap;

use super::emitter::{Emitter, MEMORY};
use super::parts::Cursor;
use crate::schedule::late_steps;

/// The globals that pass from note to note in registers.
const MOST_PASSED: usize = 8;

/// The globals that a vector of notes writes.
#[derive(Default)]
struct Written {
    /// For one that is added to, the sum so far. For one that is assigned, what the vector before assigned.
    passed: FxHashMap<Var, Variable>,
    /// What the vector in hand has assigned.
    assigned: FxHashMap<Var, Value>,
}

impl Emitter<'_, '_> {
    pub(super) fn notes_in_turn(&mut self, count: Value, start: Block, top: Block) {
        let counter = self.builder.declare_var(I64);
        let number = self.builder.use_var(counter);
        let address = self.element_address(self.arguments.states, number);
        (self.voice.state, self.voice.index) =
            (self.builder.ins().load(I64, MEMORY, address, 0), Some(number));
        self.reset_turns();
        let globals = self.graph.globals().take(MOST_PASSED);
        let passed: Vec<_> = globals.map(|(var, _)| (var, self.builder.declare_var(F64))).collect();
        self.values.globals.extend(passed.iter().copied());
        self.steps(&self.graph.steps);
        self.values.globals.clear();
        self.repeat(counter, 1, count, top);
        for &(var, variable) in &passed {
            if self.shape.accesses[var.index()].adds || self.shape.accesses[var.index()].sets {
                let value = self.builder.use_var(variable);
                self.set(var, value);
            }
        }
        self.finish();
        self.builder.switch_to_block(start);
        for (var, variable) in passed {
            let value = self.get(var);
            self.builder.def_var(variable, value);
        }
        let zero = self.int(0);
        self.builder.def_var(counter, zero);
    }

    pub(super) fn vectors_in_turn(&mut self, count: Value, start: Block, top: Block) {
        let (graph, shape, width) = (self.graph, self.shape, self.lanes.width);
        let late = late_steps(graph, self.variant, shape).expect("this form is chosen only if it suits");
        let (counter, mut written) = (self.builder.declare_var(I64), Written::default());
        let globals = graph.globals().map(|(var, _)| (var, shape.accesses[var.index()]));
        let globals: Vec<_> = globals.filter(|(_, access)| access.adds || access.sets).collect();
        for (var, access) in &globals {
            let kind = if access.sets { self.vector_of(F64) } else { F64 };
            written.passed.insert(*var, self.builder.declare_var(kind));
        }
        let first = self.builder.use_var(counter);
        let (words, rest) = (
            self.builder.ins().imul_imm_s(first, self.layout.size as i64),
            self.builder.ins().isub(count, first),
        );
        self.voice.state = self.element_address(self.voice.state, words);
        self.promote_temporaries(graph.steps.iter());
        self.clear_temporaries();
        self.at(Cursor::Vector(0), |emitter| {
            for (step, is_late) in graph.steps.iter().zip(&late) {
                match step.action {
                    Action::Let(reg, Op::Scan(scan, _)) if *is_late => {
                        let position = emitter.read(emitter.layout.position(scan), I64);
                        let value = emitter.look_up(scan, position);
                        emitter.define(reg, value);
                    }
                    _ if *is_late => {}
                    _ => emitter.step_in_turn(step, false, &mut written, rest),
                }
            }
            for (step, _) in graph.steps.iter().zip(&late).filter(|(_, is_late)| **is_late) {
                emitter.step_in_turn(step, true, &mut written, rest);
            }
        });
        globals
            .iter()
            .filter(|(_, access)| access.sets)
            .for_each(|(var, _)| self.builder.def_var(written.passed[var], written.assigned[var]));
        self.repeat(counter, width as i64, count, top);
        for (var, access) in &globals {
            let passed = self.builder.use_var(written.passed[var]);
            let last = if access.sets { self.last_of(passed, count) } else { passed };
            self.set(*var, last);
        }
        self.finish();
        self.builder.switch_to_block(start);
        for (var, access) in &globals {
            let value = self.get(*var);
            let value = if access.sets { self.splat(value) } else { value };
            self.builder.def_var(written.passed[var], value);
        }
        let zero = self.int(0);
        self.builder.def_var(counter, zero);
    }

    /// `rest` counts the notes from this vector's first on.
    fn step_in_turn(&mut self, step: &Step, is_late: bool, written: &mut Written, rest: Value) {
        match step.action {
            Action::Let(reg, Op::Get(var)) if written.passed.contains_key(&var) => {
                let (before, own) = (self.builder.use_var(written.passed[&var]), written.assigned[&var]);
                let values = if is_late { self.slide(before, own, 1) } else { own };
                self.define(reg, values);
            }
            Action::Set(var, value) if self.graph.is_global(var) => {
                let values = self.value(value);
                written.assigned.insert(var, values);
                if value != Val::Const(0.0) {
                    self.witness(values);
                }
            }
            Action::Add(var, value) => {
                let values = self.value(value);
                self.witness(values);
                // Adding -0 changes no bit of any sum.
                let (at_work, nothing) = (self.first_lanes(rest)[1], self.float(-0.0));
                let at_work = self.cast(self.wide(F64), at_work);
                let terms = self.pick(at_work, values, nothing);
                let (terms, before) = (self.unpack(terms, 0), self.builder.use_var(written.passed[&var]));
                let sum = self.lanes().fold(before, |sum, lane| {
                    let term = self.lane_of(terms, lane);
                    self.builder.ins().fadd(sum, term)
                });
                self.builder.def_var(written.passed[&var], sum);
            }
            Action::Let(_, Op::Scan(scan, increment)) if is_late => {
                let position = self.read(self.layout.position(scan), I64);
                self.move_scan(scan, position, increment);
            }
            Action::Timer(counter, ref steps, wait) => {
                let word = self.layout.counter(counter);
                let (remaining, zero) = (self.read(word, I64), self.int(0));
                let is_due = self.builder.ins().icmp(IntCC::Equal, remaining, zero);
                let due = self.bits_of(is_due);
                self.cold_path(due, |emitter| {
                    emitter.over_lanes(due, |emitter| {
                        let wait = emitter.fire(steps, wait);
                        emitter.write(word, wait);
                    })
                });
                let one = self.int(1);
                self.count_down(word, one);
            }
            _ => self.step(step),
        }
    }
}

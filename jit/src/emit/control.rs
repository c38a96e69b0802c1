//! Branches, loops, timers and recursion, on one lane.

use std::mem::offset_of;

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{I8, I64};
use cranelift_codegen::ir::{InstBuilder, Value};
use cranelift_frontend::{Switch, Variable};
use muvm_compiler::graph::{Action, Label, Step, live_across_calls};
use muvm_source::Span;
use muvm_ugens::{Reg, Val, Var};

use super::emitter::{Emitter, MEMORY};
use super::parts::Routine;
use crate::context::Context;
use muvm_vm::Trouble;
use muvm_vm::limits::{MAX_R_TIME_CALL_DEPTH, TURNS_BETWEEN_LOOKS};
use muvm_vm::reference::LONGEST_WAIT;

impl Emitter<'_, '_> {
    pub(super) fn control(&mut self, action: &Action, span: Span) {
        let after = self.new_block();
        match *action {
            Action::If(condition, ref yes, ref no) => {
                let (holds, branches) =
                    (self.holds(condition), [self.builder.create_block(), self.builder.create_block()]);
                self.builder.ins().brif(holds, branches[0], &[], branches[1], &[]);
                self.builder.switch_to_block(branches[0]);
                self.steps(yes);
                self.jump(after);
                self.builder.switch_to_block(branches[1]);
                self.steps(no);
            }
            Action::Timer(counter, ref steps, wait) => {
                self.fire_if_due(self.layout.counter(counter), steps, wait);
                let one = self.int(1);
                self.count_down(self.layout.counter(counter), one);
            }
            Action::Block(label, ref steps) => {
                self.control.labels.insert(label, after);
                self.steps(steps);
            }
            Action::Loop(label, ref steps) => {
                let top = self.builder.create_block();
                self.control.labels.insert(label, after);
                self.fall_into(top);
                self.steps(steps);
                self.turn(span);
                self.jump(top);
                return self.builder.switch_to_block(after);
            }
            Action::Leave(label) => {
                self.jump(self.control.labels[&label]);
                return self.builder.switch_to_block(after);
            }
            Action::Routine { label, ref vars, ref regs, ref steps } => {
                self.routine(label, vars, regs, steps)
            }
            Action::Recurse { label, ref arguments, ref results } => {
                self.recurse(label, arguments, results, span)
            }
            Action::Fail(message) => {
                let always = self.int(1);
                self.fail_if(always, Trouble::Message(message), span);
            }
            _ => unreachable!("the other steps do not jump"),
        }
        self.fall_into(after);
    }

    /// Runs a timer's steps, and gives how long it is to wait.
    pub(super) fn fire(&mut self, steps: &[Step], wait: Val) -> Value {
        self.steps(steps);
        if let Val::Const(wait) = wait {
            return self.int((wait as i64).clamp(1, LONGEST_WAIT));
        }
        let wait = self.value(wait);
        let (wait, shortest, longest) =
            (self.builder.ins().fcvt_to_sint_sat(I64, wait), self.int(1), self.int(LONGEST_WAIT));
        let wait = self.builder.ins().smax(wait, shortest);
        self.builder.ins().smin(wait, longest)
    }

    pub(super) fn fire_if_due(&mut self, word: usize, steps: &[Step], wait: Val) {
        let remaining = self.read(word, I64);
        let due = self.builder.ins().icmp_imm_s(IntCC::Equal, remaining, 0);
        self.cold_path(due, |emitter| {
            let wait = emitter.fire(steps, wait);
            emitter.write(word, wait);
        });
    }

    pub(super) fn count_down(&mut self, word: usize, samples: Value) {
        let remaining = self.read(word, I64);
        let remaining = self.builder.ins().isub(remaining, samples);
        self.write(word, remaining);
    }

    pub(super) fn reset_turns(&mut self) {
        let zero = self.constant(I64, 0);
        self.builder.def_var(self.control.turns, zero);
    }

    fn add_to(&mut self, variable: Variable, amount: i64) -> Value {
        let before = self.builder.use_var(variable);
        let after = self.builder.ins().iadd_imm_s(before, amount);
        self.builder.def_var(variable, after);
        after
    }

    fn turn(&mut self, span: Span) {
        let turns = self.add_to(self.control.turns, 1);
        let since_look = self.builder.ins().band_imm_s(turns, TURNS_BETWEEN_LOOKS as i64 - 1);
        let time_to_look = self.builder.ins().icmp_imm_s(IntCC::Equal, since_look, 0);
        self.cold_path(time_to_look, |emitter| {
            let flag = emitter.builder.ins().load(
                I64,
                MEMORY,
                emitter.arguments.context,
                offset_of!(Context, stop) as i32,
            );
            let stopped = emitter.builder.ins().atomic_load(I8, MEMORY, flag);
            let limit = emitter.builder.ins().load(
                I64,
                MEMORY,
                emitter.arguments.context,
                offset_of!(Context, turn_limit) as i32,
            );
            let endless = emitter.builder.ins().icmp(IntCC::SignedGreaterThanOrEqual, turns, limit);
            let stuck = emitter.builder.ins().bor(stopped, endless);
            emitter.fail_if(stuck, Trouble::Stuck, span);
        });
    }

    fn routine(&mut self, label: Label, vars: &[Var], regs: &std::ops::Range<u32>, steps: &[Step]) {
        let (start, way_back, zero) =
            (self.builder.create_block(), self.builder.declare_var(I64), self.int(0));
        self.builder.def_var(way_back, zero);
        if !self.control.recursion.is_open() {
            let stack = self.builder.ins().load(
                I64,
                MEMORY,
                self.arguments.context,
                offset_of!(Context, stack) as i32,
            );
            self.builder.def_var(self.control.recursion.top, stack);
            self.builder.def_var(self.control.recursion.depth, zero);
        }
        self.control.recursion.open.push(Routine {
            label,
            vars: vars.to_vec(),
            regs: live_across_calls(steps),
            start,
            returns: Vec::new(),
            way_back,
        });
        self.fall_into(start);
        self.steps(steps);
        let (mut switch, after) = (Switch::new(), self.builder.create_block());
        self.control
            .recursion
            .open
            .pop()
            .into_iter()
            .flat_map(|routine| routine.returns)
            .zip(1..)
            .for_each(|(block, way)| switch.set_entry(way, block));
        let way = self.builder.use_var(way_back);
        switch.emit(self.builder, way, after);
        self.builder.switch_to_block(after);
        self.control.recursion.regs.retain(|reg, _| !regs.contains(&reg.0));
    }

    fn recurse(&mut self, label: Label, arguments: &[(Var, Val)], results: &[(Reg, Var)], span: Span) {
        let Some(index) = self.control.recursion.open.iter().rposition(|routine| routine.label == label)
        else {
            return;
        };
        self.turn(span);
        let depth = self.add_to(self.control.recursion.depth, 1);
        let too_deep =
            self.builder.ins().icmp_imm_s(IntCC::SignedGreaterThan, depth, MAX_R_TIME_CALL_DEPTH as i64);
        self.fail_if(too_deep, Trouble::TooDeep, span);

        let Routine { ref vars, ref regs, start, way_back, .. } = self.control.recursion.open[index];
        let vars = vars.clone();
        let mut variables: Vec<Variable> =
            regs.iter().filter_map(|reg| self.control.recursion.regs.get(reg).copied()).collect();
        variables.extend(self.control.recursion.open[index..].iter().map(|routine| routine.way_back));
        let mut saved: Vec<Value> =
            variables.iter().map(|variable| self.builder.use_var(*variable)).collect();
        saved.extend(vars.iter().map(|var| self.get(*var)));
        self.control.recursion.largest_frame = self.control.recursion.largest_frame.max(saved.len());
        let frame = self.builder.use_var(self.control.recursion.top);
        for (value, offset) in saved.iter().zip((0..).step_by(8)) {
            self.builder.ins().store(MEMORY, *value, frame, offset);
        }
        self.add_to(self.control.recursion.top, 8 * saved.len() as i64);
        for (var, value) in arguments {
            let value = self.value(*value);
            self.set(*var, value);
        }
        let back = self.builder.create_block();
        self.control.recursion.open[index].returns.push(back);
        let way = self.int(self.control.recursion.open[index].returns.len() as i64);
        self.builder.def_var(way_back, way);
        self.jump(start);

        self.builder.switch_to_block(back);
        self.add_to(self.control.recursion.depth, -1);
        let frame = self.add_to(self.control.recursion.top, -8 * saved.len() as i64);
        let answers: Vec<Value> = results.iter().map(|(_, var)| self.get(*var)).collect();
        for (place, value) in saved.iter().enumerate() {
            let kind = self.type_of(*value);
            let restored = self.builder.ins().load(kind, MEMORY, frame, 8 * place as i32);
            match variables.get(place) {
                Some(variable) => self.builder.def_var(*variable, restored),
                None => self.set(vars[place - variables.len()], restored),
            }
        }
        results.iter().zip(answers).for_each(|((reg, _), answer)| self.define(*reg, answer));
    }
}

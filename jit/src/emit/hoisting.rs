//! In a loop of single samples, what changes only when a timer fires is worked out then, and kept in the frame.

use std::collections::BTreeSet;

use cranelift_codegen::ir::types::F64;
use muvm_compiler::graph::{Action, Counter, Op, walk};
use muvm_ugens::{Reg, Var};
use rustc_hash::FxHashMap;

use super::emitter::Emitter;
use super::parts::Cursor;
use crate::shape::Form;
use crate::steps::{regs_read, touched};

impl Emitter<'_, '_> {
    pub(super) fn vector_cursor(&self, vector: usize) -> Cursor {
        if self.form == Form::Plain { Cursor::Scalar } else { Cursor::Vector(vector) }
    }

    /// For each invariant register, the timers that it follows from.
    fn causes(&self) -> FxHashMap<Reg, BTreeSet<u32>> {
        let mut setters = FxHashMap::<Var, BTreeSet<u32>>::default();
        let mut causes = FxHashMap::<Reg, BTreeSet<u32>>::default();
        for step in &self.graph.steps {
            if let Action::Timer(counter, ref inner, _) = step.action {
                walk(inner, &mut |step| {
                    for (var, _) in touched(&step.action).into_iter().filter(|(_, assigns)| *assigns) {
                        setters.entry(var).or_default().insert(counter.0);
                    }
                });
            }
        }
        for step in &self.graph.steps {
            let (Action::Let(reg, op), true) = (&step.action, self.shape.is_hoisted(step)) else { continue };
            let timers = match op {
                Op::Get(var) => setters.get(var).cloned().unwrap_or_default(),
                _ => regs_read(&step.action)
                    .filter_map(|operand| causes.get(&operand))
                    .flatten()
                    .copied()
                    .collect(),
            };
            causes.insert(*reg, timers);
        }
        causes
    }

    /// A value needs no home if all that read it are always worked out along with it.
    pub(super) fn make_room_for_hoisted(&mut self) {
        self.values.causes = self.causes();
        let mut kept = BTreeSet::new();
        walk(&self.graph.steps, &mut |step| {
            let own = if let Action::Let(reg, _) = step.action { self.values.causes.get(&reg) } else { None };
            let outlasts =
                |operand: &Reg| self.values.causes.get(operand).is_some_and(|causes| Some(causes) != own);
            kept.extend(regs_read(&step.action).filter(outlasts).map(|operand| operand.0));
        });
        for vector in 0..self.lanes.vectors {
            for &reg in &kept {
                let kind = self.at(self.vector_cursor(vector), |emitter| emitter.wide(F64));
                let home = self.new_home(kind, false);
                self.homes.hoisted.insert((Reg(reg), vector), home);
            }
        }
    }

    /// Works out one vector's hoisted values: those that follow from a timer, or with None all of them.
    pub(super) fn refresh_hoisted(&mut self, vector: usize, timer: Option<Counter>) {
        let (cursor, mut changed) = (self.vector_cursor(vector), Vec::new());
        for step in &self.graph.steps {
            if let Action::Let(reg, _) = step.action
                && self
                    .values
                    .causes
                    .get(&reg)
                    .is_some_and(|causes| timer.is_none_or(|timer| causes.contains(&timer.0)))
            {
                changed.push((reg, self.homes.hoisted.remove(&(reg, vector))));
                self.step_on(vector, step);
            }
        }
        for (reg, home) in changed {
            // The loop cannot see what was worked out here.
            self.values.masks.remove(&(reg, cursor));
            self.values.tests.remove(&(reg, cursor));
            if let Some((value, home)) = self.values.regs.remove(&(reg, cursor)).zip(home) {
                self.put(home, value);
                self.homes.hoisted.insert((reg, vector), home);
            }
        }
    }
}

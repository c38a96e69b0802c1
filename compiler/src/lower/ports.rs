//! What the processor tells a sounding note, and how a note ends itself.

use muvm_ugens::{Binary, Ops, Unary, Val, Var};

use super::Lowerer;
use crate::graph::{self, Action, Home, Port};
use crate::predefined::{HELD_SECONDS, slot};
use crate::{Op, Slot, Want};

/// In samples: later than any release.
const NEVER: Val = Val::Const(1e15);
const LENGTH: Op = Op::Field(2, Want::Number);

impl Lowerer<'_> {
    /// The note's one variable for this port.
    pub(super) fn port(&mut self, port: Port) -> Var {
        self.known_port(port).unwrap_or_else(|| {
            let (name, first) = match port {
                Port::Release => ("release", NEVER),
                Port::Control(_) => ("control", Val::Const(0.0)),
                Port::Finished => ("finished", Val::Const(0.0)),
            };
            let var = self.state(name, first);
            self.graph.ports.push((port, var));
            var
        })
    }

    pub(super) fn known_port(&self, port: Port) -> Option<Var> {
        self.graph.ports.iter().find(|(known, _)| *known == port).map(|(_, var)| *var)
    }

    /// The samples since the note began, however often the steps that ask are run.
    pub(super) fn age(&mut self) -> Val {
        let age = self.age.unwrap_or_else(|| self.state("age", Val::Const(0.0)));
        self.age = Some(age);
        self.get(age)
    }

    /// See [`Ops::if_held`]. A written note skips the I-time code, and its kernel lacks the steps.
    pub(super) fn branch_if_held(
        &mut self,
        written: Val,
        seconds: Val,
        body: &mut dyn FnMut(&mut dyn Ops, Val) -> Val,
    ) -> Val {
        let length = self.load_once(LENGTH);
        let is_held = self.binary(Binary::GreaterOrEqual, length, Val::Const(HELD_SECONDS));
        let result = self.new_local("held", written);
        self.emitter.fixed(is_held, self.span);
        let (skip, computed) = (self.emitter.code.push(Op::JumpUnless(0), self.span), self.computed.len());
        self.emitter.ops([LENGTH, Op::Number(HELD_SECONDS)], self.span);
        self.emitter.fixed(seconds, self.span);
        self.emitter.ops([Op::Binary(Binary::Add), Op::Binary(Binary::Max), Op::SetField(2)], self.span);
        self.when(is_held, |lowerer| {
            let release = lowerer.port(Port::Release);
            let release = lowerer.get(release);
            let value = body(lowerer, release);
            lowerer.set(result, value);
        });
        self.emitter.code.land(skip);
        self.computed.truncate(computed);
        self.get(result)
    }

    /// Puts round the graph's steps what they share. The age takes the last counter, because a counter's number
    /// chooses the stream of an R-time `RAND`.
    pub(super) fn finish_ports(&mut self) {
        if let Some(age) = self.age {
            let (steps, count) = (std::mem::take(&mut self.steps), self.count());
            self.set(age, count);
            self.steps.extend(steps);
            let release = self.port(Port::Release);
            self.graph.vars[release.index()].home = Home::Own(self.written_samples());
        }
        if let Some(finished) = self.known_port(Port::Finished) {
            let steps = std::mem::take(&mut self.steps);
            let is_finished = self.compute(graph::Op::Get(finished));
            let sounds = self.unary(Unary::Not, is_finished);
            self.step(Action::If(sounds, steps, Vec::new()));
        }
    }

    /// The samples that the note was called for, worked out before its own code can change P1 or P2.
    fn written_samples(&mut self) -> Val {
        let (input, start, add) = (self.new_input(), Op::Field(1, Want::Number), Op::Binary(Binary::Add));
        let rate = Op::Load(Slot::Static(slot::SRATE));
        let to_sample = [rate, Op::Binary(Binary::Multiply), Op::Number(0.5), add, Op::Unary(Unary::Floor)];
        let difference = [Op::Binary(Binary::Subtract), Op::SetInput(input)];
        let ops = [&[start, LENGTH, add][..], &to_sample, &[start], &to_sample, &difference].concat();
        let first = self.emitter.code.spans.first().copied().unwrap_or(self.span);
        self.emitter.code.prepend(&ops, first);
        Val::Input(input)
    }
}

//! Built-in functions, external ones and printing, at R-time.

use muvm_source::Diagnostic;
use muvm_ugens::{Binary, Ops, Table, Unary, Val};

use super::{Lowerer, TargetKind};
use crate::graph::{self, Action, Effect};
use crate::tree::{Expr, ExprKind, Place};
use crate::{Builtin, FormalKind, Op, Want};

impl Lowerer<'_> {
    pub(super) fn builtin(&mut self, builtin: Builtin, args: &[Expr]) -> Val {
        match builtin {
            Builtin::Rand => {
                let counter = self.new_counter();
                return self.compute(graph::Op::Random(counter));
            }
            Builtin::Length => {
                self.push_whole(&args[0]);
                self.emitter.ops([Op::Builtin(builtin, 1)], self.span);
                return self.keep();
            }
            Builtin::PrintNumber => self.print(&args[0]),
            Builtin::Copy => self.copy(args),
            Builtin::Fft | Builtin::InverseFft => self.transform(args, builtin == Builtin::InverseFft),
            _ => {
                let fault = Diagnostic::error(format!("{} cannot run at R-time", builtin.definition().name));
                self.fault(fault.help("put I_ONLY before it, or call it from the PLAY list"));
            }
        }
        Val::Const(0.0)
    }

    /// `_REQUIRE` at R-time: fails at the sample on which the condition does not hold.
    pub(super) fn require_now(&mut self, condition: &Expr, message: u32) -> Val {
        let (holds, message) =
            (self.value(condition), self.emitter.program.messages[message as usize].clone());
        let fails = self.unary(Unary::Not, holds);
        self.when(fails, |lowerer| {
            let message = lowerer.graph_message(message);
            lowerer.step(Action::Fail(message));
        });
        Val::Const(0.0)
    }

    /// The number by which R-time code knows a string.
    pub(super) fn text_number(&mut self, text: &Expr) -> Val {
        self.push_whole(text);
        self.emitter.ops([Op::TextNumber], text.span);
        self.keep()
    }

    pub(super) fn print(&mut self, item: &Expr) {
        let holds = match &item.kind {
            ExprKind::If(parts) => return self.branch(&parts[0], &parts[1], Some(&parts[2]), Self::print),
            ExprKind::Text(_) => Want::Text,
            ExprKind::Load(Place::Symbol(symbol)) => self.emitter.tree[*symbol].holds,
            ExprKind::Load(Place::Field(..)) => Want::Any,
            _ => Want::Number,
        };
        let print = |lowerer: &mut Self, effect: Effect, value: Val| {
            lowerer.compute(graph::Op::Effect(effect, vec![value]));
        };
        if holds == Want::Number {
            let number = self.value(item);
            return print(self, Effect::PrintNumber, number);
        }
        let text = self.text_number(item);
        if holds == Want::Text {
            return print(self, Effect::PrintText, text);
        }
        self.emitter.expr(item);
        self.emitter.ops([Op::NumberOrZero], item.span);
        let number = self.keep();
        for (test, effect, value) in
            [(Binary::Less, Effect::PrintNumber, number), (Binary::GreaterOrEqual, Effect::PrintText, text)]
        {
            let applies = self.binary(test, text, Val::Const(0.0));
            self.when(applies, |lowerer| print(lowerer, effect, value));
        }
    }

    pub(super) fn external(&mut self, index: u32, args: &[Expr]) -> Val {
        let (mut values, mut tables) = (Vec::new(), Vec::new());
        for (arg, kind) in args.iter().zip(self.emitter.program.externals[index as usize].parameters.clone())
        {
            match kind {
                FormalKind::Number | FormalKind::Integer => values.push(self.value(arg)),
                FormalKind::Text => values.push(self.text_number(arg)),
                FormalKind::Array => tables.push(self.table(arg)),
            }
        }
        // Nothing says that it leaves its arrays alone.
        tables.iter().for_each(|table| self.graph.tables[table.index()].written = true);
        self.compute(graph::Op::Effect(Effect::External(index, tables), values))
    }

    fn stretch(&mut self, arg: &Expr) -> (Table, Val) {
        let ExprKind::Load(Place::Element(array, subscript, _)) = &arg.kind else {
            return (self.table(arg), Val::Const(0.0));
        };
        let subscript = self.value(subscript);
        (self.table(array), self.unary(Unary::Floor, subscript))
    }

    /// `ARRBLT`. Copying upwards starts from the top, in case the two stretches overlap.
    fn copy(&mut self, args: &[Expr]) {
        let ((to, to_first), (from, from_first)) = (self.stretch(&args[0]), self.stretch(&args[1]));
        let count = self.value(&args[2]);
        let count = self.unary(Unary::Floor, count);
        let upwards = self.binary(Binary::Greater, to_first, from_first);
        let left = self.new_local("left", count);
        self.leavable(TargetKind::Loop, |lowerer| {
            let remaining = lowerer.get(left);
            let more = lowerer.binary(Binary::Greater, remaining, Val::Const(0.0));
            let over = lowerer.unary(Unary::Not, more);
            lowerer.done_if(over);
            let (from_top, from_bottom) =
                (lowerer.sub(remaining, Val::Const(1.0)), lowerer.sub(count, remaining));
            let offset = lowerer.select(upwards, from_top, from_bottom);
            let (source, destination) = (lowerer.add(from_first, offset), lowerer.add(to_first, offset));
            let value = lowerer.element(from, source);
            lowerer.store(to, destination, value);
            lowerer.set(left, from_top);
        });
    }
}

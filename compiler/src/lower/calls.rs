//! Inlines functions and unit generators.

use muvm_source::Diagnostic;
use muvm_ugens::{Arg, Args, Binary, Generator, Kind, Ops, Unary, Val, Var};

use super::{Binding, Lowerer, TargetKind};
use crate::emit::Moved;
use crate::tree::{Callee, Expr, ExprKind, Place, Role, Routine, Statement, StatementKind, SymbolId, Traits};
use crate::{FormalKind, Op, Slot};

/// An argument, evaluated but not yet given to its parameter.
#[derive(Clone, Copy)]
pub(super) enum Passed {
    Number(Binding),
    /// An array or a string.
    Whole(Slot),
}

impl<'a> Lowerer<'a> {
    pub(super) fn routine(&self, index: u32) -> &'a Routine {
        &self.emitter.tree.routines[index as usize]
    }

    pub(super) fn call(&mut self, callee: Callee, args: &[Expr], rate: Option<&Expr>) -> Val {
        let Some(rate) = rate else {
            return match callee {
                Callee::Generator(generator) => self.wire(generator, args),
                Callee::UserGenerator(index) => self.inline_generator(index, args),
                Callee::Function(index) => self.inline_function(index, args),
                Callee::External(index) => self.external(index, args),
                Callee::Builtin(builtin) => self.builtin(builtin, args),
            };
        };
        let period = self.fixed(rate, "the rate in `[ ]`");
        let period = self.unary(Unary::Floor, period);
        let sound = self.binary(Binary::GreaterOrEqual, period, Val::Const(1.0));
        self.at(rate.span, (), |lowerer| {
            lowerer.require(
                sound,
                "the rate in `[ ]` is less than 1",
                "it says how many samples apart the generator runs",
            );
        });
        let held = self.state("held", Val::Const(0.0));
        self.timer(|lowerer| {
            let value = lowerer.call(callee, args, None);
            lowerer.set(held, value);
            period
        });
        self.get(held)
    }

    fn wire(&mut self, generator: &'static Generator, args: &[Expr]) -> Val {
        let mut values = Vec::new();
        for (arg, param) in args.iter().zip((0..).map_while(|index| generator.param(index))) {
            let what = format!("{}'s {}", generator.name, param.name);
            values.push(match param.kind {
                Kind::Signal => Arg::Number(self.value(arg)),
                Kind::Fixed => {
                    // 1976 kept the position itself in the variable given as the start.
                    if arg.traits.has(Traits::R_TIME)
                        && !arg.traits.has(Traits::GENERATOR)
                        && param.name != "start"
                    {
                        let fault = Diagnostic::warning(format!(
                            "{what} is read once, at I-time, from a `/` variable"
                        ));
                        self.fault(
                            fault
                                .at(arg.span)
                                .help("it has only the value that I_ONLY or the PLAY list gave it"),
                        );
                    }
                    Arg::Number(self.fixed(arg, &what))
                }
                Kind::Array => {
                    let (table, span) =
                        (self.table(arg), Some(arg.span).filter(|span| !self.is_library(*span)));
                    let read_by = &mut self.graph.tables[table.index()].read_by;
                    *read_by = read_by.or(span);
                    Arg::Array(table)
                }
                Kind::Text => Arg::Number(self.text_number(arg)),
                Kind::Function => match self.frame_function(arg) {
                    Some(function) => Arg::Function(function),
                    None => return Val::Const(0.0),
                },
            });
        }
        self.check_increment(generator, args, &values);
        (generator.wire)(self, &Args { name: generator.name, values: &values })
    }

    /// An element's value will do for the element itself, unless the call `may_store` in it.
    fn pass(&mut self, arg: &Expr, kind: FormalKind, formal: SymbolId, may_store: bool) -> Passed {
        Passed::Number(match (kind, &arg.kind) {
            (FormalKind::Array | FormalKind::Text, ExprKind::Load(Place::Symbol(symbol))) => {
                return Passed::Whole(self.emitter.slot(*symbol));
            }
            (FormalKind::Array | FormalKind::Text, _) => {
                self.push_whole(arg);
                let earlier = self.emitter.moved.get(&formal).copied();
                let slot = self.new_slot(formal);
                self.emitter.moved.extend(earlier.map(|earlier| (formal, earlier)));
                self.emitter.ops([Op::Store(slot)], arg.span);
                return Passed::Whole(slot);
            }
            (FormalKind::Integer, _) => {
                let value = self.value(arg);
                Binding::Value(self.unary(Unary::Floor, value))
            }
            (_, ExprKind::Load(Place::Symbol(symbol))) if self.emitter.tree[*symbol].role != Role::Unit => {
                self.binding(*symbol).unwrap_or_else(|| Binding::Plain(Some(*symbol), self.value(arg)))
            }
            (_, ExprKind::Load(Place::Element(array, subscript, _)))
                if may_store && !matches!(array.kind, ExprKind::Fields) =>
            {
                let subscript = self.value(subscript);
                Binding::Element(self.table(array), subscript)
            }
            (_, ExprKind::Load(Place::Field(..) | Place::Element(..))) => {
                Binding::Plain(None, self.value(arg))
            }
            _ => Binding::Value(self.value(arg)),
        })
    }

    pub(super) fn read(&mut self, binding: Binding) -> Val {
        match binding {
            Binding::Var(var) => self.get(var),
            Binding::Element(table, subscript) => self.element(table, subscript),
            Binding::Value(value) | Binding::Plain(_, value) => value,
        }
    }

    /// Lowers a body, and gives what it returns.
    pub(super) fn body(&mut self, body: &Statement, result: Var) {
        let statements = match &body.kind {
            StatementKind::Block(statements) => statements.as_slice(),
            _ => std::slice::from_ref(body),
        };
        self.calls.push(self.span);
        self.leavable(TargetKind::Body(result), |lowerer| {
            lowerer.leavable(TargetKind::Block, |lowerer| {
                for (index, statement) in statements.iter().enumerate() {
                    match &statement.kind {
                        StatementKind::Return(value) if index + 1 == statements.len() => {
                            lowerer.at(statement.span, (), |lowerer| lowerer.give(value.as_ref(), true));
                        }
                        _ => lowerer.statement(statement),
                    }
                }
            });
        });
        self.calls.pop();
    }

    fn inline_generator(&mut self, index: u32, args: &[Expr]) -> Val {
        let routine = self.routine(index);
        let (Some(body), false) = (&routine.body, routine.recursive) else { return Val::Const(0.0) };
        let mut passed = Vec::new();
        for (arg, &(kind, formal)) in args.iter().zip(&routine.formals) {
            let per_sample = self.is_r_time(arg);
            passed.push(match self.pass(arg, kind, formal, false) {
                // It may assign to a `/` variable that it was given, but works on a copy of anything else.
                Passed::Number(binding @ Binding::Var(_)) if self.emitter.tree[formal].assigned => {
                    (Passed::Number(binding), true)
                }
                Passed::Number(binding) => {
                    let value = self.read(binding);
                    (
                        Passed::Number(Binding::Value(value)),
                        !value.is_fixed() || per_sample && self.emitter.tree[formal].assigned,
                    )
                }
                whole => (whole, false),
            });
        }
        for ((passed, per_sample), &(_, formal)) in passed.into_iter().zip(&routine.formals) {
            self.bindings.remove(&formal);
            self.emitter.moved.remove(&formal);
            match passed {
                Passed::Number(Binding::Value(value))
                    if !per_sample && self.emitter.tree[formal].assigned =>
                {
                    let slot = self.new_slot(formal);
                    self.emitter.fixed(value, self.span);
                    self.emitter.ops([Op::Store(slot)], self.span);
                }
                Passed::Number(Binding::Value(value)) if !per_sample => {
                    self.emitter.moved.insert(formal, Moved::Fixed(value));
                    self.bindings.insert(formal, Binding::Value(value));
                }
                _ => self.bind(formal, passed),
            }
        }
        // Its I-time statements run once wherever the call stands.
        let outer = (std::mem::take(&mut self.controlled), std::mem::take(&mut self.in_function));
        let result = self.new_local(&self.emitter.program.names[routine.name].clone(), Val::Const(0.0));
        let outer_units = std::mem::take(&mut self.units);
        self.body(body, result);
        // The next call has `Un` of its own.
        for unit in std::mem::replace(&mut self.units, outer_units) {
            self.bindings.remove(&unit);
        }
        (self.controlled, self.in_function) = outer;
        self.get(result)
    }

    pub(super) fn bind(&mut self, formal: SymbolId, passed: Passed) {
        let binding = match passed {
            Passed::Whole(slot) => {
                self.emitter.moved.insert(formal, Moved::Slot(slot));
                return;
            }
            Passed::Number(Binding::Value(value)) if self.emitter.tree[formal].assigned => {
                Binding::Var(self.new_local(&self.name(formal), value))
            }
            Passed::Number(binding) => binding,
        };
        self.bindings.insert(formal, binding);
    }

    fn inline_function(&mut self, index: u32, args: &[Expr]) -> Val {
        if self.routine(index).body.is_none() {
            return Val::Const(0.0);
        }
        let passed = self.pass_all(index, args);
        self.inline_with(index, &passed)
    }

    /// Evaluates the arguments of a function's last parameters.
    pub(super) fn pass_all(&mut self, index: u32, args: &[Expr]) -> Vec<Passed> {
        let routine = self.routine(index);
        let may_store = routine.formals.iter().any(|(_, formal)| self.emitter.tree[*formal].assigned)
            || args.iter().fold(routine.traits, |traits, arg| traits | arg.traits).has(Traits::STORE);
        let formals = &routine.formals[routine.formals.len() - args.len()..];
        args.iter()
            .zip(formals)
            .map(|(arg, &(kind, formal))| self.pass(arg, kind, formal, may_store))
            .collect()
    }

    pub(super) fn inline_with(&mut self, index: u32, passed: &[Passed]) -> Val {
        let routine = self.routine(index);
        let Some(body) = &routine.body else { return Val::Const(0.0) };
        if let Some(depth) = self.recursions.iter().position(|recursion| recursion.function == index) {
            return self.recurse(depth, passed);
        }
        let in_function = std::mem::replace(&mut self.in_function, true);
        let first_local = self.locals.len();
        let result = self.new_local(&self.emitter.program.names[routine.name].clone(), Val::Const(0.0));
        self.under_control(|lowerer| {
            if routine.recursive {
                return lowerer.begin_recursion(index, passed, result, first_local);
            }
            passed
                .iter()
                .zip(&routine.formals)
                .for_each(|(passed, (_, formal))| lowerer.bind(*formal, *passed));
            lowerer.body(body, result);
        });
        self.in_function = in_function;
        self.get(result)
    }
}

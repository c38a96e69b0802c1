//! The parts of R-time statements. Whatever is I-time among them goes to the bytecode, and comes back as an input.

use muvm_source::{Diagnostic, Fix};
use muvm_ugens::{Ops, Table, Val};

use super::{Binding, Lowerer};
use crate::emit::Moved;
use crate::graph::{Action, TableInfo};
use crate::tree::{Callee, Expr, ExprKind, Place, Role, SymbolId, Traits};
use crate::{Op, Slot, Want};

impl Lowerer<'_> {
    fn is_bound_per_sample(&self, symbol: SymbolId) -> bool {
        self.bindings.contains_key(&symbol)
            && !matches!(self.emitter.moved.get(&symbol), Some(Moved::Fixed(_)))
    }

    pub(super) fn is_r_time(&self, expr: &Expr) -> bool {
        expr.traits.has(Traits::R_TIME)
            || expr.traits.has(Traits::PARAMETER)
                && (expr.symbol().is_some_and(|symbol| self.is_bound_per_sample(symbol))
                    || expr.operands().rev().any(|operand| self.is_r_time(operand)))
    }

    /// Evaluates the whole expression once, at the call.
    pub(super) fn at_i_time(&mut self, expr: &Expr) -> Val {
        match &expr.kind {
            ExprKind::Number(_) | ExprKind::Unary(..) | ExprKind::Binary(..) | ExprKind::Load(_)
                if !expr.traits.has(Traits::ELEMENT | Traits::R_TIME) && !self.controlled =>
            {
                self.value(expr)
            }
            _ => {
                self.emitter.tree.note_i_time_expr(expr);
                self.emitter.expr(expr);
                self.computed.clear();
                self.keep()
            }
        }
    }

    /// An argument that is read at I-time, such as a delay.
    pub(super) fn fixed(&mut self, expr: &Expr, what: &str) -> Val {
        if self.in_function {
            let value = self.value(expr);
            return if value.is_fixed() { value } else { self.not_known_at_i_time(expr, what) };
        }
        if !self.check_known_at_i_time(expr, what) {
            return Val::Const(1.0);
        }
        self.sets_own_at_i_time |= expr.traits.has(Traits::R_TIME);
        let controlled = std::mem::replace(&mut self.controlled, false);
        let value = self.at_i_time(expr);
        self.controlled = controlled;
        value
    }

    /// A `/` variable has a first value at I-time; a generator, or a parameter fed by one, has none.
    pub(super) fn check_known_at_i_time(&mut self, expr: &Expr, what: &str) -> bool {
        let known = !expr.traits.has(Traits::GENERATOR) && !self.reads_signal_parameter(expr);
        if !known {
            self.not_known_at_i_time(expr, what);
        }
        known
    }

    fn reads_signal_parameter(&self, expr: &Expr) -> bool {
        let is_signal = |symbol: SymbolId| {
            self.emitter.tree[symbol].role == Role::Parameter && self.is_bound_per_sample(symbol)
        };
        expr.traits.has(Traits::PARAMETER)
            && (expr.symbol().is_some_and(is_signal)
                || expr.operands().any(|operand| self.reads_signal_parameter(operand)))
    }

    fn not_known_at_i_time(&mut self, expr: &Expr, what: &str) -> Val {
        let fault = Diagnostic::error(format!(
            "{what} is read once, at I-time, but this changes from sample to sample"
        ));
        self.fault(fault.at(expr.span).help("make it of P fields, numbers and variables without `/`"));
        Val::Const(1.0)
    }

    pub(super) fn value(&mut self, expr: &Expr) -> Val {
        let value = self.at(expr.span, Val::Const(0.0), |lowerer| lowerer.value_here(expr));
        self.note_rate(expr, value);
        value
    }

    /// Whether a call or an assignment in an R-time statement is one of its I-time parts.
    pub(super) fn is_i_time_part(&self, expr: &Expr) -> bool {
        !self.controlled
            && !self.is_r_time(expr)
            && (!expr.traits.has(Traits::ELEMENT) || expr.traits.has(Traits::I_TIME_EFFECT))
    }

    fn value_here(&mut self, expr: &Expr) -> Val {
        match &expr.kind {
            ExprKind::Number(number) => Val::Const(*number),
            ExprKind::Unary(operator, x) => {
                let x = self.value(x);
                self.unary(*operator, x)
            }
            ExprKind::Binary(operator, x, y) => {
                let (x, y) = (self.value(x), self.value(y));
                self.binary(*operator, x, y)
            }
            ExprKind::Load(Place::Symbol(symbol)) => match self.binding(*symbol) {
                Some(Binding::Var(var)) => self.get(var),
                Some(Binding::Value(value) | Binding::Plain(_, value)) => value,
                Some(Binding::Element(table, subscript)) => self.element(table, subscript),
                None => self.load_once(Op::Load(self.emitter.slot(*symbol))),
            },
            ExprKind::Load(Place::Field(n, _)) => self.load_once(Op::Field(*n, Want::Number)),
            ExprKind::Load(Place::Element(array, subscript, _)) => {
                let subscript = self.value(subscript);
                if matches!(array.kind, ExprKind::Fields) && subscript.is_fixed() && !self.controlled {
                    self.emitter.ops([Op::Fields], self.span);
                    self.emitter.fixed(subscript, self.span);
                    self.emitter.ops([Op::Element(Want::Number)], self.span);
                    return self.keep();
                }
                let table = self.subscripted(array, subscript);
                self.element(table, subscript)
            }
            ExprKind::Assign(..) | ExprKind::Call { .. } | ExprKind::If(_) if self.is_i_time_part(expr) => {
                self.at_i_time(expr)
            }
            ExprKind::If(parts) => self.choose_value(parts),
            ExprKind::Require(condition, message) => self.require_now(condition, *message),
            ExprKind::Assign(Place::Element(array, subscript, _), value)
                if !matches!(array.kind, ExprKind::Fields) =>
            {
                let subscript = self.value(subscript);
                let (table, value) = (self.subscripted(array, subscript), self.value(value));
                self.store(table, subscript, value);
                value
            }
            ExprKind::Assign(place, value) => {
                let value = self.value(value);
                self.assign(place, value);
                value
            }
            ExprKind::Call { callee: Callee::Builtin(builtin), args, .. } => self.builtin(*builtin, args),
            ExprKind::Call { callee, args, rate } => {
                self.watching_for_state(*callee, |lowerer| lowerer.call(*callee, args, rate.as_deref()))
            }
            ExprKind::Text(_) | ExprKind::Fields => {
                self.fault(Diagnostic::error("R-time code can only assign numbers"))
            }
        }
    }

    pub(super) fn binding(&mut self, symbol: SymbolId) -> Option<Binding> {
        match (self.bindings.get(&symbol), self.emitter.tree[symbol].role) {
            (Some(binding), _) => Some(*binding),
            (None, Role::Global(global)) => Some(Binding::Var(self.global(global))),
            (None, role @ (Role::Unit | Role::Own)) => {
                let var = self.state(&self.name(symbol), Val::Const(0.0));
                self.bindings.insert(symbol, Binding::Var(var));
                self.units.extend((role == Role::Unit).then_some(symbol));
                Some(Binding::Var(var))
            }
            (None, _) => None,
        }
    }

    pub(super) fn store(&mut self, table: Table, subscript: Val, value: Val) {
        self.graph.tables[table.index()].written = true;
        self.step(Action::Store(table, subscript, value));
    }

    pub(super) fn assign(&mut self, place: &Place, value: Val) {
        match place {
            Place::Symbol(symbol) => {
                let binding = self.binding(*symbol).unwrap_or(Binding::Plain(Some(*symbol), value));
                self.assign_to(binding, value);
            }
            _ => self.assign_to(Binding::Plain(None, value), value),
        }
    }

    pub(super) fn assign_to(&mut self, binding: Binding, value: Val) {
        let why = if self.controlled { "under R-time control" } else { "an R-time value" };
        let fault = match binding {
            Binding::Var(var) => return self.set(var, value),
            Binding::Element(table, subscript) => return self.store(table, subscript, value),
            Binding::Value(_) => return,
            Binding::Plain(Some(symbol), _) => {
                let name = self.name(symbol);
                let fault = Diagnostic::error(format!("{name} is an I-time variable, but is assigned {why}"));
                match self.emitter.tree[symbol].span {
                    Some(span) => fault
                        .help(format!("declare it with a slash: VARIABLE /{name};"))
                        .related(span, "it is declared here")
                        .fixes(
                            (self.emitter.tree[symbol].role == Role::Plain && !self.is_library(span))
                                .then(|| Fix::insert(format!("Declare it as /{name}"), span.start, "/")),
                        ),
                    None => fault.help(format!(
                        "{name} is predefined; declare one of your own with a slash: VARIABLE /{name};"
                    )),
                }
            }
            Binding::Plain(None, _) => {
                Diagnostic::error(format!("a P field is set at I-time, but is assigned {why}"))
                    .help("use a variable declared with a slash: VARIABLE /X;")
            }
        };
        self.fault(fault);
    }

    /// A constant subscript is checked at the call too, so that `muvm check` finds a bad one.
    fn subscripted(&mut self, array: &Expr, subscript: Val) -> Table {
        if let (Val::Const(number), false) = (subscript, self.controlled) {
            self.emitter.expr(array);
            self.emitter.ops([Op::Number(number), Op::Element(Want::Any), Op::Pop], self.span);
        }
        self.table(array)
    }

    pub(super) fn table_in(&mut self, slot: Slot, name: &str) -> Table {
        let table = self.tables.get(&slot).copied().unwrap_or_else(|| self.new_table(name));
        self.tables.insert(slot, table);
        // An earlier use may stand in an I-time branch that is not taken.
        self.emitter.ops([Op::Load(slot), Op::SetTable(table)], self.span);
        table
    }

    fn new_table(&mut self, name: &str) -> Table {
        self.graph.tables.push(TableInfo {
            name: name.to_owned(),
            written: false,
            read_by: None,
            taken_by: None,
        });
        Table(self.graph.tables.len() as u32 - 1)
    }

    pub(super) fn table(&mut self, array: &Expr) -> Table {
        let name = match array.kind {
            ExprKind::Load(Place::Symbol(symbol)) => {
                let slot = self.emitter.slot(symbol);
                let name = if let Slot::Static(slot) = slot {
                    self.emitter.program.statics[slot as usize].name
                } else {
                    self.emitter.tree[symbol].name
                };
                return self.table_in(slot, &self.emitter.program.names[name].clone());
            }
            ExprKind::Load(Place::Field(n, _)) => format!("P{n}"),
            ExprKind::If(_) => "that IF chose".to_owned(),
            _ => "P_ARRAY".to_owned(),
        };
        self.push_whole(array);
        let table = self.new_table(&name);
        self.emitter.ops([Op::SetTable(table)], self.span);
        table
    }

    /// Pushes an array or a string on the I-time stack.
    pub(super) fn push_whole(&mut self, expr: &Expr) {
        match &expr.kind {
            ExprKind::Load(Place::Element(array, subscript, want)) => {
                let subscript = self.fixed(subscript, "the choice of an array or string");
                self.emitter.expr(array);
                self.emitter.fixed(subscript, self.span);
                self.emitter.ops([Op::Element(*want)], expr.span);
            }
            ExprKind::If(parts) => {
                let condition = self.fixed(&parts[0], "the choice of an array or string");
                self.emitter.fixed(condition, self.span);
                let to_no = self.emitter.code.push(Op::JumpUnless(0), self.span);
                self.push_whole(&parts[1]);
                let to_end = self.emitter.code.push(Op::Jump(0), self.span);
                self.emitter.code.land(to_no);
                self.computed.clear();
                self.push_whole(&parts[2]);
                self.emitter.code.land(to_end);
                self.computed.clear();
            }
            _ => self.emitter.expr(expr),
        }
    }
}

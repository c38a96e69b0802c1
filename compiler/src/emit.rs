//! Statements and expressions as bytecode.

use muvm_source::{Diagnostic, Span};
use muvm_ugens::{Binary, Input, Unary, Val};
use rustc_hash::FxHashMap;

use crate::predefined::Takes;
use crate::tree::{
    Callee, Expr, ExprKind, For, Place, Played, Role, Statement, StatementKind, SymbolId, Tree,
};
use crate::{Code, FormalKind, Op, Program, Slot};

/// Where I-time code finds a name that belongs to an inlined function or generator.
#[derive(Clone, Copy, Debug)]
pub enum Moved {
    Slot(Slot),
    Fixed(Val),
}

/// Somewhere that `DONE`, `EXIT` or `RETURN` goes.
#[derive(Default)]
pub struct Exit {
    pub is_loop: bool,
    pub jumps: Vec<usize>,
    /// Tells R-time code that I-time code left this way.
    pub flag: Option<Input>,
}

pub struct Emitter<'a> {
    pub tree: &'a Tree,
    pub program: &'a mut Program,
    pub code: &'a mut Code,
    pub moved: FxHashMap<SymbolId, Moved>,
    pub exits: Vec<Exit>,
}

pub fn zero_step(span: Span) -> Diagnostic {
    Diagnostic::error("the STEP of this FOR loop is 0, so it would never end")
        .at(span)
        .help("give it a step that is not 0")
}

impl<'a> Emitter<'a> {
    pub fn new(tree: &'a Tree, program: &'a mut Program, code: &'a mut Code) -> Emitter<'a> {
        Emitter { tree, program, code, moved: FxHashMap::default(), exits: Vec::new() }
    }

    pub fn slot(&self, symbol: SymbolId) -> Slot {
        match self.moved.get(&symbol) {
            Some(Moved::Slot(slot)) => *slot,
            _ => self.tree[symbol].slot,
        }
    }

    pub fn ops<const N: usize>(&mut self, ops: [Op; N], span: Span) {
        for op in ops {
            self.code.push(op, span);
        }
    }

    /// Pushes a value that is fixed for the note.
    pub fn fixed(&mut self, value: Val, span: Span) {
        let op = match value {
            Val::Const(number) => Op::Number(number),
            Val::Input(input) => Op::Input(input),
            // The fault has been reported, and this code will never run.
            Val::Reg(_) => Op::Number(f64::NAN),
        };
        self.code.push(op, span);
    }

    pub fn open_exit(&mut self, is_loop: bool) {
        self.exits.push(Exit { is_loop, ..Exit::default() });
    }

    pub fn close_exit(&mut self) {
        self.exits.pop().into_iter().flat_map(|exit| exit.jumps).for_each(|jump| self.code.land(jump));
    }

    pub fn jump_to_exit(&mut self, index: usize, span: Span) {
        if let Some(flag) = self.exits[index].flag {
            self.ops([Op::Number(1.0), Op::SetInput(flag)], span);
        }
        let jump = self.code.push(Op::Jump(0), span);
        self.exits[index].jumps.push(jump);
    }

    pub fn statement(&mut self, statement: &Statement) {
        let span = statement.span;
        match &statement.kind {
            StatementKind::Expr(Expr { kind: ExprKind::Assign(place, value), span, .. }) => {
                self.assign(place, value, false, *span)
            }
            StatementKind::Expr(expr) => {
                self.expr(expr);
                self.ops([Op::Pop], span);
            }
            StatementKind::Play(played, fields) => {
                let (set, play): (fn(u32) -> Op, _) = match *played {
                    Played::FromList(instrument) => (Op::SetField, Op::Play(instrument)),
                    Played::FromBody(instrument) => {
                        (Op::Argument, Op::PlayArguments(instrument, fields.iter().flatten().count() as u32))
                    }
                };
                for (field, n) in fields.iter().zip(1..).filter_map(|(field, n)| Some((field.as_ref()?, n))) {
                    self.expr(field);
                    self.ops([set(n)], field.span);
                }
                self.ops([play], span);
            }
            StatementKind::Block(statements) => {
                self.open_exit(false);
                statements.iter().for_each(|statement| self.statement(statement));
                self.close_exit();
            }
            StatementKind::Sequence(statements) => {
                statements.iter().for_each(|statement| self.statement(statement))
            }
            StatementKind::If(test, yes, no) => {
                self.expr(test);
                let mut skip = self.code.push(Op::JumpUnless(0), test.span);
                self.statement(yes);
                if let Some(no) = no {
                    let to_no = std::mem::replace(&mut skip, self.code.push(Op::Jump(0), yes.span));
                    self.code.land(to_no);
                    self.statement(no);
                }
                self.code.land(skip);
            }
            StatementKind::While(test, body) => self.repeat(span, |emitter| {
                emitter.expr(test);
                emitter.leave_loop(Op::JumpUnless(0), test.span);
                emitter.statement(body);
            }),
            StatementKind::Until(body, test) => self.repeat(span, |emitter| {
                emitter.statement(body);
                emitter.expr(test);
                emitter.ops([Op::Unary(Unary::Not)], test.span);
                emitter.leave_loop(Op::JumpUnless(0), test.span);
            }),
            StatementKind::For(parts) => self.for_loop(parts, span),
            StatementKind::Print(items) => items.iter().for_each(|item| {
                self.expr(item);
                self.ops([Op::Print], item.span);
            }),
            StatementKind::Return(value) => {
                match value {
                    Some(value) => self.expr(value),
                    None => self.ops([Op::Number(0.0)], span),
                }
                self.ops([Op::Return], span);
            }
            StatementKind::IOnly(inner) => self.statement(inner),
            StatementKind::Done | StatementKind::Exit => {
                let is_loop = matches!(statement.kind, StatementKind::Done);
                if let Some(index) = self.exits.iter().rposition(|exit| exit.is_loop == is_loop) {
                    self.jump_to_exit(index, span);
                }
            }
            StatementKind::Declare { symbol, size: Some(size), local, kept } => {
                let (slot, name) = (self.slot(*symbol), self.tree[*symbol].name);
                self.expr(size);
                self.ops([Op::Load(slot), Op::NewArray(name, *local, *kept), Op::Store(slot)], span);
            }
            StatementKind::Declare { symbol, kept, .. } => {
                if !kept || self.tree[*symbol].role == Role::Own {
                    self.ops([Op::Number(0.0), Op::Store(self.slot(*symbol))], span);
                }
            }
        }
    }

    fn repeat(&mut self, span: Span, body: impl FnOnce(&mut Self)) {
        let top = self.code.here();
        self.open_exit(true);
        body(self);
        self.ops([Op::Loop(top)], span);
        self.close_exit();
    }

    fn leave_loop(&mut self, jump: Op, span: Span) {
        let jump = self.code.push(jump, span);
        self.exits.last_mut().into_iter().for_each(|exit| exit.jumps.push(jump));
    }

    fn for_loop(&mut self, parts: &For, span: Span) {
        self.begin_for(parts);
        self.repeat(span, |emitter| {
            emitter.begin_turn(parts);
            emitter.statement(&parts.body);
            emitter.end_turn(parts);
        });
    }

    /// The slots of a FOR loop's variable, step and limit, and the span of its head.
    fn head_of(&self, parts: &For) -> ([Slot; 3], Span) {
        let slots = [parts.variable, parts.kept[0], parts.kept[1]].map(|symbol| self.slot(symbol));
        (slots, parts.head[0].span.to(parts.head[3].span))
    }

    /// Between turns the next value waits on the stack, so that the variable never holds one past the limit.
    pub fn begin_for(&mut self, parts: &For) {
        let ([_, first, step, limit], ([_, step_slot, limit_slot], head)) =
            (&parts.head, self.head_of(parts));
        self.expr(first);
        self.expr(step);
        if !matches!(step.kind, ExprKind::Number(number) if number != 0.0) {
            let message = self.program.add_message(zero_step(step.span));
            self.ops([Op::Dup, Op::Require(message)], step.span);
        }
        self.ops([Op::Store(step_slot)], head);
        self.expr(limit);
        self.ops([Op::Store(limit_slot)], head);
    }

    pub fn begin_turn(&mut self, parts: &For) {
        let ([slot, step_slot, limit_slot], head) = self.head_of(parts);
        self.ops([Op::Load(step_slot), Op::Load(limit_slot)], head);
        self.leave_loop(Op::ForTest(0), head);
        self.ops([Op::Store(slot)], head);
    }

    pub fn end_turn(&mut self, parts: &For) {
        let ([slot, step_slot, _], head) = self.head_of(parts);
        self.ops([Op::Load(slot), Op::Load(step_slot), Op::Binary(Binary::Add)], head);
    }

    pub fn expr(&mut self, expr: &Expr) {
        let op = match &expr.kind {
            ExprKind::Number(number) => Op::Number(*number),
            ExprKind::Text(text) => Op::Text(*text),
            ExprKind::Fields => Op::Fields,
            ExprKind::Load(Place::Symbol(symbol)) => match self.moved.get(symbol) {
                Some(Moved::Fixed(value)) => return self.fixed(*value, expr.span),
                _ => Op::Load(self.slot(*symbol)),
            },
            ExprKind::Load(Place::Field(n, want)) => Op::Field(*n, *want),
            ExprKind::Assign(place, value) => return self.assign(place, value, true, expr.span),
            ExprKind::If(parts) => {
                let [test, yes, no] = &**parts;
                self.expr(test);
                let to_no = self.code.push(Op::JumpUnless(0), test.span);
                self.expr(yes);
                let to_end = self.code.push(Op::Jump(0), yes.span);
                self.code.land(to_no);
                self.expr(no);
                return self.code.land(to_end);
            }
            ExprKind::Require(condition, message) => {
                self.expr(condition);
                self.ops([Op::Require(*message)], expr.span);
                Op::Number(0.0)
            }
            ExprKind::Call { callee, args, .. } => self.call(*callee, args),
            ExprKind::Load(Place::Element(_, _, want)) => self.after_operands(expr, Op::Element(*want)),
            ExprKind::Unary(operator, _) => self.after_operands(expr, Op::Unary(*operator)),
            ExprKind::Binary(operator, ..) => self.after_operands(expr, Op::Binary(*operator)),
        };
        self.code.push(op, expr.span);
    }

    fn after_operands(&mut self, expr: &Expr, op: Op) -> Op {
        expr.operands().for_each(|operand| self.expr(operand));
        op
    }

    fn assign(&mut self, place: &Place, value: &Expr, is_used: bool, span: Span) {
        let store = match place {
            Place::Symbol(symbol) => Op::Store(self.slot(*symbol)),
            Place::Field(n, _) => Op::SetField(*n),
            Place::Element(array, subscript, _) => {
                [array, subscript, value].into_iter().for_each(|operand| self.expr(operand));
                self.ops([Op::SetElement], span);
                return if is_used {
                } else {
                    self.ops([Op::Pop], span)
                };
            }
        };
        self.expr(value);
        if is_used { self.ops([Op::Dup, store], span) } else { self.ops([store], span) }
    }

    /// Pushes a reference to a variable or element, or else the value.
    fn reference(&mut self, arg: &Expr) {
        let op = match &arg.kind {
            ExprKind::Load(Place::Symbol(symbol))
                if !matches!(self.moved.get(symbol), Some(Moved::Fixed(_))) =>
            {
                Op::Address(self.slot(*symbol))
            }
            ExprKind::Load(Place::Field(n, _)) => Op::FieldAddress(*n),
            ExprKind::Load(Place::Element(..)) => self.after_operands(arg, Op::ElementAddress),
            _ => return self.expr(arg),
        };
        self.code.push(op, arg.span);
    }

    fn call(&mut self, callee: Callee, args: &[Expr]) -> Op {
        match callee {
            Callee::Function(index) => {
                for (arg, (kind, _)) in args.iter().zip(&self.tree.routines[index as usize].formals) {
                    if *kind == FormalKind::Number {
                        self.reference(arg)
                    } else {
                        self.expr(arg)
                    }
                    if *kind == FormalKind::Integer {
                        self.ops([Op::Unary(Unary::Floor)], arg.span);
                    }
                }
                Op::Call(index)
            }
            Callee::Builtin(builtin) => {
                for (arg, takes) in args.iter().zip(builtin.definition().all_takes()) {
                    let is_element = matches!(arg.kind, ExprKind::Load(Place::Element(..)));
                    if takes == Takes::Reference || takes == Takes::Stretch && is_element {
                        self.reference(arg)
                    } else {
                        self.expr(arg)
                    }
                }
                Op::Builtin(builtin, args.len() as u32)
            }
            Callee::External(index) => {
                args.iter().for_each(|arg| self.expr(arg));
                Op::External(index)
            }
            // A function that holds a generator is only ever inlined into R-time code.
            Callee::Generator(_) | Callee::UserGenerator(_) => Op::Number(f64::NAN),
        }
    }
}

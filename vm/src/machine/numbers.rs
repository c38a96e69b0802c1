//! Runs bytecode for as long as it deals in plain numbers, on a stack that needs no tags.

use muvm_compiler::predefined::Watch;
use muvm_compiler::{Op, Program, Slot, Want};
use muvm_ugens::Binary;

use super::{Machine, Value};

const DEEPEST: usize = 8;

impl Machine {
    /// Stops before anything that is unusual or could fail, and gives the index of that operation.
    #[inline(never)]
    pub(super) fn run_on_numbers(&mut self, program: &Program, ops: &[Op], mut next: usize) -> usize {
        // The first of `below` is never a true operand.
        let (mut top, mut below, mut depth) = (0.0, [0.0; DEEPEST], 0);
        macro_rules! push {
            ($number:expr) => {{
                let Some(place) = below.get_mut(depth) else { break };
                (*place, top) = (top, $number);
                depth += 1;
            }};
        }
        macro_rules! pop {
            () => {{
                depth -= 1;
                std::mem::replace(&mut top, below[depth % DEEPEST])
            }};
        }
        // Two tests cost less than another trip through the table of operations.
        macro_rules! load {
            ($number:expr) => {
                match ops.get(next + 1) {
                    Some(&Op::Binary(operator)) if depth > 0 => {
                        (top, next) = (apply(operator, top, $number), next + 1)
                    }
                    Some(Op::SetInput(input)) => {
                        (self.calling.inputs[input.index()], next) = ($number, next + 1)
                    }
                    _ => push!($number),
                }
            };
        }
        while let Some(op) = ops.get(next) {
            match *op {
                Op::Number(number) => load!(number),
                Op::Input(input) => load!(self.calling.inputs[input.index()]),
                Op::Field(n, Want::Number | Want::Any) => match self.fields.get(n as usize) {
                    Some(&Value::Number(number)) => load!(number),
                    _ => break,
                },
                Op::Load(slot) => match (&self.memory[self.address(slot)], ops.get(next + 1)) {
                    (&Value::Number(number), _) => load!(number),
                    (Value::Array(array), Some(Op::SetTable(table))) => {
                        self.calling.tables[table.index()] = Some(array.clone());
                        next += 1;
                    }
                    _ => break,
                },
                Op::Dup if depth > 0 => push!(top),
                Op::Pop if depth > 0 => _ = pop!(),
                Op::SetInput(input) if depth > 0 => self.calling.inputs[input.index()] = pop!(),
                Op::SetField(n) if depth > 0 && !top.is_nan() => self.set_number(n as usize, pop!()),
                Op::Argument(n) if depth > 0 && !top.is_nan() && self.calling.instrument.is_none() => {
                    self.set_number(n as usize, pop!())
                }
                Op::Store(slot) if depth > 0 => {
                    let is_watched = matches!(slot, Slot::Static(slot) if program.statics[slot as usize].watch != Watch::Nothing);
                    let address = self.address(slot);
                    match &mut self.memory[address] {
                        Value::Number(held) if !is_watched => *held = pop!(),
                        _ => break,
                    }
                }
                Op::Unary(operator) if depth > 0 => top = operator.apply(top),
                Op::Binary(operator) if depth > 1 => {
                    let y = pop!();
                    top = apply(operator, top, y);
                }
                Op::JumpUnless(to) if depth > 0 => {
                    next = if pop!() == 0.0 { to as usize } else { next + 1 };
                    continue;
                }
                Op::ForTest(to) if depth > 2 => {
                    let (limit, step) = (pop!(), pop!());
                    if !is_within(top, step, limit) {
                        _ = pop!();
                        next = to as usize;
                        continue;
                    }
                }
                Op::Loop(to) if self.can_turn() => {
                    (self.turns, next) = (self.turns + 1, to as usize);
                    continue;
                }
                Op::Jump(to) => {
                    next = to as usize;
                    continue;
                }
                _ => break,
            }
            next += 1;
        }
        if depth > 0 {
            below[1..depth].iter().for_each(|number| self.push_number(*number));
            self.push_number(top);
        }
        next
    }
}

#[inline(always)]
fn apply(operator: Binary, x: f64, y: f64) -> f64 {
    match operator {
        Binary::Multiply => x * y,
        Binary::Divide => x / y,
        Binary::Add => x + y,
        _ => operator.apply(x, y),
    }
}

/// Whether a `FOR` loop goes on with this value.
#[inline]
pub(super) fn is_within(value: f64, step: f64, limit: f64) -> bool {
    if step > 0.0 { value <= limit } else { value >= limit }
}

//! Finds the scans of sine tables that may be computed by adding angles. That differs from looking up in the last
//! bit or two, so it is only for values in which nothing can magnify an error.

use muvm_compiler::graph::{Action, Graph, Op, count_uses};
use muvm_compiler::predefined::OUTPUTS;
use muvm_ugens::{Binary, Unary, Val};

use crate::variant::Variant;

/// The sines that reach an output, and are only ever added, multiplied and added to globals. Whatever else such a
/// sound is sent to is taken for an effect, not a control.
pub fn find(graph: &Graph, variant: &Variant) -> Vec<u32> {
    let (mut other_uses, mut sines) = (count_uses(graph), Vec::new());
    let mut reaches_output = vec![false; other_uses.len()];
    for step in graph.steps.iter().rev() {
        let (operands, is_heard) = match step.action {
            Action::Add(var, value) => {
                (vec![value], graph.globals().any(|(own, global)| own == var && (global as usize) < OUTPUTS))
            }
            Action::Let(_, Op::Scan(scan, _)) if variant.sines_are_heard && variant.is_sine(scan) => {
                sines.push(scan);
                continue;
            }
            Action::Let(reg, _) if other_uses[reg.index()] > 0 => continue,
            Action::Let(reg, Op::Scan(scan, _)) if variant.is_sine(scan) && reaches_output[reg.index()] => {
                sines.push(scan);
                continue;
            }
            Action::Let(reg, ref op) if is_smooth(op) => (op.operands(), reaches_output[reg.index()]),
            _ => continue,
        };
        for operand in operands {
            if let Val::Reg(reg) = operand {
                other_uses[reg.index()] -= 1;
                reaches_output[reg.index()] |= is_heard;
            }
        }
    }
    sines
}

fn is_smooth(op: &Op) -> bool {
    match op {
        Op::Binary(Binary::Divide, _, divisor) => divisor.is_fixed(),
        _ => matches!(
            op,
            Op::Unary(Unary::Negate, _)
                | Op::Select(Val::Const(_), ..)
                | Op::MulAdd(..)
                | Op::Binary(Binary::Add | Binary::Subtract | Binary::Multiply, ..)
        ),
    }
}

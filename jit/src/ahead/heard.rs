//! Finds the values that are merely heard. Nothing can magnify an error in their last bits.

use muvm_compiler::graph::{Action, Graph, Op, count_uses};
use muvm_compiler::predefined::OUTPUTS;
use muvm_ugens::{Binary, Unary, Val};

/// For each register, whether it reaches an output, and is only ever added, multiplied and added to globals.
/// Whatever else such a sound is sent to is taken for an effect, not a control.
pub fn merely_heard(graph: &Graph) -> Vec<bool> {
    let mut other_uses = count_uses(graph);
    let mut reaches_output = vec![false; other_uses.len()];
    for step in graph.steps.iter().rev() {
        let (operands, is_heard) = match step.action {
            Action::Add(var, value) => {
                (vec![value], graph.globals().any(|(own, global)| own == var && (global as usize) < OUTPUTS))
            }
            Action::Let(reg, ref op) if other_uses[reg.index()] == 0 && is_smooth(op) => {
                (op.operands().into_iter().collect(), reaches_output[reg.index()])
            }
            _ => continue,
        };
        for operand in operands {
            if let Val::Reg(reg) = operand {
                other_uses[reg.index()] -= 1;
                reaches_output[reg.index()] |= is_heard;
            }
        }
    }
    reaches_output.into_iter().zip(other_uses).map(|(reaches, others)| reaches && others == 0).collect()
}

fn is_smooth(op: &Op) -> bool {
    match op {
        Op::Binary(Binary::Divide, _, divisor) => divisor.is_fixed(),
        _ => matches!(
            op,
            Op::Unary(Unary::Negate, _) | Op::Binary(Binary::Add | Binary::Subtract | Binary::Multiply, ..)
        ),
    }
}

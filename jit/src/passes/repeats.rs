//! Computes a value once, however often it is written, and drops registers that only rename another.

use muvm_compiler::graph::{Action, Graph, Op, Step};
use muvm_ugens::{Reg, Val};
use rustc_hash::FxHashMap;

use crate::variant::Variant;

/// Looking further back would take time that grows with the square of the graph.
const RECENT: usize = 128;

pub fn run(graph: &mut Graph, variant: &Variant) -> bool {
    let mut names = FxHashMap::default();
    shorten(&mut graph.steps, variant, &mut Vec::new(), &mut names);
    !names.is_empty()
}

/// `0 == -0` holds, but they are not the same operand.
fn is_same(x: &Op, y: &Op) -> bool {
    let sign = |value: Val| matches!(value, Val::Const(number) if number.is_sign_negative());
    x == y && x.operands().into_iter().map(sign).eq(y.operands().into_iter().map(sign))
}

fn shorten(
    steps: &mut Vec<Step>,
    variant: &Variant,
    known: &mut Vec<(Op, Reg)>,
    names: &mut FxHashMap<Reg, Val>,
) {
    let outer = known.len();
    steps.retain_mut(|step| {
        step.action.inner_mut().for_each(|inner| shorten(inner, variant, known, names));
        for operand in step.action.operands_mut() {
            if let Val::Reg(reg) = *operand {
                *operand = names.get(&reg).copied().unwrap_or(*operand);
            }
        }
        let Action::Let(reg, op) = &step.action else { return true };
        match *op {
            Op::Unary(..) | Op::Binary(..) | Op::Select(..) => {}
            Op::Element(table, _) if variant.is_frozen(table) => {}
            _ => return true,
        }
        let earlier = match *op {
            // A scan's kind depends on whether its increment is a register, so one must stay a register.
            Op::Select(Val::Const(1.0), value @ Val::Reg(_), _) => Some(value),
            _ => known
                .iter()
                .rev()
                .take(RECENT)
                .find(|(known, _)| is_same(known, op))
                .map(|(_, reg)| Val::Reg(*reg)),
        };
        match earlier {
            Some(value) => drop(names.insert(*reg, value)),
            None => known.push((op.clone(), *reg)),
        }
        earlier.is_none()
    });
    known.truncate(outer);
}

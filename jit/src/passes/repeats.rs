//! Computes a value once, however often it is written, and drops registers that only rename another.

use muvm_compiler::graph::{Action, Graph, Op, Step};
use muvm_ugens::{Reg, Val};
use rustc_hash::FxHashMap;

use crate::steps::is_arithmetic;
use crate::variant::Variant;

/// Looking further back would take time that grows with the square of the graph.
const RECENT: usize = 128;

pub fn run(graph: &mut Graph, variant: &Variant) -> bool {
    let mut names = FxHashMap::default();
    shorten(&mut graph.steps, variant, &mut Vec::new(), &mut names);
    !names.is_empty()
}

/// An operation, with a hash that tells nearly all others from it at once.
struct Known {
    hash: u64,
    op: Op,
    reg: Reg,
}

/// `0 == -0` holds, but they are not the same operand. Their hashes always differ.
fn hash(op: &Op) -> u64 {
    op.operands().into_iter().fold(0, |hash: u64, operand| {
        let bits = match operand {
            Val::Const(number) => number.to_bits(),
            Val::Input(input) => !u64::from(input.0),
            Val::Reg(reg) => reg.0.into(),
        };
        hash.rotate_left(21) ^ bits
    })
}

fn shorten(
    steps: &mut Vec<Step>,
    variant: &Variant,
    known: &mut Vec<Known>,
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
            _ if is_arithmetic(op) => {}
            Op::Element(table, _) if variant.is_frozen(table) => {}
            _ => return true,
        }
        let hash = hash(op);
        let earlier = match *op {
            // A scan's kind depends on whether its increment is a register, so one must stay a register.
            Op::Select(Val::Const(1.0), value @ Val::Reg(_), _) => Some(value),
            _ => known
                .iter()
                .rev()
                .take(RECENT)
                .find(|known| known.hash == hash && known.op == *op)
                .map(|known| Val::Reg(known.reg)),
        };
        match earlier {
            Some(value) => drop(names.insert(*reg, value)),
            None => known.push(Known { hash, op: op.clone(), reg: *reg }),
        }
        earlier.is_none()
    });
    known.truncate(outer);
}

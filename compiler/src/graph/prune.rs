//! Removes the steps whose results nobody uses.

use muvm_ugens::Val;

use super::ir::{Action, Graph, Op, Step, walk};

/// What is read by the steps that have been kept so far.
struct Needed {
    regs: Vec<bool>,
    vars: Vec<bool>,
}

pub fn prune(graph: &mut Graph) {
    // A pass backwards finds unused registers; a variable that only fed them falls in the next pass.
    for _ in 0..8 {
        let mut needed =
            Needed { regs: vec![false; graph.regs as usize], vars: vec![false; graph.vars.len()] };
        graph.globals().for_each(|(var, _)| needed.vars[var.index()] = true);
        graph.ports.iter().for_each(|(_, var)| needed.vars[var.index()] = true);
        walk(&graph.steps, &mut |step| match &step.action {
            Action::Let(_, Op::Get(var)) => needed.vars[var.index()] = true,
            Action::Recurse { results, .. } => {
                results.iter().for_each(|(_, var)| needed.vars[var.index()] = true)
            }
            _ => {}
        });
        if !sweep(&mut graph.steps, &mut needed) {
            break;
        }
    }
}

fn sweep(steps: &mut Vec<Step>, needed: &mut Needed) -> bool {
    let mut removed = false;
    for mut step in std::mem::take(steps).into_iter().rev() {
        if let Action::Timer(_, _, Val::Reg(wait)) = step.action {
            needed.regs[wait.index()] = true;
        }
        step.action.inner_mut().for_each(|inner| removed |= sweep(inner, needed));
        let idle = match &step.action {
            Action::Let(reg, op) => op.is_pure() && !needed.regs[reg.index()],
            Action::Set(var, _) => !needed.vars[var.index()],
            Action::If(..) | Action::Block(..) | Action::Timer(..) => step.action.inner().all(Vec::is_empty),
            _ => false,
        };
        removed |= idle;
        if !idle {
            for operand in step.action.operands() {
                if let Val::Reg(reg) = operand {
                    needed.regs[reg.index()] = true;
                }
            }
            steps.push(step);
        }
    }
    steps.reverse();
    removed
}

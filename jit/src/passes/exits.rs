//! Turns a block that is left early into branches, which later passes can see through.

use muvm_compiler::graph::{Action, Graph, Label, Step, any_step};

use crate::variant::Variant;

/// Each exit nests the rest of its block one deeper.
const MOST_EXITS: usize = 32;

pub fn run(graph: &mut Graph, _: &Variant) -> bool {
    open_blocks(&mut graph.steps)
}

fn leaves(steps: &[Step], label: Label) -> bool {
    any_step(steps, &|action| matches!(action, Action::Leave(left) if *left == label))
}

fn open_blocks(steps: &mut Vec<Step>) -> bool {
    let mut changed = false;
    for mut step in std::mem::take(steps) {
        step.action.inner_mut().for_each(|inner| changed |= open_blocks(inner));
        if !step.action.is_divider()
            && let Action::Block(label, inner) = &mut step.action
        {
            fall_through(inner, *label, MOST_EXITS);
            if !leaves(inner, *label) {
                steps.append(inner);
                changed = true;
                continue;
            }
        }
        steps.push(step);
    }
    changed
}

fn always_leaves(steps: &[Step], label: Label) -> bool {
    steps.iter().any(|step| match &step.action {
        Action::Leave(left) => *left == label,
        Action::If(_, yes, no) => always_leaves(yes, label) && always_leaves(no, label),
        _ => false,
    })
}

/// The end of these steps is the end of the block, so a `Leave` there is not needed.
fn fall_through(steps: &mut Vec<Step>, label: Label, room: usize) {
    let Some(first) =
        steps.iter().position(|step| leaves(std::slice::from_ref(step), label)).filter(|_| room > 0)
    else {
        return;
    };
    let mut rest = steps.split_off(first + 1);
    match &mut steps[first].action {
        Action::Leave(_) => drop(steps.pop()),
        Action::If(_, yes, no)
            if rest.is_empty() || always_leaves(yes, label) || always_leaves(no, label) =>
        {
            (if always_leaves(yes, label) { &mut *no } else { &mut *yes }).append(&mut rest);
            fall_through(yes, label, room - 1);
            fall_through(no, label, room - 1);
        }
        _ => steps.append(&mut rest),
    }
}

//! Keeps only the I-time branches that the note takes.

use muvm_compiler::graph::{Action, Graph, Step};
use muvm_ugens::Val;

use crate::variant::Variant;

pub fn run(graph: &mut Graph, variant: &Variant) -> bool {
    choose(&mut graph.steps, variant)
}

fn choose(steps: &mut Vec<Step>, variant: &Variant) -> bool {
    let mut changed = false;
    for mut step in std::mem::take(steps) {
        step.action.inner_mut().for_each(|inner| changed |= choose(inner, variant));
        let holds = match step.action {
            Action::If(Val::Const(number), ..) => Some(number != 0.0),
            Action::If(Val::Input(input), ..) => {
                variant.branches.iter().find(|(known, _)| *known == input).map(|(_, holds)| *holds)
            }
            _ => None,
        };
        match (holds, step.action) {
            (Some(holds), Action::If(_, yes, no)) => {
                steps.extend(if holds { yes } else { no });
                changed = true;
            }
            (_, action) => steps.push(Step { action, ..step }),
        }
    }
    changed
}

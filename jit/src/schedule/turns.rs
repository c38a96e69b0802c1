//! Finds how notes that take turns at each sample can still run side by side.
//!
//! That works if no note's assignment to a global depends on what the note before has just left in one. The notes then
//! all assign first, and each reads its neighbour's value afterwards. An oscillator helps, since it gives its sample
//! before it takes its increment.

use muvm_compiler::graph::{Action, Graph, Op, Resource, Step, any_step};
use muvm_ugens::Var;
use rustc_hash::FxHashSet;

use crate::shape::{Form, Shape};
use crate::steps::{can_fail, is_timer, touched, touched_within};
use crate::variant::Variant;

/// For each step at the top of the graph, whether it must wait for the note before. Of a scan, only the advance does.
/// None if the notes cannot run side by side.
pub fn late_steps(graph: &Graph, variant: &Variant, shape: &Shape) -> Option<Vec<bool>> {
    let (mut waiting, mut assigned, mut late) = (FxHashSet::default(), FxHashSet::default(), Vec::new());
    for step in &graph.steps {
        if !suits_lanes(step, graph, variant, shape) {
            return None;
        }
        let mut used = Vec::new();
        graph.visit_resources(std::slice::from_ref(step), &|_| None, &mut |resource, _| used.push(resource));
        let mut is_late = used.iter().any(|resource| waiting.contains(resource));
        match step.action {
            Action::Let(_, Op::Get(var)) if graph.is_global(var) => {
                is_late = shape.accesses[var.index()].sets && !assigned.contains(&var);
            }
            Action::Set(var, _) if graph.is_global(var) && (is_late || !assigned.insert(var)) => return None,
            Action::Add(var, _) if !assigned.insert(var) => return None,
            _ => {}
        }
        // A register that a late step only reads is still ready early.
        let waits = |resource: &Resource| match (*resource, &step.action) {
            (Resource::Reg(reg), Action::Let(own, op)) => reg == *own && !matches!(op, Op::Scan(..)),
            (resource, _) => !matches!(resource, Resource::Reg(_)),
        };
        waiting.extend(used.into_iter().filter(|resource| is_late && waits(resource)));
        late.push(is_late);
    }
    Some(late)
}

/// Idle lanes run on copies of a note's words, so a step may use nothing else of the note's, and may not fail.
fn suits_lanes(step: &Step, graph: &Graph, variant: &Variant, shape: &Shape) -> bool {
    let reaches_out = |action: &Action| {
        can_fail(action)
            || variant.uses_changing_array(graph, action)
            || matches!(
                action,
                Action::Let(_, Op::Tap(_) | Op::Past(..) | Op::Effect(..))
                    | Action::Feed(..)
                    | Action::Routine { .. }
            )
    };
    let is_plain_global = |var: Var| {
        let access = shape.accesses[var.index()];
        !touched(&step.action).is_empty() && (access.is_send() || !access.adds)
    };
    (is_timer(step) || shape.is_wide(&step.action, Form::StepLanes, graph, variant))
        && !any_step(std::slice::from_ref(step), &reaches_out)
        && touched_within(step).into_iter().all(|(var, _)| !graph.is_global(var) || is_plain_global(var))
}

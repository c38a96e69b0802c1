//! Uses a value instead of reading it back from its variable, once earlier passes have straightened the code. Then
//! drops the assignments that nothing reads.

use muvm_compiler::graph::{Action, Graph, Op, accesses, walk};
use muvm_ugens::{Val, Var};
use rustc_hash::FxHashMap;

use crate::steps::{copy, touched_within};
use crate::variant::Variant;

pub fn run(graph: &mut Graph, _: &Variant) -> bool {
    let (mut steps, mut changed) = (std::mem::take(&mut graph.steps), false);
    let mut known: FxHashMap<Var, Val> = FxHashMap::default();
    for step in &mut steps {
        match step.action {
            Action::Set(var, value) if !graph.is_global(var) => drop(known.insert(var, value)),
            Action::Let(reg, Op::Get(var)) if known.contains_key(&var) => {
                step.action = Action::Let(reg, copy(known[&var]));
                changed = true;
            }
            Action::Let(reg, Op::Get(var)) if !graph.is_global(var) => drop(known.insert(var, Val::Reg(reg))),
            _ => walk(std::slice::from_ref(step), &mut |inner| match inner.action {
                Action::Set(var, _) => drop(known.remove(&var)),
                Action::Routine { .. } => known.clear(),
                _ => {}
            }),
        }
    }
    graph.steps = steps;
    drop_dead_assignments(graph);
    changed
}

fn drop_dead_assignments(graph: &mut Graph) {
    let mut is_live: Vec<bool> = accesses(graph).iter().map(|access| access.exposed).collect();
    let mut steps = std::mem::take(&mut graph.steps);
    steps.reverse();
    steps.retain(|step| match step.action {
        Action::Set(var, _) if !graph.is_global(var) => std::mem::take(&mut is_live[var.index()]),
        _ => {
            touched_within(step).into_iter().for_each(|(var, _)| is_live[var.index()] = true);
            true
        }
    });
    steps.reverse();
    graph.steps = steps;
}

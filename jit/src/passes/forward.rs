//! Uses a value instead of reading it back from its variable, once earlier passes have straightened the code.

use muvm_compiler::graph::{Action, Graph, Op, walk};
use muvm_ugens::{Val, Var};
use rustc_hash::FxHashMap;

use super::{Variant, copy};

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
            _ => walk(std::slice::from_ref(step), &mut |inner| match inner.action {
                Action::Set(var, _) => drop(known.remove(&var)),
                Action::Routine { .. } => known.clear(),
                _ => {}
            }),
        }
    }
    graph.steps = steps;
    changed
}

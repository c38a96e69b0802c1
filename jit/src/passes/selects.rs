//! Computes both sides of an IF and picks one, so that vectors can run it.

use std::collections::BTreeMap;

use muvm_compiler::graph::{Action, Graph, Op, Step};
use muvm_ugens::{Val, Var};

use crate::steps::{calls_out, copy};
use crate::variant::Variant;

/// The steps by which one side may be longer than twice the other, which may be the one that is nearly always taken.
const MOST_WASTED: usize = 32;

pub fn run(graph: &mut Graph, variant: &Variant) -> bool {
    // A general loop runs one note at a time, and gains nothing.
    if variant.is_general() {
        return false;
    }
    let mut steps = std::mem::take(&mut graph.steps);
    let changed = convert(&mut steps, graph);
    graph.steps = steps;
    changed
}

fn pays(yes: &[Step], no: &[Step], graph: &Graph) -> bool {
    let (shorter, longer) = (yes.len().min(no.len()), yes.len().max(no.len()));
    longer <= 2 * shorter + MOST_WASTED
        && yes.iter().chain(no).all(|step| match &step.action {
            Action::Let(_, op) => op.is_pure() && (!calls_out(op) || shorter > MOST_WASTED),
            Action::Set(var, _) => !graph.is_global(*var),
            _ => false,
        })
}

/// Moves a branch's computing out, and gives what it would have assigned.
fn flatten(branch: Vec<Step>, steps: &mut Vec<Step>) -> BTreeMap<Var, Val> {
    let mut assigned = BTreeMap::new();
    for step in branch {
        match step.action {
            Action::Set(var, value) => drop(assigned.insert(var, value)),
            Action::Let(reg, Op::Get(var)) if assigned.contains_key(&var) => {
                steps.push(Step { action: Action::Let(reg, copy(assigned[&var])), ..step })
            }
            _ => steps.push(step),
        }
    }
    assigned
}

fn convert(steps: &mut Vec<Step>, graph: &mut Graph) -> bool {
    let mut changed = false;
    for mut step in std::mem::take(steps) {
        step.action.inner_mut().for_each(|inner| changed |= convert(inner, graph));
        let span = step.span;
        match step.action {
            Action::If(condition, yes, no) if pays(&yes, &no, graph) => {
                let (yes, no) = (flatten(yes, steps), flatten(no, steps));
                for &var in yes.keys().chain(no.keys().filter(|var| !yes.contains_key(var))) {
                    let [yes, no] = [&yes, &no].map(|branch| {
                        branch.get(&var).copied().unwrap_or_else(|| {
                            let unchanged = graph.new_reg();
                            steps.push(Step { action: Action::Let(unchanged, Op::Get(var)), span });
                            Val::Reg(unchanged)
                        })
                    });
                    let picked = graph.new_reg();
                    let actions = [
                        Action::Let(picked, Op::Select(condition, yes, no)),
                        Action::Set(var, Val::Reg(picked)),
                    ];
                    steps.extend(actions.map(|action| Step { action, span }));
                }
                changed = true;
            }
            _ => steps.push(step),
        }
    }
    changed
}

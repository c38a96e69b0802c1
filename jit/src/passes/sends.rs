//! Sums what a note adds to a global, and adds that once, at the end. The order of a global's sum then does not
//! depend on how many notes a loop runs at a time.

use muvm_compiler::graph::{Action, Graph, Home, Op, Step, VarInfo, accesses, walk};
use muvm_ugens::{Binary, Val, Var};

use crate::variant::Variant;

pub fn run(graph: &mut Graph, _: &Variant) -> bool {
    let accesses = accesses(graph);
    let sends: Vec<Var> =
        graph.globals().map(|(var, _)| var).filter(|var| accesses[var.index()].is_send()).collect();
    let (mut steps, mut changed) = (std::mem::take(&mut graph.steps), false);
    for send in sends {
        let is_add = |step: &Step| matches!(step.action, Action::Add(var, _) if var == send);
        let mut adds = Vec::new();
        walk(&steps, &mut |step| adds.extend(is_add(step).then_some(step.span)));
        let first = steps.iter().position(|step| {
            muvm_compiler::graph::any_step(
                std::slice::from_ref(step),
                &|action| matches!(action, Action::Add(var, _) if *var == send),
            )
        });
        let (Some(first), Some(&span)) = (first, adds.last()) else { continue };
        if adds.len() == 1 && is_add(&steps[first]) {
            continue;
        }
        let sum = Var(graph.vars.len() as u32);
        graph.vars.push(VarInfo {
            name: format!("to {}", graph.vars[send.index()].name),
            home: Home::Own(Val::Const(0.0)),
        });
        match steps[first].action {
            Action::Add(_, value) => steps[first].action = Action::Set(sum, value),
            _ => steps
                .insert(first, Step { action: Action::Set(sum, Val::Const(0.0)), span: steps[first].span }),
        }
        redirect(&mut steps, send, sum, graph);
        let total = graph.new_reg();
        steps.extend(
            [Action::Let(total, Op::Get(sum)), Action::Add(send, Val::Reg(total))]
                .map(|action| Step { action, span }),
        );
        changed = true;
    }
    graph.steps = steps;
    changed
}

fn redirect(steps: &mut Vec<Step>, send: Var, sum: Var, graph: &mut Graph) {
    for mut step in std::mem::take(steps) {
        step.action.inner_mut().for_each(|inner| redirect(inner, send, sum, graph));
        match step.action {
            Action::Add(var, value) if var == send => {
                let (before, after) = (graph.new_reg(), graph.new_reg());
                let add = Op::Binary(Binary::Add, Val::Reg(before), value);
                let actions = [
                    Action::Let(before, Op::Get(sum)),
                    Action::Let(after, add),
                    Action::Set(sum, Val::Reg(after)),
                ];
                steps.extend(actions.map(|action| Step { action, span: step.span }));
            }
            _ => steps.push(step),
        }
    }
}

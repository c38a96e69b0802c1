//! Finds the assignments that only add to a global, such as `OUTA←OUTA+X`. Notes that never look at a
//! global need not wait for one another.

use muvm_ugens::{Binary, Reg, Unary, Val, Var};
use rustc_hash::FxHashMap;

use super::ir::{Action, Graph, Op, Step, count_uses, walk};

pub fn find_sums(graph: &mut Graph) {
    let uses = count_uses(graph);
    let mut steps = std::mem::take(&mut graph.steps);
    rewrite(&mut steps, &uses, graph);
    graph.steps = steps;
}

/// A global's value with terms added, each with whether it is subtracted instead.
struct Sum {
    global: Var,
    /// How many times the global had been written when it was read.
    version: u32,
    terms: Vec<(Val, bool)>,
}

fn rewrite(steps: &mut Vec<Step>, uses: &[u32], graph: &mut Graph) {
    let mut sums: FxHashMap<Reg, Sum> = FxHashMap::default();
    let mut versions: FxHashMap<Var, u32> = FxHashMap::default();
    for mut step in std::mem::take(steps) {
        step.action.inner_mut().for_each(|inner| rewrite(inner, uses, graph));
        let mut take = |value: Val| match value {
            Val::Reg(reg) if uses[reg.index()] == 1 => sums.remove(&reg),
            _ => None,
        };
        let mut finished = None;
        match step.action {
            Action::Let(reg, Op::Get(global)) if graph.is_global(global) => {
                sums.insert(
                    reg,
                    Sum { global, version: *versions.entry(global).or_default(), terms: Vec::new() },
                );
            }
            Action::Let(reg, Op::Binary(operator @ (Binary::Add | Binary::Subtract), x, y)) => {
                let subtracts = operator == Binary::Subtract;
                let found =
                    take(x).map(|sum| (sum, y)).or_else(|| Some((take(y).filter(|_| !subtracts)?, x)));
                if let Some((mut sum, term)) = found {
                    sum.terms.push((term, subtracts));
                    sums.insert(reg, sum);
                }
            }
            Action::Set(var, value) => {
                finished = take(value).filter(|sum| sum.global == var && sum.version == versions[&var]);
            }
            _ => {}
        }
        walk(std::slice::from_ref(&step), &mut |inner| match inner.action {
            Action::Set(var, _) | Action::Add(var, _) => *versions.entry(var).or_default() += 1,
            Action::Recurse { .. } => sums.clear(),
            _ => {}
        });
        let Some(sum) = finished else {
            steps.push(step);
            continue;
        };
        for (mut term, subtracts) in sum.terms {
            if subtracts {
                let negated = graph.new_reg();
                steps.push(Step {
                    action: Action::Let(negated, Op::Unary(Unary::Negate, term)),
                    span: step.span,
                });
                term = Val::Reg(negated);
            }
            steps.push(Step { action: Action::Add(sum.global, term), span: step.span });
        }
    }
}

//! Uses a value instead of reading it back from an array.

use muvm_compiler::graph::{Action, Graph, Op, any_step};
use muvm_ugens::{Table, Val};

use crate::steps::copy;
use crate::variant::Variant;

pub fn run(graph: &mut Graph, _: &Variant) -> bool {
    // The latest element of each table that was read or written, with its subscript.
    let (mut known, mut changed): (Vec<(Table, Val, Val)>, bool) = (Vec::new(), false);
    let may_write = |action: &Action| {
        matches!(action, Action::Store(..) | Action::Feed(..) | Action::Let(_, Op::Effect(..)))
    };
    for step in &mut graph.steps {
        // Two tables can be one array, so a write to any makes all unknown.
        if any_step(std::slice::from_ref(step), &may_write) {
            known.clear();
        }
        match step.action {
            Action::Store(table, subscript, value) => known.push((table, subscript, value)),
            Action::Let(reg, Op::Element(table, subscript)) => {
                if let Some(&(.., value)) = known.iter().find(|held| (held.0, held.1) == (table, subscript)) {
                    (step.action, changed) = (Action::Let(reg, copy(value)), true);
                } else {
                    known.retain(|held| held.0 != table);
                    known.push((table, subscript, Val::Reg(reg)));
                }
            }
            _ => {}
        }
    }
    changed
}

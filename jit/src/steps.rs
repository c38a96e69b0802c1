//! Questions about a graph's steps that need nothing from a note.

use muvm_compiler::graph::{Action, Effect, Graph, Op, Step, any_step, walk};
use muvm_ugens::{Binary, Input, Reg, Unary, Val, Var};

/// The number of steps, at any depth.
pub fn size(steps: &[Step]) -> usize {
    let mut size = 0;
    walk(steps, &mut |_| size += 1);
    size
}

/// Whether its result follows from its operands alone.
pub fn is_arithmetic(op: &Op) -> bool {
    matches!(op, Op::Unary(..) | Op::Binary(..) | Op::Select(..) | Op::MulAdd(..))
}

/// Whether native code may call Rust for it.
pub fn calls_out(op: &Op) -> bool {
    matches!(
        op,
        Op::Unary(Unary::Call(_), _)
            | Op::Binary(Binary::Mod | Binary::Power | Binary::Atan2, ..)
            | Op::Effect(..)
    )
}

/// `MOD` and powers run in vectors, and make their call only for an unusual lane.
pub fn has_vector_form(op: &Op) -> bool {
    !calls_out(op) || matches!(op, Op::Binary(Binary::Mod | Binary::Power, ..))
}

/// The variables that one step reads or assigns itself, each with whether it assigns.
pub fn touched(action: &Action) -> Vec<(Var, bool)> {
    match action {
        Action::Let(_, Op::Get(var)) => vec![(*var, false)],
        Action::Set(var, _) | Action::Add(var, _) => vec![(*var, true)],
        Action::Recurse { arguments, results, .. } => arguments
            .iter()
            .map(|(var, _)| (*var, true))
            .chain(results.iter().map(|(_, var)| (*var, false)))
            .collect(),
        _ => Vec::new(),
    }
}

/// The same for a step and all the steps within it.
pub fn touched_within(step: &Step) -> Vec<(Var, bool)> {
    let mut vars = Vec::new();
    walk(std::slice::from_ref(step), &mut |inner| vars.extend(touched(&inner.action)));
    vars
}

/// The registers that one step reads itself.
pub fn regs_read(action: &Action) -> impl Iterator<Item = Reg> + use<> {
    action.operands().into_iter().filter_map(|value| if let Val::Reg(reg) = value { Some(reg) } else { None })
}

/// The same for a step and all the steps within it.
pub fn regs_read_within(step: &Step) -> Vec<Reg> {
    let mut regs = Vec::new();
    walk(std::slice::from_ref(step), &mut |inner| regs.extend(regs_read(&inner.action)));
    regs
}

pub fn result(step: &Step) -> Option<Reg> {
    if let Action::Let(reg, _) = step.action { Some(reg) } else { None }
}

/// Whether it is a generator that Rust can compute for a whole stretch at once.
pub fn is_node(action: &Action) -> bool {
    matches!(action, Action::Let(_, Op::Effect(Effect::Process(..), _)))
}

/// Whether it has a check of its own, which can stop the note.
pub fn can_fail(action: &Action) -> bool {
    use Action::*;
    matches!(action, Let(_, Op::Element(..)) | Store(..) | Loop(..) | Recurse { .. } | Fail(_))
}

pub fn is_timer(step: &Step) -> bool {
    matches!(step.action, Action::Timer(..))
}

/// Whether the steps use a scan, a line or a counter, each of which must have just one place in the graph.
pub fn has_generator(steps: &[Step]) -> bool {
    any_step(steps, &|action| match action {
        Action::Let(_, op) => !op.is_pure() && !matches!(op, Op::Element(..)),
        Action::Feed(..) | Action::Timer(..) | Action::Warn(..) => true,
        Action::Routine { .. } | Action::Recurse { .. } => true,
        _ => false,
    })
}

/// Whether it is an IF with no ELSE and no generator, which mostly waits for something rare.
pub fn is_guard(action: &Action) -> bool {
    matches!(action, Action::If(_, yes, no) if no.is_empty() && !has_generator(yes))
}

/// The inputs on which IFs depend directly.
pub fn fixed_conditions(graph: &Graph) -> Vec<Input> {
    inputs_where(
        graph,
        |action| if let Action::If(condition, ..) = action { vec![*condition] } else { vec![] },
    )
}

/// The inputs that decide whether a loop goes on, for those loops that might be unrolled.
pub fn loop_limits(graph: &Graph) -> Vec<Input> {
    inputs_where(graph, |action| match action {
        Action::Loop(_, body) if !has_generator(body) => {
            let head = body.iter().take_while(|step| matches!(step.action, Action::Let(..)));
            head.flat_map(|step| step.action.operands()).collect()
        }
        _ => Vec::new(),
    })
}

fn inputs_where(graph: &Graph, values: impl Fn(&Action) -> Vec<Val>) -> Vec<Input> {
    let input = |value: Val| if let Val::Input(input) = value { Some(input) } else { None };
    let mut inputs = Vec::new();
    walk(&graph.steps, &mut |step| inputs.extend(values(&step.action).into_iter().filter_map(input)));
    inputs.sort_unstable();
    inputs.dedup();
    inputs
}

/// The operation of a register that is just another name for a value.
pub fn copy(value: Val) -> Op {
    Op::Select(Val::Const(1.0), value, value)
}

//! Writes out the turns of a short loop, if the note fixes how many there are, so that vectors can run it.

use muvm_compiler::graph::{Action, Graph, Label, Op, Step, any_step, walk};
use muvm_ugens::{Reg, Val, Var};
use rustc_hash::FxHashMap;

use crate::steps::{has_generator, size};
use crate::variant::Variant;

/// Of a graph with its loops written out. More would take longer to compile than they save.
const MOST_STEPS: usize = 2000;

pub fn run(graph: &mut Graph, variant: &Variant) -> bool {
    let (mut room, mut changed) = (MOST_STEPS.saturating_sub(size(&graph.steps)), false);
    if variant.is_general() || room == 0 {
        return false;
    }
    let mut known = Known { variant, regs: FxHashMap::default(), vars: FxHashMap::default() };
    for step in std::mem::take(&mut graph.steps) {
        if matches!(&step.action, Action::Loop(_, body) if !has_generator(body)) {
            let (names, steps) = Default::default();
            let mut writer = Writer { regs: graph.regs, graph, known: known.clone(), names, steps, room };
            if writer.write(std::slice::from_ref(&step)) == Some(Ending::RunsOn) {
                let Writer { regs, mut steps, .. } = writer;
                (known, room, graph.regs, changed) = (writer.known, writer.room, regs, true);
                graph.steps.append(&mut steps);
                continue;
            }
        }
        known.pass(&step, graph);
        graph.steps.push(step);
    }
    changed
}

/// The numbers that are the same at this point of every sample.
#[derive(Clone)]
struct Known<'a> {
    variant: &'a Variant,
    regs: FxHashMap<Reg, f64>,
    vars: FxHashMap<Var, f64>,
}

impl Known<'_> {
    fn value(&self, value: Val) -> Option<f64> {
        let number = match value {
            Val::Const(number) => Some(number),
            Val::Input(input) => self.variant.limit(input),
            Val::Reg(reg) => self.regs.get(&reg).copied(),
        };
        // R-time would flush it to 0.
        number.filter(|number| !number.is_subnormal())
    }

    fn result(&self, op: &Op) -> Option<f64> {
        match *op {
            Op::Unary(operator, x) => Some(operator.apply(self.value(x)?)),
            Op::Binary(operator, x, y) => Some(operator.apply(self.value(x)?, self.value(y)?)),
            Op::Select(condition, yes, no) => {
                self.value(if self.value(condition)? != 0.0 { yes } else { no })
            }
            Op::Get(var) => self.vars.get(&var).copied(),
            _ => None,
        }
    }

    fn pass(&mut self, step: &Step, graph: &Graph) {
        match step.action {
            Action::Let(reg, ref op) => self.regs.extend(self.result(op).map(|number| (reg, number))),
            Action::Set(var, value) if !graph.is_global(var) && self.value(value).is_some() => {
                self.vars.extend(self.value(value).map(|number| (var, number)))
            }
            _ => walk(std::slice::from_ref(step), &mut |inner| match inner.action {
                Action::Set(var, _) => drop(self.vars.remove(&var)),
                Action::Routine { .. } => self.vars.clear(),
                _ => {}
            }),
        }
    }
}

#[derive(PartialEq)]
enum Ending {
    RunsOn,
    Leaves(Label),
}

struct Writer<'a, 'b> {
    graph: &'b Graph,
    known: Known<'a>,
    /// Each turn has registers of its own.
    names: FxHashMap<Reg, Reg>,
    regs: u32,
    steps: Vec<Step>,
    room: usize,
}

impl Writer<'_, '_> {
    /// Gives nothing if the way out depends on the sample, or is too far off.
    fn write(&mut self, steps: &[Step]) -> Option<Ending> {
        for step in steps {
            let ending = match &step.action {
                Action::Leave(label) => Ending::Leaves(*label),
                Action::Loop(label, body) => loop {
                    self.room = self.room.checked_sub(1)?;
                    match self.write(body)? {
                        Ending::RunsOn => {}
                        Ending::Leaves(left) if left == *label => break Ending::RunsOn,
                        further => break further,
                    }
                },
                Action::If(condition, yes, no) => match self.known.value(self.renamed(*condition)) {
                    Some(condition) => self.write(if condition != 0.0 { yes } else { no })?,
                    None => self.copy(step)?,
                },
                _ => self.copy(step)?,
            };
            if ending != Ending::RunsOn {
                return Some(ending);
            }
        }
        Some(Ending::RunsOn)
    }

    fn copy(&mut self, step: &Step) -> Option<Ending> {
        let whole = std::slice::from_ref(step);
        if any_step(whole, &|action| {
            matches!(action, Action::Leave(_) | Action::Loop(..) | Action::Block(..))
        }) {
            return None;
        }
        self.room = self.room.checked_sub(size(whole))?;
        let mut step = step.clone();
        self.rename(&mut step);
        self.known.pass(&step, self.graph);
        self.steps.push(step);
        Some(Ending::RunsOn)
    }

    fn renamed(&self, value: Val) -> Val {
        if let Val::Reg(reg) = value { Val::Reg(self.names.get(&reg).copied().unwrap_or(reg)) } else { value }
    }

    fn rename(&mut self, step: &mut Step) {
        step.action.operands_mut().into_iter().for_each(|operand| *operand = self.renamed(*operand));
        step.action.inner_mut().flatten().for_each(|inner| self.rename(inner));
        if let Action::Let(reg, _) = &mut step.action {
            self.names.insert(std::mem::replace(reg, Reg(self.regs)), Reg(self.regs));
            self.regs += 1;
        }
    }
}

//! Writes out the turns of a note's banks, so that the engines run them as they would run separate calls.

mod sections;

use muvm_source::Span;
use muvm_ugens::Val;

use super::access::accesses_in;
use super::copy::Copier;
use super::ir::{Action, Bank, Graph, Label, Step, any_step, walk};

/// The label of the empty blocks that divide a large bank into like groups of turns.
const DIVIDER: Label = Label(u32::MAX);
/// A bank with no more turns and steps than these is not divided.
const SMALL_TURNS: usize = 16;
const SMALL_STEPS: usize = 2000;
/// The most turns in a group, which fill the widest vector, and the most steps if it has several turns.
const GROUP_TURNS: usize = 8;
const GROUP_STEPS: usize = 1024;

impl Action {
    /// Whether it stands before, between or after the groups of turns of a large bank. It does nothing, but groups
    /// that are alike can share their native code.
    pub fn is_divider(&self) -> bool {
        matches!(self, Action::Block(DIVIDER, _))
    }
}

impl Graph {
    /// The bank that this step stands for.
    pub fn bank_of(&self, action: &Action) -> Option<usize> {
        let Action::Loop(label, _) = action else { return None };
        self.banks.iter().position(|bank| bank.label == *label)
    }

    pub fn remove_dividers(&mut self) {
        fn remove(steps: &mut Vec<Step>) {
            steps.retain(|step| !step.action.is_divider());
            steps.iter_mut().flat_map(|step| step.action.inner_mut()).for_each(remove);
        }
        remove(&mut self.steps);
    }

    /// The graph of a note whose I-time code began turns of these banks, in this order. All that this graph has keeps
    /// its number. Each turn adds its bank's inputs, which are numbered from `inputs`, and its tables.
    pub fn written_out(&self, mut turns: &[u32], inputs: usize) -> Graph {
        let mut copier = Copier::extending(self, inputs);
        let steps = write(&mut copier, &self.steps, &mut turns);
        assert!(turns.is_empty(), "I-time code meets the banks in the order of the steps");
        Graph { steps, ..copier.to }
    }
}

fn write(copier: &mut Copier, steps: &[Step], turns: &mut &[u32]) -> Vec<Step> {
    let (graph, mut written) = (copier.from, Vec::with_capacity(steps.len()));
    for step in steps {
        let (Some(bank), Action::Loop(label, body)) = (graph.bank_of(&step.action), &step.action) else {
            written.push(copier.step(step, &mut |copier, inner| write(copier, inner, turns)));
            continue;
        };
        let (new_label, mut bodies) = (copier.define_label(*label), Vec::new());
        while let Some(later) = turns.strip_prefix(&[bank as u32]) {
            *turns = later;
            begin_turn(copier, &graph.banks[bank]);
            bodies.push(write(copier, body, turns));
        }
        let has_feedback = has_feedback(graph, &graph.banks[bank], body);
        if any_step(body, &|action| matches!(action, Action::Leave(left) if left == label)) {
            let mut inner = Vec::new();
            join(bodies, has_feedback, step.span, &mut inner);
            written.push(Step { action: Action::Block(new_label, inner), span: step.span });
        } else {
            join(bodies, has_feedback, step.span, &mut written);
        }
    }
    written
}

/// Has the steps that are copied next act on new copies of all that belongs to a turn.
fn begin_turn(copier: &mut Copier, bank: &Bank) {
    let numbering = &mut copier.numbering;
    bank.vars.iter().for_each(|var| _ = numbering.vars.remove(var));
    bank.scans.iter().for_each(|scan| _ = numbering.scans.remove(scan));
    bank.lines.iter().for_each(|line| _ = numbering.lines.remove(line));
    bank.counters.iter().for_each(|counter| _ = numbering.counters.remove(counter));
    bank.curves.iter().for_each(|curve| _ = numbering.curves.remove(curve));
    for &input in &bank.inputs {
        copier.numbering.inputs.remove(&input);
        copier.value(Val::Input(input));
    }
    for &table in &bank.tables {
        copier.numbering.tables.remove(&table);
        copier.table(table);
    }
}

/// Whether a turn has a variable that passes from each sample to the next. Such turns run side by side.
fn has_feedback(graph: &Graph, bank: &Bank, body: &[Step]) -> bool {
    let in_loop: Vec<Step> =
        body.iter().filter(|step| !matches!(step.action, Action::Timer(..))).cloned().collect();
    let accesses = accesses_in(&in_loop, graph.vars.len());
    bank.vars.iter().any(|var| accesses[var.index()].exposed && accesses[var.index()].sets)
}

fn join(bodies: Vec<Vec<Step>>, has_feedback: bool, span: Span, steps: &mut Vec<Step>) {
    let Some(first) = bodies.first() else { return };
    let mut size = 1;
    walk(first, &mut |_| size += 1);
    if bodies.len() <= SMALL_TURNS && (bodies.len() == 1 || bodies.len() * size <= SMALL_STEPS) {
        return steps.extend(bodies.into_iter().flatten());
    }
    let is_divided = any_step(first, &Action::is_divider);
    let group: usize = if is_divided { 1 } else { 1 << (GROUP_STEPS / size).clamp(1, GROUP_TURNS).ilog2() };
    let divider = || Step { action: Action::Block(DIVIDER, Vec::new()), span };
    let count = bodies.len();
    for (turn, body) in bodies.into_iter().enumerate() {
        // Where small groups are no slower, the last turns make groups of 4, 2 and 1, so that any count needs few kernels.
        let starts_small_group =
            !has_feedback && count - turn < 1 << turn.trailing_zeros().min(group.ilog2());
        steps.extend((turn % group == 0 || starts_small_group).then(divider));
        steps.extend(body);
    }
    steps.push(divider());
}

//! Finds the channels that a note reaches, and drops the others, so that a piece pays only for those that it uses.

use muvm_ugens::{Val, Var};

use super::ir::{Action, Graph, Home, Op, Step};
use super::prune::prune;
use crate::predefined::INPUTS;

/// One bit for the global of each output and input.
pub type ChannelSet = u128;

const _: () = assert!(INPUTS.end <= ChannelSet::BITS as usize);

impl Graph {
    /// The channels that a note's steps can reach, given the values that are fixed for it.
    pub fn channels_reached(&self, fixed: &dyn Fn(Val) -> f64) -> ChannelSet {
        self.reached_by(&self.steps, fixed)
    }

    fn channel_of(&self, var: Var) -> ChannelSet {
        match self.vars[var.index()].home {
            Home::Global(global) if (global as usize) < INPUTS.end => 1 << global,
            _ => 0,
        }
    }

    fn reached_by(&self, steps: &[Step], fixed: &dyn Fn(Val) -> f64) -> ChannelSet {
        let of_step = |step: &Step| match &step.action {
            Action::Let(_, Op::Get(var)) | Action::Set(var, _) | Action::Add(var, _) => self.channel_of(*var),
            Action::If(condition, yes, no) if condition.is_fixed() => {
                self.reached_by(if fixed(*condition) != 0.0 { yes } else { no }, fixed)
            }
            other => other.inner().fold(0, |all, inner| all | self.reached_by(inner, fixed)),
        };
        steps.iter().fold(0, |all, step| all | of_step(step))
    }

    /// A graph for notes that reach no other channels than these. It takes the same inputs and tables.
    pub fn with_channels(&self, kept: ChannelSet) -> Graph {
        let mut graph = Graph { chooses_channels: false, ..self.clone() };
        let is_dropped = |var: Var| self.channel_of(var) & !kept != 0;
        drop_sums(&mut graph.steps, &is_dropped);
        for (var, _) in self.globals().filter(|(var, _)| is_dropped(*var)) {
            graph.vars[var.index()].home = Home::Own(Val::Const(0.0));
        }
        prune(&mut graph);
        graph
    }
}

fn drop_sums(steps: &mut Vec<Step>, is_dropped: &dyn Fn(Var) -> bool) {
    steps.retain(|step| !matches!(step.action, Action::Add(var, _) if is_dropped(var)));
    steps.iter_mut().flat_map(|step| step.action.inner_mut()).for_each(|inner| drop_sums(inner, is_dropped));
}

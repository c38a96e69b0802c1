//! Finds the registers that a recursive call must save.

use muvm_ugens::{Reg, Val};
use rustc_hash::FxHashMap;

use super::ir::{Action, Step, any_step};

/// Those that a routine's steps may set before one of its calls and read after it, in order. The rest of its
/// registers, of which a few sines make thousands, need no room on the stack.
pub fn live_across_calls(routine: &[Step]) -> Vec<Reg> {
    let mut walk = Walk::default();
    walk.steps(routine);
    walk.live.sort_unstable();
    walk.live
}

#[derive(Default)]
struct Walk {
    /// Counts the places so far at which a call may have been made.
    calls: u32,
    /// The count at which each register was set, until it is found to be live.
    set_at: FxHashMap<Reg, u32>,
    live: Vec<Reg>,
}

impl Walk {
    fn read(&mut self, values: Vec<Val>) {
        for value in values {
            if let Val::Reg(reg) = value
                && self.set_at.get(&reg).is_some_and(|calls| *calls != self.calls)
            {
                self.set_at.remove(&reg);
                self.live.push(reg);
            }
        }
    }

    fn steps(&mut self, steps: &[Step]) {
        let is_call = |action: &Action| matches!(action, Action::Recurse { .. });
        for Step { action, .. } in steps {
            self.read(action.operands());
            match action {
                Action::Let(reg, _) => _ = self.set_at.insert(*reg, self.calls),
                Action::Recurse { results, .. } => {
                    self.calls += 1;
                    self.set_at.extend(results.iter().map(|(reg, _)| (*reg, self.calls)));
                }
                // A call late in one turn comes before the start of the next.
                Action::Loop(_, inner) | Action::Routine { steps: inner, .. } => {
                    self.calls += u32::from(any_step(inner, &is_call));
                    self.steps(inner);
                }
                Action::Timer(_, inner, wait) => {
                    self.steps(inner);
                    self.read(vec![*wait]);
                }
                _ => action.inner().for_each(|inner| self.steps(inner)),
            }
        }
    }
}

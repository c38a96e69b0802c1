//! Channels that a note chooses at I-time.

use std::ops::Range;

use muvm_ugens::{Binary, Ops, Val, Var};

use super::Lowerer;

impl Lowerer<'_> {
    /// Runs `body` on the one of these globals that a fixed channel, counted from 1, stands for.
    pub(super) fn on_channel(
        &mut self,
        channel: Val,
        (what, globals): (&str, Range<usize>),
        mut body: impl FnMut(&mut Self, Var),
    ) {
        let exists = self.is_whole_within(channel, 1, globals.len());
        let cure = format!("give a whole number from 1 to {}", globals.len());
        self.require(exists, &format!("there is no {what} channel of this number"), &cure);
        for (global, number) in globals.zip(1..) {
            let is_chosen = self.binary(Binary::Equal, channel, Val::Const(f64::from(number)));
            let mut run = |lowerer: &mut Self| {
                let var = lowerer.global(global as u32);
                body(lowerer, var);
            };
            if is_chosen == Val::Const(1.0) { run(self) } else { self.when(is_chosen, run) }
        }
    }
}

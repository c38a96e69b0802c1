//! Channels that a note chooses at I-time.

use std::ops::Range;

use muvm_ugens::{Binary, Ops, Unary, Val, Var};

use super::Lowerer;
use crate::graph::{Action, Step};

impl Lowerer<'_> {
    /// Runs `body` on the one of these globals that a fixed channel, counted from 1, stands for. Their count is a
    /// power of two, and each bit of the channel is one I-time condition, so that a note keeps few inputs.
    pub(super) fn on_channel(
        &mut self,
        channel: Val,
        (what, globals): (&str, Range<usize>),
        mut body: impl FnMut(&mut Self, Var),
    ) {
        let exists = self.is_whole_within(channel, 1, globals.len());
        let cure = format!("give a whole number from 1 to {}", globals.len());
        self.require(exists, &format!("there is no {what} channel of this number"), &cure);
        self.graph.chooses_channels = true;
        let (mut rest, mut bits) = (self.sub(channel, Val::Const(1.0)), Vec::new());
        for _ in 0..globals.len().ilog2() {
            bits.push(self.binary(Binary::Mod, rest, Val::Const(2.0)));
            let half = self.mul(rest, Val::Const(0.5));
            rest = self.unary(Unary::Floor, half);
        }
        self.on_bits(&bits, globals.start, &mut body);
    }

    /// `bits` are those of the offset from the `first` global, the lowest first.
    fn on_bits(&mut self, bits: &[Val], first: usize, body: &mut dyn FnMut(&mut Self, Var)) {
        let Some((&highest, lower)) = bits.split_last() else {
            let var = self.global(first as u32);
            return body(self, var);
        };
        let upper = first + (1 << lower.len());
        if let Val::Const(bit) = highest {
            return self.on_bits(lower, if bit == 0.0 { first } else { upper }, body);
        }
        let [no, yes]: [Vec<Step>; 2] =
            [first, upper].map(|first| self.apart(|lowerer| lowerer.on_bits(lower, first, body)));
        self.step(Action::If(highest, yes, no));
    }
}

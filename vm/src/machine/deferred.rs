//! Notes that call notes. Such a call's I-time code runs when its time comes, so an instrument may call itself.

use muvm_compiler::{Program, Want};
use muvm_source::{Diagnostic, Sources, Span};
use muvm_ugens::phase::nearest;

use super::call_queue::DeferredCall;
use super::error::wrong_kind;
use super::{Host, Machine, Surroundings, Value, VmResult, fault};
use crate::limits::{MAX_CALLS_AT_ONE_SAMPLE, MAX_NOTES, MAX_SECONDS, MAX_WAITING_CALLS};
use crate::number::plain;

const ENDLESS: &str =
    "end the chain with a condition, such as IF P1<60 THEN …; or give --to, or play it with `muvm live`";
/// A chain that meets a limit after this many calls is taken to be endless.
const LONG_CHAIN: usize = 1000;
/// What a waiting call takes besides its fields, in numbers.
const CALL_OVERHEAD: usize = 16;

impl Machine {
    /// Puts off a call that the running note makes, with its last `count` arguments. A field that is left out is
    /// that with which the note was called.
    pub(super) fn defer(
        &mut self,
        program: &Program,
        instrument: Option<u32>,
        count: u32,
        span: Span,
    ) -> VmResult {
        let instrument = instrument.or(self.calling.instrument).unwrap_or(0);
        let mut fields =
            if self.calling.received.is_empty() { &self.fields } else { &self.calling.received }.clone();
        let now = if let Value::Number(seconds) = fields[1] { seconds } else { 0.0 };
        for (n, value) in self.calling.arguments.drain(self.calling.arguments.len() - count as usize..) {
            fields.resize(fields.len().max(n as usize + 1), Value::Number(0.0));
            fields[n as usize] = value;
        }
        let Value::Number(start) = fields[1] else {
            return wrong_kind(&fields[1], Want::Number, "P1");
        };
        let (name, rate) = (&program.instruments[instrument as usize].name, self.block_rate());
        let [sample, present] = [start, now].map(|seconds| nearest(seconds * rate));
        let depth = if sample == present { self.deferred.depth + 1 } else { 0 };
        if sample < present || sample.is_nan() {
            return fault(
                format!(
                    "a note that starts at {} s cannot call one that starts at {} s",
                    plain(now),
                    plain(start)
                ),
                format!("starts count from the beginning of the block: write {name} P1+delay, …"),
            );
        } else if start > MAX_SECONDS && self.live_origin.is_none() {
            return fault(
                format!("this would call {name} after {} seconds, beyond 24 hours", plain(start)),
                ENDLESS,
            );
        } else if depth > MAX_CALLS_AT_ONE_SAMPLE {
            self.deferred.clear();
            return fault(
                format!("notes have called notes {MAX_CALLS_AT_ONE_SAMPLE} times over, with no time passing"),
                format!("give the new note a later start: {name} P1+delay, …"),
            );
        } else if self.deferred.len() >= MAX_WAITING_CALLS {
            self.deferred.clear();
            return fault(
                format!("over {MAX_WAITING_CALLS} calls that notes have made are waiting for their times"),
                "notes that each call several multiply without end: count the generations in a field, and stop",
            );
        }
        let _claim = self.budget.claim(2 * fields.len() + CALL_OVERHEAD)?;
        let (channel, part, live_origin) = (self.calling.channel, self.calling.part, self.live_origin);
        let call = DeferredCall { instrument, fields, span, channel, part, live_origin, depth, _claim };
        self.deferred.push(live_origin.unwrap_or(0).saturating_add(sample as u64), call);
        Ok(())
    }

    fn block_rate(&self) -> f64 {
        self.block.as_ref().map_or(0.0, |block| block.score.rate)
    }

    /// Leaves the list's fields as they were. `calls` counts those of the block, with this one.
    fn run_call(&mut self, around: &mut Surroundings, mut call: DeferredCall, calls: usize) -> VmResult {
        if self.live_origin.is_some() {
            // A chain goes on with the instrument that has been swapped in.
            let rank = around.program.instruments[call.instrument as usize].rank;
            call.instrument = around.program.newest.get(&rank).copied().unwrap_or(call.instrument);
        }
        let swap = |machine: &mut Machine, call: &mut DeferredCall| {
            std::mem::swap(&mut machine.fields, &mut call.fields);
            std::mem::swap(&mut machine.calling.channel, &mut call.channel);
            std::mem::swap(&mut machine.calling.part, &mut call.part);
            std::mem::swap(&mut machine.live_origin, &mut call.live_origin);
            std::mem::swap(&mut machine.deferred.depth, &mut call.depth);
        };
        swap(self, &mut call);
        let result = self.call_in_seconds(around, &mut Default::default(), call.instrument, call.span);
        // A fault after the instrument's own code is that the block has no room for the note.
        let is_endless = calls > LONG_CHAIN && self.calling.instrument.is_none() && !self.is_stopped();
        self.end_call();
        swap(self, &mut call);
        result.map_err(|fault| match is_endless {
            true => {
                let message =
                    format!("after notes have called {calls} notes, the PLAY block can hold no more");
                Diagnostic { message, ..*fault }.help(ENDLESS).into()
            }
            false => fault,
        })
    }

    /// At `FINISH`: runs every call that the block's notes have made, and those that they make in turn.
    pub(super) fn run_all_deferred(&mut self, around: &mut Surroundings) -> VmResult {
        let Some(block) = self.block.as_mut().filter(|_| self.deferred.len() > 0) else { return Ok(()) };
        // What the list wrote after its last call is not heard in this block.
        block.time_writes(u64::MAX)?;
        let until = self.wanted_until.map_or(u64::MAX, |seconds| (seconds * block.score.rate).ceil() as u64);
        let mut calls = 0;
        while let Some(call) = self.deferred.pop_before(until) {
            calls += 1;
            if calls > MAX_NOTES {
                let fault = Diagnostic::error(format!("notes have called over {MAX_NOTES} notes"));
                return Err(fault.at(call.span).help(ENDLESS).into());
            }
            self.run_call(around, call, calls)?;
        }
        if let Some(block) = self.block.as_mut().filter(|_| self.deferred.len() > 0) {
            block.score.length = block.score.length.max(until);
        }
        self.deferred.clear();
        Ok(())
    }

    /// In a live performance, runs the calls that notes have made which start before this sample.
    /// After an error the other calls still wait.
    pub fn run_deferred(
        &mut self,
        surroundings: (&Program, &Sources, &mut dyn Host),
        until: u64,
    ) -> Result<(), Diagnostic> {
        self.in_live_block(surroundings, |machine, around| {
            while let Some(call) = machine.deferred.pop_before(until) {
                machine.run_call(around, call, 0)?;
            }
            Ok(())
        })
    }

    /// The sample on which the next of the calls that notes have made starts.
    pub fn next_deferred(&self) -> Option<u64> {
        self.deferred.first_sample()
    }

    /// Forgets the calls that notes have made, which ends every chain of them.
    pub fn clear_deferred(&mut self) {
        self.deferred.clear();
    }
}

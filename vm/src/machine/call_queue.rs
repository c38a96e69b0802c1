//! The calls that notes have made, waiting for their times.

use std::collections::BTreeMap;

use muvm_source::Span;

use super::calling::Part;
use super::value::Value;
use crate::array::Claim;

pub struct DeferredCall {
    pub instrument: u32,
    /// Indexed by the `n` of `Pn`.
    pub fields: Vec<Value>,
    pub span: Span,
    /// Those of the note that made the call.
    pub channel: u32,
    pub part: Part,
    pub live_origin: Option<u64>,
    /// How many calls in a row have led to this one with no sample passing.
    pub depth: u32,
    pub _claim: Claim,
}

#[derive(Default)]
pub struct CallQueue {
    /// By starting sample, and then in the order in which they were made.
    calls: BTreeMap<(u64, u64), DeferredCall>,
    made: u64,
    /// The depth of the call that is running, or 0 if it did not come from here.
    pub depth: u32,
}

impl CallQueue {
    pub fn len(&self) -> usize {
        self.calls.len()
    }

    pub fn push(&mut self, sample: u64, call: DeferredCall) {
        self.made += 1;
        self.calls.insert((sample, self.made), call);
    }

    pub fn first_sample(&self) -> Option<u64> {
        self.calls.first_key_value().map(|((sample, _), _)| *sample)
    }

    /// The earliest call, if it starts before this sample.
    pub fn pop_before(&mut self, sample: u64) -> Option<DeferredCall> {
        self.calls.first_entry().filter(|first| first.key().0 < sample).map(|first| first.remove())
    }

    pub fn clear(&mut self) {
        self.calls.clear();
    }
}

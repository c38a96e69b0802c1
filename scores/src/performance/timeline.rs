//! A channel's controls at each moment.

use std::collections::BTreeMap;

use crate::midi::control;

/// For each control that has moved, the second and the new value of each change.
#[derive(Default)]
pub struct Timeline(BTreeMap<u8, Vec<(f64, f64)>>);

/// One control, whose value holds from each change until the next.
#[derive(Clone, Copy)]
pub struct Steps<'a> {
    initial: f64,
    pub changes: &'a [(f64, f64)],
}

impl Timeline {
    /// Changes come in order of time. Of those at one instant, only the last counts.
    pub fn set(&mut self, number: u8, time: f64, value: f64) {
        let changes = self.0.entry(number).or_default();
        changes.pop_if(|last| last.0 == time);
        if changes.last().map_or(control::initial(number), |last| last.1) != value {
            changes.push((time, value));
        }
    }

    pub fn steps(&self, number: u8) -> Steps<'_> {
        Steps { initial: control::initial(number), changes: self.0.get(&number).map_or(&[], Vec::as_slice) }
    }

    pub fn moved_controls(&self) -> impl Iterator<Item = u8> {
        self.0.keys().copied()
    }
}

impl Steps<'_> {
    pub fn at(self, time: f64) -> f64 {
        let past = &self.changes[..self.changes.partition_point(|change| change.0 <= time)];
        past.last().map_or(self.initial, |change| change.1)
    }

    /// Whether it changes after `start` and before `end`.
    pub fn changes_between(self, start: f64, end: f64) -> bool {
        let next = self.changes.partition_point(|change| change.0 <= start);
        self.changes.get(next).is_some_and(|change| change.0 < end)
    }

    /// Whether it leaves its initial value at any time from `start` until `end`.
    pub fn is_used(self, start: f64, end: f64) -> bool {
        self.at(start) != self.initial || self.changes_between(start, end)
    }
}

//! A PLAY block while its list runs: what its notes keep, and when I-time writes take effect.

use std::collections::BTreeMap;
use std::ops::Range;
use std::rc::Rc;
use std::sync::Arc;

use muvm_source::Span;
use rustc_hash::FxHashMap;

use super::VmResult;
use super::value::{Array, Budget};
use crate::score::Snapshot;
use crate::{Score, Write, Written};

pub struct Block {
    pub score: Score,
    pub bits: Option<f64>,
    pub opened: FxHashMap<(usize, u64, Span), usize>,
    pub text_numbers: FxHashMap<Arc<str>, usize>,
    pub used: Vec<bool>,
    /// The global arrays that a note writes at R-time.
    pub shared: BTreeMap<u64, Rc<Array>>,
    /// Global arrays changed in the list: as they were before it, which have changes waiting, and the changes
    /// with their times. Which of them are shared is known only at FINISH.
    before: FxHashMap<u64, Vec<f64>>,
    changed: Vec<Rc<Array>>,
    changes: Vec<(u64, u64, usize, Box<[f64]>)>,
    /// Global `/` variables written since the last call. Only the last value of each is ever heard.
    pub globals: BTreeMap<u32, f64>,
    budget: Budget,
    spent: usize,
}

impl Drop for Block {
    fn drop(&mut self) {
        self.budget.give_back(self.spent);
        self.changed.iter().for_each(|array| array.changed.borrow_mut().clear());
    }
}

impl Block {
    pub fn new(score: Score, bits: Option<f64>, instruments: usize, budget: Budget) -> Block {
        Block {
            score,
            bits,
            opened: FxHashMap::default(),
            text_numbers: FxHashMap::default(),
            used: vec![false; instruments],
            shared: BTreeMap::new(),
            before: FxHashMap::default(),
            changed: Vec::new(),
            changes: Vec::new(),
            globals: BTreeMap::new(),
            budget,
            spent: 0,
        }
    }

    #[inline]
    pub fn spend(&mut self, numbers: usize) -> VmResult {
        self.budget.take(numbers)?;
        self.spent += numbers;
        Ok(())
    }

    pub fn note_change(&mut self, array: &Rc<Array>, stretch: Range<usize>) -> VmResult {
        if array.changed.borrow().is_empty() {
            if !self.before.contains_key(&array.id) {
                self.spend(array.len())?;
                self.before.insert(array.id, array.elements.borrow().clone());
            }
            self.changed.push(array.clone());
        }
        let mut changed = array.changed.borrow_mut();
        match changed.last_mut() {
            Some(last) if stretch.start <= last.end && last.start <= stretch.end => {
                *last = last.start.min(stretch.start)..last.end.max(stretch.end)
            }
            _ => changed.push(stretch),
        }
        if changed.len() > 2 * array.len() {
            changed.sort_unstable_by_key(|stretch| (stretch.start, usize::MAX - stretch.end));
            changed.dedup_by_key(|stretch| stretch.start);
        }
        Ok(())
    }

    pub fn has_writes(&self) -> bool {
        !self.globals.is_empty() || !self.changed.is_empty()
    }

    /// Everything written since the last call takes effect at this sample.
    pub fn time_writes(&mut self, at: u64) -> VmResult {
        while let Some((global, value)) = self.globals.pop_first() {
            self.spend(size_of::<Write>() / 4)?;
            self.score.writes.push(Write { at, written: Written::Global(global, value) });
        }
        while let Some(array) = self.changed.pop() {
            for stretch in array.changed.take() {
                self.spend(stretch.len() + 5)?;
                self.changes.push((at, array.id, stretch.start, array.elements.borrow()[stretch].into()));
            }
        }
        Ok(())
    }

    #[inline]
    pub fn snapshot(&mut self, array: &Array, block: u64) -> VmResult<u32> {
        match array.snapshot.get() {
            Some((known, index)) if known == block => Ok(index),
            _ => self.take_snapshot(array, block),
        }
    }

    fn take_snapshot(&mut self, array: &Array, block: u64) -> VmResult<u32> {
        self.spend(array.len() + 10)?;
        let (name, elements) = (array.name.clone(), array.elements.borrow().as_slice().into());
        self.score.snapshots.push(Snapshot::new(array.id, name, elements));
        array.snapshot.set(Some((block, self.score.snapshots.len() as u32 - 1)));
        Ok(self.score.snapshots.len() as u32 - 1)
    }

    /// Now that every note is known, so are the shared arrays.
    pub fn share_arrays(&mut self) {
        let index: FxHashMap<u64, u32> = self.shared.keys().copied().zip(0..).collect();
        self.score
            .snapshots
            .iter_mut()
            .for_each(|snapshot| snapshot.shared = index.get(&snapshot.array).copied());
        for array in self.shared.values() {
            self.score
                .before
                .shared
                .push(self.before.remove(&array.id).unwrap_or_else(|| array.elements.borrow().clone()));
        }
        let changes = self.changes.drain(..).filter_map(|(at, array, first, values)| {
            Some(Write { at, written: Written::Elements(*index.get(&array)?, first, values) })
        });
        self.score.writes.extend(changes);
        self.score.writes.sort_by_key(|write| write.at);
    }
}

//! A PLAY block while its list runs: what its notes keep, and when I-time writes take effect.

use std::collections::BTreeMap;
use std::ops::Range;
use std::rc::Rc;
use std::sync::Arc;

use muvm_sound::ChannelStream;
use muvm_source::{Diagnostic, Span};
use rustc_hash::FxHashMap;

use super::cache::Recording;
use super::value::Array;
use crate::array::{Budget, SharedArray, Snapshot};
use crate::score::{ArrayUse, Score, Write, Written};
use crate::template::VoiceTemplate;

/// Some elements of a global array, as the list left them.
struct Change {
    at: u64,
    array: u64,
    first: usize,
    values: Arc<[f64]>,
}

pub struct Block {
    pub score: Score,
    pub bits: Option<f64>,
    pub opened: FxHashMap<(usize, u64, Span), usize>,
    /// The file that each `SAMPLE` has played, by the number of its name, the channel's bits and the place.
    pub recordings: FxHashMap<(usize, u64, Span), Recording>,
    /// Each `SOUNDIN`'s file and place. Damage in a compressed file is known only once it has been played.
    pub streams: Vec<(ChannelStream, Span)>,
    pub text_numbers: FxHashMap<Arc<str>, usize>,
    /// How many notes it has had.
    pub calls: u32,
    /// The indexes of the score's arrays that nothing had written.
    pub unfilled: Vec<u32>,
    /// For each of the program's instruments, its index in the score.
    places: Vec<Option<u32>>,
    /// The same for each copy of an instrument with its banks written out.
    places_of_copies: FxHashMap<u32, u32>,
    /// The global arrays that a note writes at R-time, each with its R-time copy once a score has that.
    shared: BTreeMap<u64, (Rc<Array>, Option<Arc<SharedArray>>)>,
    /// Global arrays changed in the list: as they were before it, which have changes waiting, and the changes
    /// with their times. Which of them are shared is known only at FINISH.
    before: FxHashMap<u64, Arc<Snapshot>>,
    changed: Vec<Rc<Array>>,
    changes: Vec<Change>,
    /// Global `/` variables written since the last call. Only the last value of each is ever heard.
    pub globals: BTreeMap<u32, f64>,
    budget: Budget,
    /// The numbers that the score holds besides its arrays.
    pub spent: usize,
}

impl Drop for Block {
    fn drop(&mut self) {
        self.changed.iter().for_each(|array| array.changed.borrow_mut().clear());
    }
}

impl Block {
    pub fn new(score: Score, bits: Option<f64>, budget: Budget) -> Block {
        Block {
            score,
            bits,
            opened: FxHashMap::default(),
            recordings: FxHashMap::default(),
            streams: Vec::new(),
            text_numbers: FxHashMap::default(),
            calls: 0,
            unfilled: Vec::new(),
            places: Vec::new(),
            places_of_copies: FxHashMap::default(),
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
    pub fn spend(&mut self, numbers: usize) -> Result<(), Box<Diagnostic>> {
        self.budget.check(self.spent + numbers)?;
        self.spent += numbers;
        Ok(())
    }

    /// The index in the score of one of the program's instruments.
    #[inline]
    pub fn place_of(&mut self, instrument: u32, template: impl FnOnce() -> Arc<VoiceTemplate>) -> u32 {
        if self.places.len() <= instrument as usize {
            self.places.resize(instrument as usize + 1, None);
        }
        *self.places[instrument as usize].get_or_insert_with(|| {
            self.score.instruments.push(template());
            self.score.instruments.len() as u32 - 1
        })
    }

    /// The index in the score of a copy of an instrument, whose memory counts against the budget.
    pub fn place_of_copy(&mut self, template: &Arc<VoiceTemplate>) -> Result<u32, Box<Diagnostic>> {
        if let Some(place) = self.places_of_copies.get(&template.copy) {
            return Ok(*place);
        }
        self.spend(template.numbers()).map_err(|_| {
            Diagnostic::error("this PLAY block's banks have too many different numbers of turns")
                .help("round the loops' limits, so that more notes have the same ones, or use several blocks")
        })?;
        let place = self.score.instruments.len() as u32;
        self.score.instruments.push(template.clone());
        self.places_of_copies.insert(template.copy, place);
        Ok(place)
    }

    /// Makes notes share one copy of this array.
    pub fn share(&mut self, array: &Rc<Array>) {
        self.shared.entry(array.id).or_insert_with(|| (array.clone(), None));
    }

    /// In the order of [`Score::shared`].
    pub fn shared_arrays(&self) -> impl Iterator<Item = &Array> {
        self.shared.values().map(|(array, _)| &**array)
    }

    /// Must come before the change.
    pub fn note_change(&mut self, array: &Rc<Array>, stretch: Range<usize>) {
        let mut changed = array.changed.borrow_mut();
        if changed.is_empty() {
            if !matches!(self.shared.get(&array.id), Some((_, Some(_)))) {
                self.before.entry(array.id).or_insert_with(|| array.freeze());
            }
            self.changed.push(array.clone());
        }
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
    }

    pub fn has_writes(&self) -> bool {
        !self.globals.is_empty() || !self.changed.is_empty()
    }

    /// Everything written since the last call takes effect at this sample.
    pub fn time_writes(&mut self, at: u64) -> Result<(), Box<Diagnostic>> {
        while let Some((global, value)) = self.globals.pop_first() {
            self.spend(size_of::<Write>() / 4)?;
            self.score.writes.push(Write { at, written: Written::Global(global, value) });
        }
        while let Some(array) = self.changed.pop() {
            for stretch in array.changed.take() {
                self.spend(stretch.len() + 7)?;
                let (first, values) = (stretch.start, array.elements.borrow()[stretch].into());
                self.changes.push(Change { at, array: array.id, first, values });
            }
        }
        Ok(())
    }

    /// The index, in the score of this number, of the array's present contents.
    #[inline]
    pub fn snapshot(&mut self, array: &Array, score: u64) -> u32 {
        match array.snapshot.get() {
            Some((known, index)) if known == score => index,
            _ => {
                let index = self.score.arrays.len() as u32;
                self.score.arrays.push(ArrayUse { snapshot: array.freeze(), shared: None });
                array.snapshot.set(Some((score, index)));
                self.unfilled.extend((!array.is_filled.get()).then_some(index));
                index
            }
        }
    }

    /// Gives the notes and writes so far. Writes that no note has timed take effect at `at`.
    pub fn take_score(&mut self, at: u64) -> Result<Score, Box<Diagnostic>> {
        let timed = self.time_writes(at);
        let Score { rate, span, stream, .. } = self.score;
        let mut score = std::mem::replace(&mut self.score, Score { rate, span, stream, ..Score::default() });
        for (id, (array, copy)) in &mut self.shared {
            let first = || match self.before.get(id) {
                Some(before) => SharedArray::new(*id, &before.elements).into(),
                None => SharedArray::new(*id, &array.elements.borrow()).into(),
            };
            score.shared.push(copy.get_or_insert_with(first).clone());
        }
        let shared = |id: u64| self.shared.get(&id)?.1.clone();
        score.arrays.iter_mut().for_each(|array| array.shared = shared(array.snapshot.array));
        score.writes.extend(self.changes.drain(..).filter_map(|Change { at, array, first, values }| {
            Some(Write { at, written: Written::Elements(shared(array)?, first, values) })
        }));
        score.writes.sort_by_key(|write| write.at);
        score.sort();
        self.opened.clear();
        self.recordings.clear();
        self.text_numbers.clear();
        self.places.clear();
        self.places_of_copies.clear();
        self.before.clear();
        self.spent = 0;
        timed.map(|()| score)
    }
}

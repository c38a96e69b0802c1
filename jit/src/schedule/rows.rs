//! Gives a row to each value that passes from one loop to another, and reuses the rows.

use muvm_compiler::graph::{Action, Op};
use muvm_ugens::Reg;
use rustc_hash::FxHashMap;

use super::dependence::Dependences;
use super::loops::{Draft, Loop, Pack, Place, Task, Work};
use crate::steps::result;

pub struct RowAllocator<'a> {
    dependences: &'a Dependences<'a>,
    /// For each step, the last loop that reads its result.
    last_reads: FxHashMap<usize, usize>,
    /// For each step whose result has a place, that place and the latest loop to have the result at hand.
    places: FxHashMap<usize, (Place, usize)>,
    free: Vec<usize>,
    /// Rows that are free once the loop in hand has ended.
    expiring: Vec<usize>,
    pub rows: usize,
    /// The room that the packs' results take, in rows.
    pub buffers: usize,
}

impl<'a> RowAllocator<'a> {
    pub fn new(dependences: &'a Dependences<'a>) -> RowAllocator<'a> {
        let (last_reads, places, free, expiring) = Default::default();
        RowAllocator { dependences, last_reads, places, free, expiring, rows: 0, buffers: 0 }
    }

    pub fn allocate(&mut self, drafts: Vec<Draft>) -> Vec<Loop> {
        for (number, draft) in drafts.iter().enumerate() {
            let works = match draft {
                Draft::Vector(works) | Draft::Serial(works) => works.clone(),
                Draft::Packed(pack) => pack.steps.iter().flatten().copied().map(Work::Whole).collect(),
                Draft::Node(index) => vec![Work::Whole(*index)],
                Draft::Sine(_) => Vec::new(),
            };
            for work in works {
                self.last_reads.extend(self.operands(work).iter().map(|operand| (*operand, number)));
            }
        }
        let finish = |(number, draft): (usize, Draft)| {
            self.free.append(&mut self.expiring);
            match draft {
                Draft::Vector(works) => {
                    Loop::Vector(works.iter().map(|work| self.task(*work, number)).collect())
                }
                Draft::Serial(works) => {
                    Loop::Serial(works.iter().map(|work| self.task(*work, number)).collect())
                }
                Draft::Packed(pack) => Loop::Packed { places: self.places_for(&pack, number), pack },
                Draft::Node(step) => {
                    let (places, finished) = self.loads(Work::Whole(step), number);
                    self.expiring.extend(finished);
                    Loop::Node { step, places, row: self.new_row(step, number) }
                }
                Draft::Sine(index) => {
                    let &Action::Let(_, Op::Scan(scan, _)) = self.dependences.action(index) else {
                        unreachable!("a sine is a scan")
                    };
                    Loop::Sine { scan, row: self.new_row(index, number) }
                }
            }
        };
        drafts.into_iter().enumerate().map(finish).collect()
    }

    fn operands(&self, work: Work) -> &'a [usize] {
        if let Work::LookUp(..) = work { &[] } else { &self.dependences.operands[work.step()] }
    }

    fn reg(&self, index: usize) -> Reg {
        result(&self.dependences.graph.steps[index]).expect("a step that is read has a result")
    }

    fn is_read_after(&self, index: usize, number: usize) -> bool {
        self.last_reads.get(&index).is_some_and(|last| *last > number)
    }

    fn new_row(&mut self, index: usize, number: usize) -> usize {
        let row = self.free.pop().unwrap_or(self.rows);
        self.rows = self.rows.max(row + 1);
        self.places.insert(index, (Place::Row(row), number));
        row
    }

    /// The places that the work is the first in its loop to read, and the rows among them that no later loop reads.
    fn loads(&mut self, work: Work, number: usize) -> (Vec<(Reg, Place)>, Vec<usize>) {
        let (mut loads, mut finished) = (Vec::new(), Vec::new());
        for &operand in self.operands(work) {
            if let Some(&mut (place, ref mut latest)) = self.places.get_mut(&operand)
                && std::mem::replace(latest, number) != number
            {
                loads.push((self.reg(operand), place));
                if let (Place::Row(row), false) = (place, self.is_read_after(operand, number)) {
                    finished.push(row);
                }
            }
        }
        (loads, finished)
    }

    /// A row can be overwritten as soon as its last reader has loaded from it.
    fn task(&mut self, mut work: Work, number: usize) -> Task {
        let (loads, finished) = self.loads(work, number);
        self.free.extend(finished);
        if let Work::LookUp(index, row) = &mut work
            && let Some((Place::Row(prepared), _)) = self.places.remove(index)
        {
            *row = prepared;
            self.free.push(prepared);
        }
        let is_stored = self.is_read_after(work.step(), number) || matches!(work, Work::Prepare(_));
        Task { work, loads, store: is_stored.then(|| self.new_row(work.step(), number)) }
    }

    fn places_for(&mut self, pack: &Pack, number: usize) -> Vec<(Reg, Place)> {
        let mut places = Vec::new();
        for &index in pack.steps.iter().flatten() {
            let (loads, finished) = self.loads(Work::Whole(index), number);
            places.extend(loads);
            self.expiring.extend(finished);
        }
        let stride = pack.skews.len().next_multiple_of(8);
        for lanes in pack.steps.iter().filter(|lanes| self.dependences.is_output(pack, lanes)) {
            for (lane, (&index, &skew)) in lanes.iter().zip(&pack.skews).enumerate() {
                let place = Place::Interleaved { buffer: self.buffers, stride, lane, skew };
                self.places.insert(index, (place, number));
                places.push((self.reg(index), place));
            }
            self.buffers += stride;
        }
        places
    }
}

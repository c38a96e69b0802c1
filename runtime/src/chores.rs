//! Computes one block of independent strands, on as many threads as it is worth.

use std::ops::Range;

use muvm_jit::{Bus, KernelTable};
use muvm_vm::Stage;

use crate::board::{Job, Portion};
use crate::roles::Role;
use crate::strand::Strand;
use crate::sums::{Sum, Sums, leaves};
use crate::workers::Workers;

/// Sines start afresh at multiples of this. A stint that began elsewhere would first have to catch up.
const SINE_SPAN: usize = 2048;
/// Notes in lanes make a few large strands, which only short stints can share evenly.
const STINT_IN_LANES: usize = 1024;

pub struct Chores<'a> {
    block: Range<u64>,
    list: Vec<Chore<'a>>,
}

/// One block of one strand.
struct Chore<'a> {
    part: usize,
    role: &'a Role,
    leaf: Sum<'a>,
    /// Those of all its notes.
    samples: usize,
    done: usize,
    length: usize,
}

impl Job for Chore<'_> {
    fn left(&self) -> usize {
        self.samples * (self.length - self.done) / self.length
    }
}

impl<'a> Chores<'a> {
    pub fn new(block: Range<u64>) -> Chores<'a> {
        Chores { block, list: Vec::new() }
    }

    pub fn add(&mut self, part: usize, role: &'a Role, strands: &'a mut [Strand]) {
        let length = (self.block.end - self.block.start) as usize;
        self.list.extend(leaves(part, strands, Strand::has_notes).into_iter().map(|leaf| Chore {
            part,
            role,
            samples: leaf.strand.samples_in(&self.block),
            leaf,
            done: 0,
            length,
        }));
    }

    /// Leaves sums for [`crate::sums::complete`], and gives whether each passed the `check`, which is made while it is
    /// in the cache. `read` gives a part's view of a global. `meanwhile` is done by this thread while the others begin.
    pub fn run<'b>(
        self,
        (stage, repertoire): (&Stage, &KernelTable),
        workers: &Workers,
        read: impl Fn(usize, u32) -> &'b [f64] + Sync,
        check: impl Fn(&Strand) -> bool + Sync,
        meanwhile: impl FnOnce(),
    ) -> bool {
        let block = &self.block;
        let work = |(sums, has_failed): &mut (Sums<'a>, bool), mut chore: Chore<'a>, portion| {
            let Chore { part, role, done, length, .. } = chore;
            let strand = &mut *chore.leaf.strand;
            if done == 0 {
                sums.lend_buffers(strand);
                strand.begin(role, stage, repertoire, length);
            }
            chore.done = length.min(match portion {
                Portion::Rest => length,
                Portion::Stint if strand.is_in_lanes(repertoire) => done + STINT_IN_LANES,
                Portion::Stint => (done + length).div_ceil(2).next_multiple_of(SINE_SPAN),
            });
            let bus = |index: usize| Bus::Read(read(part, role.globals[index].0));
            strand.run(stage, repertoire, block.start, done..chore.done, bus);
            if chore.done < length {
                return Some(chore);
            }
            strand.end_voices(stage, block.end);
            *has_failed |= sums.add(chore.leaf).is_some_and(|whole| !check(whole));
            None
        };
        let passed =
            |(sums, has_failed): (Sums, bool)| !has_failed && sums.held.iter().all(|sum| check(sum.strand));
        workers.run(self.list, meanwhile, work, passed).into_iter().all(|passed| passed)
    }
}

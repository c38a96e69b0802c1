//! Computes one block of independent groups, on as many threads as it is worth.

use std::cell::RefCell;

use muvm_jit::{Bus, Scratch};
use muvm_vm::NoPrinter;

use super::sums::{Sum, Sums, leaves};
use super::work_queue::{Portion, Work};
use super::workers::Workers;
use crate::block::Block;
use crate::group::VoiceGroup;
use crate::pool::Wiring;

/// A chunk of voices that run a vector of samples at a time ends at a multiple of this.
const CHUNK: usize = 2048;
/// Voices in lanes make a few large groups, which only short chunks can share evenly.
const CHUNK_IN_LANES: usize = 1024;

thread_local! {
    static SCRATCH: RefCell<Scratch> = RefCell::default();
}

pub struct Jobs<'a> {
    block: &'a Block<'a>,
    list: Vec<Job<'a>>,
}

/// One block of one group.
struct Job<'a> {
    pool: usize,
    wiring: &'a Wiring,
    leaf: Sum<'a>,
    /// The samples of all its notes in the block.
    samples: usize,
    /// How many of the block's samples have been computed, and how many it has.
    done: usize,
    length: usize,
}

impl Work for Job<'_> {
    fn left(&self) -> usize {
        self.samples * (self.length - self.done) / self.length
    }
}

impl<'a> Jobs<'a> {
    pub fn new(block: &'a Block<'a>) -> Jobs<'a> {
        Jobs { block, list: Vec::new() }
    }

    pub fn add(&mut self, pool: usize, wiring: &'a Wiring, groups: &'a mut [VoiceGroup]) {
        let (block, length) = (self.block, self.block.length());
        let job = |leaf: Sum<'a>| Job {
            pool,
            wiring,
            samples: leaf.group.samples_in(block),
            leaf,
            done: 0,
            length,
        };
        self.list.extend(leaves(pool, groups).into_iter().map(job));
    }

    /// Leaves partial sums in the groups. Gives whether no voice failed and each sum passed the `check`, which is made
    /// while it is in the cache. `read` gives a pool's view of a bus. This thread does `meanwhile` while the others begin.
    pub fn run<'b>(
        self,
        workers: &Workers,
        read: impl Fn(usize, usize) -> &'b [f64] + Sync,
        check: impl Fn(&VoiceGroup) -> bool + Sync,
        meanwhile: impl FnOnce(),
    ) -> bool {
        let block = self.block;
        let work = |(sums, has_failed): &mut (Sums<'a>, bool), mut job: Job<'a>, portion| {
            let Job { pool, wiring, done, length, .. } = job;
            let (group, template) = (&mut *job.leaf.group, &*wiring.template);
            if done == 0 {
                sums.lend_buffers(group);
                group.begin(template, block);
            }
            job.done = length.min(match portion {
                Portion::Rest => length,
                Portion::Chunk if workers.is_eager() => (done + length).div_ceil(2),
                Portion::Chunk if group.is_in_lanes(block) => done + CHUNK_IN_LANES,
                Portion::Chunk => (done + length).div_ceil(2).next_multiple_of(CHUNK),
            });
            SCRATCH.with_borrow_mut(|scratch| {
                scratch.arena.reset();
                let bus = |global: usize| Bus::Read(read(pool, wiring.buses[global]));
                group.run(template, (block, scratch), done..job.done, bus, &mut NoPrinter);
            });
            if job.done < length {
                return Some(job);
            }
            group.end_voices(template, block.samples.end);
            *has_failed |= group.has_fault();
            *has_failed |= sums.add(job.leaf).is_some_and(|whole| !check(whole));
            None
        };
        let passed =
            |(sums, has_failed): (Sums, bool)| !has_failed && sums.held.iter().all(|sum| check(sum.group));
        workers.run(self.list, meanwhile, work, passed).into_iter().all(|passed| passed)
    }
}

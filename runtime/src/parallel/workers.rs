//! The threads that help the caller's own.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};
use std::time::{Duration, Instant};

use muvm_jit::KernelTable;
use rayon::{ThreadPool, ThreadPoolBuilder};

use super::cores;
use super::governor::ThreadGovernor;
use super::work_queue::{Portion, Work, WorkQueue};
use crate::compiler::BackgroundCompiler;
use crate::heap;

/// Compiling a specialised graph needs far less than this.
const STACK_BYTES: usize = 16 << 20;
/// Waking another thread costs about as much as this many samples of a simple note.
const WORTH_SHARING: usize = 30_000;
/// Moving a shorter job's buffers to another core can take as long as the job.
const WORTH_CHUNKS: Duration = Duration::from_micros(70);
/// Waking a core that sleeps can take as long as a block's work, so a thread stays awake for this long.
const SPIN_TIME: Duration = Duration::from_micros(300);
/// An eager pool shares this many blocks in a row.
const EAGER_RUN: usize = 8;

pub struct Workers {
    threads: usize,
    /// Started at first need, so that a short piece never waits for threads.
    pool: OnceLock<Option<ThreadPool>>,
    compiler: OnceLock<Option<BackgroundCompiler>>,
    /// How often work has been shared out.
    rounds: Arc<AtomicUsize>,
    /// Whether all have been needed since [`Workers::has_had_one_spare`] was last asked.
    were_all_busy: AtomicBool,
    governor: Mutex<ThreadGovernor>,
    /// For tests: counts the jobs that helpers have taken, and makes sure that they get some however small the work.
    eager_jobs: Option<Arc<AtomicUsize>>,
    /// How many blocks an eager pool has been asked about.
    asked: AtomicUsize,
}

fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

fn spin_until(is_over: impl Fn() -> bool) {
    let start = Instant::now();
    // Yielding would give another program a whole time slice, and a spin hint can do the same in a virtual machine.
    while !is_over() && start.elapsed() < SPIN_TIME {}
}

impl Workers {
    /// `threads` counts the caller's.
    pub fn new(threads: usize) -> Workers {
        Workers {
            threads: threads.max(1),
            pool: OnceLock::new(),
            compiler: OnceLock::new(),
            rounds: Arc::default(),
            were_all_busy: false.into(),
            governor: Mutex::default(),
            eager_jobs: None,
            asked: 0.into(),
        }
    }

    /// For tests: shares out even the smallest blocks, and counts in `helped` the jobs that helpers take.
    pub fn eager(threads: usize, helped: Arc<AtomicUsize>) -> Workers {
        Workers { eager_jobs: Some(helped), ..Workers::new(threads) }
    }

    pub(super) fn is_eager(&self) -> bool {
        self.eager_jobs.is_some()
    }

    /// Whether a block with at most so many samples of notes may be worth sharing.
    #[inline]
    pub(crate) fn may_share(&self, samples: usize) -> bool {
        // An eager pool shares ever shorter runs of blocks, since each block waits for a helper to wake.
        let is_in_run = |asked: usize| asked < 2 * EAGER_RUN || asked - (1 << asked.ilog2()) < EAGER_RUN;
        self.threads > 1
            && (samples >= WORTH_SHARING || self.is_eager() && is_in_run(self.asked.fetch_add(1, Relaxed)))
    }

    /// Starts on the kernels that a score will need, if there is a core to spare and more than one of them. The render
    /// compiles each as it first needs it, so this works from the other end.
    pub(crate) fn compile_ahead(&self, kernels: &KernelTable) {
        let codes: Vec<_> = kernels.uses().filter(|(code, _)| self.threads > 1 && code.is_new()).collect();
        if (codes.len() > 1 || codes.iter().any(|(code, notes)| code.has_several_kernels(*notes)))
            && let Some(compiler) = self.compiler.get_or_init(BackgroundCompiler::start)
        {
            codes.into_iter().rev().for_each(|(code, notes)| compiler.prepare(code, Some(notes)));
        }
    }

    pub fn has_had_one_spare(&self) -> bool {
        !self.were_all_busy.swap(false, Relaxed) && self.threads > 1
    }

    /// Does all the jobs, and gives what `close` makes of each thread's state. The caller's thread does `first`, and then joins in.
    /// The threads start far apart in the list. `work` gives back a job that it has not finished.
    pub(crate) fn run<J: Work + Send, T: Default, R: Send>(
        &self,
        jobs: Vec<J>,
        first: impl FnOnce(),
        work: impl Fn(&mut T, J, Portion) -> Option<J> + Sync,
        close: impl Fn(T) -> R + Sync,
    ) -> Vec<R> {
        let (count, samples) = (jobs.len(), jobs.iter().map(J::left).sum());
        let wanted =
            if samples >= WORTH_SHARING || self.is_eager() { (self.threads - 1).min(count) } else { 0 };
        let helpers =
            if wanted > 0 && (self.is_eager() || locked(&self.governor).shares()) { wanted } else { 0 };
        self.were_all_busy.fetch_or(wanted + 1 == self.threads, Relaxed);
        let job_time = locked(&self.governor).time_for(samples * (helpers + 1) / count.max(1));
        let queue =
            WorkQueue::new(jobs, if job_time > WORTH_CHUNKS || self.is_eager() { helpers + 1 } else { 1 });
        let (queue, results) = (Mutex::new(queue), Mutex::new(Vec::new()));
        let exchange = |place: usize, unfinished: Option<J>| {
            let mut queue = locked(&queue);
            unfinished.into_iter().for_each(|job| queue.put_back(place, job));
            queue.take(place)
        };
        let taken_by_helpers = AtomicUsize::new(0);
        let work_from = |mut place: usize, is_helper: bool| {
            let (mut state, mut unfinished) = (T::default(), None);
            while let Some((found, job, portion)) = exchange(place, unfinished) {
                if is_helper && self.is_eager() {
                    taken_by_helpers.fetch_add(1, Relaxed);
                }
                (place, unfinished) = (found, work(&mut state, job, portion));
            }
            let closed = close(state);
            locked(&results).push(closed);
        };
        let (start, mut worked) = (Instant::now(), Duration::ZERO);
        self.share(
            helpers,
            |helper| work_from(helper * (count - 1) / helpers, true),
            || {
                first();
                let has_helpers = helpers > 0 && self.pool.get().is_some_and(Option::is_some);
                while self.is_eager() && has_helpers && taken_by_helpers.load(Relaxed) == 0 {
                    std::thread::sleep(Duration::from_micros(20));
                }
                work_from(0, false);
                worked = start.elapsed();
            },
        );
        if let Some(helped) = &self.eager_jobs {
            helped.fetch_add(taken_by_helpers.into_inner(), Relaxed);
        } else if wanted > 0 {
            let taken = start.elapsed();
            locked(&self.governor).record(samples, taken, taken - worked, wanted);
        }
        results.into_inner().unwrap_or_else(PoisonError::into_inner)
    }

    /// Helpers are numbered from 1. If no thread can be had, only `own` runs.
    fn share(&self, helpers: usize, help: impl Fn(usize) + Sync, own: impl FnOnce()) {
        let start =
            || ThreadPoolBuilder::new().num_threads(self.threads - 1).stack_size(STACK_BYTES).build().ok();
        let Some(pool) = (helpers > 0).then(|| self.pool.get_or_init(start).as_ref()).flatten() else {
            return own();
        };
        let (round, busy) = (self.rounds.fetch_add(1, Relaxed) + 1, AtomicUsize::new(helpers));
        let own_core = cores::current();
        let help = &|helper: usize| {
            cores::leave(own_core);
            if round == 1 {
                heap::widen();
            }
            help(helper);
            let rounds = self.rounds.clone();
            if !self.is_eager() {
                pool.spawn(move || spin_until(|| rounds.load(Relaxed) != round));
            }
            busy.fetch_sub(1, Relaxed);
        };
        pool.in_place_scope(|scope| {
            (1..=helpers).for_each(|helper| scope.spawn(move |_| help(helper)));
            own();
            spin_until(|| busy.load(Relaxed) == 0);
        });
    }
}

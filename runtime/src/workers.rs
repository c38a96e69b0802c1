//! The threads that help the caller's own.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};
use std::time::{Duration, Instant};

use muvm_vm::FlushDenormals;
use rayon::{ThreadPool, ThreadPoolBuilder};

use crate::board::{Board, Job, Portion};
use crate::pacer::Pacer;
use crate::{cores, heap};

/// Compiling a tuned graph needs far less than this.
const STACK_BYTES: usize = 16 << 20;
/// Waking another thread costs about as much as this many samples of a simple note.
const WORTH_SHARING: usize = 30_000;
/// Moving a shorter job's buffers to another core can take as long as the job.
const WORTH_STINTS: Duration = Duration::from_micros(70);
/// Waking a core that sleeps can take as long as a block's work, so a thread stays awake for this long.
const WAKEFUL: Duration = Duration::from_micros(300);

pub struct Workers {
    threads: usize,
    /// Started at first need, so that a short piece never waits for threads.
    pool: OnceLock<Option<ThreadPool>>,
    /// How often work has been shared out.
    rounds: Arc<AtomicUsize>,
    /// Whether all have been needed since [`Workers::has_had_one_spare`] was last asked.
    were_all_busy: AtomicBool,
    pacer: Mutex<Pacer>,
}

fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

fn stay_awake_until(is_over: impl Fn() -> bool) {
    let start = Instant::now();
    // Yielding would give another program a whole time slice, and a spin hint can do the same in a virtual machine.
    while !is_over() && start.elapsed() < WAKEFUL {}
}

impl Workers {
    /// `threads` counts the caller's.
    pub fn new(threads: usize) -> Workers {
        Workers {
            threads: threads.max(1),
            pool: OnceLock::new(),
            rounds: Arc::default(),
            were_all_busy: false.into(),
            pacer: Mutex::default(),
        }
    }

    pub(crate) fn are_several(&self) -> bool {
        self.threads > 1
    }

    pub fn has_had_one_spare(&self) -> bool {
        !self.were_all_busy.swap(false, Relaxed) && self.are_several()
    }

    /// Does all the jobs, and gives what `close` makes of each thread's tally. The caller's thread does `first`, and then joins in.
    /// The threads start far apart in the list. `work` gives back a job that it has not finished.
    pub(crate) fn run<J: Job + Send, T: Default, R: Send>(
        &self,
        jobs: Vec<J>,
        first: impl FnOnce(),
        work: impl Fn(&mut T, J, Portion) -> Option<J> + Sync,
        close: impl Fn(T) -> R + Sync,
    ) -> Vec<R> {
        let (count, samples) = (jobs.len(), jobs.iter().map(J::left).sum());
        let wanted = if samples >= WORTH_SHARING { (self.threads - 1).min(count) } else { 0 };
        let helpers = if wanted > 0 && locked(&self.pacer).shares() { wanted } else { 0 };
        self.were_all_busy.fetch_or(wanted + 1 == self.threads, Relaxed);
        let job_time = locked(&self.pacer).time_for(samples * (helpers + 1) / count.max(1));
        let board = Board::new(jobs, if job_time > WORTH_STINTS { helpers + 1 } else { 1 });
        let (board, tallies) = (Mutex::new(board), Mutex::new(Vec::new()));
        let exchange = |place: usize, unfinished: Option<J>| {
            let mut board = locked(&board);
            unfinished.into_iter().for_each(|job| board.put_back(place, job));
            board.take(place)
        };
        let work_from = |mut place: usize| {
            let (mut tally, mut unfinished, _flush) = (T::default(), None, FlushDenormals::begin());
            while let Some((found, job, portion)) = exchange(place, unfinished) {
                (place, unfinished) = (found, work(&mut tally, job, portion));
            }
            let closed = close(tally);
            locked(&tallies).push(closed);
        };
        let (start, mut worked) = (Instant::now(), Duration::ZERO);
        self.share(
            helpers,
            |helper| work_from(helper * (count - 1) / helpers),
            || {
                first();
                work_from(0);
                worked = start.elapsed();
            },
        );
        if wanted > 0 {
            let taken = start.elapsed();
            locked(&self.pacer).record(samples, taken, taken - worked, wanted);
        }
        tallies.into_inner().unwrap_or_else(PoisonError::into_inner)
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
            pool.spawn(move || stay_awake_until(|| rounds.load(Relaxed) != round));
            busy.fetch_sub(1, Relaxed);
        };
        pool.in_place_scope(|scope| {
            (1..=helpers).for_each(|helper| scope.spawn(move |_| help(helper)));
            own();
            stay_awake_until(|| busy.load(Relaxed) == 0);
        });
    }
}

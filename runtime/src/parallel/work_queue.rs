//! Hands out a block's jobs, so that the threads finish together.
//!
//! Most jobs are done whole. The last few are done a chunk at a time, the longest first, until there is one for
//! each thread, with about as much left of each.

pub trait Work {
    /// The work that remains, in samples of notes.
    fn left(&self) -> usize;
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Portion {
    Rest,
    Chunk,
}

pub struct WorkQueue<J> {
    jobs: Vec<Option<J>>,
    waiting: usize,
    threads: usize,
}

impl<J: Work> WorkQueue<J> {
    pub fn new(jobs: Vec<J>, threads: usize) -> WorkQueue<J> {
        WorkQueue { waiting: jobs.len(), jobs: jobs.into_iter().map(Some).collect(), threads }
    }

    /// Gives a job with its place. It prefers one near `place`, since neighbours are added together.
    pub fn take(&mut self, place: usize) -> Option<(usize, J, Portion)> {
        let is_ending = (2..=self.threads + usize::from(self.threads > 1)).contains(&self.waiting);
        let outwards =
            (0..self.jobs.len()).flat_map(|distance| [place + distance, place.wrapping_sub(distance)]);
        let mut offers = outwards.filter_map(|place| Some((place, self.jobs.get(place)?.as_ref()?)));
        let (place, _) = if is_ending {
            offers.min_by_key(|(_, job)| std::cmp::Reverse(job.left()))
        } else {
            offers.next()
        }?;
        self.waiting -= 1;
        Some((place, self.jobs[place].take()?, if is_ending { Portion::Chunk } else { Portion::Rest }))
    }

    pub fn put_back(&mut self, place: usize, job: J) {
        (self.jobs[place], self.waiting) = (Some(job), self.waiting + 1);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    impl Work for usize {
        fn left(&self) -> usize {
            *self
        }
    }

    /// When the last thread finishes, if each is free from some time, and a chunk takes 1.
    fn finish(jobs: &[usize], free_from: &[usize]) -> usize {
        let mut queue = WorkQueue::new(jobs.to_vec(), free_from.len());
        let mut threads: Vec<(usize, usize, usize)> = free_from.iter().map(|time| (*time, 0, 0)).collect();
        let mut end = 0;
        while let Some((time, place, left)) = threads.pop() {
            end = time;
            if left > 0 {
                queue.put_back(place, left);
            }
            threads.extend(queue.take(place).map(|(place, job, portion)| {
                let done = if portion == Portion::Chunk { 1 } else { job };
                (time + done, place, job - done)
            }));
            threads.sort_by(|a, b| b.cmp(a));
        }
        end
    }

    #[test]
    fn the_work_is_shared_evenly() {
        assert_eq!(finish(&[8, 8], &[4, 0]), (16 + 4) / 2);
        assert_eq!(finish(&[8, 8, 8], &[0]), 24);
        assert_eq!(finish(&[4, 4, 8, 8, 8, 8], &[2, 0]), (40 + 2) / 2);
    }
}

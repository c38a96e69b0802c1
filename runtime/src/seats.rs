//! A note takes the lowest seat that is free when it starts, which keeps the strands full.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, VecDeque};

#[derive(Default)]
pub struct Seats {
    /// The end of each note, and its seat. Notes mostly end in the order of their starts, and then need no heap.
    in_order: VecDeque<(u64, u32)>,
    others: BinaryHeap<Reverse<(u64, u32)>>,
    free: BinaryHeap<Reverse<u32>>,
}

impl Seats {
    pub fn take(&mut self, start: u64, end: u64) -> usize {
        while let Some((_, seat)) = self.in_order.pop_front_if(|(end, _)| *end <= start) {
            self.free.push(Reverse(seat));
        }
        while let Some(&Reverse((_, seat))) = self.others.peek().filter(|taken| taken.0.0 <= start) {
            self.others.pop();
            self.free.push(Reverse(seat));
        }
        let seat = self.free.pop().map_or((self.in_order.len() + self.others.len()) as u32, |free| free.0);
        if self.in_order.back().is_none_or(|(latest, _)| *latest <= end) {
            self.in_order.push_back((end, seat));
        } else {
            self.others.push(Reverse((end, seat)));
        }
        seat as usize
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_note_takes_the_lowest_free_seat() {
        let mut seats = Seats::default();
        let notes = [(0, 9), (1, 4), (2, 10), (3, 5), (4, 20), (9, 11), (9, 12), (9, 13), (30, 31)];
        assert_eq!(notes.map(|(start, end)| seats.take(start, end)), [0, 1, 2, 3, 1, 0, 3, 4, 0]);
    }
}

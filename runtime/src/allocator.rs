//! Chooses the group of each independent voice in a file render.
//!
//! A note takes the lowest slot that is free when it starts, which keeps the groups full. That depends only on the
//! score, so every run deals the notes alike.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, VecDeque};

use muvm_jit::{Form, VoiceCode};
use muvm_vm::Note;

/// For one code: enough for many cores, without a buffer for every few of a thousand notes.
const MOST_GROUPS: usize = 32;

#[derive(Default)]
pub struct VoiceAllocator {
    /// For each code, by its id: its slots, and the groups that they fall into.
    codes: Vec<(u64, Slots, Vec<usize>)>,
    groups: usize,
}

impl VoiceAllocator {
    /// Gives the note's group, which may be one more than there have been.
    #[inline]
    pub fn allocate(&mut self, note: &Note, code: &VoiceCode) -> usize {
        let index = self.codes.iter().position(|(id, ..)| *id == code.id).unwrap_or_else(|| {
            self.codes.push((code.id, Slots::default(), Vec::new()));
            self.codes.len() - 1
        });
        let (_, slots, groups) = &mut self.codes[index];
        let row = match (slots.take(note.start, note.end), code.specialization.form()) {
            // Idle lanes cost a split little, so its notes are dealt evenly between two groups.
            (slot @ 0..8, _) if code.specialization.is_split() => slot / 4,
            (slot, _) if code.specialization.is_split() => slot / 16 * 2 + slot % 2,
            (slot, Form::Lanes(lanes)) => slot / lanes,
            // Smaller groups at first let a few notes use several cores.
            (slot @ 0..16, _) => slot / 4,
            (slot, _) => slot / 8 + 2,
        } % MOST_GROUPS;
        if row == groups.len() {
            groups.push(self.groups);
            self.groups += 1;
        }
        groups[row]
    }
}

#[derive(Default)]
struct Slots {
    /// The end of each note, and its slot. Notes mostly end in the order of their starts, and then need no heap.
    in_order: VecDeque<(u64, u32)>,
    others: BinaryHeap<Reverse<(u64, u32)>>,
    free: BinaryHeap<Reverse<u32>>,
}

impl Slots {
    fn take(&mut self, start: u64, end: u64) -> usize {
        while let Some((_, slot)) = self.in_order.pop_front_if(|(end, _)| *end <= start) {
            self.free.push(Reverse(slot));
        }
        while let Some(&Reverse((_, slot))) = self.others.peek().filter(|taken| taken.0.0 <= start) {
            self.others.pop();
            self.free.push(Reverse(slot));
        }
        let slot = self.free.pop().map_or((self.in_order.len() + self.others.len()) as u32, |free| free.0);
        if self.in_order.back().is_none_or(|(latest, _)| *latest <= end) {
            self.in_order.push_back((end, slot));
        } else {
            self.others.push(Reverse((end, slot)));
        }
        slot as usize
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_note_takes_the_lowest_free_slot() {
        let mut slots = Slots::default();
        let notes = [(0, 9), (1, 4), (2, 10), (3, 5), (4, 20), (9, 11), (9, 12), (9, 13), (30, 31)];
        assert_eq!(notes.map(|(start, end)| slots.take(start, end)), [0, 1, 2, 3, 1, 0, 3, 4, 0]);
    }
}

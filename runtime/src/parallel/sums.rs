//! Adds up a pool's groups as a binary tree over their numbers. The tree alone fixes the order of the sum, so
//! each thread can add the neighbours that it has computed while they are still in its cache.

use crate::group::VoiceGroup;

/// The height of the gap between one pool and the next, which is never closed.
const APART: u32 = u32::MAX;

/// The sum of some neighbouring groups, held in the first.
pub struct Sum<'a> {
    pub group: &'a mut VoiceGroup,
    /// The gaps before and after it.
    gaps: [Gap; 2],
}

#[derive(Clone, Copy, PartialEq)]
struct Gap {
    pool: usize,
    next_group: usize,
    /// The level of the tree at which the groups on its two sides meet.
    height: u32,
}

/// One sum for each of a pool's groups that has notes.
pub fn leaves(pool: usize, groups: &mut [VoiceGroup]) -> Vec<Sum<'_>> {
    let mut leaves: Vec<Sum> = Vec::new();
    for (number, group) in groups.iter_mut().enumerate().filter(|(_, group)| group.note_count() > 0) {
        let mut gaps = [number, usize::MAX].map(|next_group| Gap { pool, next_group, height: APART });
        if let Some(Sum { gaps: [first, between], .. }) = leaves.last_mut() {
            gaps[0].height = (first.next_group ^ number).ilog2();
            *between = gaps[0];
        }
        leaves.push(Sum { group, gaps });
    }
    leaves
}

/// The sums that one thread holds.
#[derive(Default)]
pub struct Sums<'a> {
    pub held: Vec<Sum<'a>>,
    /// Groups that have been added to others.
    spent: Vec<&'a mut VoiceGroup>,
}

impl<'a> Sums<'a> {
    /// Gives a group that is about to run the buffers that were used last, since those are in the cache.
    pub fn lend_buffers(&mut self, group: &mut VoiceGroup) {
        self.spent.pop().into_iter().for_each(|spent| std::mem::swap(&mut spent.sends, &mut group.sends));
    }

    /// Gives the group with the whole pool's sum, if this completes it.
    pub fn add(&mut self, mut sum: Sum<'a>) -> Option<&'a VoiceGroup> {
        let are_siblings = |left: &Sum, right: &Sum| {
            left.gaps[1] == right.gaps[0]
                && left.gaps[1].height < left.gaps[0].height.min(right.gaps[1].height)
        };
        while let Some(index) =
            self.held.iter().position(|other| are_siblings(other, &sum) || are_siblings(&sum, other))
        {
            let other = self.held.swap_remove(index);
            let (mut left, right) = if are_siblings(&other, &sum) { (other, sum) } else { (sum, other) };
            left.group.absorb(right.group);
            left.gaps[1] = right.gaps[1];
            self.spent.push(right.group);
            sum = left;
        }
        if sum.gaps.iter().all(|gap| gap.height == APART) {
            return Some(sum.group);
        }
        self.held.push(sum);
        None
    }
}

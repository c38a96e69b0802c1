//! Adds up a part's strands as a binary tree over their numbers. The tree alone fixes the order of the sum, so
//! each thread can add the neighbours that it has computed while they are still in its cache.

use crate::strand::Strand;

/// The height of the gap between one part and the next, which is never closed.
const APART: u32 = u32::MAX;

/// The sum of some neighbouring strands, held in the first.
pub struct Sum<'a> {
    pub strand: &'a mut Strand,
    /// The gaps before and after it.
    gaps: [Gap; 2],
}

#[derive(Clone, Copy, PartialEq)]
struct Gap {
    part: usize,
    next_strand: usize,
    /// The level of the tree at which the strands on its two sides meet.
    height: u32,
}

/// One sum for each of a part's strands that counts.
pub fn leaves(part: usize, strands: &mut [Strand], counts: fn(&Strand) -> bool) -> Vec<Sum<'_>> {
    let mut leaves: Vec<Sum> = Vec::new();
    for (number, strand) in strands.iter_mut().enumerate().filter(|(_, strand)| counts(strand)) {
        let mut gaps = [number, usize::MAX].map(|next_strand| Gap { part, next_strand, height: APART });
        if let Some(Sum { gaps: [first, between], .. }) = leaves.last_mut() {
            gaps[0].height = (first.next_strand ^ number).ilog2();
            *between = gaps[0];
        }
        leaves.push(Sum { strand, gaps });
    }
    leaves
}

/// Adds up the sums that different threads have left in a part's strands. Each is a whole branch of the tree.
pub fn complete(strands: &mut [Strand]) {
    let mut sums = Sums::default();
    leaves(0, strands, |strand| strand.is_used).into_iter().for_each(|sum| _ = sums.add(sum));
}

/// The sums that one thread holds.
#[derive(Default)]
pub struct Sums<'a> {
    pub held: Vec<Sum<'a>>,
    /// Strands that have been added to others.
    spent: Vec<&'a mut Strand>,
}

impl<'a> Sums<'a> {
    /// Gives a strand that is about to run the buffers that were used last, since those are in the cache.
    pub fn lend_buffers(&mut self, strand: &mut Strand) {
        self.spent.pop().into_iter().for_each(|spent| std::mem::swap(&mut spent.sends, &mut strand.sends));
    }

    /// Gives the strand with the whole part's sum, if this completes it.
    pub fn add(&mut self, mut sum: Sum<'a>) -> Option<&'a Strand> {
        let are_siblings = |left: &Sum, right: &Sum| {
            left.gaps[1] == right.gaps[0]
                && left.gaps[1].height < left.gaps[0].height.min(right.gaps[1].height)
        };
        while let Some(index) =
            self.held.iter().position(|other| are_siblings(other, &sum) || are_siblings(&sum, other))
        {
            let other = self.held.swap_remove(index);
            let (mut left, right) = if are_siblings(&other, &sum) { (other, sum) } else { (sum, other) };
            left.strand.absorb(right.strand);
            left.gaps[1] = right.gaps[1];
            self.spent.push(right.strand);
            sum = left;
        }
        if sum.gaps.iter().all(|gap| gap.height == APART) {
            return Some(sum.strand);
        }
        self.held.push(sum);
        None
    }
}

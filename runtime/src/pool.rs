//! The sounding voices of one instrument.
//!
//! A file render deals independent voices into several groups, each summed in its own buffers. The groups' sums are
//! added as a binary tree over their numbers, so neither threads nor block size change the order of any sum.

use std::cell::Cell;
use std::sync::Arc;

use bumpalo::Bump;
use muvm_jit::VoiceCode;
use muvm_vm::{Coupling, Dependencies, Voice, VoiceTemplate};

use crate::allocator::VoiceAllocator;
use crate::buffer::{Buffer, cells};
use crate::group::VoiceGroup;

/// How an instrument is connected to the rest of a mixer.
pub struct Wiring {
    pub template: Arc<VoiceTemplate>,
    pub dependencies: Dependencies,
    /// The index of the bus of each of its globals.
    pub buses: Vec<usize>,
    /// The indexes of its globals, in the order of their buses.
    by_bus: Vec<usize>,
    /// Otherwise its voices run in the order of their calls, in one group.
    pub is_independent: bool,
    /// These two are as in [`Dependencies`], and are kept because every block asks.
    pub is_source: bool,
    pub is_direct: bool,
}

impl Wiring {
    /// The bus of each of its globals, for writing. The work does not grow with the number of other buses.
    pub fn cells<'a>(&self, buses: &'a mut [Buffer], arena: &'a Bump) -> &'a [&'a [Cell<f64>]] {
        let own = arena.alloc_slice_fill_copy(self.buses.len(), &[][..]);
        let buses = chosen(buses, self.by_bus.iter().map(|global| self.buses[*global]));
        self.by_bus.iter().zip(buses).for_each(|(global, bus)| own[*global] = cells(bus));
        own
    }
}

/// The items at these indexes, which must rise.
pub fn chosen<T>(items: &mut [T], indexes: impl Iterator<Item = usize>) -> impl Iterator<Item = &mut T> {
    let (mut items, mut passed) = (items.iter_mut(), 0);
    indexes.filter_map(move |index| items.nth(index - std::mem::replace(&mut passed, index + 1)))
}

/// Where a `COSCIL` last stopped, and the end and the call of the note that left it there.
#[derive(Clone, Copy, Default)]
pub struct Carried {
    pub elements: f64,
    left_by: (u64, u32),
}

pub struct VoicePool {
    pub wiring: Arc<Wiring>,
    pub groups: Vec<VoiceGroup>,
    pub allocator: VoiceAllocator,
    /// The end of the notes that have started.
    pub busy_until: u64,
    /// For each scan, if the instrument has a `COSCIL`.
    pub carried: Vec<Carried>,
    /// The sends of groups that have been added to others, which are still in the cache.
    spare_sends: Vec<Vec<Buffer>>,
}

impl VoicePool {
    /// Only native code can run independent voices out of order.
    pub fn new(
        (template, dependencies): &(Arc<VoiceTemplate>, Dependencies),
        buses: Vec<usize>,
        is_native: bool,
        group: VoiceGroup,
    ) -> VoicePool {
        let carried =
            vec![Carried::default(); usize::from(dependencies.carries) * template.graph().scans.len()];
        let mut by_bus: Vec<usize> = (0..buses.len()).collect();
        by_bus.sort_by_key(|global| buses[*global]);
        let wiring = Arc::new(Wiring {
            by_bus,
            template: template.clone(),
            dependencies: dependencies.clone(),
            buses,
            is_independent: is_native && dependencies.coupling() < Coupling::Mutual,
            is_source: is_native && dependencies.is_source(),
            is_direct: dependencies.is_direct(),
        });
        let (allocator, spare_sends) = Default::default();
        VoicePool { wiring, groups: vec![group], allocator, busy_until: 0, carried, spare_sends }
    }

    /// Takes the voices of an earlier pool of the same instrument, and leaves it this one's empty group.
    pub fn take_over(&mut self, earlier: &mut VoicePool) {
        std::mem::swap(self, earlier);
        std::mem::swap(&mut self.wiring, &mut earlier.wiring);
        if let ([first, others @ ..], false) = (&mut self.groups[..], self.wiring.is_independent) {
            others.iter_mut().for_each(|other| first.voices.append(&mut other.voices));
            first.voices.sort_unstable_by_key(|voice| voice.note().call);
            first.has_fades = true;
        }
    }

    /// Independent voices of the same code are kept together, so that they can run side by side.
    pub fn insert(&mut self, group: usize, voice: Box<Voice>) {
        let is_independent = self.wiring.is_independent;
        let key = |voice: &Voice| match VoiceCode::of(voice) {
            Some(code) if is_independent => code.id,
            _ => voice.note().call.into(),
        };
        let (voices, own) = (&mut self.groups[group].voices, key(&voice));
        voices.insert(voices.partition_point(|other| key(other) <= own), voice);
    }

    pub fn note_count(&self) -> usize {
        self.groups.iter().map(VoiceGroup::note_count).sum()
    }

    /// With those that have ended in this block.
    pub fn voices(&self) -> impl Iterator<Item = &Voice> {
        self.groups.iter().flat_map(|group| group.ended.iter().chain(&group.voices)).map(|voice| &**voice)
    }

    pub fn voices_mut(&mut self) -> impl Iterator<Item = &mut Voice> {
        let voices = self.groups.iter_mut().flat_map(|group| group.ended.iter_mut().chain(&mut group.voices));
        voices.map(|voice| &mut **voice)
    }

    /// Must follow anything that ends a voice before its time.
    pub fn update_busy_until(&mut self) {
        let voices = self.groups.iter().flat_map(|group| &group.voices);
        self.busy_until = voices.map(|voice| voice.note().end).max().unwrap_or(0);
    }

    /// Keeps where the `COSCIL`s of the voices that have just ended stopped, and gives whether there were any.
    pub fn carry_over(&mut self) -> bool {
        for voice in self.groups.iter().flat_map(|group| &group.ended) {
            let left_by = (voice.note().end, voice.note().call);
            for (scan, elements) in voice.carried_scans() {
                if left_by >= self.carried[scan].left_by {
                    self.carried[scan] = Carried { elements, left_by };
                }
            }
        }
        self.groups.iter().any(|group| !group.ended.is_empty())
    }

    /// Passes on what one pool carries to those of the same instrument, whose banks have other numbers of turns.
    pub fn share_carried(pools: &mut [VoicePool], from: usize) {
        for to in 0..pools.len() {
            if let Ok([from, to]) = pools.get_disjoint_mut([from, to])
                && from.wiring.template.number == to.wiring.template.number
            {
                let pairs = from.carried.iter().zip(&mut to.carried);
                pairs.filter(|(new, old)| new.left_by > old.left_by).for_each(|(new, old)| *old = *new);
            }
        }
    }

    /// Computes each group that has notes, and adds up their sends as it goes.
    #[inline]
    pub fn run_groups(&mut self, mut run: impl FnMut(&Wiring, &mut VoiceGroup)) {
        let wiring = &*self.wiring;
        let mut leaf = |group: &mut VoiceGroup, spare: &mut Vec<Vec<Buffer>>| {
            if group.note_count() > 0 {
                if group.sends.is_empty() {
                    group.sends = spare.pop().unwrap_or_default();
                }
                run(wiring, group);
            }
        };
        sum_tree(&mut self.groups, &mut self.spare_sends, true, &mut leaf);
    }

    /// Gives the spare buffers back to groups, before those go to other threads.
    pub fn return_spare_sends(&mut self) {
        let groups = self.groups.iter_mut().filter(|group| group.sends.is_empty());
        groups.zip(self.spare_sends.drain(..)).for_each(|(group, sends)| group.sends = sends);
    }

    /// Adds up the sums that other threads have left in the groups. Each is a whole branch of the tree.
    pub fn sum_groups(&mut self) {
        sum_tree(&mut self.groups, &mut self.spare_sends, false, &mut |_, _| {});
    }
}

/// Gives the index of the group that is left with the sum. `lends` puts the other groups' buffers in `spare`.
fn sum_tree(
    groups: &mut [VoiceGroup],
    spare: &mut Vec<Vec<Buffer>>,
    lends: bool,
    leaf: &mut impl FnMut(&mut VoiceGroup, &mut Vec<Vec<Buffer>>),
) -> Option<usize> {
    if let [group] = groups {
        leaf(group, spare);
        return group.is_used.then_some(0);
    }
    let (left, right) = groups.split_at_mut(groups.len().next_power_of_two() / 2);
    match (sum_tree(left, spare, lends, leaf), sum_tree(right, spare, lends, leaf)) {
        (Some(first), Some(second)) => {
            left[first].absorb(&mut right[second]);
            spare.extend(lends.then(|| std::mem::take(&mut right[second].sends)));
            Some(first)
        }
        (first, second) => first.or(second.map(|second| left.len() + second)),
    }
}

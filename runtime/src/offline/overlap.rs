//! Lets the other threads compute a block's sources while this one finishes the block before.
//!
//! A source only adds to globals, so its sound follows from the score alone. While its groups are with the other
//! threads, its pool has placeholders for them, which hold the last block's sums and take the next block's notes.

use muvm_source::Diagnostic;

use super::output::Listener;
use super::state::{RenderState, Sharing, Step};
use crate::block::VoiceFactory;
use crate::group::VoiceGroup;
use crate::level;
use crate::parallel::{Jobs, Workers};
use crate::pool::VoicePool;

/// Sums this far below the wildest sound cannot be to blame for one, so their voices need not be kept for a replay.
const HARMLESS: f64 = 1e-6;

#[derive(Default)]
pub struct Overlap {
    /// A block of which only the sources have been computed. The plan stays the same until it is finished.
    unfinished: Option<Step>,
    /// For each pool: the placeholders, or else the groups whose places they hold.
    others: Vec<Vec<VoiceGroup>>,
}

impl Overlap {
    /// Computes a block that is delivered, and may leave all but its sources for later. The next ends by `next_end`.
    pub fn run(
        &mut self,
        (state, factory): (&mut RenderState, &VoiceFactory),
        workers: &Workers,
        (step, next_end): (&Step, u64),
        listener: &mut dyn Listener,
    ) -> Result<(), Diagnostic> {
        let (unfinished, limit, end) =
            (self.unfinished.take(), state.processor.limit.clone(), step.samples.end);
        let pools = &mut state.processor.mixer.pools;
        pools.iter_mut().for_each(VoicePool::return_spare_sends);
        self.exchange(pools);
        let (wirings, block) =
            (Vec::from_iter(pools.iter().map(|pool| pool.wiring.clone())), step.block(factory, &limit));
        let mut jobs = Jobs::new(&block);
        self.others.iter_mut().enumerate().for_each(|(pool, groups)| jobs.add(pool, &wirings[pool], groups));
        let harmless = HARMLESS * level::wildest(state.processor.full_scale);
        let mut earlier = Ok(());
        let meanwhile = || {
            earlier = unfinished
                .map_or(Ok(()), |step| state.compute(factory, &step, Sharing::Done, listener))
                .and_then(|()| state.output.deliver_if_full(listener));
            state.sequencer.start_sources(factory, &mut state.processor, end..next_end);
        };
        let is_clean =
            jobs.run(workers, |_, _| &[], |group| level::peak(&group.sends) <= harmless, meanwhile);
        let pools = &mut state.processor.mixer.pools;
        self.exchange(pools);
        self.pair(pools, |group, placeholder| group.waiting.append(&mut placeholder.waiting));
        earlier?;

        if !is_clean
            || state.messages.has_new_warning(pools)
            || !state.sequencer.only_sources_change(factory, &state.processor, end, next_end)
        {
            return state.compute(factory, step, Sharing::Done, listener);
        }
        self.pair(&mut state.processor.mixer.pools, |group, placeholder| {
            placeholder.is_used = std::mem::take(&mut group.is_used);
            if placeholder.is_used {
                std::mem::swap(&mut group.sends, &mut placeholder.sends);
            }
        });
        self.unfinished = Some(step.clone());
        Ok(())
    }

    /// Finishes the block that was left, if one was.
    #[inline]
    pub fn catch_up(
        &mut self,
        (state, factory): (&mut RenderState, &VoiceFactory),
        listener: &mut dyn Listener,
    ) -> Result<(), Diagnostic> {
        let Some(step) = self.unfinished.take() else { return Ok(()) };
        self.exchange(&mut state.processor.mixer.pools);
        let result = state.compute(factory, &step, Sharing::Done, listener);
        self.exchange(&mut state.processor.mixer.pools);
        result
    }

    /// Swaps each source's groups with their placeholders.
    fn exchange(&mut self, pools: &mut [VoicePool]) {
        self.others.resize_with(pools.len(), Vec::new);
        for (pool, others) in pools.iter_mut().zip(&mut self.others).filter(|(pool, _)| pool.wiring.is_source)
        {
            others.resize_with(pool.groups.len(), VoiceGroup::default);
            std::mem::swap(&mut pool.groups, others);
        }
    }

    fn pair(&mut self, pools: &mut [VoicePool], work: impl Fn(&mut VoiceGroup, &mut VoiceGroup)) {
        for (pool, placeholders) in pools.iter_mut().zip(&mut self.others) {
            pool.groups
                .iter_mut()
                .zip(placeholders)
                .for_each(|(group, placeholder)| work(group, placeholder));
        }
    }
}

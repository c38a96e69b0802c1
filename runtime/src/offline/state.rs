//! All that a block of a file render changes, and how a block is computed, checked and passed on.

use std::ops::Range;

use muvm_source::Diagnostic;
use muvm_vm::{LoopLimit, Moment, Printed, Printer};

use super::output::{Listener, OutputBuffer};
use super::report::{Messages, first_fault};
use super::{blame, sequencer::Sequencer};
use crate::block::{Block, VoiceFactory};
use crate::buffer::Buffer;
use crate::level;
use crate::mixer::Driver;
use crate::parallel::{Jobs, Workers};
use crate::plan::{Plan, Vertex};
use crate::pool::VoicePool;
use crate::processor::Processor;

pub struct RenderState {
    pub processor: Processor,
    pub sequencer: Sequencer,
    pub output: OutputBuffer,
    pub messages: Messages,
    /// The largest sample so far, in the piece's units, whether it was delivered or not.
    pub peak: f64,
}

/// A block, as a file render sees it.
#[derive(Clone)]
pub struct Step {
    pub samples: Range<u64>,
    /// The latest sample, up to its start, at which the voices keep their state.
    pub remembered: u64,
    pub is_delivered: bool,
}

impl Step {
    pub fn block<'a>(&self, factory: &'a VoiceFactory, limit: &'a LoopLimit) -> Block<'a> {
        let remembers = self.remembered == self.samples.start;
        Block { samples: self.samples.clone(), limit, factory: Some(factory), remembers }
    }
}

/// Who computes the independent groups of a block.
#[derive(Clone, Copy)]
pub enum Sharing<'a> {
    ThisThread,
    Threads(&'a Workers),
    /// The groups were computed during the block before.
    Done,
}

struct OfflineDriver<'a> {
    sharing: Sharing<'a>,
    listener: &'a mut dyn Listener,
    output: &'a mut OutputBuffer,
    messages: &'a mut Messages,
    full_scale: f64,
    /// The first failure to read the input or deliver the sound.
    failure: Option<Diagnostic>,
}

impl OfflineDriver<'_> {
    fn deliver(&mut self) {
        if let Err(failure) = self.output.deliver_if_full(self.listener) {
            self.failure.get_or_insert(failure);
        }
    }
}

impl Printer for OfflineDriver<'_> {
    fn print(&mut self, moment: Moment, item: Printed) {
        self.messages.print(moment, item, self.listener);
    }
}

impl Driver for OfflineDriver<'_> {
    fn input(&mut self, channel: usize, block: &Block, samples: &mut [f64]) {
        if let Err(failure) = self.listener.input(channel, block.samples.start, samples) {
            self.failure.get_or_insert(failure);
        }
        samples.iter_mut().for_each(|sample| *sample *= self.full_scale);
    }

    #[inline]
    fn share(
        &mut self,
        (plan, vertices): (&Plan, &[Vertex]),
        (pools, buses): (&mut [VoicePool], &[Buffer]),
        block: &Block,
    ) -> bool {
        let Sharing::Threads(workers) = self.sharing else { return matches!(self.sharing, Sharing::Done) };
        let (mut jobs, mut is_chosen) = (Jobs::new(block), vec![false; pools.len()]);
        vertices.iter().for_each(|vertex| is_chosen[vertex.pool] = true);
        for (index, pool) in pools.iter_mut().enumerate().filter(|(index, _)| is_chosen[*index]) {
            pool.return_spare_sends();
            jobs.add(index, &pool.wiring, &mut pool.groups);
        }
        jobs.run(workers, |pool, bus| &buses[bus][plan.lead(bus, pool)..], |_| true, || self.deliver());
        true
    }
}

impl RenderState {
    /// Computes the rest of a block whose notes have been started, and passes on what it has to tell.
    #[inline]
    pub fn compute(
        &mut self,
        factory: &VoiceFactory,
        step: &Step,
        sharing: Sharing,
        listener: &mut dyn Listener,
    ) -> Result<(), Diagnostic> {
        let RenderState { processor: Processor { mixer, limit, full_scale, .. }, output, messages, .. } =
            self;
        let (block, full_scale) = (step.block(factory, limit), *full_scale);
        let mut driver = OfflineDriver { sharing, listener, output, messages, full_scale, failure: None };
        mixer.compute(&block, &mut driver);
        driver.deliver();
        driver.failure.map_or(Ok(()), Err)?;

        let (peak, wildest) =
            (output.measure(&mixer.buses[..mixer.channels], full_scale), level::wildest(full_scale));
        let mut fault = first_fault(&mixer.pools);
        messages.warn(&mixer.pools, block.remembers || fault.is_some() || peak > wildest, listener);
        if peak > wildest {
            let wild = blame::wild_sound(mixer, factory, (step.remembered, step.samples.start), wildest);
            fault = fault.into_iter().chain(wild).min_by_key(|(moment, _)| *moment);
        }
        messages.flush_prints(fault.as_ref().map(|(moment, _)| *moment), listener);
        if let Some((_, error)) = fault {
            return output.deliver(listener).and(Err(error));
        }
        self.peak = self.peak.max(peak);
        if step.is_delivered {
            output.append(&mixer.buses[..mixer.channels], step.samples.start, peak, full_scale);
            if mixer.stem_channels > 0 {
                let buses = &mixer.buses[mixer.channels..][..mixer.stem_channels];
                output.deliver_stems(buses, mixer.channels, full_scale, listener)?;
            }
        }
        Ok(())
    }
}

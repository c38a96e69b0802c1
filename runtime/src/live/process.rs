//! The audio side of a live performance. Nothing here allocates, frees, locks, compiles, reads a file or prints.

use std::collections::binary_heap::PeekMut;
use std::sync::atomic::Ordering::{Relaxed, Release};

use muvm_vm::{Moment, Printed, Printer};

use super::recovery::recover;
use crate::block::Block;
use crate::buffer::interleave;
use crate::event::{AudioPort, Event, Late, Notice, Timed};
use crate::level;
use crate::mixer::Driver;
use crate::processor::Processor;

struct LiveDriver<'a> {
    port: &'a mut AudioPort,
    /// The input from the block's first frame on.
    input: &'a [f64],
    full_scale: f64,
}

impl AudioPort {
    fn notify(&mut self, notice: Notice) {
        // A text that is dropped here is not freed, since its voice still has it.
        if self.notices.push(notice).is_err() {
            self.counters.dropped_notices.fetch_add(1, Relaxed);
        }
    }

    fn give_back(&mut self, event: Event) {
        assert!(self.spent.push(event).is_ok(), "the scheduler keeps room for every event that it sends");
    }
}

impl Printer for LiveDriver<'_> {
    fn print(&mut self, _: Moment, item: Printed) {
        self.port.notify(Notice::Printed(item));
    }
}

impl Driver for LiveDriver<'_> {
    fn input(&mut self, channel: usize, _: &Block, samples: &mut [f64]) {
        let (inputs, input) = (self.port.inputs, if channel < self.port.inputs { self.input } else { &[] });
        for (frame, sample) in samples.iter_mut().enumerate() {
            let given = input.get(frame * inputs + channel).filter(|given| given.is_finite());
            *sample = given.map_or(0.0, |given| given * self.full_scale);
        }
    }
}

impl Processor {
    pub fn channels(&self) -> usize {
        self.mixer.channels
    }

    pub fn inputs(&self) -> usize {
        self.port.as_ref().map_or(0, |port| port.inputs)
    }

    /// Whether anything waits for the control side to collect it.
    pub fn has_news(&self) -> bool {
        self.port.as_ref().is_some_and(|AudioPort { spent, notices, .. }| {
            spent.slots() < spent.buffer().capacity() || notices.slots() < notices.buffer().capacity()
        })
    }

    pub fn position(&self) -> u64 {
        self.position
    }

    /// Fills `output` with interleaved frames, with full scale as 1. Where `input` is too short, it is silent.
    pub fn process(&mut self, input: &[f64], output: &mut [f64]) {
        let Some(mut port) = self.port.take() else { return };
        while let Ok(event) = port.events.pop() {
            port.pending.push(event);
        }
        let (first, channels) = (self.position, self.mixer.channels);
        let last = first + (output.len() / channels) as u64;
        loop {
            let (now, done) = (self.position, (self.position - first) as usize);
            let end = self.begin_block(&mut port, last);
            if end == now {
                break;
            }
            let input = input.get(done * port.inputs..).unwrap_or_default();
            let block = Block { samples: now..end, limit: &self.limit, factory: None, remembers: false };
            self.mixer
                .compute(&block, &mut LiveDriver { port: &mut port, input, full_scale: self.full_scale });
            recover(&mut self.mixer, &block, level::wildest(self.full_scale));
            let frames = &mut output[done * channels..][..block.length() * channels];
            interleave(&self.mixer.buses[..channels], self.full_scale.recip(), frames);
            self.end_block(end);
            self.return_ended(&mut port);
        }
        output[(last - first) as usize * channels..].fill(0.0);
        port.counters.position.store(self.position, Release);
        self.port = Some(port);
    }

    /// Applies the events that are due, and gives the end of the next block, which is at most `last`.
    fn begin_block(&mut self, port: &mut AudioPort, last: u64) -> u64 {
        let now = self.position;
        while let Some(event) = port.pending.peek_mut().filter(|event| event.sample <= now).map(PeekMut::pop)
        {
            self.apply_timed(port, event);
        }
        let mut end = self.latest_end(now, last.min(now + port.block as u64));
        while let Some(Timed { sample, item, .. }) = port.pending.peek().filter(|event| event.sample < end) {
            let pool = if let Event::Start(voice) = item {
                self.mixer.pool_index(voice.template().order())
            } else {
                None
            };
            if pool.is_none_or(|pool| self.must_start_block(pool)) {
                end = *sample;
            } else if let Some(event) = port.pending.pop() {
                self.apply_timed(port, event);
            }
        }
        self.update_plan();
        end
    }

    fn apply_timed(&mut self, port: &mut AudioPort, Timed { sample, request, mut item, .. }: Timed<Event>) {
        if sample < self.position && !matches!(item, Event::Swap(_)) {
            port.notify(Notice::Late(Late { request, intended: sample, actual: self.position }));
        }
        if let Event::Start(voice) = &mut item {
            voice.postpone(sample);
        }
        self.apply(item).into_iter().for_each(|spent| port.give_back(spent));
    }

    fn return_ended(&mut self, port: &mut AudioPort) {
        for pool in self.mixer.pools.iter_mut().filter(|pool| !pool.groups[0].ended.is_empty()) {
            pool.groups[0].ended.drain(..).for_each(|voice| port.give_back(Event::Start(voice)));
            pool.update_busy_until();
        }
    }
}

//! Hands a score's notes and writes to the processor as their times come, and decides where each block ends.

use std::collections::BTreeMap;

use muvm_compiler::graph::CONTROLS;
use muvm_compiler::predefined::OUTPUTS;
use muvm_source::Diagnostic;
use muvm_vm::limits::MAX_NUMBERS;
use muvm_vm::{Note, SavedVoice, Written};

use crate::block::VoiceFactory;
use crate::group::{FINISH_INTERVAL, VoiceGroup};
use crate::pool::VoicePool;
use crate::processor::Processor;

/// The steps of graphs in one block: about a tenth of a second's work, so that a render can be stopped promptly.
const MOST_NATIVE_STEPS: u64 = 1 << 28;
const MOST_INTERPRETED_STEPS: u64 = 1 << 24;

/// It has its cache lines to itself, since it changes while other threads read its neighbours.
#[derive(Default)]
#[repr(align(128))]
pub struct Sequencer {
    /// For each of the score's instruments, the index of its pool.
    pool_of: Vec<usize>,
    next_note: usize,
    next_write: usize,
    /// A note that ends by this sample, and leaves nothing behind, is not computed.
    skip_until: u64,
    /// The numbers that the voices hold.
    size: usize,
    /// How many notes sound in the coming block.
    pub note_count: usize,
}

impl Sequencer {
    /// Goes on with a new score, for whose instruments the processor has pools.
    pub fn begin_score(&mut self, factory: &VoiceFactory, processor: &mut Processor, skip_until: u64) {
        let (score, mixer) = (&factory.score, &processor.mixer);
        self.pool_of =
            score.instruments.iter().filter_map(|template| mixer.pool_index(template.order())).collect();
        // An instrument that reads an output can carry any note's sound forward.
        let mut globals = mixer.pools.iter().flat_map(|pool| &pool.wiring.dependencies.globals);
        let reads_outputs = globals.any(|(global, access)| (*global as usize) < OUTPUTS && access.reads);
        (self.next_note, self.next_write, self.skip_until) =
            (0, 0, if reads_outputs { 0 } else { skip_until });
        for write in &score.writes {
            if let Written::Control { channel, .. } = write.written {
                processor
                    .controls
                    .resize(processor.controls.len().max(channel as usize + 1), [0.0; CONTROLS]);
            }
        }
    }

    pub fn is_silent(&self) -> bool {
        self.size == 0
    }

    fn pool<'a>(&self, processor: &'a Processor, note: &Note) -> &'a VoicePool {
        &processor.mixer.pools[self.pool_of[note.instrument as usize]]
    }

    #[inline]
    fn skips(&self, processor: &Processor, note: &Note) -> bool {
        note.end <= self.skip_until && self.pool(processor, note).wiring.dependencies.only_sounds()
    }

    /// The start of the next note that is to be computed.
    pub fn next_start(&self, factory: &VoiceFactory, processor: &Processor) -> u64 {
        let note = factory.score.notes[self.next_note..].iter().find(|note| !self.skips(processor, note));
        note.map_or(u64::MAX, |note| note.start)
    }

    #[inline]
    fn next_write_at(&self, factory: &VoiceFactory) -> u64 {
        factory.score.writes.get(self.next_write).map_or(u64::MAX, |write| write.at)
    }

    #[inline]
    pub fn apply_writes(&mut self, factory: &VoiceFactory, processor: &mut Processor, now: u64) {
        while let Some(write) = factory.score.writes.get(self.next_write).filter(|write| write.at <= now) {
            processor.write(&write.written);
            self.next_write += 1;
        }
    }

    /// Starts the notes of a block that begins now, and gives its end, which is at most `end`.
    #[inline]
    pub fn begin_block(
        &mut self,
        factory: &VoiceFactory,
        processor: &mut Processor,
        end: u64,
    ) -> Result<u64, Diagnostic> {
        let (score, now) = (&factory.score, processor.position);
        self.apply_writes(factory, processor, now);
        while let Some(note) = score.notes.get(self.next_note).filter(|note| note.start <= now) {
            if self.size + score.size_of(note) > MAX_NUMBERS {
                let fault = format!(
                    "the notes that sound at {} s would hold over {MAX_NUMBERS} numbers",
                    score.time(now)
                );
                return Err(Diagnostic::error(fault)
                    .at(note.span)
                    .help("use shorter delays, or fewer notes at once"));
            }
            self.start(factory, processor);
        }
        let (mut notes, mut steps) = (0, 1);
        for pool in &processor.mixer.pools {
            let count = pool.note_count();
            (notes, steps) = (notes + count, steps + (count * pool.wiring.template.steps) as u64);
        }
        let most = if factory.kernels.is_some() { MOST_NATIVE_STEPS } else { MOST_INTERPRETED_STEPS };
        let end = if steps.saturating_mul(end - now) > most { now + (most / steps).max(1) } else { end };
        let first = self.next_note;
        let end = self
            .start_later(factory, processor, now..end, |processor, pool| !processor.must_start_block(pool));
        self.note_count = notes + self.next_note - first;
        processor.update_plan();
        Ok(end)
    }

    /// Starts the notes within a block for as long as they are `allowed`, and gives where the block must end.
    #[inline]
    fn start_later(
        &mut self,
        factory: &VoiceFactory,
        processor: &mut Processor,
        block: std::ops::Range<u64>,
        allowed: impl Fn(&Processor, usize) -> bool,
    ) -> u64 {
        let (score, end) =
            (&factory.score, processor.latest_end(block.start, block.end.min(self.next_write_at(factory))));
        let mut steps_left =
            if factory.kernels.is_some() { MOST_NATIVE_STEPS } else { MOST_INTERPRETED_STEPS };
        while let Some(note) = score.notes.get(self.next_note).filter(|note| note.start < end) {
            let pool = self.pool_of[note.instrument as usize];
            if steps_left == 0 || !allowed(processor, pool) || self.size + score.size_of(note) > MAX_NUMBERS {
                return note.start;
            }
            let steps = score.instruments[note.instrument as usize].steps as u64;
            steps_left = steps_left.saturating_sub(steps * (note.end.min(end) - note.start));
            self.start(factory, processor);
        }
        end
    }

    /// Does the first of the next block's work early, for as long as its notes are those of sources.
    pub fn start_sources(
        &mut self,
        factory: &VoiceFactory,
        processor: &mut Processor,
        block: std::ops::Range<u64>,
    ) {
        self.start_later(factory, processor, block, |processor, pool| {
            processor.mixer.pools[pool].wiring.is_source
        });
    }

    /// Whether a block can end now, and one up to `end` begin, with no effect on anything but sources.
    pub fn only_sources_change(
        &self,
        factory: &VoiceFactory,
        processor: &Processor,
        now: u64,
        end: u64,
    ) -> bool {
        let notes = &factory.score.notes;
        let goes_on = |pool: &VoicePool| {
            let mut waiting = pool.groups.iter().flat_map(|group| &group.waiting);
            pool.voices().all(|voice| voice.note().end > now)
                && waiting.all(|note| notes[*note as usize].end > now)
                && !(pool.wiring.dependencies.can_finish && now.is_multiple_of(FINISH_INTERVAL))
        };
        let mut coming = notes[self.next_note..].iter().take_while(|note| note.start < end);
        now < end.min(self.next_write_at(factory))
            && processor.mixer.pools.iter().filter(|pool| !pool.wiring.is_source).all(goes_on)
            && coming.all(|note| self.pool(processor, note).wiring.is_source)
    }

    #[inline]
    fn start(&mut self, factory: &VoiceFactory, processor: &mut Processor) {
        let index = self.next_note;
        let sounds = !self.skips(processor, &factory.score.notes[index]);
        let (pool, group) = self.allocate_next(factory, processor, sounds);
        let VoicePool { wiring, groups, .. } = &mut processor.mixer.pools[pool];
        let dependencies = &wiring.dependencies;
        if sounds && wiring.is_independent && !dependencies.carries && !dependencies.follows_controls {
            // The thread that computes the group makes the voice, which is then in its cache.
            groups[group].waiting.push(index as u32);
        } else if sounds {
            let voice = factory.start(index, groups[group].spent.pop());
            processor.start(pool, group, voice);
        }
    }

    /// Gives the next note's pool and group. Even a note that is skipped takes its slot, so that the others get theirs.
    #[inline]
    fn allocate_next(
        &mut self,
        factory: &VoiceFactory,
        processor: &mut Processor,
        sounds: bool,
    ) -> (usize, usize) {
        let (index, note) = (self.next_note, &factory.score.notes[self.next_note]);
        self.next_note += 1;
        self.size += if sounds { factory.score.size_of(note) } else { 0 };
        let number = self.pool_of[note.instrument as usize];
        let pool = &mut processor.mixer.pools[number];
        pool.busy_until = pool.busy_until.max(note.end);
        let kernels = factory.kernels.as_ref().filter(|_| pool.wiring.is_independent);
        let group = kernels.map_or(0, |kernels| pool.allocator.allocate(note, kernels.code(index)));
        if group == pool.groups.len() {
            pool.groups.push(VoiceGroup::default());
        }
        (number, group)
    }

    /// Keeps the voices that have ended for the next notes.
    #[inline]
    pub fn recycle(&mut self, processor: &mut Processor) {
        let groups = processor.mixer.pools.iter_mut().flat_map(|pool| &mut pool.groups);
        self.size -= groups.map(VoiceGroup::recycle).sum::<usize>();
    }

    /// Passes everything before the processor's position, and takes from `saved` the voices, by their calls, that still
    /// sound then. Gives false if one does not fit its note.
    pub fn restore(
        &mut self,
        factory: &VoiceFactory,
        processor: &mut Processor,
        saved: &mut BTreeMap<u32, SavedVoice>,
    ) -> bool {
        let (score, now) = (&factory.score, processor.position);
        // The saved state has the effect of every other kind of write.
        self.next_write = score.writes.partition_point(|write| write.at < now);
        let controls = score.writes[..self.next_write]
            .iter()
            .filter(|write| matches!(write.written, Written::Control { .. }));
        controls.for_each(|write| processor.write(&write.written));
        while let Some(note) = score.notes.get(self.next_note).filter(|note| note.start < now) {
            let (index, saved) = (self.next_note, saved.remove(&note.call));
            let (pool, group) = self.allocate_next(factory, processor, saved.is_some());
            let Some(saved) = saved else { continue };
            let (mut voice, pool) = (factory.start(index, None), &mut processor.mixer.pools[pool]);
            if !voice.restore(&saved) || voice.note().end <= now {
                return false;
            }
            pool.groups[group].has_fades |= voice.is_fading();
            pool.insert(group, voice);
        }
        processor
            .mixer
            .pools
            .iter_mut()
            .filter(|pool| pool.wiring.is_direct)
            .for_each(VoicePool::update_busy_until);
        true
    }
}

//! Some voices of one instrument, which one thread starts, computes, sums and ends, so that they stay in its cache.

use std::ops::Range;

use muvm_jit::{Bus, Call, Form, Scratch, VoiceCode};
use muvm_vm::{Printer, Voice, VoiceTemplate};

use crate::block::{Block, VoiceFactory};
use crate::buffer::{Buffer, cells};

/// Voices that have ended themselves are freed only at multiples of this sample. Freeing one changes the order in which
/// the others are summed, so that must not depend on where blocks end.
pub const FINISH_INTERVAL: u64 = 4096;
/// Voices with more numbers than this, on average, are not kept for the next note.
const LARGEST_REUSED: usize = 4096;
/// Short notes get voices this many at a time, few enough to stay in the cache.
const STARTED_TOGETHER: usize = 8;

/// They are boxed because they move from list to list at every note.
pub type Voices = Vec<Box<Voice>>;

#[derive(Default)]
pub struct VoiceGroup {
    pub voices: Voices,
    /// Those that have ended in this block.
    pub ended: Voices,
    /// One for each of the instrument's globals; empty unless the global is only added to.
    pub sends: Vec<Buffer>,
    /// Whether `sends` hold anything for this block.
    pub is_used: bool,
    /// Whether any of the voices may be fading out.
    pub has_fades: bool,
    /// Like `sends`, for one fading voice at a time.
    fade_sends: Vec<Buffer>,
    /// In a file render: the notes, all of one code, that have no voice yet.
    pub waiting: Vec<u32>,
    /// The notes that have begun and ended in this block, and whose voices have gone on to other notes.
    passed: Vec<u32>,
    /// The numbers that the voices of the `ended` and `passed` notes held.
    freed_size: usize,
    /// Voices for the next notes to reuse.
    pub spent: Voices,
    batch: Voices,
}

fn clear_sends(sends: &mut Vec<Buffer>, template: &VoiceTemplate, length: usize) {
    let globals = &template.dependencies.globals;
    sends.resize_with(globals.len(), Buffer::default);
    for (send, (_, access)) in sends.iter_mut().zip(globals) {
        send.reset(if access.is_send() { length } else { 0 }, 0.0);
    }
}

/// A call that adds to `sends`, and gets every other global from `others`.
#[inline]
fn call<'a, 'b: 'a>(
    template: &'a VoiceTemplate,
    (block, scratch): (&'a Block, &'a Scratch),
    sends: &'a mut [Buffer],
    others: &impl Fn(usize) -> Bus<'b>,
) -> Call<'a> {
    let mut sends = sends.iter_mut();
    Call::new(template, block.samples.start, block.limit, scratch, |index| match sends.next() {
        Some(send) if !send.is_empty() => Bus::Write(cells(send)),
        _ => others(index),
    })
}

impl VoiceGroup {
    /// With room for so many voices and samples, so that running it allocates nothing.
    pub fn with_capacity(template: &VoiceTemplate, voices: usize, samples: usize) -> VoiceGroup {
        let (voices, ended) = (Vec::with_capacity(voices), Vec::with_capacity(voices));
        let mut group = VoiceGroup { voices, ended, ..VoiceGroup::default() };
        clear_sends(&mut group.sends, template, samples);
        clear_sends(&mut group.fade_sends, template, samples);
        group
    }

    #[inline]
    pub fn note_count(&self) -> usize {
        self.voices.len() + self.waiting.len()
    }

    pub fn is_in_lanes(&self, block: &Block) -> bool {
        let waiting = || Some(&**block.factory?.kernels.as_ref()?.code(*self.waiting.first()? as usize));
        let code = self.voices.first().map_or_else(waiting, |voice| VoiceCode::of(voice));
        code.is_some_and(|code| matches!(code.specialization.form(), Form::Lanes(_)))
    }

    /// The samples of all its notes in a block.
    pub fn samples_in(&self, block: &Block) -> usize {
        let notes = block.factory.map_or(&[][..], |factory| &factory.score.notes);
        let all = self
            .waiting
            .iter()
            .map(|note| &notes[*note as usize])
            .chain(self.voices.iter().map(|v| v.note()));
        all.map(|note| block.place(note.end) - block.place(note.start)).sum()
    }

    pub fn has_fault(&self) -> bool {
        self.ended.iter().any(|voice| voice.fault().is_some())
    }

    /// Makes the voices ready for a block. Unless `is_deferring`, the waiting notes get theirs now.
    #[inline]
    pub fn ready_voices(&mut self, block: &Block, is_deferring: bool) {
        if block.remembers {
            self.voices.iter_mut().for_each(|voice| voice.remember());
        }
        if let Some(factory) = block.factory.filter(|_| !is_deferring) {
            for note in self.waiting.drain(..) {
                let mut voice = factory.start(note as usize, self.spent.pop());
                voice.clear_lines();
                self.voices.push(voice);
            }
        }
    }

    #[inline]
    pub fn clear_sends(&mut self, template: &VoiceTemplate, length: usize) {
        self.is_used = true;
        clear_sends(&mut self.sends, template, length);
    }

    #[inline]
    pub fn begin(&mut self, template: &VoiceTemplate, block: &Block) {
        // If nothing is asked of a voice after its end, each can be made when its turn comes.
        let is_deferring = self.waiting.is_empty()
            || template.dependencies.is_source() && !template.can_warn() && !self.is_in_lanes(block);
        self.ready_voices(block, is_deferring);
        self.clear_sends(template, block.length());
    }

    /// Computes some samples of the block. `others` gives each global that is not only added to, by its index.
    #[inline]
    pub fn run<'b>(
        &mut self,
        template: &VoiceTemplate,
        means @ (block, _): (&Block, &Scratch),
        samples: Range<usize>,
        others: impl Fn(usize) -> Bus<'b>,
        printer: &mut dyn Printer,
    ) {
        if self.has_fades {
            self.run_with_fades(template, means, samples.clone(), &others, printer);
        } else {
            call(template, means, &mut self.sends, &others).run(&mut self.voices, samples.clone(), printer);
        }
        if let Some(factory) = block.factory.filter(|_| !self.waiting.is_empty()) {
            let mut sends = std::mem::take(&mut self.sends);
            let end = block.samples.start + samples.end as u64;
            self.run_waiting(factory, &mut call(template, means, &mut sends, &others), samples, end, printer);
            self.sends = sends;
        }
    }

    #[cold]
    fn run_with_fades<'b>(
        &mut self,
        template: &VoiceTemplate,
        means @ (block, _): (&Block, &Scratch),
        samples: Range<usize>,
        others: &impl Fn(usize) -> Bus<'b>,
        printer: &mut dyn Printer,
    ) {
        for voices in self.voices.chunk_by_mut(|one, other| !one.is_fading() && !other.is_fading()) {
            if !voices[0].is_fading() {
                call(template, means, &mut self.sends, others).run(voices, samples.clone(), printer);
                continue;
            }
            clear_sends(&mut self.fade_sends, template, block.length());
            call(template, means, &mut self.fade_sends, others).run(voices, samples.clone(), printer);
            for (sums, terms) in self.sends.iter_mut().zip(&self.fade_sends) {
                for ((sum, term), sample) in sums.iter_mut().zip(&**terms).zip(block.samples.clone()) {
                    *sum += term * voices[0].gain(sample);
                }
            }
        }
    }

    /// A short note hands its voice on while that is still in the cache. `end` is the sample after `samples`.
    fn run_waiting(
        &mut self,
        factory: &VoiceFactory,
        call: &mut Call,
        samples: Range<usize>,
        end: u64,
        printer: &mut dyn Printer,
    ) {
        let score = &factory.score;
        let due = self.waiting.partition_point(|note| score.notes[*note as usize].start < end);
        score.prefetch(&self.waiting[..due]);
        for notes in self.waiting[..due].chunks(STARTED_TOGETHER) {
            for note in notes {
                let mut voice = factory.start(*note as usize, self.spent.pop());
                voice.clear_lines();
                self.batch.push(voice);
            }
            call.run(&mut self.batch, samples.clone(), printer);
            for (voice, note) in self.batch.drain(..).zip(notes) {
                if voice.note().end > end || voice.fault().is_some() {
                    self.voices.push(voice);
                } else {
                    self.freed_size += score.size_of(voice.note());
                    self.passed.push(*note);
                    self.spent.push(voice);
                }
            }
        }
        self.waiting.drain(..due);
    }

    /// Adds another group's sends to these.
    #[inline]
    pub fn absorb(&mut self, other: &mut VoiceGroup) {
        self.sends.iter_mut().zip(&mut other.sends).for_each(|(sums, terms)| terms.empty_into(sums));
        other.is_used = false;
    }

    /// Moves the voices that are over by `now` to `ended`.
    #[inline]
    pub fn end_voices(&mut self, template: &VoiceTemplate, now: u64) {
        let looks = template.dependencies.can_finish && now.is_multiple_of(FINISH_INTERVAL);
        let is_over = |voice: &Voice| voice.note().end <= now || looks && voice.has_finished();
        let Some(first) = self.voices.iter().position(|voice| is_over(voice)) else { return };
        for voice in self.voices.extract_if(first.., |voice| is_over(voice)) {
            self.freed_size += voice.score().size_of(voice.note());
            self.ended.push(voice);
        }
        self.has_fades = self.has_fades && self.voices.iter().any(|voice| voice.is_fading());
    }

    /// Gives the passed notes voices again, as they were at their starts.
    pub fn recall_passed(&mut self, factory: &VoiceFactory) {
        self.ended.extend(self.passed.drain(..).map(|note| factory.start(note as usize, None)));
    }

    /// Keeps the ended voices for the next block's notes, and gives the numbers that they held.
    #[inline]
    pub fn recycle(&mut self) -> usize {
        let count = self.ended.len() + self.passed.len();
        if count == 0 {
            self.spent.truncate(self.voices.len().max(1));
            return 0;
        }
        if self.freed_size >= LARGEST_REUSED * count {
            self.ended.clear();
        }
        self.passed.clear();
        self.spent.append(&mut self.ended);
        std::mem::take(&mut self.freed_size)
    }
}

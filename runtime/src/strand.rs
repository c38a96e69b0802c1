//! Some notes of one instrument, which one thread starts, computes, sums and ends, so that they stay in its cache.

use std::cell::Cell;
use std::collections::BTreeMap;
use std::ops::Range;

use muvm_jit::{Bus, Call, Form, KernelTable};
use muvm_source::Diagnostic;
use muvm_vm::{Note, Report, Stage, Voice};

use crate::buffer::Buffer;
use crate::roles::Role;

/// Voices with more numbers than this, on average, are not kept for the next note.
const LARGEST_REUSED: usize = 4096;

/// They are boxed because they move from list to list at every note.
pub type Voices = Vec<Box<Voice>>;

#[derive(Default)]
pub struct Strand {
    /// Notes of this block that have no voice yet.
    pub waiting: Vec<Note>,
    pub voices: Voices,
    /// Those that have ended in this block.
    pub ended: Voices,
    /// Notes that have begun and ended in this block, and whose voices have gone on to others.
    passed: Vec<Note>,
    /// The numbers that both kinds were counted as.
    ended_size: usize,
    spent: Voices,
    /// One for each of the role's globals; empty unless the global is only added to.
    pub sends: Vec<Buffer>,
    /// Whether the buffers hold anything for this block.
    pub is_used: bool,
    pub report: Report,
    pub error: Option<Diagnostic>,
}

pub fn cells(samples: &mut [f64]) -> &[Cell<f64>] {
    Cell::from_mut(samples).as_slice_of_cells()
}

/// The samples of a block on which a note sounds, counted from the block's start.
pub fn within(note: &Note, block: &Range<u64>) -> Range<usize> {
    (note.start.max(block.start) - block.start) as usize..(note.end.min(block.end) - block.start) as usize
}

impl Strand {
    pub fn has_notes(&self) -> bool {
        !self.voices.is_empty() || !self.waiting.is_empty()
    }

    pub fn new_voice(
        &mut self,
        note: Note,
        stage: &Stage,
        repertoire: Option<&KernelTable>,
        carried: &BTreeMap<(u32, u32), f64>,
    ) -> Box<Voice> {
        let mut voice = stage.start(note, self.spent.pop(), carried);
        repertoire.into_iter().for_each(|repertoire| repertoire.adopt(stage, &mut voice));
        voice
    }

    pub fn is_in_lanes(&self, repertoire: &KernelTable) -> bool {
        let form = |note: &Note| repertoire.all()[repertoire.choice(note)].form();
        matches!(self.notes().next().map(form), Some(Form::Lanes(_)))
    }

    /// Whether it has something to print, or a fault.
    pub fn has_news(&self) -> bool {
        !self.report.printed.is_empty() || self.report.fault.is_some() || self.error.is_some()
    }

    pub fn notes(&self) -> impl Iterator<Item = &Note> {
        self.waiting.iter().chain(self.voices.iter().map(|voice| &voice.note))
    }

    /// The samples of all its notes in a block.
    pub fn samples_in(&self, block: &Range<u64>) -> usize {
        self.notes().map(|note| within(note, block).len()).sum()
    }

    /// Makes every voice ready for a block.
    pub fn ready_voices(&mut self, stage: &Stage, repertoire: &KernelTable) {
        self.voices.iter_mut().for_each(|voice| stage.remember(voice));
        for index in 0..self.waiting.len() {
            let mut voice = self.new_voice(self.waiting[index], stage, Some(repertoire), &BTreeMap::new());
            stage.clear_lines(&mut voice);
            self.voices.push(voice);
        }
        self.waiting.clear();
    }

    pub fn end_voices(&mut self, stage: &Stage, now: u64) {
        for voice in self.voices.extract_if(.., |voice| voice.note.end <= now) {
            self.ended_size += stage.size_of(&voice.note);
            self.ended.push(voice);
        }
    }

    /// Gives the passed notes voices again, as they were at their starts.
    pub fn recall(&mut self, stage: &Stage) {
        self.ended.extend(self.passed.drain(..).map(|note| stage.start(note, None, &BTreeMap::new())));
    }

    /// Keeps the ended voices for the next block's notes, and gives the numbers that they held.
    pub fn recycle(&mut self) -> usize {
        let count = self.ended.len() + self.passed.len();
        if self.ended_size >= LARGEST_REUSED * count {
            self.ended.clear();
        }
        if count == 0 && self.voices.is_empty() {
            self.spent.clear();
        }
        self.passed.clear();
        self.spent.append(&mut self.ended);
        std::mem::take(&mut self.ended_size)
    }

    pub fn clear_sends(&mut self, role: &Role, length: usize) {
        self.is_used = true;
        self.sends.resize_with(role.globals.len(), Buffer::default);
        for (send, (_, access)) in self.sends.iter_mut().zip(&role.globals) {
            send.reset(if access.is_send() { length } else { 0 }, 0.0);
        }
    }

    /// Takes over all that another strand has made in this block.
    pub fn absorb(&mut self, other: &mut Strand) {
        self.sends.iter_mut().zip(&mut other.sends).for_each(|(sums, terms)| terms.empty_into(sums));
        self.report.absorb(&mut other.report);
        (self.error, other.is_used) = (self.error.take().or(other.error.take()), false);
    }

    pub fn begin(&mut self, role: &Role, stage: &Stage, repertoire: &KernelTable, length: usize) {
        // If nothing is asked of a voice after its end, each can be made when its turn comes.
        if role.only_sends() && !stage.can_warn(role.instrument) && !self.is_in_lanes(repertoire) {
            self.voices.iter_mut().for_each(|voice| stage.remember(voice));
        } else {
            self.ready_voices(stage, repertoire);
        }
        self.clear_sends(role, length);
    }

    /// Computes some samples of the block that starts at `origin`. `others` gives each global that is not only added
    /// to, by its index in the role.
    pub fn run<'a>(
        &'a mut self,
        stage: &'a Stage,
        repertoire: &'a KernelTable,
        origin: u64,
        samples: Range<usize>,
        others: impl Fn(usize) -> Bus<'a>,
    ) {
        let place =
            |sample: u64| (sample.saturating_sub(origin).min(samples.end as u64) as usize).max(samples.start);
        let stretch = |note: &Note| place(note.start)..place(note.end);
        let Strand { waiting, voices, passed, ended_size, spent, sends, report, error, .. } = self;
        let bus = |(index, send): (usize, &'a mut Buffer)| {
            if send.is_empty() { others(index) } else { Bus::Write(cells(send)) }
        };
        let buses: Vec<Bus> = sends.iter_mut().enumerate().map(bus).collect();
        let mut keep = |result: Result<(), Diagnostic>| {
            result.unwrap_or_else(|failure| _ = error.get_or_insert(failure));
        };
        for voices in voices.chunk_by_mut(|a, b| repertoire.choice(&a.note) == repertoire.choice(&b.note)) {
            let tuned = &repertoire.all()[repertoire.choice(&voices[0].note)];
            let mut call = Call::new(tuned, stage, origin, &buses);
            if let Form::Lanes(lanes) = tuned.form() {
                let stretches: Vec<Range<usize>> = voices.iter().map(|voice| stretch(&voice.note)).collect();
                call.add(voices.iter_mut().map(|voice| &mut **voice));
                keep(in_lanes(&mut call, lanes, &stretches, report));
                continue;
            }
            let mut sounding = voices.iter_mut().map(|voice| (stretch(&voice.note), voice));
            keep(sounding.try_for_each(|(samples, voice)| call.run(voice, samples, report)));
        }

        // These are all of one variant. A short note hands its voice on while that is still in the cache.
        let Some(first) = waiting.first() else { return };
        let mut call = Call::new(&repertoire.all()[repertoire.choice(first)], stage, origin, &buses);
        stage.score.fetch(waiting);
        let (end, carried) = (origin + samples.end as u64, BTreeMap::new());
        for note in waiting.drain(..waiting.partition_point(|note| note.start <= end)) {
            let mut voice = stage.start(note, spent.pop(), &carried);
            repertoire.adopt(stage, &mut voice);
            stage.clear_lines(&mut voice);
            keep(call.run(&mut voice, stretch(&note), report));
            if note.end > end {
                voices.push(voice);
                continue;
            }
            *ended_size += stage.size_of(&note);
            passed.push(note);
            spent.push(voice);
        }
    }
}

/// Cuts the block wherever a note starts or ends, and runs the notes of each piece side by side.
/// The stretches come in the order of their starts.
fn in_lanes(
    call: &mut Call,
    lanes: usize,
    stretches: &[Range<usize>],
    report: &mut Report,
) -> Result<(), Diagnostic> {
    let (mut sounding, mut next, mut now) = (Vec::new(), 0, 0);
    loop {
        sounding.retain(|voice: &usize| stretches[*voice].end > now);
        while stretches.get(next).is_some_and(|stretch| stretch.start <= now) {
            sounding.extend((stretches[next].end > now).then_some(next));
            next += 1;
        }
        let ends = sounding.iter().map(|voice| stretches[*voice].end);
        let Some(until) = ends.chain(stretches.get(next).map(|stretch| stretch.start)).min() else {
            return Ok(());
        };
        for group in sounding.chunks(lanes) {
            call.run_in_lanes(group, now..until, report)?;
        }
        now = until;
    }
}

//! The event queue: starts and ends notes, applies timed writes, and decides where each block ends.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;

use muvm_compiler::predefined::OUTPUTS;
use muvm_jit::KernelTable;
use muvm_source::Diagnostic;
use muvm_vm::limits::MAX_NUMBERS;
use muvm_vm::{GlobalState, Note, SavedVoice, Stage, Voice, Written};

use crate::part::Part;
use crate::roles::roles;
use crate::strand::Strand;

/// It has its cache lines to itself, since it changes while other threads read its neighbours.
#[repr(align(128))]
pub struct Queue {
    pub parts: Vec<Part>,
    /// For each instrument that has notes, the index of its part.
    part_of: Vec<usize>,
    next_note: usize,
    next_write: usize,
    /// A note that ends by this sample, and leaves nothing behind, is not computed.
    skip_until: u64,
    /// The numbers that the voices hold.
    size: usize,
}

impl Queue {
    pub fn new(stage: &Stage, repertoire: Option<&KernelTable>, skip_until: u64) -> Queue {
        let new_part = |role: crate::roles::Role| {
            let is_independent =
                repertoire.is_some_and(|repertoire| repertoire.is_independent(role.instrument));
            Part::new(role, is_independent)
        };
        let parts: Vec<Part> = roles(&stage.score).into_iter().map(new_part).collect();
        let mut part_of = vec![0; stage.score.instruments.len()];
        parts.iter().enumerate().for_each(|(index, part)| part_of[part.role.instrument as usize] = index);
        // An instrument that listens to an output can carry any note's sound forward.
        let listens = parts
            .iter()
            .flat_map(|part| &part.role.globals)
            .any(|(global, access)| (*global as usize) < OUTPUTS && access.reads);
        let skip_until = if listens { 0 } else { skip_until };
        Queue { parts, part_of, next_note: 0, next_write: 0, skip_until, size: 0 }
    }

    pub fn is_silent(&self) -> bool {
        self.size == 0
    }

    fn skips(&self, note: &Note) -> bool {
        note.end <= self.skip_until && self.parts[self.part_of[note.instrument as usize]].role.only_sounds()
    }

    /// The next sample at which anything is to be computed or written.
    pub fn next_event(&self, stage: &Stage) -> u64 {
        let note = stage.score.notes[self.next_note..].iter().find(|note| !self.skips(note));
        note.map_or(u64::MAX, |note| note.start)
    }

    pub fn apply_writes(&mut self, stage: &Stage, now: u64, globals: &mut [f64]) {
        while let Some(write) = stage.score.writes.get(self.next_write).filter(|write| write.at <= now) {
            match &write.written {
                Written::Global(global, value) => globals[*global as usize] = *value,
                Written::Elements(array, first, values) => stage.write_shared(*array, *first, values),
            }
            self.next_write += 1;
        }
    }

    /// Starts the notes of a block that begins now, and gives its end, which is at most `end`.
    pub fn begin_block(
        &mut self,
        stage: &Stage,
        repertoire: Option<&KernelTable>,
        now: u64,
        end: u64,
        outcome: &mut GlobalState,
    ) -> Result<u64, Diagnostic> {
        self.apply_writes(stage, now, &mut outcome.globals);
        let notes = &stage.score.notes;
        while let Some(note) = notes.get(self.next_note).filter(|note| note.start <= now) {
            if self.size + stage.size_of(note) > MAX_NUMBERS {
                let fault = format!(
                    "the notes that sound at {} s would hold over {MAX_NUMBERS} numbers",
                    stage.time(now)
                );
                return Err(Diagnostic::error(fault)
                    .at(note.span)
                    .help("use shorter delays, or fewer notes at once"));
            }
            self.start(stage, repertoire, &outcome.carried);
        }
        let end = self.latest_end(stage, now, end);
        while let Some(note) = notes.get(self.next_note).filter(|note| note.start < end) {
            let part = &self.parts[self.part_of[note.instrument as usize]];
            if part.role.starts_a_block()
                || part.busy_until <= now && part.role.is_direct()
                || self.size + stage.size_of(note) > MAX_NUMBERS
            {
                return Ok(note.start);
            }
            self.start(stage, repertoire, &outcome.carried);
        }
        Ok(end)
    }

    fn next_write_at(&self, stage: &Stage) -> u64 {
        stage.score.writes.get(self.next_write).map_or(u64::MAX, |write| write.at)
    }

    /// A block stops before a write, and its plan holds only while the same direct parts sound.
    fn latest_end(&self, stage: &Stage, now: u64, end: u64) -> u64 {
        let sounding = self.parts.iter().filter(|part| part.busy_until > now && part.role.is_direct());
        sounding.fold(end.min(self.next_write_at(stage)), |end, part| end.min(part.busy_until))
    }

    fn is_of_a_source(&self, note: &Note) -> bool {
        self.parts[self.part_of[note.instrument as usize]].is_source()
    }

    /// Does the first of [`Queue::begin_block`]'s work early, for as long as the notes are those of sources.
    pub fn start_sources(&mut self, stage: &Stage, repertoire: &KernelTable, now: u64, end: u64) {
        let (end, carried) = (self.latest_end(stage, now, end), BTreeMap::new());
        while stage.score.notes.get(self.next_note).is_some_and(|note| {
            note.start < end && self.is_of_a_source(note) && self.size + stage.size_of(note) <= MAX_NUMBERS
        }) {
            self.start(stage, Some(repertoire), &carried);
        }
    }

    /// Whether a block can end now, and one up to `end` begin, with no effect on anything but sources.
    pub fn only_sources_change(&self, stage: &Stage, now: u64, end: u64) -> bool {
        let others = self.parts.iter().filter(|part| !part.is_source()).flat_map(|part| &part.strands);
        let mut coming = stage.score.notes[self.next_note..].iter().take_while(|note| note.start < end);
        now < end.min(self.next_write_at(stage))
            && others.flat_map(Strand::notes).all(|note| note.end > now)
            && coming.all(|note| self.is_of_a_source(note))
    }

    fn start(
        &mut self,
        stage: &Stage,
        repertoire: Option<&KernelTable>,
        carried: &BTreeMap<(u32, u32), f64>,
    ) {
        let is_skipped = self.skips(&stage.score.notes[self.next_note]);
        let Some((note, part, strand)) = self.seat_next(stage, repertoire, !is_skipped) else { return };
        if part.is_independent && !part.role.carries {
            return part.strands[strand].waiting.push(note);
        }
        let mut voice = part.strands[strand].new_voice(note, stage, repertoire, carried);
        stage.clear_lines(&mut voice);
        part.add(strand, voice);
    }

    /// Seats the next note. If it `sounds`, gives it with its part and strand.
    fn seat_next(
        &mut self,
        stage: &Stage,
        repertoire: Option<&KernelTable>,
        sounds: bool,
    ) -> Option<(Note, &mut Part, usize)> {
        let note = stage.score.notes[self.next_note];
        self.next_note += 1;
        self.size += if sounds { stage.size_of(&note) } else { 0 };
        let part = &mut self.parts[self.part_of[note.instrument as usize]];
        let strand = part.seat(&note, repertoire);
        sounds.then_some((note, part, strand))
    }

    /// Ends the notes that are over by `now`.
    pub fn end_block(&mut self, stage: &Stage, now: u64, outcome: &mut GlobalState) {
        for part in &mut self.parts {
            part.strands.iter_mut().for_each(|strand| strand.end_voices(stage, now));
            if part.role.carries {
                let mut ended: Vec<_> = part.strands.iter().flat_map(|strand| &strand.ended).collect();
                ended.sort_by_key(|voice| (voice.note.end, voice.note.call));
                ended.iter().for_each(|voice| stage.end(voice, &mut outcome.carried));
            }
            self.size -= part.strands.iter_mut().map(Strand::recycle).sum::<usize>();
        }
    }

    /// The note that most likely made the last of these samples wild. The voices are of no more use afterwards.
    pub fn culprit(
        &mut self,
        stage: &Stage,
        samples: RangeInclusive<u64>,
        limit: f64,
        outcome: &GlobalState,
    ) -> Option<&Voice> {
        let mut suspects = Vec::new();
        for part in &mut self.parts {
            part.strands.iter_mut().for_each(|strand| strand.recall(stage));
            let hears = part.role.globals.iter().any(|(_, access)| access.reads);
            for voice in part.voices_mut() {
                let wild_from = if hears {
                    stage.has_sent_beyond(voice, limit).then_some(*samples.end())
                } else {
                    stage.replay_until_beyond(voice, &samples, limit, outcome)
                };
                // The first to send such a number is to blame: its hearers only follow.
                let is_innocent = voice.note.start > *samples.end() || wild_from.is_none();
                suspects.push(((is_innocent, hears != is_innocent, wild_from), &*voice));
            }
        }
        suspects.into_iter().min_by_key(|(rank, _)| *rank).map(|(_, voice)| voice)
    }

    /// Each voice by its call.
    pub fn save(&self, stage: &Stage) -> BTreeMap<u32, SavedVoice> {
        self.parts.iter().flat_map(Part::voices).map(|voice| (voice.note.call, stage.save(voice))).collect()
    }

    /// Passes everything before `now`, with these voices still sounding. Gives false if they do not fit the score.
    pub fn restore(
        &mut self,
        stage: &Stage,
        repertoire: Option<&KernelTable>,
        now: u64,
        voices: &BTreeMap<u32, SavedVoice>,
    ) -> bool {
        self.next_write = stage.score.writes.partition_point(|write| write.at < now);
        let (mut restored, carried) = (0, BTreeMap::new());
        while let Some(note) = stage.score.notes.get(self.next_note).filter(|note| note.start < now) {
            let saved = voices.get(&note.call).filter(|_| note.end > now);
            if let Some(((note, part, strand), saved)) =
                self.seat_next(stage, repertoire, saved.is_some()).zip(saved)
            {
                let mut voice = part.strands[strand].new_voice(note, stage, repertoire, &carried);
                restored += usize::from(stage.restore(&mut voice, saved));
                part.add(strand, voice);
            }
        }
        // A block that another note cut short may have given voices to notes that are only about to sound.
        let due = stage.score.notes[self.next_note..].iter().take_while(|note| note.start == now);
        restored + due.filter(|note| voices.contains_key(&note.call)).count() == voices.len()
    }
}

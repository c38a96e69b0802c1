//! The control side of a live performance: it turns commands into scores and events for the scheduler.

use std::collections::{HashMap, HashSet};

use muvm_compiler::predefined::{HELD_SECONDS, INPUTS};
use muvm_compiler::{Declarator, Program};
use muvm_runtime::{Articulation, Late, Processor, Report, Scheduler, Session};
use muvm_scores::midi::Receiver;
use muvm_source::{Sources, nearest_name};
use muvm_ugens::library;
use muvm_vm::limits::MAX_LIVE_SECONDS;
use muvm_vm::{Field, GlobalState, Host, Machine, OPEN_END, Score};

use super::command::Journal;
use super::notes::{ActiveNote, ActiveNotes};
use crate::diagnostic::{Error, RawDiagnostic};
use crate::load::{LoadedPiece, PieceHost, PieceVisitor, Purpose, Source};
use crate::note::Note;
use crate::observer::Reporter;
use crate::options::{Language, Options};

/// The most voices at once, fading ones included.
const MOST_VOICES: usize = 8192;
/// A longer request for frames is computed in pieces of this size.
const LONGEST_BLOCK: usize = 1024;
/// A note that is ended early fades over this time, which is too short to hear and too long to click.
const FADE_SECONDS: f64 = 0.005;
const MOST_FAULTS_SHOWN: usize = 100;

/// What a performance has for as long as it lasts.
#[derive(Clone, Copy, Debug, Default)]
pub struct Format {
    pub rate: f64,
    pub channels: usize,
    /// Whether the sources as written use only the first channel.
    pub is_mono: bool,
    /// The channels of audio input that its instruments read.
    pub inputs_read: usize,
}

/// It must live on a thread with a deep stack.
pub struct Performer<'a> {
    pub piece: LoadedPiece,
    pub reporter: Reporter<'a>,
    pub scheduler: Scheduler,
    pub format: Format,
    pub(super) journal: Option<Box<dyn Journal>>,
    pub(super) called: Called,
    /// Whether the present command has failed before it could change anything, so that the journal can do without it.
    pub(super) is_refused: bool,
    /// The places of the faults that have been shown since the sources last changed, or their messages if they have none.
    shown: HashSet<String>,
    /// The number of the next command.
    pub(super) commands: u64,
    /// The sample up to which deferred calls have been run.
    pub(super) horizon: u64,
    pub(super) active: ActiveNotes,
    pub(super) midi: MidiState,
    /// The user's top-level names, each with its kind and its static slot.
    pub(super) declared: HashMap<String, (Declarator, Option<u32>)>,
    /// How many of the program's instruments have been made ready.
    prepared: usize,
}

#[derive(Default)]
pub struct MidiState {
    pub receiver: Receiver,
    /// The command that started each note whose key or pedal is down, by the receiver's id.
    pub commands: HashMap<u64, u64>,
    /// The channels whose controls have been given their first values.
    pub open_channels: HashSet<u32>,
    /// Whether the orchestra's chorus and room have been started.
    pub has_rooms: bool,
    pub font: FontChannels,
}

/// What a SoundFont's voices need to know of the channels.
#[derive(Default)]
pub struct FontChannels {
    /// The controls that have been moved, by channel and number.
    pub controls: HashMap<(u32, u8), f64>,
    /// The calls of the latest voices of each exclusive class, by channel and class.
    pub classes: HashMap<(u32, i16), Vec<u32>>,
}

/// The notes that have been called for, if the machine reports them: start, length, P3 and P4.
#[derive(Default)]
pub struct Called {
    pub notes: Vec<(f64, f64, [f64; 2])>,
    /// The second from which the machine is counting starts.
    origin: f64,
}

impl PieceVisitor for Called {
    fn note(&mut self, note: &Note) {
        self.notes.push((
            self.origin + note.start,
            note.duration,
            [3, 4].map(|n| note.number(n).unwrap_or(0.0)),
        ));
    }

    /// In a live performance the machine never finishes a PLAY block.
    fn block(&mut self, _: Score, _: &mut Reporter) -> Result<Option<GlobalState>, RawDiagnostic> {
        Ok(None)
    }
}

type Surroundings<'a> = (&'a Program, &'a Sources, &'a mut dyn Host);

fn with_machine<T>(
    (piece, reporter, called): (&mut LoadedPiece, &mut Reporter, &mut Called),
    work: impl FnOnce(&mut Machine, Surroundings) -> Result<T, RawDiagnostic>,
) -> Result<T, Error> {
    let Session { compiler, machine, .. } = &mut piece.session;
    let result = work(machine, (&compiler.program, &compiler.sources, &mut PieceHost::new(reporter, called)));
    result.map_err(|fault| piece.error([fault]))
}

fn require_muscmp(source: &Source, options: &Options) -> Result<(), Error> {
    match source.identify(options.language)? {
        Language::Muscmp => Ok(()),
        other => Err(RawDiagnostic::error(format!(
            "{} is a {other} score, and live playing takes MUSCMP",
            source.name
        ))
        .help("`muvm play` plays a score, and `muvm accompany` plays it along with you")
        .into()),
    }
}

impl<'a> Performer<'a> {
    /// Runs the sources. Their PLAY blocks all start at the first sample.
    pub fn new(
        sources: Vec<Source>,
        options: &Options,
        mut reporter: Reporter<'a>,
    ) -> Result<(Self, Processor), Error> {
        sources.iter().try_for_each(|source| require_muscmp(source, options))?;
        let purpose = if options.live.reports_notes { Purpose::NotesAndSound } else { Purpose::Sound };
        let (mut piece, mut called) = (LoadedPiece::new(options, purpose)?, Called::default());
        // The scale has been read, and is for MIDI input here, so it needs no warning that there is no score.
        piece.options.score.tuning = None;
        piece.is_live = true;
        piece.read(sources, &mut reporter)?;
        piece.session.machine.set_live_origin(0);
        piece.run(&mut called, &mut reporter)?;
        let score = with_machine((&mut piece, &mut reporter, &mut called), |machine, around| {
            machine.take_live_score(around, 0)
        })?;
        let graphs = piece.session.compiler.program.instruments.iter().map(|instrument| &instrument.graph);
        let inputs = graphs.flat_map(|graph| graph.globals()).map(|(_, global)| global as usize);
        let inputs_read =
            inputs.filter(|global| INPUTS.contains(global)).max().map_or(0, |last| last + 1 - INPUTS.start);
        let live = &options.live;
        let channels = live.channels.unwrap_or(score.channels.max(if live.is_monitored { 2 } else { 1 }));
        let format = Format { rate: score.rate, channels, is_mono: score.channels == 1, inputs_read };
        let (scheduler, processor) = Scheduler::new(muvm_runtime::LiveOptions {
            engine: options.engine.in_runtime(),
            channels: format.channels,
            inputs: live.inputs.unwrap_or(inputs_read),
            full_scale: score.full_scale,
            voices: MOST_VOICES,
            block: options.block.clamp(1, LONGEST_BLOCK),
            is_real_time: live.is_real_time,
        });
        let (journal, commands, horizon, active, midi, declared, prepared, is_refused, shown) =
            Default::default();
        let mut performer = Performer {
            piece,
            reporter,
            scheduler,
            format,
            journal,
            called,
            is_refused,
            shown,
            commands,
            horizon,
            active,
            midi,
            declared,
            prepared,
        };
        performer.midi.receiver = Receiver::new(performer.piece.tuning.clone());
        performer.learn_declarations()?;
        performer.schedule(score, None)?;
        Ok((performer, processor))
    }

    pub fn set_journal(&mut self, journal: Box<dyn Journal>) {
        self.journal = Some(journal);
        self.journal_notes();
    }

    pub(super) fn journal_notes(&mut self) {
        if let Some(journal) = &mut self.journal {
            self.called
                .notes
                .drain(..)
                .for_each(|(start, duration, fields)| journal.note(start, duration, fields));
        }
    }

    pub(super) fn samples(&self, seconds: f64) -> u64 {
        (seconds * self.format.rate).round() as u64
    }

    pub(super) fn fade_samples(&self) -> u64 {
        self.samples(FADE_SECONDS)
    }

    fn machine<T>(
        &mut self,
        work: impl FnOnce(&mut Machine, Surroundings) -> Result<T, RawDiagnostic>,
    ) -> Result<T, Error> {
        with_machine((&mut self.piece, &mut self.reporter, &mut self.called), work)
    }

    fn schedule(&mut self, score: Score, articulation: Option<Articulation>) -> Result<(), Error> {
        self.scheduler.add_score(score, articulation).map_err(|fault| self.piece.error([fault]))
    }

    /// Schedules all that I-time code has made. A write that no note has timed takes effect at this sample.
    fn flush(&mut self, sample: u64) -> Result<(), Error> {
        let score = self.machine(|machine, around| machine.take_live_score(around, sample))?;
        self.schedule(score, None)
    }

    /// Takes in what has been declared. In real time, each new instrument is compiled before its first note.
    fn learn_declarations(&mut self) -> Result<(), Error> {
        let Session { compiler, machine, .. } = &mut self.piece.session;
        self.declared =
            compiler.declared().into_iter().map(|name| (name.name, (name.declarator, name.slot))).collect();
        let count = compiler.program.instruments.len();
        let new = std::mem::replace(&mut self.prepared, count)..count;
        let mut templates = new.map(|number| machine.template(&compiler.program, number as u32));
        let is_real_time = self.piece.options.live.is_real_time;
        let result = if is_real_time {
            templates.try_for_each(|template| self.scheduler.prepare(&template))
        } else {
            Ok(())
        };
        result.map_err(|fault| self.piece.error([fault]))
    }

    /// Runs the code that has been compiled, with its notes' starts counted from this sample.
    pub(super) fn run_compiled(&mut self, sample: u64) -> Result<(), Error> {
        self.piece.session.machine.set_live_origin(sample);
        self.called.origin = sample as f64 / self.format.rate;
        let result = self.piece.run(&mut self.called, &mut self.reporter);
        self.called.origin = 0.0;
        self.piece.session.machine.set_live_origin(0);
        // An I-time fault leaves the declarations and the notes before it standing.
        result.and(self.learn_declarations()).and(self.flush(sample))
    }

    /// Runs MUSCMP, whose declarations replace any earlier ones. If it does not compile, nothing changes.
    pub(super) fn run(&mut self, source: Source, sample: u64, starts_notes: bool) -> Result<(), Error> {
        require_muscmp(&source, &self.piece.options)?;
        let compiler = &mut self.piece.session.compiler;
        let (before, known) = (compiler.remember(), compiler.sources.files().len());
        let file = compiler.sources.add_bytes(
            &source.name,
            source.path.as_deref(),
            source.bytes,
            &mut compiler.diagnostics,
        )?;
        compiler.reload(&file);
        let paths = compiler.sources.files()[known..].iter().filter_map(|file| file.path.as_deref());
        paths.for_each(|path| self.reporter.observer.file_read(path));
        self.is_refused = compiler.errors() > 0;
        if self.is_refused {
            compiler.recall(&before);
        } else {
            self.shown.clear();
        }
        self.piece.session.machine.ignores_calls = !starts_notes;
        let result = self.run_compiled(sample);
        let Session { compiler, machine, .. } = &mut self.piece.session;
        machine.ignores_calls = false;
        machine.drop_replaced(&mut compiler.program);
        result
    }

    /// The user's instrument of this name, or else the library's.
    pub(super) fn instrument(&mut self, name: &str, sample: u64) -> Result<u32, Error> {
        let name = name.to_uppercase();
        let is_own = matches!(self.declared.get(&name), Some((Declarator::Instrument, _)));
        // Looking up any other name would store it for good.
        let is_known = is_own || library::find(&name).is_some_and(|entry| entry.declarator == "INSTRUMENT");
        let compiler = &mut self.piece.session.compiler;
        let count = compiler.program.instruments.len();
        let Some(index) = is_known.then(|| compiler.instrument_named(&name)).flatten() else {
            return Err(self.unknown(&name, "instrument", &[Declarator::Instrument]));
        };
        if compiler.program.instruments.len() > count {
            self.run_compiled(sample)?;
        }
        Ok(index)
    }

    fn unknown(&mut self, name: &str, noun: &str, kinds: &[Declarator]) -> Error {
        self.is_refused = true;
        let known =
            self.declared.iter().filter(|(_, (kind, _))| kinds.contains(kind)).map(|(name, _)| name.as_str());
        let help = nearest_name(name, known).map(|near| format!("did you mean {near}?"));
        RawDiagnostic { help, ..RawDiagnostic::error(format!("there is no {noun} {name}")) }.into()
    }

    /// The P2 of a note that has this length, or else is held, and whether it can be released.
    pub(super) fn length_for(&self, instrument: u32, length: Option<f64>) -> (f64, bool) {
        let needs_length = self.piece.session.compiler.program.instruments[instrument as usize].needs_length;
        match length {
            Some(length) => (length, true),
            None if needs_length => (self.piece.options.live.length, false),
            None => (HELD_SECONDS, true),
        }
    }

    /// Starts a note for the present command. `fields` are P3 onwards, and `channel` counts from 1.
    pub(super) fn start_note(
        &mut self,
        instrument: u32,
        (sample, length): (u64, Option<f64>),
        fields: impl Iterator<Item = Field>,
        channel: u32,
    ) -> Result<(), Error> {
        let ((seconds, can_release), start) =
            (self.length_for(instrument, length), sample as f64 / self.format.rate);
        let fields = [start, seconds].map(Field::Number).into_iter().chain(fields).collect();
        let called = self.machine(|machine, around| machine.call_live(around, instrument, fields, channel));
        let score = self.machine(|machine, around| machine.take_live_score(around, sample))?;
        let is_held = length.is_none() && can_release;
        let written = self.samples(start + seconds).saturating_sub(sample);
        if let Some(note) = score.notes.first().filter(|_| seconds < MAX_LIVE_SECONDS) {
            let tail = (note.end - note.start).checked_sub(written);
            let end = if is_held && tail.is_some() { OPEN_END } else { note.end };
            let tail = can_release.then_some(tail.unwrap_or(0));
            self.active.insert(
                self.commands,
                ActiveNote { calls: vec![note.call], start: note.start, end, tail, is_fading: false },
            );
        }
        called.and(self.schedule(score, Some(Articulation { length: written, is_held })))
    }

    pub(super) fn release(&mut self, command: u64, sample: u64) {
        if let Some(note) = self.active.notes.get_mut(&command)
            && let Some(tail) = note.tail.take()
        {
            note.end = note.end.min(sample.max(note.start) + tail);
            note.calls.iter().for_each(|call| self.scheduler.release(*call, sample.max(note.start)));
        }
    }

    pub(super) fn fade(&mut self, command: u64, sample: u64) {
        let samples = self.fade_samples();
        if let Some(note) = self.active.notes.get_mut(&command).filter(|note| !note.is_fading) {
            note.is_fading = true;
            let samples = if sample > note.start { samples } else { 0 };
            note.calls.iter().for_each(|call| self.scheduler.fade(*call, sample.max(note.start), samples));
        }
    }

    pub(super) fn set(&mut self, name: &str, values: &[f64], sample: u64) -> Result<(), Error> {
        let (name, kinds) = (name.to_uppercase(), [Declarator::Variable, Declarator::Array]);
        let Some(slot) =
            self.declared.get(&name).filter(|(kind, _)| kinds.contains(kind)).and_then(|(_, slot)| *slot)
        else {
            return Err(self.unknown(&name, "global variable or array", &kinds));
        };
        self.machine(|machine, around| machine.set_live(around, slot, values)).and(self.flush(sample))
    }

    /// Shows a fault that the performance goes on after. One that comes again with every note is shown once.
    pub fn report(&mut self, result: Result<(), Error>) {
        for fault in result.err().iter().flat_map(Error::diagnostics) {
            let key = fault.location.as_ref().map_or(fault.message.clone(), ToString::to_string);
            if self.shown.len() < MOST_FAULTS_SHOWN && self.shown.insert(key) {
                self.reporter.observer.warn(fault);
            }
        }
    }

    /// Runs the I-time code of the notes that other notes have called for before this sample.
    pub(super) fn run_deferred(&mut self, horizon: u64) {
        self.horizon = self.horizon.max(horizon);
        // Going one sample at a time makes the order of events the same however far each horizon reaches.
        while let Some(sample) = self.piece.session.machine.next_deferred().filter(|sample| *sample < horizon)
        {
            let result = self.machine(|machine, around| machine.run_deferred(around, sample + 1));
            let result = result.and(self.flush(sample));
            self.report(result);
            self.journal_notes();
        }
    }

    /// The first sample at which something is waiting to be sent to the processor.
    pub fn next_due(&self) -> u64 {
        [self.scheduler.next_due(), self.piece.session.machine.next_deferred()]
            .into_iter()
            .flatten()
            .min()
            .unwrap_or(u64::MAX)
    }

    /// Takes in what the processor has sent back, and sends it the events before `horizon`. Gives the sample before
    /// which all have been sent.
    pub fn service(&mut self, horizon: u64) -> u64 {
        self.run_deferred(horizon);
        self.collect();
        let reached = self.scheduler.send_until(horizon);
        self.collect();
        reached
    }

    fn collect(&mut self) {
        for report in self.scheduler.collect() {
            match report {
                Report::Printed(text) => self.reporter.print(&text),
                Report::Diagnostic(fault) => self.report(Err(self.piece.error([fault]))),
                Report::Ended(call) => self.active.remove_call(call),
                Report::Late(Late { request, intended, actual }) => {
                    self.journal.iter_mut().for_each(|journal| journal.late(request, intended, actual))
                }
            }
        }
    }
}

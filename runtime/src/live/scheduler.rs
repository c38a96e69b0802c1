//! The control side of a live performance. It does all that the audio side may not: it compiles, loads sounds, makes
//! each voice shortly before its time, and frees what comes back.

use std::collections::BinaryHeap;
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::Ordering::{Acquire, Relaxed};

use muvm_compiler::graph::CONTROLS;
use muvm_jit::{Cache, KernelOptions, VoiceCode};
use muvm_source::{Diagnostic, Span};
use muvm_vm::limits::{MAX_LIVE_CHANNELS, MAX_LIVE_R_TIME_TURNS, MAX_NUMBERS};
use muvm_vm::{LoopLimit, Score, Voice, VoiceTemplate, Written};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::block::{Engine, VoiceFactory};
use crate::compiler::BackgroundCompiler;
use crate::event::{ControlPort, Event, Late, Notice, Timed, ports};
use crate::instruments::InstrumentSet;
use crate::mixer::{Capacity, Mixer};
use crate::processor::Processor;

/// Of instruments with their banks written out. Each has a pool, which costs a little in every block.
const MOST_IDLE_COPIES: usize = 256;

#[derive(Clone, Copy, Debug)]
pub struct LiveOptions {
    pub engine: Engine,
    pub channels: usize,
    pub inputs: usize,
    pub full_scale: f64,
    /// The most voices at once. A note beyond that is left out.
    pub voices: usize,
    /// The most samples that are computed together. `process` cuts a longer request into such blocks.
    pub block: usize,
    /// Starts a note at once on general code while its own is compiled. The last bits of a sum then depend on timing.
    pub is_real_time: bool,
}

/// How a note that can be released was called.
#[derive(Clone, Copy, Debug)]
pub struct Articulation {
    /// Its length in samples before its instrument added a tail.
    pub length: u64,
    /// Whether that length only stands for a note that lasts until it is released.
    pub is_held: bool,
}

#[derive(Debug)]
pub enum Report {
    Printed(String),
    /// A warning, or a fault that has ended one note.
    Diagnostic(Diagnostic),
    /// The note of this call is over.
    Ended(u32),
    Late(Late),
}

enum Pending {
    Event(Event),
    /// A score's notes from this index on.
    Notes(Box<VoiceFactory>, usize, Option<Articulation>),
}

pub struct Scheduler {
    options: LiveOptions,
    kernel_options: Option<KernelOptions>,
    port: ControlPort,
    pending: BinaryHeap<Timed<Pending>>,
    serial: u64,
    /// The driver's number for what it is asking for now, which a report of lateness gives back.
    pub request: u64,
    /// To repeat a performance: the sample at which each request's events of some sample really took effect.
    pub delays: FxHashMap<(u64, u64), u64>,
    set: InstrumentSet,
    /// How many notes of each instrument, by its order, are waiting or sounding.
    notes: FxHashMap<muvm_vm::Order, usize>,
    /// The first value of each global that the processor has room for.
    globals: Vec<f64>,
    capacity: Capacity,
    /// The events that have been sent and have not come back, the voices among them, and the numbers that those hold.
    outstanding: (usize, usize, usize),
    cache: Cache,
    compiler: Option<BackgroundCompiler>,
    sounds: FxHashMap<(PathBuf, usize), Arc<[f64]>>,
    warned: FxHashSet<Option<Span>>,
    reports: Vec<Report>,
}

impl Scheduler {
    pub fn new(options: LiveOptions) -> (Scheduler, Processor) {
        let compiler = options.is_real_time.then(BackgroundCompiler::start).flatten();
        let kernel_options = options.engine.kernel_options().map(|kernels| KernelOptions {
            is_eager: true,
            is_live: true,
            has_fallbacks: compiler.is_some(),
            ..kernels
        });
        let capacity = Capacity { voices: options.voices, samples: options.block, stack_words: 0 };
        let (set, (port, audio_port)) =
            (InstrumentSet::default(), ports(options.events(), options.inputs, options.block));
        let globals = vec![0.0; options.channels];
        let mixer = Mixer::new(&set, options.channels, globals.clone(), kernel_options.is_some(), capacity);
        let limit = LoopLimit { turns: MAX_LIVE_R_TIME_TURNS, ..LoopLimit::default() };
        let mut processor = Processor::new(mixer, options.full_scale, limit);
        (processor.port, processor.controls) =
            (Some(audio_port), vec![[0.0; CONTROLS]; MAX_LIVE_CHANNELS + 1]);
        let (pending, notes, outstanding, cache, sounds, warned, reports) = Default::default();
        let scheduler = Scheduler {
            options,
            kernel_options,
            port,
            pending,
            serial: 0,
            request: 0,
            delays: FxHashMap::default(),
            set,
            notes,
            globals,
            capacity,
            outstanding,
            cache,
            compiler,
            sounds,
            warned,
            reports,
        };
        (scheduler, processor)
    }

    /// The samples that the processor has computed.
    pub fn position(&self) -> u64 {
        self.port.counters.position.load(Acquire)
    }

    /// The notes that are waiting or sounding.
    pub fn note_count(&self) -> usize {
        self.notes.values().sum()
    }

    /// The voices that the processor has.
    pub fn voice_count(&self) -> usize {
        self.outstanding.1
    }

    /// The requests that are waiting for their times.
    pub fn waiting_count(&self) -> usize {
        self.pending.len()
    }

    /// Compiles an instrument's general code now, so that its first note is not late.
    pub fn prepare(&mut self, template: &Arc<VoiceTemplate>) -> Result<(), Diagnostic> {
        let coupling = self.set.add(template, &template.dependencies);
        let code = self.kernel_options.map(|options| self.cache.general(template, coupling, options));
        code.map_or(Ok(()), |code| self.prepare_code(&code))
    }

    fn prepare_code(&mut self, code: &Arc<VoiceCode>) -> Result<(), Diagnostic> {
        let mut words = code.fallback().unwrap_or(code).prepare()?;
        match &self.compiler {
            _ if code.is_prepared() && words == 0 => {}
            // The stack that recursion needs is known only once its kernel is, and must be there before it runs.
            Some(compiler) if words == 0 => compiler.prepare(code, None),
            _ => words = words.max(code.prepare()?),
        }
        let words = words.max(code.row_words());
        self.set.has_changed |= words > self.capacity.stack_words;
        self.capacity.stack_words = self.capacity.stack_words.max(words);
        Ok(())
    }

    /// Queues a score's notes and writes.
    pub fn add_score(
        &mut self,
        mut score: Score,
        articulation: Option<Articulation>,
    ) -> Result<(), Diagnostic> {
        if let Some(declared) = score.before.globals.get(self.globals.len()..).filter(|new| !new.is_empty()) {
            self.globals.extend_from_slice(declared);
            self.set.has_changed = true;
        }
        score.writes.drain(..).for_each(|write| self.push(write.at, Event::Write(write.written)));
        let factory = self.compile(score);
        if self.set.has_changed {
            self.swap_mixer();
        }
        let factory = factory?;
        self.serial += 1;
        self.push_notes((self.serial, self.request), factory.into(), 0, articulation);
        Ok(())
    }

    fn delayed(&self, request: u64, sample: u64) -> u64 {
        self.delays.get(&(request, sample)).copied().unwrap_or(sample)
    }

    fn push_notes(
        &mut self,
        (serial, request): (u64, u64),
        factory: Box<VoiceFactory>,
        index: usize,
        articulation: Option<Articulation>,
    ) {
        if let Some(sample) = factory.score.notes.get(index).map(|note| self.delayed(request, note.start)) {
            let item = Pending::Notes(factory, index, articulation);
            self.pending.push(Timed { sample, priority: Event::START_PRIORITY, serial, request, item });
        }
    }

    fn compile(&mut self, score: Score) -> Result<VoiceFactory, Diagnostic> {
        for source in &score.sounds {
            let key = (source.path.clone(), source.channel);
            let samples = self.sounds.get(&key).cloned().map_or_else(|| source.load(score.rate), Ok)?;
            self.sounds.insert(key, source.samples.get_or_init(|| samples).clone());
        }
        let couplings = self.set.add_score(&score);
        let factory = VoiceFactory::new(score, &couplings, &mut self.cache, self.kernel_options)?;
        factory
            .kernels
            .iter()
            .flat_map(|kernels| kernels.all())
            .try_for_each(|code| self.prepare_code(code))?;
        for note in &factory.score.notes {
            *self.notes.entry(factory.score.instruments[note.instrument as usize].order()).or_default() += 1;
        }
        Ok(factory)
    }

    /// Sends a mixer for the present instruments, without those that have been replaced and have no notes left.
    fn swap_mixer(&mut self) {
        let newest: FxHashMap<u32, u32> = self
            .set
            .members
            .iter()
            .map(|(template, _)| (template.instrument.rank, template.number))
            .collect();
        let keeps_copies =
            self.set.members.iter().filter(|(template, _)| template.copy > 0).count() <= MOST_IDLE_COPIES;
        self.set.members.retain(|(template, _)| {
            let order @ (rank, number, copy) = template.order();
            newest[&rank] == number && (copy == 0 || keeps_copies) || self.notes.contains_key(&order)
        });
        self.cache.retain(|instrument| {
            self.set.members.iter().any(|(kept, _)| Arc::ptr_eq(&kept.instrument, instrument))
        });
        self.set.has_changed = false;
        let is_native = self.kernel_options.is_some();
        let mixer =
            Mixer::new(&self.set, self.options.channels, self.globals.clone(), is_native, self.capacity);
        self.push(0, Event::Swap(mixer.into()));
    }

    fn push(&mut self, sample: u64, event: Event) {
        self.serial += 1;
        let (priority, serial, request) = (event.priority(), self.serial, self.request);
        self.pending.push(Timed {
            sample: self.delayed(request, sample),
            priority,
            serial,
            request,
            item: Pending::Event(event),
        });
    }

    pub fn release(&mut self, call: u32, sample: u64) {
        self.push(sample, Event::Release(call));
    }

    pub fn fade(&mut self, call: u32, sample: u64, samples: u64) {
        self.push(sample, Event::Fade(call, samples));
    }

    pub fn write(&mut self, sample: u64, written: Written) {
        self.push(sample, Event::Write(written));
    }

    /// The sample of the first event that has not been sent.
    pub fn next_due(&self) -> Option<u64> {
        self.pending.peek().map(|next| next.sample)
    }

    /// Sends the events before `horizon`, as far as the queue has room. Gives the sample before which all have gone.
    pub fn send_until(&mut self, horizon: u64) -> u64 {
        while let Some(next) = self.pending.peek().filter(|next| next.sample < horizon) {
            let (events, voices, _) = self.outstanding;
            // Voices that sound now may have ended by the time of a later note.
            let waits =
                voices >= self.options.voices && next.sample > self.port.counters.position.load(Acquire);
            if events >= self.options.events() || waits && matches!(next.item, Pending::Notes(..)) {
                return next.sample;
            }
            let Some(Timed { sample, priority, serial, request, item }) = self.pending.pop() else { break };
            let event = match item {
                Pending::Event(event) => Some(event),
                Pending::Notes(factory, index, articulation) => {
                    let voice = self.make_voice(&factory, index, articulation);
                    self.push_notes((serial, request), factory, index + 1, articulation);
                    voice.map(Event::Start)
                }
            };
            if let Some(item) = event {
                self.outstanding.0 += 1;
                assert!(
                    self.port.events.push(Timed { sample, priority, serial, request, item }).is_ok(),
                    "there is room"
                );
            }
        }
        horizon
    }

    fn make_voice(
        &mut self,
        factory: &VoiceFactory,
        index: usize,
        articulation: Option<Articulation>,
    ) -> Option<Box<Voice>> {
        let (score, note) = (&factory.score, &factory.score.notes[index]);
        let (_, voices, numbers) = &mut self.outstanding;
        if *voices >= self.options.voices || *numbers + score.size_of(note) > MAX_NUMBERS {
            let warning =
                format!("a note at {} s is left out: {voices} are sounding already", score.time(note.start));
            self.warn(
                Diagnostic::warning(warning)
                    .at(note.span)
                    .help("play fewer notes at once, or use shorter delays"),
            );
            self.end_note(&score.instruments[note.instrument as usize], note.call);
            return None;
        }
        (*voices, *numbers) = (*voices + 1, *numbers + score.size_of(note));
        let mut voice = factory.start(index, None);
        if let Some(Articulation { length, is_held }) = articulation {
            // An instrument that has shortened its note has given it an end.
            let tail = (note.end - note.start).checked_sub(length);
            voice.allow_release(tail.unwrap_or(0), is_held && tail.is_some());
        }
        Some(voice)
    }

    fn warn(&mut self, warning: Diagnostic) {
        if self.warned.insert(warning.span) {
            self.reports.push(Report::Diagnostic(warning));
        }
    }

    fn end_note(&mut self, template: &VoiceTemplate, call: u32) {
        self.notes.entry(template.order()).and_modify(|count| *count -= 1);
        self.notes.retain(|_, count| *count > 0);
        self.reports.push(Report::Ended(call));
    }

    /// Frees what the processor has finished with, and gives what there is to tell.
    pub fn collect(&mut self) -> Vec<Report> {
        while let Ok(notice) = self.port.notices.pop() {
            self.reports.push(match notice {
                Notice::Printed(item) => Report::Printed(item.to_string()),
                Notice::Late(late) => Report::Late(late),
            });
        }
        if self.port.counters.dropped_notices.swap(0, Relaxed) > 0 {
            self.warn(Diagnostic::warning("R_PRINT prints faster than can be shown, so some is left out"));
        }
        while let Ok(event) = self.port.spent.pop() {
            self.outstanding.0 -= 1;
            let Event::Start(voice) = event else { continue };
            self.outstanding.1 -= 1;
            self.outstanding.2 -= voice.score().size_of(voice.note());
            voice
                .warnings()
                .for_each(|warning| self.warn(warning.clone().related(voice.note().span, "in this note")));
            self.reports.extend(voice.error().map(Report::Diagnostic));
            self.end_note(voice.template(), voice.note().call);
        }
        std::mem::take(&mut self.reports)
    }
}

impl LiveOptions {
    /// The most events outstanding: every voice, and room for others besides.
    fn events(&self) -> usize {
        2 * self.voices + 1024
    }
}

//! Gathers a program's PLAY blocks into one sound, in memory or in a file.

use std::path::Path;

use muvm_jit::Cache;
use muvm_runtime::{Listener, Renderer, Session, Workers};
use muvm_sound::{Destination, SoundError, SoundWriter, Spec, WriteOptions};
use muvm_source::Diagnostic;
use muvm_vm::{Call, GlobalState, Host, Score, Settings};

use crate::{Engine, Error, Options, Sound};

/// 2 GiB.
const MOST_SAMPLES_IN_MEMORY: u64 = 1 << 28;

pub fn record(source: &str, path: Option<&Path>, options: &Options) -> Result<Sound, Error> {
    let sample_rate = options.sample_rate;
    if let Some(rate) = sample_rate.filter(|rate| !muvm_vm::limits::SAMPLE_RATES.contains(rate)) {
        return Err(Error(format!("a sample rate of {rate} is not between 1000 and 768000")));
    }
    let mut session =
        Session::new(Settings { sample_rate, seed: options.seed, ..Settings::default() }, false);
    let mut recorder = Recorder {
        options,
        path,
        workers: &Workers::new(options.threads),
        cache: Cache::default(),
        sound: Sound::default(),
        block_channels: 0,
        writer: None,
        warnings: Vec::new(),
    };
    let file = session.compiler.sources.add_bytes("source", None, source.into(), &mut Vec::new());
    let result = file.map_err(|error| vec![error]).and_then(|file| {
        session.compiler.compile(&file);
        session.run(&mut recorder, false)?;
        recorder.writer.take().map_or(Ok(()), SoundWriter::finish).map_err(|cause| vec![in_file(cause)])
    });
    let texts = |all: &[Diagnostic]| {
        all.iter().map(|one| one.render(&session.compiler.sources, false)).collect::<Vec<_>>()
    };
    result.map_err(|errors| Error(texts(&errors).join("\n")))?;
    Ok(Sound { warnings: texts(&recorder.warnings), ..recorder.sound })
}

fn in_file(cause: SoundError) -> Diagnostic {
    Diagnostic::error(cause.to_string())
}

struct Recorder<'a> {
    options: &'a Options,
    path: Option<&'a Path>,
    workers: &'a Workers,
    cache: Cache,
    sound: Sound,
    block_channels: usize,
    writer: Option<SoundWriter>,
    warnings: Vec<Diagnostic>,
}

/// With silence in the channels that the frames lack.
fn widened(frames: &[f64], from: usize, to: usize) -> impl Iterator<Item = f64> {
    frames
        .chunks(from)
        .flat_map(move |frame| frame.iter().copied().chain(std::iter::repeat_n(0.0, to - from)))
}

impl Recorder<'_> {
    fn make_room(&mut self, score: &Score) -> Result<(), Diagnostic> {
        let Sound { rate, channels, samples, .. } = &mut self.sound;
        let wider = score.channels.max(*channels);
        if *rate != score.rate && (!samples.is_empty() || self.writer.is_some()) {
            return Err(Diagnostic::error("these PLAY blocks have different sample rates").at(score.span));
        } else if let Some(writer) = &mut self.writer {
            writer.widen(wider as u16).map_err(in_file)?;
        } else if let Some(path) = self.path {
            let (file, spec) = (
                Destination::File(path.into()),
                Spec { rate: score.rate.round() as u32, channels: wider as u16 },
            );
            self.writer = Some(SoundWriter::create(&file, spec, &WriteOptions::default()).map_err(in_file)?);
        } else if samples.len() as u64 + score.length * wider as u64 > MOST_SAMPLES_IN_MEMORY {
            return Err(Diagnostic::error("this sound would take over 2 GiB of memory")
                .at(score.span)
                .help("render it to a file"));
        } else if wider > *channels && !samples.is_empty() {
            *samples = widened(samples, *channels, wider).collect();
        }
        (*rate, *channels, self.block_channels) = (score.rate, wider, score.channels);
        Ok(())
    }
}

impl Listener for Recorder<'_> {
    fn sound(&mut self, frames: &[f64]) -> Result<(), Diagnostic> {
        match &mut self.writer {
            Some(writer) => writer.write_narrow(frames, self.block_channels).map_err(in_file)?,
            None => self.sound.samples.extend(widened(frames, self.block_channels, self.sound.channels)),
        }
        Ok(())
    }

    fn print(&mut self, text: &str) {
        self.sound.printed.push_str(text);
    }

    fn warn(&mut self, warning: Diagnostic) {
        self.warnings.push(warning);
    }
}

impl Host for Recorder<'_> {
    fn print(&mut self, text: &str) {
        self.sound.printed.push_str(text);
    }

    fn end_line(&mut self) {
        if !self.sound.printed.is_empty() && !self.sound.printed.ends_with('\n') {
            self.sound.printed.push('\n');
        }
    }

    fn warn(&mut self, warning: Diagnostic) {
        self.warnings.push(warning);
    }

    fn ask(&mut self, _: &str) -> Option<String> {
        None
    }

    fn see(&mut self, name: &str, elements: &[f64]) {
        self.end_line();
        self.sound.printed.push_str(&muvm_plot::see(name, elements, 80, 16));
    }

    fn call(&mut self, _: &Call) {}

    fn perform(&mut self, score: Score) -> Result<Option<GlobalState>, Diagnostic> {
        self.make_room(&score)?;
        let engine = match self.options.engine {
            Engine::Jit => muvm_runtime::Engine::Native,
            Engine::EagerJit => muvm_runtime::Engine::EagerNative(usize::MAX),
            Engine::EagerJitOfTwo => muvm_runtime::Engine::EagerNative(2),
            Engine::EagerJitOfFour => muvm_runtime::Engine::EagerNative(4),
            Engine::Vm => muvm_runtime::Engine::Reference,
        };
        let block = self.options.block.clamp(1, 1 << 20);
        let options = muvm_runtime::Options {
            engine,
            block,
            heard: 0..u64::MAX,
            needs_peak: true,
            stop: Default::default(),
        };
        let mut renderer = Renderer::new(score, options, &mut self.cache)?;
        while !renderer.is_finished() {
            renderer.advance(self.workers, self)?;
        }
        Ok(Some(renderer.finish(self)?.0))
    }
}

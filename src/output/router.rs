//! The files, and the sound card, that a piece's PLAY blocks go to.

use std::collections::VecDeque;
use std::path::{Path, PathBuf};

use muvm_compiler::Target;
use muvm_devices::Player;
use muvm_sound::{SampleFormat, SoundError, SoundWriter, Spec, WriteOptions, WriterState};
use muvm_vm::Score;

use super::background_writer::BackgroundWriter;
use super::paths::{confined, partial_files, refuse_inputs, refuse_to_replace, with_sound_ending};
use super::request::{Destination, Output};
use super::stems::{self, StemPaths};
use super::summary::{Loudest, Report, SoundSummary, finish_playing};
use crate::cancel::Cancel;
use crate::diagnostic::{RawDiagnostic, at_block, sound_fault};
use crate::observer::Reporter;
use crate::offline::Placement;

type FileName = muvm_sound::Destination;

/// An unfinished file, as a checkpoint needs it.
pub struct SavedFile {
    pub writer: WriterState,
    pub loudest: Loudest,
}

struct OpenFile {
    name: FileName,
    writer: BackgroundWriter,
    rate: u32,
    can_checkpoint: bool,
    /// None unless it is a stem.
    stem: Option<StemPaths>,
    loudest: Loudest,
}

struct Card {
    player: Player,
    seconds: f64,
    loudest: Loudest,
}

#[derive(Clone, Copy)]
enum Route {
    File(usize),
    Card,
    Nowhere,
}

/// Opens each output when the first block is sent there.
pub struct OutputRouter {
    output: Output,
    cancel: Cancel,
    /// Files that no output may replace.
    inputs: Vec<PathBuf>,
    files: Vec<OpenFile>,
    card: Option<Card>,
    has_no_card: bool,
    /// Where the present block goes, and its channels.
    route: Route,
    channels: usize,
    /// The file of each of the present block's stems.
    stem_files: Vec<usize>,
    /// The options that the last mix was opened with.
    mix_options: WriteOptions,
    /// A checkpoint's files, in the order in which the piece will open them again.
    pub to_resume: VecDeque<SavedFile>,
    /// Whether a file failed, rather than the piece.
    pub has_failed: bool,
    pub pipe_is_closed: bool,
}

impl OutputRouter {
    pub fn new(output: &Output, cancel: &Cancel, inputs: Vec<PathBuf>) -> OutputRouter {
        OutputRouter {
            output: output.clone(),
            cancel: cancel.clone(),
            inputs,
            files: Vec::new(),
            card: None,
            has_no_card: false,
            route: Route::Nowhere,
            channels: 0,
            stem_files: Vec::new(),
            mix_options: output.write_options(),
            to_resume: VecDeque::new(),
            has_failed: false,
            pipe_is_closed: false,
        }
    }

    /// Makes ready for a block's sound.
    pub fn select(
        &mut self,
        score: &Score,
        placement: &Placement,
        reporter: &mut Reporter,
    ) -> Result<(), RawDiagnostic> {
        let spec = Spec { rate: score.rate.round() as u32, channels: score.channels as u16 };
        let wants_card = match self.output.destination {
            Destination::File(_) | Destination::Stdout => false,
            Destination::Device => true,
            Destination::AsWritten(_) => score.target == Target::SoundCard,
            Destination::AtPrompt(_) => !matches!(score.target, Target::File(_)),
        };
        (self.route, self.channels) = (Route::Nowhere, score.channels);
        if wants_card && !self.has_no_card {
            match self.open_card(spec) {
                Ok(()) => {
                    self.route = Route::Card;
                    return Ok(());
                }
                Err(cause) if cause.is_no_device() => self.do_without_card(cause, &score.target, reporter)?,
                Err(cause) => return Err(sound_fault(cause)),
            }
        }
        let name = match (&self.output.destination, &score.target) {
            (Destination::File(path), _) => FileName::File(path.clone()),
            (Destination::Stdout, _) => FileName::Stdout,
            (Destination::Device, _) | (Destination::AtPrompt(_), Target::Unnamed) => return Ok(()),
            (_, Target::File(name)) => FileName::File(
                confined(&with_sound_ending(Path::new(name))).map_err(|error| at_block(error, score.span))?,
            ),
            (Destination::AsWritten(path) | Destination::AtPrompt(path), _) => {
                FileName::File(confined(path)?)
            }
        };
        let known = self.files.iter().position(|file| file.name == name);
        if known.is_none() {
            self.mix_options.first_frame = placement.heard.start;
        }
        let index = known.map_or_else(|| self.open_file(name, spec, None), Ok)?;
        let OpenFile { name, writer, rate, .. } = &mut self.files[index];
        if *rate != spec.rate {
            let fault = RawDiagnostic::error(format!(
                "this block is at {} Hz, but {name} began at {rate} Hz",
                spec.rate
            ));
            return Err(at_block(fault.help("give the block a file of its own, or add --srate"), score.span));
        }
        self.route = Route::File(index);
        writer
            .writer()
            .and_then(|writer| writer.widen(spec.channels))
            .map_err(|cause| self.failure(cause))?;
        self.select_stems(&score.stems, spec)
    }

    fn select_stems(&mut self, names: &[String], spec: Spec) -> Result<(), RawDiagnostic> {
        let Some(folder) = self.output.stems.clone() else { return Ok(()) };
        self.stem_files.clear();
        for name in names {
            let paths = StemPaths::new(&folder, name, &self.output);
            let name = FileName::File(paths.written().to_owned());
            let index = match self
                .files
                .iter()
                .position(|file| file.name.to_string().eq_ignore_ascii_case(&name.to_string()))
            {
                Some(0) => {
                    let fault =
                        RawDiagnostic::error(format!("the mix and a stem would both be written to {name}"));
                    return Err(fault.help("give the stems a folder of their own"));
                }
                Some(known) => known,
                None => self.open_file(name, spec, Some(paths))?,
            };
            self.stem_files.push(index);
        }
        self.align_stems().map_err(|cause| self.failure(cause))
    }

    /// Makes every stem as long and as wide as the mix, which is the first file.
    fn align_stems(&mut self) -> Result<(), SoundError> {
        let ([mix, stems @ ..], Some(_)) = (&mut self.files[..], &self.output.stems) else { return Ok(()) };
        let shape = mix.writer.writer().map(|mix| (mix.spec().channels, mix.frames()))?;
        stems.iter_mut().try_for_each(|stem| stems::catch_up(stem.writer.writer()?, shape))
    }

    pub fn write_stem(&mut self, index: usize, frames: &[f64]) -> Result<(), RawDiagnostic> {
        let OpenFile { writer, loudest, rate, .. } = &mut self.files[self.stem_files[index]];
        let result = writer.writer().and_then(|writer| {
            let rate = f64::from(*rate);
            stems::measure(loudest, frames, (rate, self.channels), writer.frames() as f64 / rate);
            writer.write_narrow(frames, self.channels)
        });
        result.map_err(|cause| self.failure(cause))
    }

    fn open_card(&mut self, spec: Spec) -> Result<(), SoundError> {
        if let Some(card) = &mut self.card {
            return card.player.set_spec(spec);
        }
        let player = Player::open(spec, &self.output.play_options(&self.cancel))?;
        self.card = Some(Card { player, seconds: 0.0, loudest: Loudest::default() });
        Ok(())
    }

    fn do_without_card(
        &mut self,
        cause: SoundError,
        target: &Target,
        reporter: &mut Reporter,
    ) -> Result<(), RawDiagnostic> {
        (self.has_no_card, self.card) = (true, None);
        let instead = match (&self.output.destination, target) {
            (Destination::AtPrompt(_), Target::Unnamed) => "SAVE writes the sound to a file".to_owned(),
            (Destination::AsWritten(path) | Destination::AtPrompt(path), _) => {
                format!("the sound for DAC: goes to {}", path.display())
            }
            _ => return Err(sound_fault(cause)),
        };
        reporter.warn(RawDiagnostic::warning(cause.to_string()).help(instead));
        Ok(())
    }

    fn open_file(
        &mut self,
        name: FileName,
        spec: Spec,
        stem: Option<StemPaths>,
    ) -> Result<usize, RawDiagnostic> {
        refuse_inputs(&name, &self.inputs)?;
        stem.iter().try_for_each(|stem| refuse_to_replace(&stem.finished, &self.inputs))?;
        let mix = self.mix_options.clone();
        let options = stem.as_ref().map_or(mix.clone(), |stem| stem.written_options(mix));
        let is_resumed = !self.to_resume.is_empty();
        let (writer, loudest) = match self.to_resume.pop_front() {
            Some(saved) => (SoundWriter::resume(&name, &options, saved.writer), saved.loudest),
            None => (SoundWriter::create(&name, spec, &options), Loudest::default()),
        };
        let writer = writer.map_err(|cause| self.failure(cause))?;
        let (rate, can_checkpoint) = (writer.spec().rate, writer.can_checkpoint());
        if let Some([first_pass, second_pass]) = partial_files(&name).filter(|_| can_checkpoint) {
            self.cancel.track_files(|files| {
                files.extend((!is_resumed).then_some(first_pass).into_iter().chain([second_pass]))
            });
        }
        self.files.push(OpenFile {
            name,
            writer: BackgroundWriter::new(writer),
            rate,
            can_checkpoint,
            stem,
            loudest,
        });
        Ok(self.files.len() - 1)
    }

    fn failure(&mut self, cause: SoundError) -> RawDiagnostic {
        (self.has_failed, self.pipe_is_closed) = (true, cause.is_closed_pipe());
        sound_fault(cause)
    }

    pub fn write(&mut self, frames: &[f64], may_use_thread: bool) -> Result<(), RawDiagnostic> {
        let result = match (self.route, &mut self.card) {
            (Route::File(index), _) => self.files[index].writer.write(frames, self.channels, may_use_thread),
            (Route::Card, Some(card)) => {
                card.seconds += (frames.len() / self.channels) as f64 / f64::from(card.player.spec().rate);
                card.player.write(frames)
            }
            _ => Ok(()),
        };
        result.map_err(|cause| self.failure(cause))
    }

    pub fn has_stems(&self) -> bool {
        self.output.stems.is_some()
    }

    pub fn is_real_time(&self) -> bool {
        matches!(self.route, Route::Card)
    }

    /// The present block's file, with its number in the order of opening.
    pub fn current_file(&mut self) -> Result<Option<(usize, &mut SoundWriter)>, SoundError> {
        let Route::File(index) = self.route else { return Ok(None) };
        Ok(Some((index, self.files[index].writer.writer()?)))
    }

    /// The level of the present block's output.
    pub fn loudest(&mut self) -> Option<&mut Loudest> {
        match self.route {
            Route::File(index) => Some(&mut self.files[index].loudest),
            Route::Card => self.card.as_mut().map(|card| &mut card.loudest),
            Route::Nowhere => None,
        }
    }

    /// What has been heard or piped cannot be taken up again.
    pub fn can_checkpoint(&self) -> bool {
        self.card.is_none() && self.files.iter().all(|file| file.can_checkpoint)
    }

    /// Puts the sound so far on the disk, to stay there even if the work is abandoned.
    pub fn save(&mut self) -> Result<Vec<SavedFile>, RawDiagnostic> {
        let save = |file: &mut OpenFile| {
            if let Some([first_pass, _]) = partial_files(&file.name) {
                self.cancel.track_files(|files| files.retain(|path| *path != first_pass));
            }
            Ok(SavedFile { writer: file.writer.writer()?.checkpoint()?, loudest: file.loudest })
        };
        let saved: Result<_, SoundError> = self.files.iter_mut().map(save).collect();
        saved.map_err(|cause| self.failure(cause))
    }

    /// Removes the unfinished files.
    pub fn discard(self) {
        self.files.into_iter().for_each(|file| file.writer.into_writer().0.discard());
    }

    /// Gives each file its name, unless that would replace one of the `inputs`, and waits for the card.
    /// `when_whole` is called at the last moment at which a checkpoint could still be resumed.
    pub fn finish(
        mut self,
        inputs: impl Fn() -> Vec<PathBuf>,
        when_whole: impl Fn(),
        reporter: &mut Reporter,
    ) -> Result<Report, RawDiagnostic> {
        if let Err(error) = self.files.iter().try_for_each(|file| refuse_inputs(&file.name, &inputs())) {
            when_whole();
            self.discard();
            return Err(error);
        }
        self.align_stems().map_err(sound_fault)?;
        let (mut report, mut shield, mut gain) = (Report::default(), None, 1.0);
        for OpenFile { name, writer, loudest, stem, .. } in self.files {
            let (mut writer, written) = writer.into_writer();
            let (spec, format) = (writer.spec(), Some(writer.format()));
            let seconds = writer.frames() as f64 / f64::from(spec.rate);
            let finished = written.and_then(|()| writer.scaling()).and_then(|scaling| {
                scaling.warning.into_iter().for_each(|text| reporter.warn(RawDiagnostic::warning(text)));
                gain = if stem.is_some() { gain } else { scaling.gain };
                writer.finish_with(|| {
                    // Once the checkpoint has gone, stopping would lose the files that are not yet named.
                    shield = Some(self.cancel.shield());
                    when_whole();
                })
            });
            match finished {
                Err(cause) if cause.is_closed_pipe() => continue,
                result => result.map_err(sound_fault)?,
            }
            let mut summary = SoundSummary::new(name.to_string(), spec, format, seconds, loudest);
            summary.is_normalized = self.mix_options.is_scaled();
            if let Some(stem) = stem {
                stem.scale(gain, self.mix_options.clone(), reporter).map_err(sound_fault)?;
                summary.name = stem.finished.display().to_string();
                summary.format = self.output.format.or(Some(SampleFormat::F32));
                report.stems.push(summary);
            } else {
                report.sounds.push(summary);
            }
        }
        drop(shield);
        if let Some(Card { player, seconds, loudest }) = self.card {
            let spec = player.spec();
            finish_playing(player, reporter).map_err(sound_fault)?;
            report.sounds.push(SoundSummary::new("the sound card".to_owned(), spec, None, seconds, loudest));
        }
        Ok(report)
    }
}

//! A score, its soloist and its instruments, read and ready to be played.

use std::collections::VecDeque;
use std::path::{Path, PathBuf};

use muvm_scores::accompanist::{Accompanist, Settings};
use muvm_scores::{Performance, TimedMessage};

use super::report::ReportWriter;
use crate::diagnostic::{Error, RawDiagnostic};
use crate::live::SessionOptions;
use crate::load::{LoadedPiece, LoadedScore, Purpose, Source};
use crate::observer::{Observer, Reporter};
use crate::options::{Language, Options, ScoreOptions};
use crate::output::refuse_to_replace;

/// What `muvm accompany` is asked for, beyond the score's own options.
#[derive(Clone, Debug, Default)]
pub struct AccompanyOptions {
    /// The parts to follow, by name or number. With none, those marked `\solo`.
    pub soloist: Vec<String>,
    /// Whether to wait for a soloist who stops, and never play their line.
    pub waits: bool,
    /// Seconds of delay that the devices do not report.
    pub latency: f64,
    /// The file for the table of the notes that were heard, or `-` for standard output.
    pub report: Option<PathBuf>,
    /// The MIDI port to play on, in place of the orchestra.
    pub midi_out: Option<String>,
    /// The input, the devices and the recordings.
    pub session: SessionOptions,
}

impl AccompanyOptions {
    /// The input, if it is a file and not a device.
    pub fn input_file(&self) -> Option<&Path> {
        self.session.input.as_deref().map(Path::new).filter(|path| path.is_file())
    }
}

/// Whether a name has the ending of a recording.
pub fn is_sound_or_midi_name(path: &Path) -> bool {
    let ending = path.extension().unwrap_or_default().to_ascii_lowercase();
    ["wav", "flac", "aif", "aiff", "ogg", "mp3", "mid", "midi"].iter().any(|known| ending == *known)
}

/// It must be made on a thread with a deep stack.
pub struct Rehearsal {
    performance: Performance,
    /// The whole score, if only some bars are played. Its solo notes give the report's their numbers.
    whole: Option<Performance>,
    /// The user's MUSCMP sources.
    pub(super) instruments: Vec<Source>,
    /// The options for the engine that plays them.
    pub(super) options: Options,
    pub(super) request: AccompanyOptions,
    /// The messages of the soloist's take, if it is a MIDI file.
    pub(super) keys: Option<VecDeque<TimedMessage>>,
    /// Every file that is read, none of which may be written over.
    pub(super) inputs: Vec<PathBuf>,
}

fn read_score(
    sources: Vec<Source>,
    options: &Options,
    observer: &mut dyn Observer,
) -> Result<(Performance, Vec<PathBuf>), Error> {
    let mut reporter = Reporter::new(observer);
    let mut piece = LoadedPiece::load(sources, options, Purpose::Notes, &mut reporter)?;
    piece.report_compilation(&mut reporter)?;
    match (piece.scores.pop(), piece.scores.is_empty()) {
        (Some(LoadedScore::Performance(performance)), true) => Ok((performance, piece.paths())),
        _ => Err(RawDiagnostic::error("an accompaniment needs exactly one score, in MUS or MIDI")
            .help("name the score, and any MUSCMP files with instruments for it; a take goes after --input")
            .into()),
    }
}

fn read_keys(path: &Path, observer: &mut dyn Observer) -> Result<VecDeque<TimedMessage>, Error> {
    let source = Source::read(path)?;
    if source.identify(None).ok() != Some(Language::Midi) {
        return Err(RawDiagnostic::error(format!(
            "{} is neither a sound file nor a MIDI file",
            path.display()
        ))
        .into());
    }
    let (take, _) = read_score(vec![source], &Options::default(), observer)?;
    Ok(take.messages(&mut Vec::new())?.into())
}

impl Rehearsal {
    /// Reads a score and any MUSCMP sources with instruments for it, and checks that it has a soloist.
    pub fn new(
        sources: Vec<Source>,
        options: &Options,
        request: AccompanyOptions,
        observer: &mut dyn Observer,
    ) -> Result<Rehearsal, Error> {
        let is_instruments = |source: &Source| {
            source.language_by_ending() == Some(Language::Muscmp)
                || source.identify(options.language).ok() == Some(Language::Muscmp)
        };
        let (instruments, score): (Vec<_>, Vec<_>) = sources.into_iter().partition(is_instruments);
        let (performance, mut inputs) = read_score(score.clone(), options, observer)?;
        let mut options = options.clone();
        let whole = options.score.bars.take().map(|_| read_score(score, &options, &mut ())).transpose()?;
        let soundfont = options.score.soundfont.take();
        (options.score, options.language) = (ScoreOptions { soundfont, ..Default::default() }, None);
        inputs.extend(instruments.iter().filter_map(|source| source.path.clone()));
        inputs.extend(request.input_file().map(Path::to_owned));
        for path in request.report.iter().chain(&request.session.record) {
            refuse_to_replace(path, &inputs).map_err(|fault| fault.help("choose another name"))?;
        }
        let is_sound = |path: &&Path| {
            muvm_sound::is_sound_file(path) && Language::from_ending(path) != Some(Language::Midi)
        };
        let keys = request.input_file().filter(|path| !is_sound(path)).map(|path| read_keys(path, observer));
        let (whole, keys) = (whole.map(|(whole, _)| whole), keys.transpose()?);
        let rehearsal = Rehearsal { performance, whole, instruments, options, request, keys, inputs };
        // A fault in the score is reported before any device is opened or file written.
        rehearsal.accompanist(None, 0.0, observer)?;
        Ok(rehearsal)
    }

    /// `rate` is that of the soloist's sound, and `latency` the devices' own.
    pub(super) fn accompanist(
        &self,
        rate: Option<f64>,
        latency: f64,
        observer: &mut dyn Observer,
    ) -> Result<Accompanist, Error> {
        let settings = Settings { rate, latency: latency + self.request.latency, waits: self.request.waits };
        let mut warnings = Vec::new();
        let mut accompanist =
            Accompanist::new(&self.performance, &self.request.soloist, settings, &mut warnings)?;
        let mut reporter = Reporter::new(observer);
        warnings.into_iter().for_each(|warning| reporter.warn(warning));
        self.whole.iter().for_each(|whole| accompanist.number_notes_as_in(whole));
        Ok(accompanist)
    }

    pub(super) fn report(&self) -> Result<ReportWriter, Error> {
        ReportWriter::create(self.request.report.as_deref())
    }
}

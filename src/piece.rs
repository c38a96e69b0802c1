//! A piece, and all that can be done with it.

use std::path::Path;

use muvm_vm::{GlobalState, Score};

use crate::diagnostic::{Error, RawDiagnostic};
use crate::live::load_piece;
use crate::load::{LoadedPiece, PieceVisitor, Purpose, Source};
use crate::note::Note;
use crate::observer::{Observer, Reporter};
use crate::offline::{Callbacks, Frames, MemorySink, Sound, StreamSink};
use crate::options::Options;
use crate::output::{Output, Report};
use crate::threads::on_deep_stack;

/// Sources that are read in order as one program. All the MUSCMP runs first. The scores are then played one after
/// another, on the instruments that it declared or else on the built-in orchestra.
///
/// Each method compiles and runs the piece, and uses it up so that a large source is not held twice. Clone it to run it again.
///
/// ```
/// use muvm::{Options, Piece, Source};
///
/// let instrument = Source::text("INSTRUMENT TUNE; OUTA←OUTA+OSCIL(P4, P3*MAG, F1); END;");
/// let score = Source::new("scale.mus", r#"$get!mushdr; \score "scale" [ \conductor (s2) \part (\name "tune" 4c4 d) ]"#);
/// let mut names = Vec::new();
/// Piece::new([instrument, score], &Options::default()).notes(&mut (), |note| names.push(note.instrument.to_owned()))?;
/// assert_eq!(names, ["TUNE", "TUNE"]);
/// # Ok::<(), muvm::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Piece {
    pub(crate) sources: Vec<Source>,
    pub(crate) options: Options,
}

/// What [`Piece::check`] found in a piece that has no errors.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Outline {
    /// The number of notes.
    pub notes: usize,
    /// The length of the sound.
    pub seconds: f64,
}

impl PieceVisitor for Outline {
    fn note(&mut self, _: &Note) {
        self.notes += 1;
    }

    fn block(&mut self, score: Score, _: &mut Reporter) -> Result<Option<GlobalState>, RawDiagnostic> {
        self.seconds += if score.complete_until.is_none() { score.length as f64 / score.rate } else { 0.0 };
        Ok(None)
    }
}

impl Piece {
    /// A piece of these sources.
    pub fn new(sources: impl IntoIterator<Item = Source>, options: &Options) -> Piece {
        Piece { sources: sources.into_iter().collect(), options: options.clone() }
    }

    /// A piece of these files. The error names every one that cannot be read.
    pub fn open(
        paths: impl IntoIterator<Item = impl AsRef<Path>>,
        options: &Options,
    ) -> Result<Piece, Error> {
        Ok(Piece::new(Error::gather(paths.into_iter().map(Source::read))?, options))
    }

    /// Finds the errors and warnings in the text without running any of it, as an editor needs.
    /// Nothing is loaded from [`Options::libraries`], so every `EXTERNAL` function is taken to exist.
    pub fn compile(self, observer: &mut dyn Observer) -> Result<(), Error> {
        self.load(Purpose::Compile, observer, |piece, reporter| piece.report_compilation(reporter))
    }

    /// Finds every error and warning that can be found without computing sound, those at I-time too.
    pub fn check(self, observer: &mut dyn Observer) -> Result<Outline, Error> {
        self.load(Purpose::Check, observer, |piece, reporter| {
            let mut outline = Outline::default();
            piece.run(&mut outline, reporter).map(|()| outline)
        })
    }

    /// Gives each note to `take`, in the order of the calls, which need not be that of time. Sound is computed only if
    /// the piece reads `MAXSMP`, on which later notes may then depend.
    pub fn notes(self, observer: &mut dyn Observer, take: impl FnMut(&Note) + Send) -> Result<(), Error> {
        self.load(Purpose::Notes, observer, |piece, reporter| {
            piece.run(&mut Callbacks::new(piece, take, None), reporter)
        })
    }

    /// Gives the sound to `take` as it is computed, so that a piece of any length needs little memory.
    ///
    /// ```
    /// let piece = muvm::Piece::new([muvm::Source::text("PLAY; SIMP 0 2; FINISH;")], &Default::default());
    /// let mut seconds = 0.0;
    /// piece.stream(&mut (), |frames| seconds += (frames.samples.len() / frames.channels) as f64 / frames.rate)?;
    /// assert!((seconds - 2.0).abs() < 1e-9);
    /// # Ok::<(), muvm::Error>(())
    /// ```
    pub fn stream(self, observer: &mut dyn Observer, take: impl FnMut(Frames) + Send) -> Result<(), Error> {
        self.load(Purpose::Sound, observer, |piece, reporter| {
            piece.run(&mut Callbacks::new(piece, |_| {}, Some(&mut StreamSink::new(take))), reporter)
        })
    }

    /// Gives the whole sound in memory, up to 2 GiB of it. Nothing is written or played, whatever the PLAY blocks name.
    /// Printing and warnings go to the observer, and not into the result.
    ///
    /// ```
    /// let mut options = muvm::Options::default();
    /// options.tables.push(("GAINS".into(), [1.0, 2.0].into()));
    /// options.input_samples = Some(muvm::InputSamples { samples: [0.25; 3].into(), channels: 1, rate: None });
    /// let text = "INSTRUMENT X; OUT(OSCIL(INA, 1, GAINS)) END; PLAY; X 0 4/SRATE; FINISH;";
    /// let sound = muvm::Piece::new([muvm::Source::text(text)], &options).render(&mut ())?;
    /// assert_eq!(sound.samples, [0.25, 0.5, 0.25, 0.0]);
    /// # Ok::<(), muvm::Error>(())
    /// ```
    pub fn render(self, observer: &mut dyn Observer) -> Result<Sound, Error> {
        self.load(Purpose::Sound, observer, |piece, reporter| {
            let mut sink = MemorySink::default();
            piece.run(&mut Callbacks::new(piece, |_| {}, Some(&mut sink)), reporter)?;
            Ok(sink.sound)
        })
    }

    /// Writes the piece to sound files or a MIDI file, or plays it. A file appears only when it is whole.
    ///
    /// ```
    /// # let folder = tempfile::tempdir()?;
    /// let mut output = muvm::Output::file(folder.path().join("long.flac"));
    /// // If an earlier run was cancelled or killed, this goes on from its last checkpoint.
    /// (output.checkpoint_every, output.resume) = (Some(std::time::Duration::from_secs(30)), true);
    /// let piece = muvm::Piece::new([muvm::Source::text("PLAY; SIMP 0 2; FINISH;")], &Default::default());
    /// assert_eq!(piece.write(&output, &mut ())?.sounds[0].seconds, 2.0);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn write(self, output: &Output, observer: &mut dyn Observer) -> Result<Report, Error> {
        on_deep_stack(|| {
            crate::write::write(self.sources, &self.options, output, &mut Reporter::new(observer))
        })
    }

    /// Reads the sources on a thread that can compile them, and does the work there.
    pub(crate) fn load<T: Send>(
        self,
        purpose: Purpose,
        observer: &mut dyn Observer,
        work: impl FnOnce(&mut LoadedPiece, &mut Reporter) -> Result<T, Error> + Send,
    ) -> Result<T, Error> {
        on_deep_stack(|| {
            let reporter = &mut Reporter::new(observer);
            work(&mut load_piece(self.sources, &self.options, purpose, reporter)?, reporter)
        })
    }
}

//! Renders MUSCMP, Stanford's 1976 music language, and scores in MUS, MUSCIL, GIER music and MIDI.
//!
//! [`render`] and [`render_to_file`] take MUSCMP text:
//!
//! ```
//! let sound = muvm::render("PLAY; SIMP 0 .5 440 1024; FINISH;", &muvm::Options::default())?;
//! assert_eq!((sound.rate, sound.channels, sound.samples.len()), (48000.0, 1, 24000));
//! # Ok::<(), muvm::Error>(())
//! ```
//!
//! A [`Piece`] does all that the command line does. It is made of [`Source`]s in any language, and can be checked,
//! listed, streamed, or written to an [`Output`] with checkpoints. An [`Observer`] is told of printing, warnings and
//! progress, a [`Cancel`] stops the work from another thread, and an [`Error`] holds [`Diagnostic`]s with their places.
//! A [`LiveEngine`] takes notes while it runs, and gives its sound a block at a time.
//! Nothing here prints, reads standard input or handles a signal.
#![warn(missing_docs)]

mod accompany;
mod analysis;
mod cancel;
mod checkpoint;
mod diagnostic;
mod help;
mod interactive;
mod live;
mod load;
mod note;
mod observer;
mod offline;
mod options;
mod output;
mod piece;
mod recording;
mod text;
mod threads;
mod tools;
mod transport;
mod write;

use std::path::Path;

pub use muvm_devices::Driver;
pub use muvm_scores::gier::Syntax as GierSyntax;
pub use muvm_scores::{Bars, Dialect};
pub use muvm_sound::{Layout, SampleFormat};
pub use muvm_source::Severity;

pub use self::cancel::Cancel;
pub use self::diagnostic::{Diagnostic, Error, Location};
pub use self::live::{Controller, LiveEngine, NoteId, Processor, When};
pub use self::load::Source;
pub use self::note::{Field, Note};
pub use self::observer::{Observer, Progress};
pub use self::offline::{Frames, Sound};
pub use self::options::{Engine, InputSamples, Language, LiveOptions, Options, ScoreOptions};
pub use self::output::{Destination, Output, Report, SoundSummary};
pub use self::piece::{Outline, Piece};

/// What muvm's own front ends need beyond the API. Any of it may change in any release.
#[doc(hidden)]
pub mod internal {
    pub use muvm_devices::{Driver, list as devices};
    pub use muvm_plot::ImageFormat;
    pub use muvm_scores::accompanist::{Accompanist, Activity, Status as AccompanistStatus};
    pub use muvm_scores::muscil::Command as MuscilCommand;
    pub use muvm_sound::{Container, ConvertOptions};
    pub use muvm_source::{decode, escape_controls};

    pub use crate::accompany::{
        AccompanyOptions, LiveAccompaniment, Rehearsal, accompany_recording, is_report, is_sound_or_midi_name,
    };
    pub use crate::checkpoint::{is_finished, saved_seed};
    pub use crate::interactive::{Command, Interpreter, TypedStatement, first_word, is_unfinished, unmarked};
    pub use crate::live::{LiveSession, SessionOptions, Status, count_osc_requests};
    pub use crate::output::{confined, refuse_to_replace, with_suffix};
    pub use crate::text::{clock, counted};
    pub use crate::threads::{SharedWorkers, on_deep_stack, spawn_on_deep_stack};
    pub use crate::tools::*;
    pub use crate::transport::*;

    /// What an editor asks about the texts that it has open.
    pub mod analysis {
        pub use crate::analysis::*;
    }
}

/// Runs a program, and gives its sound in memory.
///
/// Nothing is written or played, whatever its PLAY blocks name, but it can read files with `INCLUDE` and `SOUNDIN`.
pub fn render(source: &str, options: &Options) -> Result<Sound, Error> {
    Sound::with_messages(|observer| Piece::new([Source::text(source)], options).render(observer))
}

/// The same, but streams the sound to a `.wav` file (32-bit float) or a `.flac` file (24-bit), and leaves
/// [`Sound::samples`] empty. The file appears only when it is whole, and only if there is a PLAY block.
///
/// ```
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("a.wav");
/// muvm::render_to_file("PLAY; SIMP 0 .5 440 1024; FINISH;", &path, &muvm::Options::default())?;
/// assert_eq!(hound::WavReader::open(&path)?.duration(), 24000);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub fn render_to_file(source: &str, path: impl AsRef<Path>, options: &Options) -> Result<Sound, Error> {
    Sound::with_messages(|observer| {
        let report =
            Piece::new([Source::text(source)], options).write(&Output::file(path.as_ref()), observer)?;
        let shape = |sound: &SoundSummary| (f64::from(sound.rate), sound.channels);
        let (rate, channels) = report.sounds.first().map(shape).unwrap_or_default();
        Ok(Sound { rate, channels, ..Sound::default() })
    })
}

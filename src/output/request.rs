//! What the caller asks to have written.

use std::path::{Path, PathBuf};
use std::time::Duration;

use muvm_devices::{Driver, PlayOptions};
use muvm_sound::{Layout, SampleFormat, WriteOptions};

use crate::cancel::Cancel;
use crate::options::Language;

/// Where the PLAY blocks go.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Destination {
    /// Every block goes to this `.wav` or `.flac` file, or the notes go to this `.mid` file.
    File(PathBuf),
    /// Every block goes to standard output, as WAV.
    Stdout,
    /// Every block is played on the sound card.
    Device,
    /// Each block goes where it says, within the current folder. This file takes those that say nothing, and
    /// `DAC:` if there is no sound card.
    AsWritten(PathBuf),
    /// The same, but a block that says nothing is heard, if there is a sound card.
    #[doc(hidden)]
    AtPrompt(PathBuf),
}

/// What [`Piece::write`](crate::Piece::write) makes. Start from [`Output::file`] or [`Output::new`], and change its fields.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Output {
    /// Where the sound goes.
    pub destination: Destination,
    /// How samples are stored. With none, WAV has `f32` and FLAC has `s24`.
    pub format: Option<SampleFormat>,
    /// Scales the peak to just under full scale.
    pub normalize: bool,
    /// Scales to this integrated loudness in LUFS, as EBU R 128 measures it.
    pub loudness: Option<f64>,
    /// What the channels are labelled as, if not what is usual for their number.
    pub layout: Option<Layout>,
    /// Whether `s16` samples get dither, as they do at first.
    pub dither: bool,
    /// A folder that gets `NAME.wav` for each instrument of a list, and for each part of a score and its room. The
    /// stems add up to the mix, which must go to one file or to standard output.
    pub stems: Option<PathBuf>,
    /// The sound card's name, if it is not the system's choice.
    pub device: Option<String>,
    /// The sound system that it is reached through, if not the first that works.
    pub driver: Option<Driver>,
    /// The frames in its period.
    pub buffer: Option<u32>,
    /// Saves a checkpoint beside the file after each such time, and when the work is cancelled.
    pub checkpoint_every: Option<Duration>,
    /// Goes on from the file's checkpoint, if there is one. Without this, an old checkpoint is removed.
    pub resume: bool,
    /// For a batch: notes what a finished file was made from, so that a later batch can skip it.
    #[doc(hidden)]
    pub keeps_receipt: bool,
}

impl Output {
    /// An output with no checkpoints.
    pub fn new(destination: Destination) -> Output {
        Output {
            destination,
            format: None,
            normalize: false,
            loudness: None,
            layout: None,
            dither: true,
            stems: None,
            device: None,
            driver: None,
            buffer: None,
            checkpoint_every: None,
            resume: false,
            keeps_receipt: false,
        }
    }

    /// The same, to one file.
    pub fn file(path: impl Into<PathBuf>) -> Output {
        Output::new(Destination::File(path.into()))
    }

    /// The file that a checkpoint is kept beside.
    pub(crate) fn main_file(&self) -> Option<&Path> {
        match &self.destination {
            Destination::File(path) | Destination::AsWritten(path) => Some(path),
            _ => None,
        }
    }

    /// The file or pipe that takes everything, if there is one.
    pub(crate) fn only_file(&self) -> Option<muvm_sound::Destination> {
        match &self.destination {
            Destination::File(path) => Some(muvm_sound::Destination::File(path.clone())),
            Destination::Stdout => Some(muvm_sound::Destination::Stdout),
            _ => None,
        }
    }

    pub(crate) fn is_midi(&self) -> bool {
        matches!(&self.destination, Destination::File(path) if Language::from_ending(path) == Some(Language::Midi))
    }

    pub(crate) fn write_options(&self) -> WriteOptions {
        let Output { format, dither, normalize, loudness, layout, .. } = *self;
        WriteOptions { format, dither, normalize, loudness, layout, ..WriteOptions::default() }
    }

    pub(crate) fn play_options(&self, cancel: &Cancel) -> PlayOptions {
        PlayOptions {
            driver: self.driver,
            device: self.device.clone(),
            buffer: self.buffer,
            stop: cancel.requested.clone(),
        }
    }

    /// The flags that decide a file's bytes and are set, with their values. Checkpoints store these texts.
    pub(crate) fn settings(&self) -> impl Iterator<Item = (&'static str, String)> + use<> {
        let all = [
            ("--format", self.format.map(|format| format.to_string())),
            ("--normalize", self.normalize.then(String::new)),
            ("--lufs", self.loudness.map(|lufs| lufs.to_string())),
            ("--layout", self.layout.map(|layout| layout.to_string())),
            ("--stems", self.stems.as_ref().map(|folder| folder.display().to_string())),
            ("--no-dither", (!self.dither).then(String::new)),
        ];
        all.into_iter().filter_map(|(flag, value)| Some((flag, value?)))
    }
}

//! The workloads, with their notes for the peers that have no score language.

use std::io;
use std::path::{Path, PathBuf};

pub const RATE: f64 = 48000.0;
pub const FULL_SCALE: f64 = 2048.0;

pub struct Note {
    /// An index into [`Workload::instruments`].
    pub instrument: usize,
    pub start: f64,
    /// The length in seconds, then what the instrument takes.
    pub fields: Vec<f64>,
}

impl Note {
    pub fn end(&self) -> f64 {
        self.start + self.fields[0]
    }
}

pub struct Workload {
    pub name: &'static str,
    pub channels: usize,
    /// As the Faust and scsynth versions name them, in the order that they run. Empty if there are none.
    pub instruments: &'static [&'static str],
    /// In order of time.
    pub notes: fn() -> Vec<Note>,
    /// Its notes hear one another at every sample, which no engine can do in blocks.
    pub is_coupled: bool,
    /// It keeps twelve or more independent notes sounding, so a second thread should help.
    pub has_many_notes: bool,
    /// It was written after the compiler had been tuned on the others.
    pub is_late: bool,
    /// It is a MIDI file that the benchmark writes, and FluidSynth is its only peer.
    pub is_midi: bool,
}

pub fn package() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR"))
}

/// A piece in MUSCMP and in Csound.
const fn piece(name: &'static str) -> Workload {
    Workload {
        name,
        channels: 0,
        instruments: &[],
        notes: Vec::new,
        is_coupled: false,
        has_many_notes: false,
        is_late: false,
        is_midi: false,
    }
}

impl Workload {
    const fn many_notes(self) -> Workload {
        Workload { has_many_notes: true, ..self }
    }

    const fn late(self) -> Workload {
        Workload { is_late: true, ..self }
    }

    /// Gives it what a Faust or scsynth version needs.
    const fn played_by(
        self,
        channels: usize,
        instruments: &'static [&'static str],
        notes: fn() -> Vec<Note>,
    ) -> Workload {
        Workload { channels, instruments, notes, ..self }
    }

    pub fn file(&self, ending: &str) -> PathBuf {
        package().join("workloads").join(self.name).with_extension(ending)
    }

    /// The file that muvm plays, which is written in `folder` if the benchmark makes it.
    pub fn source(&self, folder: &Path) -> io::Result<PathBuf> {
        if !self.is_midi {
            return Ok(self.file("muscmp"));
        }
        let path = folder.join(self.name).with_extension("mid");
        std::fs::write(&path, crate::midi::song())?;
        Ok(path)
    }
}

pub static ALL: &[Workload] = &[
    piece("fm").many_notes().played_by(1, &["fm"], || {
        each(64, |k| note(0, 0.0, [30.0, 110.0 + k * 13.37, 20.0, (110.0 + k * 13.37) * 1.41, 3.0]))
    }),
    piece("additive").many_notes().played_by(2, &["bell"], || {
        each(7 * 32, |n| {
            let (start, k) = ((n / 32.0).floor() * 4.0, n % 32.0);
            note(0, start, [4.0, 150.0 + k * 31.7 + start, 25.0, (k + 0.5) / 32.0])
        })
    }),
    piece("feedback").many_notes().played_by(1, &["reed"], || {
        each(32, |k| note(0, 0.0, [20.0, 110.0 + k * 13.37, 100.0, 900.0 + k * 40.0]))
    }),
    piece("grains").many_notes().played_by(1, &["grain"], || {
        each(100_000, |k| note(0, k / 5000.0, [0.02, 200.0 + (k * k * 0.618034) % 3000.0, 20.0]))
    }),
    piece("reverb").many_notes().played_by(2, &["tone", "hall"], || {
        let mut notes = each(960, |k| note(0, k / 8.0, [2.0, 110.0 + (k * 137.51) % 900.0, 100.0]));
        notes.insert(0, note(1, 0.0, [122.0]));
        notes
    }),
    piece("ensemble").many_notes().played_by(2, &["strings", "brass", "flute"], || {
        each(960, |k| {
            let fields = [1.5 + k % 4.0 / 2.0, 130.0 + (k * 137.51) % 800.0, 100.0, (k % 7.0 + 0.5) / 7.0];
            note(k as usize % 3, k / 16.0, fields)
        })
    }),
    piece("subtractive").many_notes().played_by(2, &["voice", "hall"], || {
        let mut notes =
            each(480, |k| note(0, k / 16.0, [2.0, 55.0 + (k * 137.51) % 440.0, (k * 0.37) % 2.0]));
        notes.insert(0, note(1, 0.0, [32.0]));
        notes
    }),
    Workload {
        is_coupled: true,
        ..piece("coupled")
            .played_by(1, &["ring"], || each(16, |k| note(0, 0.0, [30.0, 110.0 + k * k * 3.7 + k * 23.3])))
    },
    piece("linen").many_notes().played_by(2, &["pipe"], || {
        each(4800, |k| note(0, k / 64.0, [0.5, 130.0 + (k * 83.77) % 760.0, 80.0, (k * 0.29) % 1.0]))
    }),
    piece("waveshaper").many_notes().played_by(1, &["reed"], || {
        each(1280, |k| note(0, k / 16.0, [1.5, 140.0 + (k * 61.3) % 620.0, 70.0]))
    }),
    piece("formants").many_notes(),
    piece("modal"),
    piece("waveguide"),
    piece("resonators"),
    piece("partials"),
    piece("pluck").many_notes(),
    piece("sampler").many_notes(),
    piece("pad").many_notes().played_by(2, &["pad"], || {
        each(200, |k| note(0, k / 3.0, [4.0, 130.0 + (k * 73.1) % 520.0, 60.0, (k * 0.41) % 2.0]))
    }),
    piece("drums"),
    piece("monosynth").played_by(1, &["lead"], || {
        each(1350, |k| {
            note(0, k / 6.0, [1.0 / 6.0, 80.0 + (k * 29.9) % 160.0, 150.0, 2000.0 + (k * 733.0) % 4000.0])
        })
    }),
    piece("chorus").played_by(2, &["melody", "chorus"], || melody_through_effect(180.0, 520.0)),
    piece("phaser").played_by(2, &["melody", "phaser"], || melody_through_effect(110.0, 330.0)),
    piece("echo"),
    piece("vocoder").played_by(1, &["vocoder"], || vec![note(0, 0.0, [60.0, 98.0])]),
    piece("mastering").played_by(2, &["master"], || vec![note(0, 0.0, [120.0])]),
    Workload { is_midi: true, ..piece("midi").many_notes() },
    piece("operators").many_notes(),
    piece("wavetable").many_notes(),
    piece("wind").many_notes(),
    piece("freeverb"),
    piece("flanger"),
    piece("overdrive"),
    piece("ringing").many_notes(),
    piece("brass").many_notes(),
    piece("shepard").many_notes(),
    piece("schroeder"),
    piece("wah"),
    piece("drawbars"),
    piece("aligned").many_notes().late(),
    piece("combs").many_notes().late(),
    piece("crusher").late(),
    piece("risset").many_notes().late(),
    piece("whisper").many_notes().late(),
    piece("taps").late(),
];

fn melody_through_effect(lowest: f64, range: f64) -> Vec<Note> {
    let mut notes = each(300, |k| note(0, k / 2.0, [0.5, lowest + (k * 67.3) % range, 400.0]));
    notes.insert(0, note(1, 0.0, [150.0]));
    notes
}

fn note<const N: usize>(instrument: usize, start: f64, fields: [f64; N]) -> Note {
    Note { instrument, start, fields: fields.to_vec() }
}

fn each(count: u32, make: impl Fn(f64) -> Note) -> Vec<Note> {
    (0..count).map(f64::from).map(make).collect()
}

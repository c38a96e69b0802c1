//! Turns a note into calls of the SoundFont voice. Scores and live playing share it.

use std::collections::{HashMap, HashSet};
use std::fs::File;
use std::io::{Cursor, Read};
use std::path::{Path, PathBuf};

use muvm_compiler::Compiler;
use muvm_scores::soundfont::{
    Controls, FontNote, INSTRUMENT, Patch, SoundFont, Storage, Voice, WaveKey, curve_table,
};
use muvm_sound::{SoundError, SoundReader};
use muvm_vm::{ConstantArray, Field};

use crate::diagnostic::{RawDiagnostic, cannot};

/// The elements in all the waves that notes hold at once: 2 GiB.
const MOST_ELEMENTS: usize = 1 << 28;
/// A real font has a few dozen different tables of modulators.
const MOST_TABLES: usize = 4096;
/// The most of a font that is read from a pipe, which must be kept in memory.
const LONGEST_PIPE: u64 = 1 << 30;
/// An age at which no voice is cut off.
const NEVER: f64 = 1e9;

pub struct FontPlayer {
    path: PathBuf,
    font: SoundFont,
    waves: HashMap<WaveKey, ConstantArray>,
    /// The elements in all of those.
    elements: usize,
    curves: ConstantArray,
    /// By their elements' bits.
    tables: HashMap<Vec<u64>, ConstantArray>,
    /// The missing presets that have had their warning.
    missing: HashSet<Patch>,
    prepared: HashSet<Patch>,
}

/// One layer of a note.
pub struct FontCall {
    pub voice: Voice,
    /// P5.
    pub wave: ConstantArray,
    /// P6 to P9.
    arrays: [Field; 4],
}

impl FontCall {
    /// P3 onwards, for a voice that may be cut off at some age.
    pub fn into_fields(self, cut: Option<f64>) -> impl Iterator<Item = Field> {
        let Voice { speed, amplitude, settings, .. } = self.voice;
        let later = [cut.unwrap_or(NEVER)].into_iter().chain(settings).map(Field::Number);
        [Field::Number(speed), Field::Number(amplitude), Field::Constant(self.wave)]
            .into_iter()
            .chain(self.arrays)
            .chain(later)
    }
}

fn damaged(path: &Path, cause: String) -> RawDiagnostic {
    RawDiagnostic::error(format!("cannot use the SoundFont {}: {cause}", path.display()))
}

/// An SF3's samples are whole Ogg Vorbis files.
fn decode(bytes: Vec<u8>, most_points: usize) -> Result<Vec<f64>, String> {
    let reason = |cause| match cause {
        SoundError::Read { reason, .. } => reason,
        other => other.to_string(),
    };
    let mut reader = SoundReader::from_stream("it", Cursor::new(bytes)).map_err(reason)?;
    if reader.spec().channels != 1 {
        return Err(format!("it has {} channels", reader.spec().channels));
    }
    let mut points = Vec::new();
    while let Some(block) = reader.next_block().map_err(reason)? {
        points.extend_from_slice(block);
        if points.len() > most_points {
            return Err(format!("it has over {most_points} points"));
        }
    }
    reader.warning().map_or(Ok(points), Err)
}

fn storage(path: &Path) -> std::io::Result<Box<dyn Storage>> {
    let (file, mut bytes) = (File::open(path)?, Vec::new());
    if file.metadata()?.is_file() {
        return Ok(Box::new(file));
    }
    file.take(LONGEST_PIPE).read_to_end(&mut bytes)?;
    Ok(Box::new(Cursor::new(bytes)))
}

impl FontPlayer {
    /// Reads all of the font but its samples.
    pub fn open(path: &Path) -> Result<FontPlayer, RawDiagnostic> {
        let storage = storage(path)
            .map_err(|cause| cannot(&format!("read the SoundFont {}", path.display()), &cause))?;
        let font = SoundFont::open(storage, decode).map_err(|cause| damaged(path, cause))?;
        let (waves, tables, missing, prepared) = Default::default();
        let curves = ConstantArray::new("curves", curve_table());
        Ok(FontPlayer { path: path.to_owned(), font, waves, elements: 0, curves, tables, missing, prepared })
    }

    /// The index of the instrument that plays the calls, which is compiled at first need.
    pub fn instrument(compiler: &mut Compiler) -> Result<u32, RawDiagnostic> {
        compiler.instrument_named(INSTRUMENT).ok_or_else(|| {
            RawDiagnostic::error(format!("{INSTRUMENT} plays SoundFonts, so a piece cannot use that name"))
        })
    }

    pub fn font(&self) -> &SoundFont {
        &self.font
    }

    /// The preset for a note, or None if the orchestra must play it. Warns once of each program that the font lacks.
    pub fn choose(&mut self, note: &FontNote, warn: &mut dyn FnMut(RawDiagnostic)) -> Option<Patch> {
        let wanted = Patch::of(note);
        let chosen = self.font.choose(wanted);
        // General MIDI's own sound is the usual stand-in for a variation of it.
        if chosen.is_none_or(|chosen| chosen.program != wanted.program) && self.missing.insert(wanted) {
            let lacked = match (note.drums, note.bank) {
                (true, _) => format!("drum kit {}", note.program),
                (false, 0) => format!("program {}", note.program),
                (false, bank) => format!("program {} in bank {bank}", note.program),
            };
            let instead = chosen.map_or("the built-in orchestra".to_owned(), |chosen| {
                format!("`{}`", self.font.name(chosen))
            });
            let name = self.path.display();
            warn(RawDiagnostic::warning(format!(
                "{name} has no {lacked} (counting from 0), so {instead} plays it"
            )));
        }
        chosen
    }

    /// Starts to decode a preset's samples in the background, so that live notes need not wait for them.
    pub fn prepare(&mut self, patch: Patch) {
        if let Some(work) = self.prepared.insert(patch).then(|| self.font.decoding(patch)).flatten() {
            // Without the thread, each sample is decoded for its first note.
            let _ = std::thread::Builder::new().spawn(work);
        }
    }

    /// A call for each layer of a note. The first note that needs a sample reads it, and later ones share it.
    pub fn calls(
        &mut self,
        patch: Patch,
        note: &FontNote,
        controls: &dyn Controls,
    ) -> Result<Vec<FontCall>, RawDiagnostic> {
        let voices = self.font.voices(patch, note, controls).map_err(|cause| damaged(&self.path, cause))?;
        let call = |voice: Voice| {
            let [curves, table] = [self.curves.clone(), self.table(&voice.modulators)].map(Field::Constant);
            let [gain, pitch] =
                [&note.gain_curve, &note.pitch_curve].map(|curve| Field::Curve(curve.clone()));
            Ok(FontCall { wave: self.wave(voice.wave)?, voice, arrays: [curves, table, gain, pitch] })
        };
        voices.into_iter().map(call).collect()
    }

    fn wave(&mut self, key: WaveKey) -> Result<ConstantArray, RawDiagnostic> {
        if let Some(wave) = self.waves.get(&key) {
            return Ok(wave.clone());
        }
        let elements = self.font.wave(key).map_err(|cause| damaged(&self.path, cause))?;
        if self.elements + elements.len() > MOST_ELEMENTS {
            self.waves.retain(|_, wave| wave.is_shared());
            self.elements = self.waves.values().map(|wave| wave.elements().len()).sum();
        }
        if self.elements + elements.len() > MOST_ELEMENTS {
            let cause = format!("the samples that this piece plays have over {MOST_ELEMENTS} points");
            return Err(damaged(&self.path, cause)
                .help("render a few parts at a time with --solo, or use a smaller font"));
        }
        self.elements += elements.len();
        Ok(self.waves.entry(key).or_insert(ConstantArray::new("sample", elements)).clone())
    }

    fn table(&mut self, elements: &[f64]) -> ConstantArray {
        if self.tables.len() >= MOST_TABLES {
            self.tables.clear();
        }
        let bits = elements.iter().map(|element| element.to_bits()).collect();
        self.tables.entry(bits).or_insert_with(|| ConstantArray::new("modulators", elements.to_vec())).clone()
    }
}

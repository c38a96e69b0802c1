//! A font, its presets, and the zones that a note sounds.

use std::collections::BTreeMap;

use super::chunks::{Chunks, Storage, word};
use super::generator::{self, ATTENUATION, EXCLUSIVE_CLASS};
use super::modulator::DEFAULTS;
use super::note::{Controls, FontNote};
use super::samples::{Decoder, Samples};
use super::voice::{Layer, Voice};
use super::wave::WaveKey;
use super::zones::{self, Level, Zone, Zones};

const DRUM_BANK: u16 = 128;
/// These two bound the work for a note. Real fonts stay far below them.
const MOST_LAYERS: usize = 64;
const MOST_ZONES_IN_PRESET: usize = 1 << 20;
/// E-mu's hardware took this share of a zone's attenuation, and fonts are voiced for that.
const ATTENUATION_SHARE: f64 = 0.4;

const PRESETS: Level = Level {
    noun: "preset",
    tables: [b"pbag", b"pgen", b"pmod"],
    first_zone_at: 24,
    link: generator::INSTRUMENT,
};
const INSTRUMENTS: Level = Level {
    noun: "instrument",
    tables: [b"ibag", b"igen", b"imod"],
    first_zone_at: 20,
    link: generator::SAMPLE,
};

/// A preset's place in a font. Drum kits are in bank 128.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Patch {
    pub bank: u16,
    pub program: u16,
}

pub struct SoundFont {
    presets: BTreeMap<Patch, Zones>,
    instruments: Vec<Zones>,
    samples: Samples,
}

/// A zone of a preset, and a zone of the instrument that it plays.
struct ZonePair<'a> {
    preset: (&'a Zones, &'a Zone),
    instrument: (&'a Zones, &'a Zone),
    sample: usize,
}

impl Patch {
    pub fn new(is_drums: bool, bank: u8, program: u8) -> Patch {
        Patch { bank: if is_drums { DRUM_BANK } else { bank.into() }, program: program.into() }
    }

    /// The one that a note asks for.
    pub fn of(note: &FontNote) -> Patch {
        Patch::new(note.drums, note.bank, note.program)
    }
}

impl SoundFont {
    /// Reads all but the samples. An error is a clause that says what is wrong with the font.
    pub fn open(storage: Box<dyn Storage>, decode: Decoder) -> Result<SoundFont, String> {
        let mut chunks = Chunks::find(storage)?;
        let (preset_headers, instrument_headers) =
            (chunks.table::<38>(b"phdr")?, chunks.table::<22>(b"inst")?);
        let preset_zones = zones::read(&mut chunks, &preset_headers, &PRESETS)?;
        let instruments = zones::read(&mut chunks, &instrument_headers, &INSTRUMENTS)?;
        let samples = Samples::new(chunks, decode)?;
        for Zones { name, zones, .. } in &instruments {
            for &(sample, _) in zones {
                if sample >= samples.headers.len() {
                    return Err(format!(
                        "the instrument `{name}` plays sample {sample}, which does not exist"
                    ));
                }
                samples.check(sample)?;
            }
        }
        let mut presets = BTreeMap::new();
        for (header, preset) in preset_headers.iter().zip(preset_zones) {
            let size = |(index, _): &(usize, Zone)| match instruments.get(*index) {
                Some(instrument) => Ok(instrument.zones.len()),
                None => Err(format!(
                    "the preset `{}` plays instrument {index}, which does not exist",
                    preset.name
                )),
            };
            if preset.zones.iter().map(size).sum::<Result<usize, String>>()? > MOST_ZONES_IN_PRESET {
                return Err(format!("the preset `{}` has over {MOST_ZONES_IN_PRESET} zones", preset.name));
            }
            presets.entry(Patch { bank: word(header, 22), program: word(header, 20) }).or_insert(preset);
        }
        if presets.is_empty() {
            return Err("it has no presets".into());
        }
        Ok(SoundFont { presets, instruments, samples })
    }

    pub fn patches(&self) -> impl Iterator<Item = Patch> {
        self.presets.keys().copied()
    }

    /// The name of one of its presets.
    pub fn name(&self, patch: Patch) -> &str {
        &self.presets[&patch].name
    }

    /// The preset that stands for the wanted one: itself, its program in bank 0, or else the first of its kind.
    /// There is none if the font has only drum kits and a pitched preset is wanted, or the reverse.
    pub fn choose(&self, wanted: Patch) -> Option<Patch> {
        let is_drums = wanted.bank == DRUM_BANK;
        let like = [wanted, Patch { bank: if is_drums { DRUM_BANK } else { 0 }, ..wanted }];
        let like = like.into_iter().find(|patch| self.presets.contains_key(patch));
        like.or_else(|| self.patches().find(|patch| (patch.bank == DRUM_BANK) == is_drums))
    }

    fn zone_pairs(&self, patch: Patch, note: &FontNote) -> impl Iterator<Item = ZonePair<'_>> {
        let (preset, key, velocity) = (&self.presets[&patch], sampled_key(note), note.velocity);
        let pairs = preset.matching(key, velocity).flat_map(move |(index, outer)| {
            let instrument = &self.instruments[*index];
            instrument.matching(key, velocity).map(move |(sample, inner)| ZonePair {
                preset: (preset, outer),
                instrument: (instrument, inner),
                sample: *sample,
            })
        });
        pairs.filter(|pair| self.samples.headers[pair.sample].is_present()).take(MOST_LAYERS)
    }

    /// The exclusive class of each layer of a note, or 0 for none. It reads no sample.
    pub fn exclusive_classes(&self, patch: Patch, note: &FontNote) -> impl Iterator<Item = i16> {
        let class =
            |ZonePair { instrument: (zones, zone), .. }| zones.generators(zone)[EXCLUSIVE_CLASS].unwrap_or(0);
        self.zone_pairs(patch, note).map(class)
    }

    /// A voice for each layer that a note sounds in one of the font's presets.
    pub fn voices(
        &mut self,
        patch: Patch,
        note: &FontNote,
        controls: &dyn Controls,
    ) -> Result<Vec<Voice>, String> {
        let layers: Vec<Layer> =
            self.zone_pairs(patch, note).map(|pair| pair.layer(sampled_key(note))).collect();
        let voice = |layer: Layer| {
            let length = self.samples.length(layer.sample)?;
            Ok(Voice::new(&self.samples.headers[layer.sample], length, layer, note, controls))
        };
        layers.into_iter().map(voice).collect()
    }

    /// The work of decoding a preset's compressed samples before their notes come, which another thread may do.
    pub fn decoding(&mut self, patch: Patch) -> Option<impl FnOnce() + Send + use<>> {
        let zones = self.presets[&patch].zones.iter().flat_map(|(index, _)| &self.instruments[*index].zones);
        self.samples.decoding(zones.map(|(sample, _)| *sample).collect())
    }

    /// The array for a voice's P5.
    pub fn wave(&mut self, key: WaveKey) -> Result<Vec<f64>, String> {
        let points = self.samples.points(key.sample)?;
        if points.len() != self.samples.length(key.sample)? {
            return Err("it has changed since it was opened".into());
        }
        Ok(key.elements(&points))
    }
}

/// The key whose zones play a note. In a scale that strays far from the keyboard's, it is the one nearest in pitch.
fn sampled_key(note: &FontNote) -> u8 {
    let strays = (note.pitch - f64::from(note.key)).abs() > 1.0;
    if strays { note.pitch.round().clamp(0.0, 127.0) as u8 } else { note.key }
}

impl ZonePair<'_> {
    /// An instrument's settings replace the standard's, and a preset's are added to those.
    fn layer(&self, key: u8) -> Layer {
        let [outer, inner] = [self.preset, self.instrument].map(|(zones, zone)| zones.generators(zone));
        let mut values = std::array::from_fn(|number| {
            let added = outer[number].filter(|_| generator::is_additive(number)).map_or(0.0, f64::from);
            inner[number].map_or(generator::default(number), f64::from) + added
        });
        values[ATTENUATION] *= ATTENUATION_SHARE;
        let (mut modulators, mut added) = (DEFAULTS.to_vec(), Vec::new());
        self.instrument.0.add_modulators(self.instrument.1, &mut modulators);
        self.preset.0.add_modulators(self.preset.1, &mut added);
        modulators.append(&mut added);
        modulators.retain(|modulator| modulator.amount != 0.0);
        Layer { sample: self.sample, key, values, modulators }
    }
}

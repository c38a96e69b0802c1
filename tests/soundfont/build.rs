//! Writes small fonts. The numbers of generators and sources are taken from the standard, not from the reader.

use std::f64::consts::TAU;

pub const START: u16 = 0;
pub const MOD_LFO_TO_PITCH: u16 = 5;
pub const VIBRATO_TO_PITCH: u16 = 6;
pub const MOD_ENVELOPE_TO_PITCH: u16 = 7;
pub const CUTOFF: u16 = 8;
pub const RESONANCE: u16 = 9;
pub const MOD_LFO_TO_CUTOFF: u16 = 10;
pub const MOD_ENVELOPE_TO_CUTOFF: u16 = 11;
pub const MOD_LFO_TO_VOLUME: u16 = 13;
pub const CHORUS: u16 = 15;
pub const REVERB: u16 = 16;
pub const PAN: u16 = 17;
pub const MOD_LFO_FREQUENCY: u16 = 22;
pub const VIBRATO_DELAY: u16 = 23;
pub const VIBRATO_FREQUENCY: u16 = 24;
pub const MOD_DECAY: u16 = 28;
pub const MOD_SUSTAIN: u16 = 29;
pub const DELAY: u16 = 33;
pub const ATTACK: u16 = 34;
pub const HOLD: u16 = 35;
pub const DECAY: u16 = 36;
pub const SUSTAIN: u16 = 37;
pub const RELEASE: u16 = 38;
pub const KEY_TO_DECAY: u16 = 40;
pub const INSTRUMENT: u16 = 41;
pub const KEYS: u16 = 43;
pub const VELOCITIES: u16 = 44;
pub const ATTENUATION: u16 = 48;
pub const COARSE_TUNE: u16 = 51;
pub const FINE_TUNE: u16 = 52;
pub const SAMPLE: u16 = 53;
pub const MODE: u16 = 54;
pub const SCALE_TUNING: u16 = 56;
pub const CLASS: u16 = 57;
pub const ROOT_KEY: u16 = 58;

/// The samples of [`Font::new`]. Each has its root at key 69, where the sine is at 440 Hz.
pub const SINE: i16 = 0;
/// Half a second of the sine, whose loop is its first ten cycles, and then half a second an octave higher.
pub const TWO_TONES: i16 = 1;
const RATE: u32 = 44_000;

pub fn timecents(seconds: f64) -> i16 {
    (1200.0 * seconds.log2()).round() as i16
}

pub fn hertz_in_cents(hertz: f64) -> i16 {
    6900 + timecents(hertz / 440.0)
}

pub fn range(low: u8, high: u8) -> i16 {
    i16::from_le_bytes([low, high])
}

#[derive(Clone, Default)]
pub struct Zone {
    pub generators: Vec<(u16, i16)>,
    /// Source, destination, amount, second source and transform.
    pub modulators: Vec<[u16; 5]>,
}

pub fn zone(generators: &[(u16, i16)]) -> Zone {
    Zone { generators: generators.to_vec(), modulators: Vec::new() }
}

/// A zone that loops the sine.
pub fn sine(generators: &[(u16, i16)]) -> Zone {
    zone(&[generators, &[(MODE, 1), (SAMPLE, SINE)]].concat())
}

impl Zone {
    pub fn modulated(mut self, source: u16, destination: u16, amount: i16, second: u16) -> Zone {
        self.modulators.push([source, destination, amount as u16, second, 0]);
        self
    }
}

pub struct Sample {
    /// Points of 16 bits, or an Ogg Vorbis file.
    pub bytes: Vec<u8>,
    pub looped: [u32; 2],
    pub is_compressed: bool,
}

pub struct Font {
    pub samples: Vec<Sample>,
    pub instruments: Vec<Vec<Zone>>,
    /// Bank, program and zones.
    pub presets: Vec<(u16, u16, Vec<Zone>)>,
    /// The lowest 8 bits of every point, for a font of 24.
    pub low_byte: Option<u8>,
}

/// At half of full scale.
pub fn tone(period: f64, points: u32) -> Vec<u8> {
    (0..points)
        .flat_map(|n| ((16384.0 * (TAU * f64::from(n) / period).sin()).round() as i16).to_le_bytes())
        .collect()
}

fn chunk(id: &[u8], bytes: &[u8]) -> Vec<u8> {
    [id, &(bytes.len() as u32).to_le_bytes(), bytes].concat()
}

fn name(text: &str) -> Vec<u8> {
    text.bytes().chain(std::iter::repeat(0)).take(20).collect()
}

fn words(words: &[u16]) -> Vec<u8> {
    words.iter().flat_map(|word| word.to_le_bytes()).collect()
}

/// The tables of bags, modulators and generators, and the index of each owner's first bag.
fn zone_tables<'a>(letter: &str, owners: impl Iterator<Item = &'a Vec<Zone>>) -> (Vec<u8>, Vec<u16>) {
    let (mut bags, mut modulators, mut generators, mut firsts) =
        (Vec::new(), Vec::new(), Vec::new(), Vec::new());
    let terminal = vec![Zone { generators: vec![(0, 0)], modulators: vec![[0; 5]] }];
    let mut add = |zones: &[Zone]| {
        firsts.push(bags.len() as u16 / 4);
        for zone in zones {
            bags.extend(words(&[generators.len() as u16 / 4, modulators.len() as u16 / 10]));
            generators
                .extend(zone.generators.iter().flat_map(|(number, value)| words(&[*number, *value as u16])));
            modulators.extend(zone.modulators.iter().flat_map(|modulator| words(modulator)));
        }
    };
    owners.for_each(|zones| add(zones));
    add(&terminal);
    let tables = [("bag", bags), ("mod", modulators), ("gen", generators)];
    (tables.map(|(id, bytes)| chunk(format!("{letter}{id}").as_bytes(), &bytes)).concat(), firsts)
}

impl Font {
    /// Program 0 plays an instrument of these zones.
    pub fn new(zones: &[Zone]) -> Font {
        let sample = |bytes| Sample { bytes, looped: [0, 1000], is_compressed: false };
        let samples =
            vec![sample(tone(100.0, 1000)), sample([tone(100.0, RATE / 2), tone(50.0, RATE / 2)].concat())];
        Font { samples, instruments: Vec::new(), presets: Vec::new(), low_byte: None }.with(0, 0, zones)
    }

    /// Adds a preset that plays an instrument of these zones.
    pub fn with(mut self, bank: u16, program: u16, zones: &[Zone]) -> Font {
        self.presets.push((bank, program, vec![zone(&[(INSTRUMENT, self.instruments.len() as i16)])]));
        self.instruments.push(zones.to_vec());
        self
    }

    /// No chunk is padded, as in MuseScore's fonts.
    pub fn bytes(&self) -> Vec<u8> {
        let (mut data, mut headers) = (Vec::new(), Vec::new());
        for (index, Sample { bytes, looped, is_compressed }) in self.samples.iter().enumerate() {
            let size = if *is_compressed { 1 } else { 2 };
            let [start, end] = [data.len(), data.len() + bytes.len()].map(|place| place as u32 / size);
            let [loop_start, loop_end] = looped.map(|point| point + if *is_compressed { 0 } else { start });
            data.extend(bytes.iter().chain(&[0; 92][..92 * (size as usize - 1)]));
            headers.extend(name(&format!("sample {index}")));
            headers.extend([start, end, loop_start, loop_end, RATE].map(u32::to_le_bytes).concat());
            headers.extend(words(&[69, 0, if *is_compressed { 17 } else { 1 }]));
        }
        headers.extend([0; 46]);
        let (preset_tables, firsts) = zone_tables("p", self.presets.iter().map(|preset| &preset.2));
        let patches = self.presets.iter().map(|(bank, program, _)| (*bank, *program)).chain([(0, 0)]);
        let preset = |((bank, program), first)| {
            [name(&format!("preset {bank}:{program}")), words(&[program, bank, first]), vec![0; 12]].concat()
        };
        let presets: Vec<u8> = patches.zip(firsts).flat_map(preset).collect();
        let (instrument_tables, firsts) = zone_tables("i", self.instruments.iter());
        let instruments: Vec<u8> =
            firsts.iter().flat_map(|first| [name("tone"), words(&[*first])].concat()).collect();
        let low_bytes = self.low_byte.map_or(Vec::new(), |byte| chunk(b"sm24", &vec![byte; data.len() / 2]));
        let list = |parts: &[Vec<u8>]| chunk(b"LIST", &parts.concat());
        let body = [
            b"sfbk".to_vec(),
            list(&[b"INFO".to_vec(), chunk(b"ifil", &words(&[2, 4]))]),
            list(&[b"sdta".to_vec(), chunk(b"smpl", &data), low_bytes]),
            list(&[
                b"pdta".to_vec(),
                chunk(b"phdr", &presets),
                preset_tables,
                chunk(b"inst", &instruments),
                instrument_tables,
                chunk(b"shdr", &headers),
            ]),
        ];
        chunk(b"RIFF", &body.concat())
    }
}

use std::f64::consts::TAU;
use std::fs;
use std::io::Cursor;
use std::path::{Path, PathBuf};

use muvm_sound::{Destination, SampleFormat, SoundError, SoundReader, SoundWriter, Spec, WriteOptions};

pub const MONO: Spec = Spec { rate: 48_000, channels: 1 };
pub const STEREO: Spec = Spec { rate: 48_000, channels: 2 };

/// A folder that is removed after the test.
pub struct Folder(tempfile::TempDir);

impl Folder {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn destination(&self, name: &str) -> Destination {
        Destination::File(self.path(name))
    }

    pub fn writer(&self, name: &str, spec: Spec, options: &WriteOptions) -> SoundWriter {
        SoundWriter::create(&self.destination(name), spec, options).unwrap()
    }

    pub fn write(&self, name: &str, spec: Spec, options: &WriteOptions, samples: &[f64]) -> PathBuf {
        let mut writer = self.writer(name, spec, options);
        writer.write(samples).unwrap();
        writer.finish().unwrap();
        self.path(name)
    }

    pub fn bytes(&self, name: &str) -> Vec<u8> {
        fs::read(self.path(name)).unwrap()
    }

    pub fn names(&self) -> Vec<String> {
        let entries = fs::read_dir(self.0.path()).unwrap();
        let mut names: Vec<_> =
            entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
        names.sort();
        names
    }
}

pub fn dithered(format: SampleFormat) -> WriteOptions {
    WriteOptions { format: Some(format), ..WriteOptions::default() }
}

pub fn undithered(format: SampleFormat) -> WriteOptions {
    WriteOptions { dither: false, ..dithered(format) }
}

pub fn sine(hertz: f64, rate: u32, frames: usize) -> Vec<f64> {
    (0..frames).map(|frame| 0.5 * (TAU * hertz * frame as f64 / f64::from(rate)).sin()).collect()
}

/// Uniform between −`peak` and `peak`, by Knuth's MMIX generator.
pub fn noise(mut seed: u64, peak: f64, len: usize) -> Vec<f64> {
    let mut next = || {
        seed = seed.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        peak * ((seed >> 11) as f64 / 2f64.powi(52) - 1.0)
    };
    (0..len).map(|_| next()).collect()
}

/// What `hound` or `claxon` finds in a file, at full scale 1.0.
pub fn read_independently(path: &Path) -> (Spec, Vec<f64>) {
    let fraction = |sample: i32, bits: u32| f64::from(sample) / 2f64.powi(bits as i32 - 1);
    if path.extension().unwrap() == "flac" {
        let mut reader = claxon::FlacReader::open(path).unwrap();
        let info = reader.streaminfo();
        let samples: Vec<_> =
            reader.samples().map(|sample| fraction(sample.unwrap(), info.bits_per_sample)).collect();
        assert_eq!(info.samples.unwrap_or(0) * u64::from(info.channels), samples.len() as u64);
        return (Spec { rate: info.sample_rate, channels: info.channels as u16 }, samples);
    }
    let mut reader = hound::WavReader::open(path).unwrap();
    let info = reader.spec();
    let samples = match info.sample_format {
        hound::SampleFormat::Float => reader.samples::<f32>().map(|sample| sample.unwrap().into()).collect(),
        hound::SampleFormat::Int => {
            reader.samples().map(|sample| fraction(sample.unwrap(), info.bits_per_sample.into())).collect()
        }
    };
    (Spec { rate: info.sample_rate, channels: info.channels }, samples)
}

pub fn read_all(reader: &mut SoundReader) -> Result<Vec<f64>, SoundError> {
    let mut samples = Vec::new();
    while let Some(block) = reader.next_block()? {
        samples.extend_from_slice(block);
    }
    Ok(samples)
}

/// The samples and the warning that come through a pipe.
pub fn read_bytes(bytes: Vec<u8>) -> Result<(Vec<f64>, Option<String>), SoundError> {
    let mut reader = SoundReader::from_stream("it", Cursor::new(bytes))?;
    Ok((read_all(&mut reader)?, reader.warning()))
}

/// What a format should store for a sample, without dither.
pub fn rounded(sample: f64, format: SampleFormat) -> f64 {
    let scale = 2f64.powi(i32::from(format.bits()) - 1);
    match format {
        SampleFormat::F64 => sample,
        SampleFormat::F32 => f64::from(sample as f32),
        _ => (sample * scale).round_ties_even().clamp(-scale, scale - 1.0) / scale,
    }
}

pub fn greatest_difference(a: &[f64], b: &[f64]) -> f64 {
    assert_eq!(a.len(), b.len());
    a.iter().zip(b).map(|(a, b)| (a - b).abs()).fold(0.0, f64::max)
}

pub fn message<T>(result: Result<T, SoundError>) -> String {
    result.err().expect("an error").to_string()
}

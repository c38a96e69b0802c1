//! Reads the WAV files of floats that the engines write. `hound` refuses those of 64 bits.

use crate::setup::Result;
use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

pub struct Wav {
    file: File,
    pub channels: usize,
    pub rate: u32,
    pub frames: usize,
    sample_bytes: usize,
}

impl Wav {
    pub fn open(path: &Path) -> Result<Wav> {
        let mut wav = Wav { file: File::open(path)?, channels: 0, rate: 0, frames: 0, sample_bytes: 0 };
        let number = |bytes: &[u8]| bytes.iter().rev().fold(0, |sum, &byte| sum << 8 | usize::from(byte));
        wav.bytes(12)?;
        loop {
            let head = wav.bytes(8)?;
            let size = number(&head[4..]);
            if head.starts_with(b"data") {
                if wav.channels == 0 || ![4, 8].contains(&wav.sample_bytes) {
                    return Err(format!("{} does not hold floats", path.display()).into());
                }
                return Ok(Wav { frames: size / (wav.channels * wav.sample_bytes), ..wav });
            }
            let chunk = wav.bytes(size.next_multiple_of(2))?;
            if head.starts_with(b"fmt ") && size >= 16 {
                wav.channels = number(&chunk[2..4]);
                wav.rate = number(&chunk[4..8]) as u32;
                wav.sample_bytes = number(&chunk[14..16]) / 8;
            }
        }
    }

    /// The next frames, interleaved.
    pub fn read(&mut self, frames: usize) -> io::Result<Vec<f64>> {
        let bytes = self.bytes(frames * self.channels * self.sample_bytes)?;
        Ok(match self.sample_bytes {
            4 => bytes.as_chunks().0.iter().map(|&sample| f32::from_le_bytes(sample).into()).collect(),
            _ => bytes.as_chunks().0.iter().map(|&sample| f64::from_le_bytes(sample)).collect(),
        })
    }

    fn bytes(&mut self, count: usize) -> io::Result<Vec<u8>> {
        let mut bytes = vec![0; count];
        self.file.read_exact(&mut bytes)?;
        Ok(bytes)
    }
}

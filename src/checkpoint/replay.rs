//! Checks that a replay gives the sound that an unfinished file already holds.
//!
//! The file is reduced to one number for each chunk of frames: the sum of its samples, each with a pseudo-random sign.
//! Rounding errors mostly cancel in such a sum, while any real difference shows, and hours of sound fit in memory.

use muvm_sound::{SampleFormat, SoundError, SoundWriter};

const CHUNK_FRAMES: u64 = 1024;
/// By Hoeffding's inequality, rounding alone takes a chunk's sum this many times beyond its expected spread less than
/// once in 10¹³ chunks.
const MARGIN: f64 = 8.0;
/// Builds of muvm agree within this share of full scale, or of the peak if that is higher.
const AGREEMENT: f64 = 1e-9;

/// The chunk that is being summed.
#[derive(Default)]
struct Chunk {
    sum: f64,
    peak: f64,
}

impl Chunk {
    fn add(&mut self, position: u64, frame: &[f64], limit: f64) {
        for (sample, channel) in frame.iter().zip(0..) {
            let key = (position << 6 | channel).wrapping_mul(0x9E37_79B9_7F4A_7C15);
            let is_negative = (key ^ key >> 29).wrapping_mul(0xBF58_476D_1CE4_E5B9) >> 63 == 1;
            let sample = sample.clamp(-limit, limit);
            self.sum += if is_negative { -sample } else { sample };
            self.peak = self.peak.max(sample.abs());
        }
    }
}

/// The replay is not the sound that was written.
pub struct Mismatch;

/// The sound that one file holds from an earlier run, and how far the replay has come through it.
pub struct KeptSound {
    frames: u64,
    /// The frames before this one are skipped, and not compared.
    first_checked: u64,
    /// The sums of the chunks from there on that the replay has yet to reach.
    sums: std::vec::IntoIter<f64>,
    format: SampleFormat,
    channels: usize,
    position: u64,
    chunk: Chunk,
}

impl KeptSound {
    /// Reads what a writer has written: all of it, or else its last second.
    pub fn read(writer: &mut SoundWriter, checks_all: bool) -> Result<KeptSound, SoundError> {
        let (frames, spec) = (writer.frames(), writer.spec());
        let first_checked = if checks_all { 0 } else { frames.saturating_sub(spec.rate.into()) };
        let (mut sums, mut chunk, mut position) = (Vec::new(), Chunk::default(), 0);
        writer.read_back(|samples, channels| {
            for frame in samples.chunks(channels) {
                if position >= first_checked {
                    chunk.add(position, frame, f64::INFINITY);
                    if ends_chunk(position, frames) {
                        sums.push(std::mem::take(&mut chunk).sum);
                    }
                }
                position += 1;
            }
        })?;
        let (sums, format, channels) = (sums.into_iter(), writer.stored_format(), spec.channels.into());
        Ok(KeptSound { frames, first_checked, sums, format, channels, position: 0, chunk: Chunk::default() })
    }

    /// The frames that the replay has yet to pass.
    pub fn frames_left(&self) -> u64 {
        self.frames - self.position
    }

    /// Passes up to `most` frames that need not be computed, and gives their number.
    pub fn skip(&mut self, most: u64) -> u64 {
        let skipped = self.first_checked.saturating_sub(self.position).min(most);
        self.position += skipped;
        skipped
    }

    /// Compares replayed frames with those kept, and gives back any that lie beyond them.
    pub fn check<'a>(&mut self, samples: &'a [f64], channels: usize) -> Result<&'a [f64], Mismatch> {
        let frames = self.frames_left().min((samples.len() / channels) as u64) as usize;
        let (kept, new) = samples.split_at(frames * channels);
        let limit = if self.format.is_float() { f64::INFINITY } else { 1.0 };
        for frame in kept.chunks(channels) {
            self.chunk.add(self.position, frame, limit);
            if ends_chunk(self.position, self.frames) {
                let Chunk { sum, peak } = std::mem::take(&mut self.chunk);
                let allowed =
                    MARGIN * self.sample_error(peak) * (CHUNK_FRAMES as f64 * self.channels as f64).sqrt();
                self.sums.next().filter(|written| (written - sum).abs() <= allowed).ok_or(Mismatch)?;
            }
            self.position += 1;
        }
        Ok(new)
    }

    /// The most that a stored sample can differ from a replayed one, in a chunk with this peak.
    fn sample_error(&self, peak: f64) -> f64 {
        let rounding = match self.format {
            SampleFormat::F64 => 0.0,
            SampleFormat::F32 => peak * f64::from(f32::EPSILON) / 2.0,
            // Dither adds up to one step to rounding's half.
            integer => 1.5 * 0.5f64.powi(i32::from(integer.bits()) - 1),
        };
        rounding + AGREEMENT * peak.max(1.0)
    }
}

fn ends_chunk(position: u64, frames: u64) -> bool {
    (position + 1).is_multiple_of(CHUNK_FRAMES) || position + 1 == frames
}

#[cfg(test)]
mod tests {
    use muvm_sound::{Destination, Spec, WriteOptions};

    use super::*;

    #[test]
    fn rounding_passes_and_a_change_of_a_thousandth_does_not() {
        let folder = tempfile::tempdir().unwrap();
        // It clips, and its length is no multiple of a chunk or of a FLAC block.
        let sound: Vec<f64> = (0..20_002).map(|n| 1.1 * (f64::from(n) * 0.01).sin()).collect();
        let formats = SampleFormat::ALL.map(|format| ("a.wav", format));
        for (name, format) in formats.into_iter().chain([("a.flac", SampleFormat::S16)]) {
            let options = WriteOptions { format: Some(format), ..WriteOptions::default() };
            let file = Destination::File(folder.path().join(name));
            let mut writer = SoundWriter::create(&file, Spec { rate: 1000, channels: 2 }, &options).unwrap();
            writer.write(&sound).unwrap();
            let mut agrees =
                |replay: &[f64]| KeptSound::read(&mut writer, true).unwrap().check(replay, 2).is_ok();
            assert!(agrees(&sound), "{name} {format}");
            assert!(
                !agrees(&sound.iter().map(|sample| sample * 1.001).collect::<Vec<_>>()),
                "{name} {format}"
            );
            assert!(!agrees(&[&sound[..20_001], &[0.0]].concat()), "{name} {format}");
        }
    }
}

//! Checks that two engines made the same piece, before their times are compared.

use crate::setup::Result;
use crate::wav::Wav;
use std::path::Path;

pub struct Tolerance {
    seconds: f64,
    decibels: f64,
}

/// For versions of the same instruments. Engines that work in blocks round the end up to one.
pub const SAME_INSTRUMENTS: Tolerance = Tolerance { seconds: 0.01, decibels: 0.5 };
/// For one score on two orchestras, which differ in their balance and in how long they let the room ring.
pub const SAME_SCORE: Tolerance = Tolerance { seconds: 4.0, decibels: 3.0 };

/// Loudness is compared in this many stretches, so that a wrong envelope shows too.
const STRETCHES: usize = 4;
/// Frames read at a time.
const CHUNK: usize = 8192;

pub struct Outline {
    seconds: f64,
    rate: u32,
    /// Each channel's level in each stretch, in decibels.
    levels: Vec<[f64; STRETCHES]>,
}

impl Outline {
    pub fn read(path: &Path) -> Result<Outline> {
        let mut wav = Wav::open(path)?;
        let (channels, frames) = (wav.channels, wav.frames);
        let mut energies = vec![[0.0; STRETCHES]; channels];
        let mut done = 0;
        for stretch in 0..STRETCHES {
            let end = frames * (stretch + 1) / STRETCHES;
            while done < end {
                let count = CHUNK.min(end - done);
                let samples = wav.read(count)?;
                for (channel, energy) in energies.iter_mut().enumerate() {
                    energy[stretch] +=
                        samples[channel..].iter().step_by(channels).map(|x| x * x).sum::<f64>();
                }
                done += count;
            }
        }
        let decibels = |energy: f64| 10.0 * (energy * STRETCHES as f64 / frames as f64).log10();
        Ok(Outline {
            seconds: frames as f64 / f64::from(wav.rate),
            rate: wav.rate,
            levels: energies.iter().map(|channel| channel.map(decibels)).collect(),
        })
    }

    /// The widest gap in loudness, in decibels, if the two agree.
    pub fn compare(&self, ours: &Outline, tolerance: &Tolerance) -> Result<f64, String> {
        let form = |outline: &Outline| (outline.levels.len(), outline.rate);
        if form(self) != form(ours) {
            return Err(format!("its channels and rate are {:?}, not {:?}", form(self), form(ours)));
        }
        if (self.seconds - ours.seconds).abs() > tolerance.seconds {
            return Err(format!("it lasts {:.3} s, not {:.3} s", self.seconds, ours.seconds));
        }
        let pairs = self.levels.iter().flatten().zip(ours.levels.iter().flatten());
        // Silence and NaN give a gap that is infinite or NaN, and either sorts last.
        match pairs.map(|(theirs, ours)| (theirs - ours).abs()).max_by(f64::total_cmp) {
            Some(gap) if gap <= tolerance.decibels => Ok(gap),
            _ => Err(format!("its levels are {:.1?} dB, not {:.1?} dB", self.levels, ours.levels)),
        }
    }
}

/// The greatest difference between two files' samples, or infinity if they differ in length or form.
pub fn greatest_difference(first: &Path, second: &Path) -> Result<f64> {
    let (mut first, mut second) = (Wav::open(first)?, Wav::open(second)?);
    if (first.channels, first.frames, first.rate) != (second.channels, second.frames, second.rate) {
        return Ok(f64::INFINITY);
    }
    let mut greatest = 0.0;
    for done in (0..first.frames).step_by(CHUNK) {
        let count = CHUNK.min(first.frames - done);
        let gaps = first.read(count)?.into_iter().zip(second.read(count)?).map(|(a, b)| (a - b).abs());
        greatest = gaps.fold(greatest, |a, b| std::cmp::max_by(a, b, f64::total_cmp));
    }
    Ok(greatest)
}

#[cfg(test)]
mod tests {
    use super::*;
    use tempfile::NamedTempFile;

    fn file(frames: usize, sample: impl Fn(usize) -> f32) -> NamedTempFile {
        let file = NamedTempFile::new().unwrap();
        let sample_format = hound::SampleFormat::Float;
        let spec = hound::WavSpec { channels: 1, sample_rate: 1000, bits_per_sample: 32, sample_format };
        let mut writer = hound::WavWriter::create(file.path(), spec).unwrap();
        (0..frames).for_each(|index| writer.write_sample(sample(index)).unwrap());
        writer.finalize().unwrap();
        file
    }

    fn gap(theirs: &NamedTempFile, ours: &NamedTempFile) -> Result<f64, String> {
        Outline::read(theirs.path()).unwrap().compare(&Outline::read(ours.path()).unwrap(), &SAME_INSTRUMENTS)
    }

    #[test]
    fn only_a_like_sound_agrees() {
        let ours = file(1000, |_| 0.5);
        assert!((gap(&file(1004, |_| -0.51), &ours).unwrap() - 20.0 * 1.02_f64.log10()).abs() < 1e-5);
        assert!(gap(&file(1100, |_| 0.5), &ours).is_err());
        assert!(gap(&file(1000, |index| if index < 900 { 0.5 } else { 0.0 }), &ours).is_err());
        assert!(gap(&file(1000, |index| if index == 0 { f32::NAN } else { 0.5 }), &ours).is_err());
        assert!(gap(&file(1000, |_| 0.0), &file(1000, |_| 0.0)).is_err());
    }

    #[test]
    fn one_wrong_sample_is_found() {
        let ours = file(20_000, |_| 0.5);
        let against = |theirs: NamedTempFile| greatest_difference(theirs.path(), ours.path()).unwrap();
        assert_eq!(against(file(20_000, |_| 0.5)), 0.0);
        assert_eq!(against(file(20_000, |index| if index == 19_999 { 0.25 } else { 0.5 })), 0.25);
        assert_eq!(against(file(20_001, |_| 0.5)), f64::INFINITY);
        assert!(against(file(20_000, |index| if index == 7 { f32::NAN } else { 0.5 })).is_nan());
    }
}

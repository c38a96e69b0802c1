//! Runs FFmpeg, SoX and `flac`, which make files for us and say what those hold.

use std::process::{Command, Output};
use std::{env, fs};

use muvm_sound::SampleFormat::S32;
use muvm_sound::{SoundReader, Spec};

use crate::support::*;

/// A folder in which the three programs can run. `None` if one is missing, except in CI.
pub fn folder_with_peers() -> Option<Folder> {
    let missing =
        ["ffmpeg", "sox", "flac"].into_iter().find(|name| Command::new(name).arg("-h").output().is_err());
    assert!(missing.is_none() || env::var_os("CI").is_none(), "{missing:?} is not installed");
    missing.is_none().then(Folder::new)
}

impl Folder {
    /// Runs a command whose words have no spaces in them.
    pub fn run(&self, line: &str) -> Output {
        let mut words = line.split_whitespace();
        let output =
            Command::new(words.next().unwrap()).args(words).current_dir(self.path("")).output().unwrap();
        assert!(output.status.success(), "{line}: {}", String::from_utf8_lossy(&output.stderr));
        output
    }

    pub fn ffmpeg(&self, arguments: &str) -> Output {
        self.run(&format!("ffmpeg -nostdin -y -v error {arguments}"))
    }

    pub fn save(&self, name: &str, bytes: &[u8]) {
        fs::write(self.path(name), bytes).unwrap();
    }

    /// Writes a different tone in each channel, with bursts of noise that make encoders change block size.
    pub fn source(&self, name: &str, spec: Spec, frames: usize) -> Vec<f64> {
        let channels = usize::from(spec.channels);
        let mut samples = noise(7, 0.3, frames * channels);
        for channel in 0..channels {
            for (frame, tone) in sine(110.0 * (channel + 1) as f64, spec.rate, frames).into_iter().enumerate()
            {
                let sample = &mut samples[frame * channels + channel];
                *sample = rounded(tone + *sample * if frame % 5000 > 4700 { 1.0 } else { 0.01 }, S32);
            }
        }
        self.write(name, spec, &dithered(S32), &samples);
        samples
    }

    /// What FFmpeg decodes from each file.
    pub fn decoded_by_ffmpeg(&self, names: &[String]) -> Vec<Vec<f64>> {
        let inputs = names.iter().map(|name| format!("-i {name} "));
        let outputs = names.iter().enumerate().map(|(n, name)| format!("-map {n}:a -f f64le {name}.raw "));
        self.ffmpeg(&inputs.chain(outputs).collect::<String>());
        names.iter().map(|name| doubles(&self.bytes(&format!("{name}.raw")))).collect()
    }

    pub fn decoded_by_sox(&self, name: &str) -> Vec<f64> {
        doubles(&self.run(&format!("sox -V1 {name} -L -t f64 -")).stdout)
    }

    /// What we read from a file, which must be the same as through a pipe, and the file's warning.
    pub fn read(&self, name: &str) -> (Vec<f64>, Option<String>) {
        let mut reader = SoundReader::open(&self.path(name)).unwrap();
        let samples = read_all(&mut reader).unwrap();
        assert!(read_bytes(self.bytes(name)).unwrap().0 == samples, "{name} differs through a pipe");
        (samples, reader.warning())
    }
}

fn doubles(bytes: &[u8]) -> Vec<f64> {
    bytes.as_chunks().0.iter().map(|&bytes| f64::from_le_bytes(bytes)).collect()
}

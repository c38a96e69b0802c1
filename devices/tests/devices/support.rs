use std::f64::consts::TAU;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::{Arc, Mutex};
use std::{env, thread};

use muvm_devices::testing::{JackServer, no_devices};
use muvm_devices::{Device, DeviceError, PlayOptions, Player, Stream, StreamOptions};
use muvm_sound::{SoundError, Spec};

pub const MONO: Spec = Spec { rate: 48_000, channels: 1 };
pub const STEREO: Spec = Spec { rate: 48_000, channels: 2 };

/// Runs the test again in a process of its own, which can find only `alsa.conf` and a sound server's
/// `socket` in its folder, and if the test is in `jack`, the tests' JACK server.
pub fn isolated(test: impl FnOnce(&Path)) {
    if let Some(folder) = env::var_os("DEVICES_FOLDER") {
        return test(&PathBuf::from(folder));
    }
    let (folder, name) = (tempfile::tempdir().unwrap(), thread::current().name().unwrap().to_owned());
    std::fs::write(folder.path().join("alsa.conf"), "").unwrap();
    let output = Command::new(env::current_exe().unwrap())
        .args(["--exact", &name])
        .envs(no_devices())
        .envs(name.starts_with("jack::").then_some(("JACK_DEFAULT_SERVER", JackServer::NAME)))
        .env("PULSE_SERVER", folder.path().join("socket"))
        .env("ALSA_CONFIG_PATH", folder.path().join("alsa.conf"))
        .env("DEVICES_FOLDER", folder.path())
        .current_dir(&folder)
        .output()
        .unwrap();
    let (report, errors) = (String::from_utf8_lossy(&output.stdout), String::from_utf8_lossy(&output.stderr));
    assert!(output.status.success() && report.contains("1 passed"), "{}\n{report}{errors}", output.status);
    // The libraries under cpal write to standard error, and we cannot stop them.
    assert!(errors.is_empty() || cfg!(feature = "alsa"), "{errors}");
}

/// Never 0, never the same twice running, and exact as 32-bit floats.
pub fn ramp(len: usize) -> Vec<f64> {
    (0..len).map(|n| (n % 4093 + 1) as f64 / 8192.0).collect()
}

pub fn sine(hertz: f64, rate: u32, frames: usize) -> Vec<f64> {
    (0..frames).map(|frame| 0.5 * (TAU * hertz * frame as f64 / f64::from(rate)).cos()).collect()
}

/// Without the silence before, after, and in any gaps.
pub fn sounding(samples: &[f32]) -> Vec<f64> {
    samples.iter().filter(|&&sample| sample != 0.0).map(|&sample| sample.into()).collect()
}

pub fn play(spec: Spec, device: Option<&str>, samples: &[f64]) -> Result<u64, SoundError> {
    let mut player =
        Player::open(spec, &PlayOptions { device: device.map(Into::into), ..Default::default() })?;
    player.write(samples)?;
    player.finish()
}

pub fn refusal(options: &StreamOptions) -> DeviceError {
    Device::open(options).err().expect("an error")
}

/// The frame, the port and the bytes of each MIDI event, and all the audio input.
#[derive(Default)]
pub struct Received {
    pub midi: Vec<(u64, usize, Vec<u8>)>,
    pub audio: Vec<f32>,
}

/// Starts a stream that keeps all its input.
pub fn listen(options: &StreamOptions) -> (Stream, Arc<Mutex<Received>>) {
    let received = Arc::<Mutex<Received>>::default();
    let kept = received.clone();
    let stream = Device::open(options).unwrap().start(move |cycle| {
        let mut kept = kept.lock().unwrap();
        kept.audio.extend(cycle.input.iter().map(|&sample| sample as f32));
        for event in cycle.midi.iter() {
            assert!(event.offset < cycle.frames);
            kept.midi.push((cycle.frame + event.offset as u64, event.port, event.bytes.to_vec()));
        }
    });
    (stream.unwrap(), received)
}

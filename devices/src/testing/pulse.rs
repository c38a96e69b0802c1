//! A private PulseAudio server with null sinks, and a recorder of what they are given.

use std::ffi::OsString;
use std::fs::{self, File};
use std::os::unix::net::UnixStream;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use tempfile::TempDir;

use super::process::{Process, no_devices, wait_for};

/// It has two stereo sinks of floats at 48 kHz. `speakers` is the default output. What is played on
/// `microphone` comes out of `microphone.monitor`, the default input.
pub struct PulseServer {
    process: Process,
    socket: PathBuf,
    folder: TempDir,
}

impl PulseServer {
    pub fn start() -> Option<Self> {
        Self::start_at(None)
    }

    /// The same, listening where an environment that is already set says.
    pub fn start_at(socket: Option<&Path>) -> Option<Self> {
        let folder = tempfile::tempdir().unwrap();
        let socket = socket.map_or(folder.path().join("socket"), Into::into);
        // Without rewinds a sink's monitor gives exactly what was played, and starts at once.
        let sink = |name: &str| {
            let about = format!("sink_properties=device.description=Test-{name}");
            format!(
                "load-module module-null-sink sink_name={name} format=float32le rate=48000 norewinds=1 {about}\n"
            )
        };
        let listen =
            format!("load-module module-native-protocol-unix auth-anonymous=1 socket={}\n", socket.display());
        let defaults = "set-default-sink speakers\nset-default-source microphone.monitor\n";
        fs::write(folder.path().join("script"), sink("speakers") + &sink("microphone") + defaults + &listen)
            .unwrap();
        let mut command = Command::new("pulseaudio");
        command.args([
            "-n",
            "--daemonize=no",
            "--exit-idle-time=-1",
            "--use-pid-file=no",
            "--disable-shm",
            "-F",
            "script",
        ]);
        command.envs(["HOME", "XDG_RUNTIME_DIR", "XDG_CONFIG_HOME"].map(|name| (name, folder.path())));
        command.env("DBUS_SESSION_BUS_ADDRESS", "disabled:").env("DBUS_SYSTEM_BUS_ADDRESS", "disabled:");
        let mut process = Process::spawn(command.current_dir(&folder).stdout(Stdio::null()))?;
        wait_for("pulseaudio to start", || {
            assert!(process.is_running(), "pulseaudio failed");
            UnixStream::connect(&socket).ok()
        });
        Some(Self { process, socket, folder })
    }

    /// The environment in which a program finds this server and no other device.
    pub fn env(&self) -> Vec<(&'static str, OsString)> {
        [no_devices(), vec![("PULSE_SERVER", format!("unix:{}", self.socket.display()).into())]].concat()
    }

    /// Ends the server as a crash would.
    pub fn kill(&mut self) {
        self.process.kill();
    }

    fn client(&self, program: &str) -> Command {
        let mut command = Command::new(program);
        command.envs(self.env()).env("HOME", self.folder.path()).current_dir(&self.folder);
        command
    }

    /// Takes `speakers` away.
    pub fn unplug(&self) {
        assert!(self.client("pactl").args(["unload-module", "0"]).status().unwrap().success());
    }

    /// Plays interleaved stereo into the default input, and waits until it is over.
    pub fn play(&self, samples: &[f32]) {
        let bytes: Vec<u8> = samples.iter().flat_map(|sample| sample.to_le_bytes()).collect();
        fs::write(self.folder.path().join("input"), bytes).unwrap();
        let arguments = ["--device=microphone", "--raw", "--format=float32le", "--rate=48000", "input"];
        assert!(self.client("pacat").args(arguments).status().unwrap().success());
    }

    /// Starts recording `speakers`, and waits until sound is flowing.
    pub fn record(&self) -> PulseRecorder {
        let path = self.folder.path().join("recorded");
        let mut command = self.client("parec");
        command.args([
            "--device=speakers.monitor",
            "--format=float32le",
            "--rate=48000",
            "--latency-msec=20",
        ]);
        let process = Process::spawn(command.stdout(File::create(&path).unwrap()))
            .expect("parec comes with pulseaudio");
        let recorder = PulseRecorder { _process: process, path };
        recorder.samples();
        recorder
    }
}

pub struct PulseRecorder {
    _process: Process,
    path: PathBuf,
}

impl PulseRecorder {
    /// All that has been played so far, as interleaved stereo. It waits for a further 0.2 s to arrive.
    /// On a busy machine there may be gaps of silence in the sound.
    pub fn samples(&self) -> Vec<f32> {
        let len = || fs::metadata(&self.path).unwrap().len();
        let end = len() + 8 * 9600;
        wait_for("the recorder", || (len() >= end).then_some(()));
        fs::read(&self.path).unwrap().as_chunks().0.iter().map(|&bytes| f32::from_le_bytes(bytes)).collect()
    }
}

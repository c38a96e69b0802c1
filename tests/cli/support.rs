//! A folder to run `muvm` in. Its `PATH` and ALSA configuration lead only into itself, so no test is ever heard.

use std::f64::consts::TAU;
use std::fs;
use std::io::Write;
use std::path::PathBuf;
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

pub const MUVM: &str = env!("CARGO_BIN_EXE_muvm");

/// Its every sample is P4, so that sums can be worked out by hand.
pub const LEVEL: &str = "INSTRUMENT LEVEL; OUTA←OUTA+P4; END;\n";

/// Two blocks with all that a checkpoint must hold: phases, noise, a delay line, a bus, and a result of the first.
pub const ECHOES: &str = "SRATE←8000; VARIABLE /BUS, T;
ARRAY WAVE(512); SYNTH(WAVE, 2); 1 1 2 .5 999;
INSTRUMENT VOICE; BUS←BUS+COSCIL(P4, P3*MAG, WAVE)+RANDI(P4/9, 90*MAG); END;
INSTRUMENT HALL; OUTA←OUTA+REV1(BUS, 331, .7); BUS←0; END;
INSTRUMENT RIGHT; OUTB←OUTB+ZOSCIL(P4, P3*MAG, WAVE); END;
PLAY; HALL 0 4; FOR T←0 STEP .25 UNTIL 3 DO VOICE T, .7, 200+50*T, 90; FINISH;
PLAY; HALL 0 12; FOR T←0 STEP .5 UNTIL 10 DO BEGIN VOICE T, .7, 300+RAND*9, 90; RIGHT T, .6, 500, MAXSMP/2 END; FINISH;
";

pub struct Folder(tempfile::TempDir);

pub struct Ran {
    pub status: Option<i32>,
    pub bytes: Vec<u8>,
    pub out: String,
    pub err: String,
}

impl Folder {
    pub fn with(files: &[(&str, &str)]) -> Folder {
        let folder = Folder(tempfile::tempdir().unwrap());
        files.iter().for_each(|(name, text)| folder.write(name, text));
        folder
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), contents).unwrap();
    }

    pub fn read(&self, name: &str) -> Vec<u8> {
        fs::read(self.path(name)).unwrap_or_else(|cause| panic!("{name}: {cause}"))
    }

    pub fn text(&self, name: &str) -> String {
        String::from_utf8(self.read(name)).unwrap()
    }

    pub fn has(&self, name: &str) -> bool {
        self.path(name).exists()
    }

    pub fn names(&self) -> Vec<String> {
        let entries = fs::read_dir(self.0.path()).unwrap();
        let mut names: Vec<_> =
            entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
        names.sort();
        names
    }

    /// The arguments are parted by blanks; `~` stands for a blank within one.
    pub fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(MUVM);
        command
            .args(arguments.split_whitespace().map(|word| word.replace('~', " ")))
            .current_dir(self.0.path());
        #[cfg(target_os = "linux")]
        command.envs(muvm_devices::testing::no_devices());
        command.envs([
            ("PATH", self.path("bin")),
            ("HOME", self.path("")),
            ("ALSA_CONFIG_PATH", self.path("alsa.conf")),
        ]);
        command
            .env_remove("CLICOLOR_FORCE")
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped());
        command
    }

    pub fn start(&self, arguments: &str) -> Child {
        self.command(arguments).spawn().unwrap()
    }

    pub fn run(&self, arguments: &str) -> Ran {
        self.feed(arguments, "")
    }

    /// Through the shell, after its `ulimit`.
    #[cfg(unix)]
    pub fn run_limited(&self, limit: &str, arguments: &str) -> Ran {
        let mut shell = Command::new("sh");
        shell
            .args(["-c", &format!("ulimit {limit}; exec \"$0\" {arguments}"), MUVM])
            .current_dir(self.0.path());
        Ran::of(shell.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap())
    }

    pub fn feed(&self, arguments: &str, input: impl AsRef<[u8]>) -> Ran {
        let (mut child, input) = (self.start(arguments), input.as_ref().to_vec());
        let mut stdin = child.stdin.take().unwrap();
        std::thread::spawn(move || stdin.write_all(&input));
        Ran::of(child)
    }

    /// A WAV file's shape and samples, read by another's code.
    pub fn sound(&self, name: &str) -> (hound::WavSpec, Vec<f32>) {
        let reader = hound::WavReader::open(self.path(name)).unwrap();
        (reader.spec(), reader.into_samples().map(Result::unwrap).collect())
    }

    pub fn samples(&self, name: &str) -> Vec<f32> {
        self.sound(name).1
    }
}

impl Ran {
    pub fn of(child: Child) -> Ran {
        let output = child.wait_with_output().unwrap();
        let [out, err] =
            [&output.stdout, &output.stderr].map(|bytes| String::from_utf8_lossy(bytes).into_owned());
        Ran { status: output.status.code(), bytes: output.stdout, out, err }
    }

    #[track_caller]
    pub fn exits(self, status: i32) -> Ran {
        assert_eq!(self.status, Some(status), "{}", self.err);
        self
    }

    #[track_caller]
    pub fn ok(self) -> Ran {
        self.exits(0)
    }

    #[track_caller]
    pub fn says(self, words: &str) -> Ran {
        assert!(self.err.contains(words), "`{words}` is not in:\n{}", self.err);
        self
    }

    #[track_caller]
    pub fn prints(self, words: &str) -> Ran {
        assert!(self.out.contains(words), "`{words}` is not in:\n{}\n{}", self.out, self.err);
        self
    }

    #[track_caller]
    pub fn fails(self, words: &str) -> Ran {
        self.exits(1).says(words)
    }

    /// One column of a table, without its header.
    pub fn column(&self, index: usize) -> Vec<&str> {
        self.out.lines().skip(1).map(|line| line.split('\t').nth(index).unwrap()).collect()
    }
}

/// The limit only turns a hang into a failure.
#[track_caller]
pub fn wait_until(what: &str, mut is_so: impl FnMut() -> bool) {
    let start = Instant::now();
    while !is_so() {
        assert!(start.elapsed() < Duration::from_secs(120), "gave up waiting for {what}");
        std::thread::sleep(Duration::from_millis(1));
    }
}

/// The amplitude of one frequency in mono samples at 48 kHz.
pub fn amplitude_at(hertz: f64, samples: &[f32]) -> f64 {
    let sum = |wave: fn(f64) -> f64| -> f64 {
        samples.iter().zip(0..).map(|(x, n)| f64::from(*x) * wave(TAU * hertz * f64::from(n) / 48000.0)).sum()
    };
    2.0 * sum(f64::sin).hypot(sum(f64::cos)) / samples.len() as f64
}

/// Says so if a tool is missing, and its test is then skipped.
pub fn has_tool(name: &str) -> bool {
    let is_there = Command::new(name).arg("--version").stdin(Stdio::null()).output().is_ok();
    if !is_there {
        eprintln!("skipped: {name} is not installed");
    }
    is_there
}

//! The commands and their arguments. Help, completions and the man page all come from these definitions.

mod accompany;
mod flags;
mod live;
mod values;

use std::path::{Path, PathBuf};

use clap::error::{ContextKind, ContextValue, ErrorKind};
use clap::{Args, CommandFactory, Parser, Subcommand};
use muvm::internal::Container;
use muvm::{Dialect, GierSyntax, Language, SampleFormat};

pub use self::accompany::Accompany;
pub use self::flags::{CheckpointFlags, DeviceFlags, FormatFlags, PieceFlags, Stretch};
pub use self::live::Live;
use self::values::is_midi;
pub use self::values::{Seed, Variation};

const EXAMPLES: &str = "\
Examples:
  muvm run piece.muscmp             write piece.wav
  muvm play --watch piece.muscmp    hear it at every save
  muvm run mine.muscmp song.mid     play a score on your own instruments

Exit status: 0 done, 1 a fault in the piece or its files, 2 a wrong command line, 130 interrupted.";

/// Runs MUSCMP, Stanford's 1976 music language, as native code. Also plays MUS, MUSCIL, GIER music and MIDI.
#[derive(Parser)]
#[command(name = "muvm", version, after_help = EXAMPLES, args_override_self = true)]
pub struct Cli {
    #[command(subcommand)]
    command: Option<Command>,
    /// Show no progress or summary
    #[arg(short, long, global = true, display_order = 900)]
    quiet: bool,
}

#[derive(Subcommand)]
pub enum Command {
    /// Render a piece to a sound or MIDI file
    Run(Run),
    /// Play a piece or a sound file on the sound card
    Play(Play),
    /// Play a MIDI keyboard, a microphone, OSC and typed notes, on instruments that you can edit meanwhile
    Live(Live),
    /// Play a score's other parts in time with a soloist at a microphone or a MIDI keyboard
    Accompany(Accompany),
    /// List the audio and MIDI inputs and outputs, tab-separated
    Devices,
    /// Report every error and warning, and compute no sound
    Check(Check),
    /// List the notes in order of time, tab-separated
    Events(Events),
    /// Show an instrument's I-time bytecode and R-time code beside its source
    Disasm(Disasm),
    /// Print a MUS score after its macros, or a GIER tape in the newest syntax
    Expand(Expand),
    /// Render each file as a piece of its own, side by side
    Batch(Batch),
    /// Join, rescale, resample and convert sound files
    Convert(Convert),
    /// Draw the piano roll, waveform and spectrogram of a piece or a sound file
    Plot(Plot),
    /// Type statements and hear them (also `muvm` alone)
    Repl(Repl),
    /// Serve an editor as a language server, on standard input and output
    Lsp {
        /// Some editors pass this. It changes nothing
        #[arg(long, hide = true)]
        stdio: bool,
    },
    /// Print a shell's completion script
    Completions { shell: clap_complete::Shell },
    /// Print the man page of muvm, or of one of its commands
    Man { command: Option<String> },
}

#[derive(Args)]
pub struct Files {
    /// Read in order as one program; the ending gives the language, and - is standard input
    #[arg(value_name = "FILE", required = true)]
    pub paths: Vec<PathBuf>,
}

#[derive(Args)]
pub struct Run {
    #[command(flatten)]
    pub files: Files,
    /// A .wav, .flac or .mid file, or - for WAV on standard output [default: as the piece says, or else the
    /// last FILE's name with .wav]
    #[arg(short, long, value_name = "OUT", value_parser = values::sound_or_midi_path())]
    pub output: Option<PathBuf>,
    #[command(flatten)]
    pub device: DeviceFlags,
    /// Also write DIR/NAME.wav for each instrument, or each part of a score
    #[arg(long, value_name = "DIR")]
    pub stems: Option<PathBuf>,
    /// A sound file for INA, INB and INN to read
    #[arg(long, value_name = "SOUND")]
    pub input: Option<PathBuf>,
    #[command(flatten)]
    pub stretch: Stretch,
    #[command(flatten)]
    pub format: FormatFlags,
    #[command(flatten)]
    pub checkpoints: CheckpointFlags,
    #[command(flatten)]
    pub piece: PieceFlags,
}

#[derive(Args)]
pub struct Play {
    /// A piece's sources, or sound files
    #[arg(value_name = "FILE", required_unless_present = "device")]
    pub files: Vec<PathBuf>,
    #[command(flatten)]
    pub device: DeviceFlags,
    /// Play on a MIDI device instead: a port that `muvm devices` lists, or the path of a raw device or a FIFO
    #[arg(long, value_name = "PORT", conflicts_with_all = ["device", "driver", "buffer"])]
    pub midi_out: Option<String>,
    /// Play again whenever a source is saved
    #[arg(long)]
    pub watch: bool,
    #[command(flatten)]
    pub stretch: Stretch,
    #[command(flatten)]
    pub piece: PieceFlags,
}

#[derive(Args)]
pub struct Check {
    #[command(flatten)]
    pub files: Files,
    #[command(flatten)]
    pub piece: PieceFlags,
}

#[derive(Args)]
pub struct Events {
    #[command(flatten)]
    pub files: Files,
    #[command(flatten)]
    pub stretch: Stretch,
    #[command(flatten)]
    pub piece: PieceFlags,
}

#[derive(Args)]
pub struct Disasm {
    /// An instrument, or with no FILE a source file for all of its instruments
    #[arg(value_name = "INSTR")]
    pub instrument: PathBuf,
    /// The piece [default: this folder's sources, then the built-in orchestra]
    #[arg(value_name = "FILE")]
    pub files: Vec<PathBuf>,
    /// Add the Cranelift IR
    #[arg(long)]
    pub clif: bool,
    /// Add the machine code
    #[arg(long)]
    pub asm: bool,
    #[command(flatten)]
    pub piece: PieceFlags,
}

#[derive(Args)]
pub struct Expand {
    #[command(flatten)]
    pub files: Files,
    /// The language of every FILE, whatever its ending
    #[arg(long, ignore_case = true, value_parser = values::language())]
    pub lang: Option<Language>,
    /// MUS: the seed for $rnd and $urnd
    #[arg(long, value_name = "N", default_value_t = 0)]
    pub seed: u64,
    /// MUS: 2019 or 2023 [default: judged from its text]
    #[arg(long, value_name = "YEAR")]
    pub dialect: Option<Dialect>,
    /// GIER: the tape's syntax, 1 to 3 [default: judged from its text]
    #[arg(long, value_name = "N")]
    pub syntax: Option<GierSyntax>,
    /// GIER: leave the semicolons between items
    #[arg(long)]
    pub keep_semicolons: bool,
}

#[derive(Args)]
pub struct Batch {
    /// Each is a piece
    #[arg(value_name = "FILE", required = true)]
    pub files: Vec<PathBuf>,
    /// Where the results go, under their sources' names; made if need be
    #[arg(long, value_name = "DIR")]
    pub out_dir: PathBuf,
    /// The kind of file to write
    #[arg(long, default_value = "wav", value_parser = ["wav", "flac", "mid"])]
    pub ending: String,
    /// A file to read before every piece, such as an orchestra
    #[arg(long, value_name = "FILE")]
    pub with: Vec<PathBuf>,
    /// Render each piece once for each of these values of a global variable
    #[arg(long, value_name = "NAME=A,B,…", value_parser = values::variation)]
    pub vary: Vec<values::Variation>,
    #[command(flatten)]
    pub stretch: Stretch,
    #[command(flatten)]
    pub format: FormatFlags,
    #[command(flatten)]
    pub checkpoints: CheckpointFlags,
    #[command(flatten)]
    pub piece: PieceFlags,
}

#[derive(Args)]
pub struct Convert {
    /// WAV, AIFF, FLAC, Ogg Vorbis or MP3 files, joined end to end; - is standard input
    #[arg(value_name = "SOUND", required = true)]
    pub sounds: Vec<PathBuf>,
    /// A .wav or .flac file, or - for WAV on standard output
    #[arg(short, long, value_name = "OUT", value_parser = values::sound_path())]
    pub output: PathBuf,
    /// Resample [default: the highest rate among the inputs]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..=1_000_000))]
    pub srate: Option<u32>,
    /// Multiply every sample by X
    #[arg(long, value_name = "X", default_value_t = 1.0, allow_negative_numbers = true, value_parser = values::finite)]
    pub gain: f64,
    /// Mix up or down [default: the most among the inputs]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=64))]
    pub channels: Option<u16>,
    #[command(flatten)]
    pub format: FormatFlags,
}

#[derive(Args)]
pub struct Plot {
    /// A piece's sources, sound files, or a report of `accompany`
    #[arg(value_name = "FILE", required = true)]
    pub files: Vec<PathBuf>,
    /// A .svg or .png file [default: the last FILE's name with .svg]
    #[arg(short, long, value_name = "OUT", value_parser = values::picture_path())]
    pub output: Option<PathBuf>,
    /// Also draw this field of every note against time, such as P4
    #[arg(long, value_name = "Pn", value_parser = values::field_number)]
    pub parameter: Option<usize>,
    /// Draw only the notes, and compute no sound
    #[arg(long)]
    pub no_sound: bool,
    #[command(flatten)]
    pub stretch: Stretch,
    #[command(flatten)]
    pub piece: PieceFlags,
}

#[derive(Args)]
pub struct Repl {
    /// Read before the first prompt
    #[arg(value_name = "FILE")]
    pub files: Vec<PathBuf>,
    #[command(flatten)]
    pub device: DeviceFlags,
    #[command(flatten)]
    pub format: FormatFlags,
    #[command(flatten)]
    pub piece: PieceFlags,
}

impl Cli {
    /// The command, and whether to be quiet. A wrong command line ends the process with status 2.
    pub fn read() -> (Command, bool) {
        let Cli { command, quiet } = Cli::try_parse().unwrap_or_else(|error| with_tip(error).exit());
        let command =
            command.or_else(|| Cli::parse_from(["muvm", "repl"]).command).expect("repl is a command");
        if let Err(clash) = command.check() {
            Cli::command()
                .override_usage("muvm COMMAND [OPTIONS]")
                .error(ErrorKind::ArgumentConflict, clash)
                .exit();
        }
        (command, quiet)
    }
}

/// Naming a piece with no command is a newcomer's first slip.
fn with_tip(mut error: clap::Error) -> clap::Error {
    if let Some(ContextValue::String(word)) = error.get(ContextKind::InvalidSubcommand)
        && Language::from_ending(Path::new(word)).is_some()
    {
        let tip = "put a command before the file: `muvm run FILE` renders it, and `muvm play FILE` plays it";
        error.insert(ContextKind::Suggested, ContextValue::StyledStrs(vec![tip.into()]));
    }
    error
}

impl Command {
    /// Finds the arguments that do not go together.
    fn check(&self) -> Result<(), &'static str> {
        let is_stdin = |path: &PathBuf| path == Path::new("-");
        match self {
            Command::Run(Run { output: Some(path), checkpoints, .. })
                if checkpoints.resume && is_stdin(path) =>
            {
                Err("--resume needs a file: what was sent to a pipe cannot be taken up again")
            }
            Command::Run(Run { output: Some(path), stems: Some(_), .. }) if is_midi(path) => {
                Err("--stems needs a sound file for the mix")
            }
            Command::Run(run) => check_output(run.output.as_deref(), &run.format, &run.stretch),
            Command::Batch(batch) if batch.files.iter().chain(&batch.with).any(is_stdin) => {
                Err("a batch cannot read standard input")
            }
            Command::Batch(batch) => check_output(
                Some(&Path::new("any").with_extension(&batch.ending)),
                &batch.format,
                &batch.stretch,
            ),
            Command::Convert(convert) => {
                check_output(Some(&convert.output), &convert.format, &Stretch::default())
            }
            Command::Play(play) if play.files.is_empty() && !play.lists_devices() => {
                Err("name a FILE to play")
            }
            Command::Play(play) if play.watch && play.files.iter().any(is_stdin) => {
                Err("--watch needs files, not standard input")
            }
            Command::Play(Play { stretch, .. })
            | Command::Plot(Plot { stretch, .. })
            | Command::Events(Events { stretch, .. }) => stretch.check(),
            _ => Ok(()),
        }
    }
}

impl Play {
    pub fn lists_devices(&self) -> bool {
        self.device.device.as_deref() == Some("list")
    }
}

fn check_output(path: Option<&Path>, flags: &FormatFlags, stretch: &Stretch) -> Result<(), &'static str> {
    let holds = |container: Container| container.holds(flags.format.unwrap_or(SampleFormat::S16));
    if !path.and_then(Container::from_ending).is_none_or(holds) {
        Err("FLAC holds only --format s16 or s24")
    } else if path.is_some_and(is_midi) && *stretch != Stretch::default() {
        Err("--from and --to cut sound; for part of a score as MIDI, use --bars")
    } else {
        stretch.check()
    }
}

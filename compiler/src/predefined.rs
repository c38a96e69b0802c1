//! The variables and I-time functions that every program starts with.

use crate::Want;

/// What assigning to a static variable does besides storing the value.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Watch {
    Nothing,
    /// A global `/` variable, by its number. The outputs come first, then the inputs.
    Global(u32),
    SampleRate,
    Channels,
    Bits,
    /// It changed the sound in 1976, unless it held this value.
    Obsolete(f64),
}

pub struct Variable {
    pub name: &'static str,
    pub initial: f64,
    pub watch: Watch,
    pub summary: &'static str,
}

const fn variable(name: &'static str, initial: f64, watch: Watch, summary: &'static str) -> Variable {
    Variable { name, initial, watch, summary }
}

const fn inert(name: &'static str) -> Variable {
    variable(name, 0.0, Watch::Nothing, "Obsolete. It can be set and read, and does nothing.")
}

/// The first globals are the output channels.
pub const OUTPUTS: usize = 64;
/// The globals that hold the audio input, one for each channel.
pub const INPUTS: std::ops::Range<usize> = OUTPUTS..OUTPUTS + 64;
pub const DEFAULT_RATE: f64 = 48000.0;
/// The P2 of a note that lasts until it is released: the longest note. Whatever its instrument adds is its tail.
pub const HELD_SECONDS: f64 = 86_400.0;

/// The static slots of the variables that the machine itself reads and sets.
pub mod slot {
    pub const SRATE: u32 = 4;
    pub const MAG: u32 = 5;
    pub const NCHNS: u32 = 6;
    pub const BITS: u32 = 7;
    pub const OUTSPEC: u32 = 8;
    pub const REVINIT: u32 = 9;
    pub const MAXSMP: u32 = 10;
}

const NO_EFFECT: &str = "Obsolete. Setting it gets a warning, as it no longer changes the sound.";

/// Each one's index is its static slot.
pub const VARIABLES: &[Variable] = &[
    variable("OUTA", 0.0, Watch::Global(0), "The first output channel, cleared before each sample."),
    variable("OUTB", 0.0, Watch::Global(1), "The second output channel."),
    variable("OUTC", 0.0, Watch::Global(2), "The third output channel."),
    variable("OUTD", 0.0, Watch::Global(3), "The fourth output channel."),
    variable(
        "SRATE",
        DEFAULT_RATE,
        Watch::SampleRate,
        "Samples a second, at first 48000. Setting it sets `MAG`.",
    ),
    variable(
        "MAG",
        512.0 / DEFAULT_RATE,
        Watch::Nothing,
        "512/`SRATE`: the increment for 1 Hz in a 512-element array.",
    ),
    variable(
        "NCHNS",
        1.0,
        Watch::Channels,
        "Channels, 1 to 64. Unless set, the highest that a block's notes use.",
    ),
    variable("BITS", 12.0, Watch::Bits, "Full scale is 2↑(`BITS`-1): at first 2048."),
    variable(
        "OUTSPEC",
        0.0,
        Watch::Nothing,
        "A string: the file for PLAY blocks that name none. Also `OUTFILE`.",
    ),
    variable(
        "REVINIT",
        1.0,
        Watch::Nothing,
        "Unless 0, a delay line's array is cleared when its note starts.",
    ),
    variable("MAXSMP", 0.0, Watch::Nothing, "The largest sample of the last PLAY block, without its sign."),
    variable("SPEED", 0.0, Watch::Obsolete(0.0), NO_EFFECT),
    variable("TIMESC", 1.0, Watch::Obsolete(1.0), NO_EFFECT),
    inert("_SKIP_"),
    inert("BIGBIT"),
    inert("DA_SECONDS"),
    inert("DEBUGFLAG"),
    inert("LSBUF"),
    inert("NO_MSG"),
    inert("RCDFLG"),
    variable("INA", 0.0, Watch::Global(INPUTS.start as u32), "The first channel of the audio input."),
    variable("INB", 0.0, Watch::Global(INPUTS.start as u32 + 1), "The second channel of the audio input."),
];

/// Names that were predefined after the first release. An `EXTERNAL FUNCTION` of such a name means the one in the
/// user's library, if there is one; for any other predefined name it means ours, as 1976 programs expect.
pub(crate) const RECENT_NAMES: &[&str] = &[
    "ACOS",
    "AMBI",
    "ASIN",
    "BEND",
    "BUZZ",
    "CHOOSE",
    "CLIP",
    "CONTROL",
    "CONVOLVE",
    "CROSS",
    "FFT",
    "FREEZE",
    "IFFT",
    "INN",
    "INTERPOLATE",
    "LOADSCALE",
    "LOADTABLE",
    "LOG2",
    "MULADD",
    "OUTN",
    "PAN_RING",
    "PCH",
    "PITCH",
    "PITCHSHIFT",
    "PRESSURE",
    "RANDOM",
    "RELEASED",
    "REVERB_TO",
    "ROUND",
    "SAMPLE",
    "SIGN",
    "SINCE_RELEASE",
    "SPECTRAL",
    "STRETCH",
    "TABLELENGTH",
    "TEMPO",
    "TURNOFF",
];

/// The names of the octave up from middle C, with their semitones from A.
pub const PITCHES: &[(&str, i8)] = &[
    ("C", -9),
    ("CS", -8),
    ("DF", -8),
    ("D", -7),
    ("DS", -6),
    ("EF", -6),
    ("E", -5),
    ("F", -4),
    ("FS", -3),
    ("GF", -3),
    ("G", -2),
    ("GS", -1),
    ("AF", -1),
    ("A", 0),
    ("AS", 1),
    ("BF", 1),
    ("B", 2),
];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Builtin {
    Length,
    Rand,
    Synth,
    Seg,
    See,
    SetClock,
    ReadNumber,
    PrintNumber,
    Copy,
    LoadSound,
    SoundLength,
    LoadTable,
    TableLength,
    LoadScale,
    Tempo,
    Fft,
    InverseFft,
}

/// How a built-in function takes an argument.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Takes {
    Value(Want),
    /// A variable or element, which it assigns.
    Reference,
    /// An array, or one of its elements and those after it.
    Stretch,
}

pub struct BuiltinFunction {
    pub name: &'static str,
    pub builtin: Builtin,
    pub takes: &'static [Takes],
    pub required: usize,
    pub signature: &'static str,
    pub summary: &'static str,
}

macro_rules! builtins {
    ($($name:literal $builtin:ident [$($takes:expr),*] $required:literal $arguments:literal $summary:literal;)*) => {
        pub const FUNCTIONS: &[BuiltinFunction] = &[$(BuiltinFunction {
            name: $name,
            builtin: Builtin::$builtin,
            takes: &[$($takes),*],
            required: $required,
            signature: concat!($name, $arguments),
            summary: $summary,
        }),*];
    };
}

const NUMBER: Takes = Takes::Value(Want::Number);
const ARRAY: Takes = Takes::Value(Want::Array);
const TEXT: Takes = Takes::Value(Want::Text);

builtins! {
    "LENGTH" Length [Takes::Value(Want::Any)] 1 "(array or string)" "The number of elements or characters.";
    "RAND" Rand [] 0 "" "A random number from -1 up to 1.";
    "SYNTH" Synth [ARRAY, NUMBER] 1 "(array, [2 or 4])" "Fills the array with harmonics read from the data, up to 999.";
    "SEG" Seg [ARRAY] 1 "(array)" "Fills the array with straight lines read from the data, up to position 100.";
    "SEE" See [ARRAY] 1 "(array)" "Draws the array in the terminal.";
    "SETCLOCK" SetClock [] 0 "" "Reads `NCHNS` and then `SRATE` from the data. A rate under 100 is in kilohertz.";
    "SETSPEED" SetClock [] 0 "" "The same as `SETCLOCK`.";
    "RDNUM" ReadNumber [Takes::Reference] 0 "([variable])" "Reads a number from the data into the variable, and gives it.";
    "PNUM" PrintNumber [NUMBER] 1 "(X)" "Prints X.";
    "ARRBLT" Copy [Takes::Stretch, Takes::Stretch, NUMBER] 3 "(to, from, n)" "Copies n elements. `to` and `from` are arrays or elements, and may overlap.";
    "LOADSOUND" LoadSound [ARRAY, TEXT, NUMBER] 2 "(array, file, [channel])" "Fills the array from a sound file as `SOUNDIN` would play it, but with full scale 1. Gives the samples read.";
    "SOUNDLENGTH" SoundLength [TEXT] 1 "(file)" "The number of samples in a sound file at `SRATE`.";
    "LOADTABLE" LoadTable [ARRAY, TEXT, Takes::Value(Want::Any)] 2 "(array, file, [column])" "Fills the array from a column of a CSV or TSV file, given by its heading or its number from 1. Elements past the last row become 0. Gives the rows read.";
    "TABLELENGTH" TableLength [TEXT] 1 "(file)" "The number of rows of data in a CSV or TSV file.";
    "LOADSCALE" LoadScale [ARRAY, TEXT] 2 "(array, file)" "Fills the array with the ratios of a Scala scale, from 1 at element 0, and on through as many octaves as fit. Gives the notes in an octave.";
    "FFT" Fft [ARRAY, ARRAY] 2 "(real, imaginary)" "Replaces two arrays of one length by their discrete Fourier transform, unscaled.";
    "IFFT" InverseFft [ARRAY, ARRAY] 2 "(real, imaginary)" "Undoes `FFT`.";
    "TEMPO" Tempo [NUMBER, NUMBER] 1 "(beat, bpm, …)" "Makes the starts and lengths of later calls count in beats. The tempo runs straight from point to point. `TEMPO(bpm)` is steady.";
}

impl BuiltinFunction {
    /// How it takes each argument. A signature that ends in `…` takes any number of further numbers.
    pub(crate) fn all_takes(&self) -> impl Iterator<Item = Takes> {
        self.takes.iter().copied().chain(self.signature.ends_with("…)").then_some(NUMBER).into_iter().cycle())
    }
}

impl Builtin {
    pub fn definition(self) -> &'static BuiltinFunction {
        FUNCTIONS.iter().find(|function| function.builtin == self).expect("each is in the table")
    }
}

//! The operations from which every unit generator is wired.

use crate::{Binary, NodeType, Unary};

macro_rules! handles {
    ($($(#[$doc:meta])* $name:ident;)*) => {$(
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
        pub struct $name(pub u32);

        impl $name {
            #[inline]
            pub fn index(self) -> usize {
                self.0 as usize
            }
        }
    )*};
}

handles! {
    /// A number that I-time code works out once for each note.
    Input;
    /// A number computed at one place in the R-time code.
    Reg;
    /// A number that R-time code can assign.
    Var;
    /// An array as R-time code knows it.
    Table;
    /// A delay line.
    Line;
    /// A level that is multiplied by one factor at each sample.
    Curve;
    /// A function that a generator was given, with the arguments that go to it.
    FrameFunction;
}

/// A number, and when it is known: on compiling, at the note's call, or at each sample.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Val {
    Const(f64),
    Input(Input),
    Reg(Reg),
}

impl Val {
    /// Whether it stays the same throughout a note.
    pub fn is_fixed(self) -> bool {
        !matches!(self, Val::Reg(_))
    }
}

impl From<f64> for Val {
    fn from(number: f64) -> Val {
        Val::Const(number)
    }
}

/// The controls that follow MIDI's 128 controllers.
pub const BEND: usize = 128;
pub const PRESSURE: usize = 129;
/// How many controls a channel has. Those after [`PRESSURE`] are values that only the built-in orchestra reads.
pub const CONTROLS: usize = 136;

/// The samples by which native code may feed a line ahead of [`Ops::past`].
pub const LINE_SLACK: usize = 512;

/// A [`Curve`]'s value is its level at the start of a group of so many samples, times a power of its factor. So the
/// samples of a group need not wait for one another.
pub const CURVE_GROUP: usize = 8;

/// What a [`Scan`] reads.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Source {
    Table(Table),
    /// Random numbers within ±1, different for each scan in each note.
    Noise,
    /// One element that rises from 0 to 1.
    Ramp,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Start {
    /// A position fixed at I-time.
    At(Val),
    /// Where this scan stopped in the instrument's previous note.
    Carried,
}

/// A position that moves through a source: it reads, then advances.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Scan {
    pub source: Source,
    pub start: Start,
    /// Elements a sample.
    pub increment: Val,
    /// Whether to interpolate between elements instead of truncating.
    pub interpolate: bool,
    /// Whether to stop on the last element instead of wrapping.
    pub hold: bool,
}

/// A [`crate::Node`] as a generator's wiring knows it.
#[derive(Clone, Copy, Debug)]
pub struct NodeHandle {
    /// Where its state is kept.
    pub line: Line,
    pub frame_size: Val,
}

/// Arithmetic on values fixed for the note is done once, at I-time, wherever it is written.
pub trait Ops {
    fn unary(&mut self, operator: Unary, x: Val) -> Val;
    fn binary(&mut self, operator: Binary, x: Val, y: Val) -> Val;
    fn select(&mut self, condition: Val, yes: Val, no: Val) -> Val;
    /// `x * y + z`. Where the product varies it is rounded only once, which is also quicker.
    fn mul_add(&mut self, x: Val, y: Val, z: Val) -> Val;
    fn sample_rate(&mut self) -> Val;
    /// The note's P2, as its I-time code has left it so far.
    fn duration(&mut self) -> Val;

    /// For a note that is held by a key, runs `body` and gives its value. Any other note gives `written`.
    /// `body` is told the samples from the note's start to its release, and the note rings for `seconds` after that.
    fn if_held(&mut self, written: Val, seconds: Val, body: &mut dyn FnMut(&mut dyn Ops, Val) -> Val) -> Val;
    /// The samples since the key came up or the written length passed, which is negative until then.
    fn since_release(&mut self) -> Val;
    /// The control of this fixed number on the note's channel: a MIDI controller, [`BEND`] or [`PRESSURE`].
    fn control(&mut self, number: Val) -> Val;
    /// Whether the call stands in a built-in file.
    fn is_built_in(&self) -> bool;
    /// Makes this sample the note's last.
    fn turn_off(&mut self);

    /// A number that the note keeps from sample to sample. `initial` must be fixed.
    fn state(&mut self, name: &str, initial: Val) -> Var;
    fn get(&mut self, var: Var) -> Val;
    fn set(&mut self, var: Var, value: Val);
    /// How many times this operation has run before in the note.
    fn count(&mut self) -> Val;
    /// Runs `body` on the first sample, and again after the whole number of samples, at least 1, that it
    /// returns. Native code treats whatever `body` sets as constant in between.
    fn now_and_then(&mut self, body: &mut dyn FnMut(&mut dyn Ops) -> Val);

    fn curve(&mut self) -> Curve;
    /// Gives the curve its next value, its factor, and that factor to the power [`CURVE_GROUP`]. Only the body of a
    /// [`Ops::now_and_then`] that stands just before the curve's one [`Ops::follow`] may do this.
    fn restart(&mut self, curve: Curve, numbers: [Val; 3]);
    /// The curve's next value.
    fn follow(&mut self, curve: Curve) -> Val;

    fn length(&mut self, table: Table) -> Val;
    fn element(&mut self, table: Table, subscript: Val) -> Val;
    fn scan(&mut self, scan: Scan) -> Val;

    /// A line of `delay` samples, a fixed whole number, kept in `table` or else in the note.
    fn line(&mut self, delay: Val, table: Option<Table>) -> Line;
    /// The value fed to the line `delay` samples ago.
    fn tap(&mut self, line: Line) -> Val;
    /// Stores a value and moves the line on.
    fn feed(&mut self, line: Line, value: Val);
    /// The value fed `delay` samples before the newest, by [`crate::phase::cubic`]. The line has been fed in this sample,
    /// and is never tapped. `delay` is not negative, and the line is 4 + [`LINE_SLACK`] longer than its whole part.
    fn past(&mut self, line: Line, delay: Val) -> Val;

    /// Makes a node at the note's call, from fixed numbers and from the array if its type needs one.
    fn node(&mut self, kind: &'static NodeType, array: Option<Table>, numbers: &[Val]) -> NodeHandle;
    /// The node's next sample, by [`crate::Node::process`]. It may read the array.
    fn process(&mut self, node: NodeHandle, array: Option<Table>, signals: &[Val]) -> Val;
    /// Runs a stage of [`crate::Node::exchange`], which may read and write the arrays.
    fn exchange(&mut self, node: NodeHandle, arrays: &[Table], stage: usize);
    /// Makes an array of a fixed length for each of the function's parameters that has no argument.
    fn arrays_for(&mut self, function: FrameFunction, length: Val) -> Vec<Table>;
    /// Calls the function with those arrays and its arguments.
    fn call_function(&mut self, function: FrameFunction);

    /// The next sample of a sound file. The arguments are fixed; channel 0 is the mix of all.
    fn sound_file(&mut self, name: Val, channel: Val, start_seconds: Val) -> Val;
    fn add_to_output(&mut self, channel: usize, value: Val);
    /// Adds to the output on a fixed channel, counted from 1.
    fn add_to_channel(&mut self, channel: Val, value: Val);
    /// Adds to each output channel from 1 to a fixed `count` what `share` gives for that channel.
    fn add_to_channels(&mut self, count: Val, share: &mut dyn FnMut(&mut dyn Ops, Val) -> Val);
    /// `NCHNS`.
    fn channel_count(&mut self) -> Val;
    /// The audio input on a fixed channel, counted from 1.
    fn audio_input(&mut self, channel: Val) -> Val;

    /// Refuses the note, at its call, unless the fixed `condition` holds.
    fn require(&mut self, condition: Val, fault: &str, cure: &str);
    /// Warns, once for this place in the text, if `condition` ever holds.
    fn warn_if(&mut self, condition: Val, fault: &str, cure: &str);

    fn add(&mut self, x: Val, y: Val) -> Val {
        self.binary(Binary::Add, x, y)
    }

    fn sub(&mut self, x: Val, y: Val) -> Val {
        self.binary(Binary::Subtract, x, y)
    }

    fn mul(&mut self, x: Val, y: Val) -> Val {
        self.binary(Binary::Multiply, x, y)
    }

    fn div(&mut self, x: Val, y: Val) -> Val {
        self.binary(Binary::Divide, x, y)
    }

    /// Whether `x` is a whole number from `first` to `last`.
    fn is_whole_within(&mut self, x: Val, first: usize, last: usize) -> Val {
        let whole = self.unary(Unary::Floor, x);
        let raised = self.binary(Binary::Max, whole, Val::Const(first as f64));
        let nearest = self.binary(Binary::Min, raised, Val::Const(last as f64));
        self.binary(Binary::Equal, x, nearest)
    }

    /// `base + scale * x`, rounded at each step as if written out.
    fn add_scaled(&mut self, base: Val, scale: Val, x: Val) -> Val {
        let scaled = self.mul(scale, x);
        self.add(base, scaled)
    }
}

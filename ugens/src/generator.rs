//! How a unit generator is defined: its parameters, its summary and its wiring.

use crate::{FrameFunction, Ops, Table, Val};

/// What an argument is, and when it is read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// A number, read whenever the generator runs.
    Signal,
    /// A number, read once at I-time.
    Fixed,
    /// An array, chosen at I-time.
    Array,
    /// A string, read at I-time.
    Text,
    /// The name of a function that works on frames. The arguments after the named ones go to it.
    Function,
}

#[derive(Clone, Copy, Debug)]
pub struct Param {
    pub name: &'static str,
    pub kind: Kind,
    pub optional: bool,
    /// Whether this, the last parameter, takes any number of further arguments.
    pub repeats: bool,
}

impl Param {
    pub(crate) const fn new(name: &'static str, kind: Kind) -> Param {
        Param { name, kind, optional: false, repeats: false }
    }

    pub(crate) const fn optional(self) -> Param {
        Param { optional: true, ..self }
    }
}

pub(crate) const fn signal(name: &'static str) -> Param {
    Param::new(name, Kind::Signal)
}

pub(crate) const fn fixed(name: &'static str) -> Param {
    Param::new(name, Kind::Fixed)
}

pub(crate) const AMPLITUDE: Param = signal("amplitude");
pub(crate) const INCREMENT: Param = signal("increment");
pub(crate) const ARRAY: Param = Param::new("array", Kind::Array);

#[derive(Clone, Copy, Debug)]
pub enum Arg {
    Number(Val),
    Array(Table),
    Function(FrameFunction),
}

/// A call's arguments, already checked against its parameters.
pub struct Args<'a> {
    pub name: &'static str,
    pub values: &'a [Arg],
}

impl Args<'_> {
    /// An optional number that was left out is 0.
    pub(crate) fn number(&self, index: usize) -> Val {
        match self.values.get(index) {
            Some(Arg::Number(value)) => *value,
            _ => Val::Const(0.0),
        }
    }

    pub(crate) fn optional_array(&self, index: usize) -> Option<Table> {
        match self.values.get(index) {
            Some(Arg::Array(table)) => Some(*table),
            _ => None,
        }
    }

    pub(crate) fn function(&self, index: usize) -> FrameFunction {
        match self.values[index] {
            Arg::Function(function) => function,
            _ => unreachable!("the compiler checks arguments against parameters"),
        }
    }

    pub(crate) fn array(&self, index: usize) -> Table {
        self.optional_array(index).expect("the compiler checks arguments against parameters")
    }
}

#[derive(Debug)]
pub struct Generator {
    pub name: &'static str,
    pub params: &'static [Param],
    /// What it gives, with units.
    pub summary: &'static str,
    pub wire: fn(&mut dyn Ops, &Args) -> Val,
}

impl Generator {
    /// The parameter that takes the argument at `index`.
    pub fn param(&self, index: usize) -> Option<&'static Param> {
        self.params.get(index).or(self.params.last().filter(|last| last.repeats))
    }

    /// A call as the reference page shows it: `DELAY(input, delay, [array])`.
    pub fn signature(&self) -> String {
        let show = |param: &Param| match param {
            Param { repeats: true, optional: true, name, .. } => format!("[{name}, …]"),
            Param { repeats: true, name, .. } => format!("{name}, …"),
            Param { optional: true, name, .. } => format!("[{name}]"),
            Param { name, .. } => (*name).to_owned(),
        };
        if self.params.is_empty() {
            return self.name.to_owned();
        }
        format!("{}({})", self.name, self.params.iter().map(show).collect::<Vec<_>>().join(", "))
    }
}

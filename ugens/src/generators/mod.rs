//! The unit generators, a family to a file.

mod delays;
mod envelopes;
mod noise;
mod oscillators;
mod performance;
mod segments;
mod signals;

use crate::{Ops, Table, Val};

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
    const fn new(name: &'static str, kind: Kind) -> Param {
        Param { name, kind, optional: false, repeats: false }
    }

    const fn optional(self) -> Param {
        Param { optional: true, ..self }
    }
}

const fn signal(name: &'static str) -> Param {
    Param::new(name, Kind::Signal)
}

const fn fixed(name: &'static str) -> Param {
    Param::new(name, Kind::Fixed)
}

const AMPLITUDE: Param = signal("amplitude");
const INCREMENT: Param = signal("increment");
const ARRAY: Param = Param::new("array", Kind::Array);

#[derive(Clone, Copy, Debug)]
pub enum Arg {
    Number(Val),
    Array(Table),
}

/// A call's arguments, already checked against its parameters.
pub struct Args<'a> {
    pub name: &'static str,
    pub values: &'a [Arg],
}

impl Args<'_> {
    /// An optional number that was left out is 0.
    fn number(&self, index: usize) -> Val {
        match self.values.get(index) {
            Some(Arg::Number(value)) => *value,
            _ => Val::Const(0.0),
        }
    }

    fn optional_array(&self, index: usize) -> Option<Table> {
        match self.values.get(index) {
            Some(Arg::Array(table)) => Some(*table),
            _ => None,
        }
    }

    fn array(&self, index: usize) -> Table {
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

/// Each family's title and members.
pub static FAMILIES: &[(&str, &[Generator])] = &[
    ("Oscillators", oscillators::GENERATORS),
    ("Envelopes", envelopes::GENERATORS),
    ("Segment envelopes", segments::GENERATORS),
    ("Noise", noise::GENERATORS),
    ("Delays and reverberation", delays::GENERATORS),
    ("Signals in and out", signals::GENERATORS),
    ("Keys and controllers", performance::GENERATORS),
];

pub fn all() -> impl Iterator<Item = &'static Generator> {
    FAMILIES.iter().flat_map(|(_, members)| members.iter())
}

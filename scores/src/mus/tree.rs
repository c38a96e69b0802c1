//! A parsed MUS file.

use num_rational::Rational64;

use super::traced::Extent;
use crate::midi::Control;
use crate::performance::Key;

/// A place or a length, in crotchets.
pub type Time = Rational64;

/// The unit of delays and of `:` in shapes.
pub const QBEATS_PER_CROTCHET: f64 = 1024.0;

pub const TOO_FINE: &str = "the tuplets here divide time too finely to count it exactly";

/// Equal times give equal numbers, so a note and a shape that coincide still do.
pub fn crotchets(time: Time) -> f64 {
    *time.numer() as f64 / *time.denom() as f64
}

pub enum Entry {
    Score(Score),
    /// Seconds of silence.
    Interval(f64),
}

pub struct Score {
    pub name: String,
    pub conductor: Node,
    /// The parts, each with whether it is a `\solo`.
    pub parts: Vec<(Node, bool)>,
}

pub struct Node {
    pub item: Item,
    pub length: Time,
    pub extent: Extent,
    pub has_notes: bool,
    /// Whether it holds shapes that are not inside a block of their own.
    pub has_shapes: bool,
    pub height: u16,
}

pub enum Item {
    /// The key is as written, before any transposition.
    Note {
        key: i64,
        tied: bool,
    },
    Rest,
    Space,
    Sequence(Vec<Node>),
    Block(Vec<Node>),
    Parallel(Vec<Node>),
    /// Two nodes that sound together, the second stretched to the length of the first.
    Tuplet(Box<[Node; 2]>),
    Shaped(Box<Node>, Box<[Shape]>),
    Setting(Setting),
}

/// An item that takes no time.
pub enum Setting {
    Barline,
    /// A double bar or repeat mark of the 2023 dialect, which is a barline only where one is due.
    SectionMark,
    /// As in [`crate::performance::Mark::Metre`].
    Metre(u8, u8),
    Key(Key),
    Transposition(i64),
    Controls(Vec<Control>),
    Sustained(bool),
    VolumeMap(Vec<Point>),
    Text(Label, Box<str>),
    Engraving,
}

pub struct Shape {
    pub kind: Kind,
    pub points: Vec<(Time, Level)>,
    pub extent: Extent,
}

/// A value in a shape. Without a number it is `*`.
#[derive(Clone, Copy)]
pub struct Level {
    pub number: Option<f64>,
    /// Whether the shape moves in a straight line from this value to the next.
    pub ramps_out: bool,
    /// Whether it moves in a straight line to this value from the one before, or from the block's start.
    pub ramps_in: bool,
}

pub type Point = (f64, Level);

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Quality {
    Tempo,
    Volume,
    Legato,
    Delay,
    VibratoRate,
    VibratoDepth,
}

/// A quality, or the percentage that adjusts it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Kind {
    pub quality: Quality,
    pub adjusts: bool,
}

impl Kind {
    pub const COUNT: usize = 12;

    pub fn index(self) -> usize {
        2 * self.quality as usize + usize::from(self.adjusts)
    }
}

/// What a string is for.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Label {
    Title,
    Credit,
    Part,
    Instrument,
    ShortName,
    Bar,
}

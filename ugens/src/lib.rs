//! Each unit generator and built-in function, defined once.
//!
//! A generator is wired from the few operations of [`Ops`]. Checking its calls, both engines, the
//! disassembler and the reference page all follow from that one definition.
#![forbid(unsafe_code)]

pub mod dsp;
pub mod formulas;
mod generator;
pub mod generators;
pub mod library;
mod node;
pub mod operators;
mod ops;
pub mod phase;
pub mod random;
pub mod reference;

pub use generator::{Arg, Args, Generator, Kind, Param};
pub use node::{Arrays, MAX_SIGNALS, Material, Node, NodeType, Refusal, Samples, Setup};
pub use operators::{Binary, Operator, Unary};
pub use ops::{
    BEND, CONTROLS, CURVE_GROUP, Curve, FrameFunction, Input, LINE_SLACK, Line, NodeHandle, Ops, PRESSURE,
    Reg, Scan, Source, Start, Table, Val, Var,
};

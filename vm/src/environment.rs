//! What R-time code can reach besides its voice and the globals.

use std::fmt;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use muvm_source::Span;

use crate::fault::{Cause, Trouble};
use crate::limits::MAX_R_TIME_TURNS;
use crate::number::format_number;

/// When a loop in one sample gives up.
#[derive(Clone, Debug)]
pub struct LoopLimit {
    pub stop: Arc<AtomicBool>,
    pub turns: u64,
}

impl Default for LoopLimit {
    fn default() -> LoopLimit {
        LoopLimit { stop: Arc::default(), turns: MAX_R_TIME_TURNS }
    }
}

impl LoopLimit {
    pub fn is_stopped(&self) -> bool {
        self.stop.load(Relaxed)
    }

    /// Why a check failed, given the value that it looked at.
    pub fn cause(&self, trouble: Trouble, span: Span, value: f64) -> Cause {
        match trouble {
            Trouble::Stuck if self.is_stopped() => Cause::Stopped(span),
            Trouble::Stuck => Cause::Check(trouble, span, self.turns as f64),
            _ => Cause::Check(trouble, span, value),
        }
    }
}

/// The sample, then the instrument and the call: the order of one sample at a time.
pub type Moment = (u64, (u32, u32, u32), u32);

/// One item of an `R_PRINT`.
#[derive(Clone, Debug)]
pub enum Printed {
    Number(f64),
    Text(Arc<str>),
}

impl fmt::Display for Printed {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Printed::Number(number) => write!(f, "{} ", format_number(*number)),
            Printed::Text(text) => f.write_str(text),
        }
    }
}

pub trait Printer {
    fn print(&mut self, moment: Moment, item: Printed);
}

/// For voices that never print, or whose printing is not wanted.
pub struct NoPrinter;

impl Printer for NoPrinter {
    fn print(&mut self, _: Moment, _: Printed) {}
}

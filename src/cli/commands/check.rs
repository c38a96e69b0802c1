//! `muvm check`.

use muvm_source::Diagnostic;
use muvm_vm::{Call, GlobalState, Score};

use crate::cli::args::Check;
use crate::cli::console::{Console, Printing, clock, counted};
use crate::cli::faults::Faults;
use crate::cli::piece::{Audience, Needs, Piece};
use crate::cli::stop::Stop;

#[derive(Default)]
struct Counter {
    notes: usize,
    seconds: f64,
}

impl Audience for Counter {
    fn note(&mut self, _: &Call) {
        self.notes += 1;
    }

    fn perform(&mut self, score: Score, _: &mut Console) -> Result<Option<GlobalState>, Diagnostic> {
        self.seconds += score.length as f64 / score.rate;
        Ok(None)
    }
}

pub fn check(args: &Check, console: &mut Console) -> Result<(), Faults> {
    console.printing = Printing::Nowhere;
    let (stop, mut counter) = (Stop::default(), Counter::default());
    stop.guard(args.piece.timeout, || {
        Piece::load(&args.files.paths, &args.piece, Needs::Faults, &stop, console)?
            .perform(&mut counter, console)
    })?;
    let (warnings, notes) = (counted(console.warnings, "warning"), counted(counter.notes, "note"));
    console.inform(&format!("no errors, {warnings}: {notes} in {}", clock(counter.seconds)));
    Ok(())
}

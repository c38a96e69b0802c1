//! Joins a running piece to the user and to the command that wants its results.

use muvm_source::Diagnostic;
use muvm_vm::{Call, Field, GlobalState, Host, Score};

use crate::cli::console::Console;

/// What a command does with a piece.
pub trait Audience {
    /// Its start counts from the start of the piece, with the PLAY blocks one after another.
    fn note(&mut self, _: &Call) {}

    /// Gives nothing if it computes no sound.
    fn perform(&mut self, score: Score, console: &mut Console) -> Result<Option<GlobalState>, Diagnostic>;
}

pub struct Hosting<'a> {
    pub console: &'a mut Console,
    pub audience: &'a mut dyn Audience,
    /// The seconds of all PLAY blocks so far.
    pub elapsed: f64,
    /// A score's notes reach the audience as they are written, not as the orchestra receives them.
    pub passes_calls: bool,
}

impl Hosting<'_> {
    pub fn note(&mut self, call: &Call) {
        self.audience.note(&Call { start: self.elapsed + call.start, ..*call });
    }
}

impl Host for Hosting<'_> {
    fn print(&mut self, text: &str) {
        self.console.print(text);
    }

    fn end_line(&mut self) {
        self.console.end_line();
    }

    fn warn(&mut self, warning: Diagnostic) {
        self.console.report(&warning);
    }

    fn ask(&mut self, prompt: &str) -> Option<String> {
        self.console.ask(prompt)
    }

    fn see(&mut self, name: &str, elements: &[f64]) {
        self.console.see(name, elements);
    }

    fn call(&mut self, call: &Call) {
        if self.passes_calls {
            self.note(call);
        }
    }

    fn perform(&mut self, score: Score) -> Result<Option<GlobalState>, Diagnostic> {
        self.elapsed += score.length as f64 / score.rate;
        self.audience.perform(score, self.console)
    }
}

/// A call's `Pn`, if it is a number.
pub fn number_in(call: &Call, n: usize) -> Option<f64> {
    match (n, call.fields.get(n.wrapping_sub(3))) {
        (1, _) => Some(call.start),
        (2, _) => Some(call.duration),
        (_, Some(Field::Number(number))) => Some(*number),
        _ => None,
    }
}

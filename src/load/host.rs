//! Joins the stack machine to the observer, and to the visitor that wants the piece's results.

use muvm_vm::{Call, GlobalState, Host, Score};

use super::selection::Selection;
use super::stems::Stems;
use crate::diagnostic::RawDiagnostic;
use crate::note::Note;
use crate::observer::Reporter;

/// What a piece is loaded for.
#[derive(Clone, Copy, PartialEq)]
pub enum Purpose {
    Sound,
    SoundAndStems,
    Notes,
    NotesAndSound,
    /// Every fault in the text. Nothing is run, and no library is loaded.
    Compile,
    /// Every fault that can be found without computing sound.
    Check,
    /// Sound, from text that comes bit by bit and may declare a name again.
    Interactive,
}

impl Purpose {
    pub(super) fn wants_notes(self) -> bool {
        matches!(self, Purpose::Notes | Purpose::NotesAndSound | Purpose::Check)
    }
}

/// Sound that does not come from a whole score, such as a take's.
pub trait StreamedSound {
    /// A score with no notes, which gives the rate, the channels and the length.
    fn outline(&self) -> Score;

    /// Puts the next interleaved frames in place of these. There are none at the end.
    fn next(&mut self, frames: &mut Vec<f64>, reporter: &mut Reporter) -> Result<(), RawDiagnostic>;
}

/// Takes what a running piece makes.
pub trait PieceVisitor {
    /// Takes each note, if the [`Purpose`] includes notes.
    fn note(&mut self, _: &Note) {}

    /// Takes a finished PLAY block. Gives the state after its last sample, or nothing if it computes no sound.
    ///
    /// A large score comes in instalments: see [`Score::complete_until`]. To give a state is to ask for no more of them.
    fn block(&mut self, score: Score, reporter: &mut Reporter) -> Result<Option<GlobalState>, RawDiagnostic>;

    /// Takes sound in place of a PLAY block. A visitor that computes none needs only its outline.
    fn stream(
        &mut self,
        sound: &mut dyn StreamedSound,
        reporter: &mut Reporter,
    ) -> Result<(), RawDiagnostic> {
        self.block(sound.outline(), reporter).map(drop)
    }
}

pub struct PieceHost<'a, 'b> {
    pub reporter: &'a mut Reporter<'b>,
    pub visitor: &'a mut dyn PieceVisitor,
    /// The seconds of all PLAY blocks so far.
    pub elapsed: f64,
    /// False for scores, whose notes reach the visitor as they are written and not as the orchestra receives them.
    pub passes_calls: bool,
    pub selection: Selection,
    /// None unless stems are wanted.
    pub stems: Option<Stems>,
}

impl<'a, 'b> PieceHost<'a, 'b> {
    pub fn new(reporter: &'a mut Reporter<'b>, visitor: &'a mut dyn PieceVisitor) -> Self {
        PieceHost {
            reporter,
            visitor,
            elapsed: 0.0,
            passes_calls: true,
            selection: Selection::default(),
            stems: None,
        }
    }

    pub fn note(&mut self, call: &Call) {
        self.visitor.note(&Note::of(call, self.elapsed));
    }
}

impl Host for PieceHost<'_, '_> {
    fn print(&mut self, text: &str) {
        self.reporter.print(text);
    }

    fn end_line(&mut self) {
        self.reporter.end_line();
    }

    fn warn(&mut self, warning: RawDiagnostic) {
        self.reporter.warn(warning);
    }

    fn ask(&mut self, prompt: &str) -> Option<String> {
        self.reporter.ask(prompt)
    }

    fn see(&mut self, name: &str, elements: &[f64]) {
        self.reporter.see(name, elements);
    }

    fn call(&mut self, call: &Call) {
        if self.passes_calls && self.selection.includes(call.instrument) {
            self.note(call);
        }
    }

    fn perform(&mut self, mut score: Score) -> Result<Option<GlobalState>, RawDiagnostic> {
        self.selection.apply(&mut score);
        self.stems.iter_mut().for_each(|stems| stems.split(&mut score));
        let (seconds, is_last) = (score.length as f64 / score.rate, score.complete_until.is_none());
        let state = self.visitor.block(score, self.reporter)?;
        self.elapsed += if is_last || state.is_some() { seconds } else { 0.0 };
        Ok(state)
    }
}

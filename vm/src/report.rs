//! What R-time code has to say. Notes may be computed in any order, so each item carries its place in time.

use muvm_source::{Diagnostic, Span};

use crate::limits::{MAX_R_TIME_CALL_DEPTH, MAX_R_TIME_TURNS};
use crate::machine::out_of_bounds;
use crate::{Stage, Voice};

/// The sample, then the instrument and the call: the order of one sample at a time.
type Moment = (u64, u32, u32);

#[derive(Debug)]
pub struct Printed {
    pub moment: Moment,
    pub text: String,
}

#[derive(Debug)]
pub struct Fault {
    pub moment: Moment,
    pub error: Diagnostic,
}

#[derive(Debug, Default)]
pub struct Report {
    pub printed: Vec<Printed>,
    /// The earliest.
    pub fault: Option<Fault>,
}

#[derive(Clone, Copy, Debug)]
pub enum Trouble {
    Subscript(muvm_ugens::Table),
    Message(u32),
    /// A loop that has run too long, or was asked to stop.
    Stuck,
    TooDeep,
}

impl Report {
    pub fn absorb(&mut self, other: &mut Report) {
        self.printed.append(&mut other.printed);
        other.fault.take().into_iter().for_each(|fault| self.keep_earliest(fault));
    }

    fn keep_earliest(&mut self, fault: Fault) {
        if self.fault.as_ref().is_none_or(|known| fault.moment < known.moment) {
            self.fault = Some(fault);
        }
    }

    pub fn print(&mut self, voice: &Voice, sample: u64, text: String) {
        self.printed.push(Printed { moment: (sample, voice.note.instrument, voice.note.call), text });
    }

    /// Adds the instrument, the time and the note to an error.
    pub fn fail(&mut self, stage: &Stage, voice: &Voice, sample: u64, error: Diagnostic) {
        let (note, name) = (voice.note, &stage.instrument(voice).name);
        let message = format!("{}, in {name} at {} s", error.message, stage.time(sample));
        let error = match error.span {
            Some(_) => Diagnostic { message, ..error }.related(note.span, "in this note"),
            None => Diagnostic { message, ..error }.at(note.span),
        };
        self.keep_earliest(Fault { moment: (sample, note.instrument, note.call), error });
    }

    pub fn trouble(
        &mut self,
        stage: &Stage,
        voice: &Voice,
        sample: u64,
        (trouble, span): (Trouble, Span),
        value: f64,
    ) {
        let error = match trouble {
            Trouble::Subscript(table) => {
                let snapshot = stage.score.snapshot(&voice.note, table);
                snapshot
                    .map_or(Diagnostic::error("this array was never declared"), |array| {
                        out_of_bounds(&array.name, value, array.elements.len())
                    })
                    .at(span)
            }
            Trouble::Message(message) => stage.instrument(voice).graph.messages[message as usize].clone(),
            Trouble::Stuck if stage.is_stopped() => Diagnostic::error("stopped here, at R-time").at(span),
            Trouble::Stuck => Diagnostic::error(format!(
                "this has gone round over {MAX_R_TIME_TURNS} times in one sample, and seems endless"
            ))
            .at(span)
            .help("check the condition that ends it"),
            Trouble::TooDeep => {
                Diagnostic::error(format!("a function calls itself more than {MAX_R_TIME_CALL_DEPTH} deep"))
                    .at(span)
                    .help("check the condition that ends the recursion")
            }
        };
        self.fail(stage, voice, sample, error);
    }
}

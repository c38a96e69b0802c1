//! A voice's fault and warnings, as messages.

use muvm_source::Diagnostic;

use super::Voice;
use crate::fault::{Cause, Fault, Trouble, out_of_bounds};
use crate::limits::MAX_R_TIME_CALL_DEPTH;
use crate::number::plain;

impl Voice {
    /// The fault that ended the note, with the instrument, the time and the note's place.
    pub fn error(&self) -> Option<Diagnostic> {
        let Fault { sample, cause } = self.fault.as_ref()?;
        let (error, name) = (self.describe(cause), &self.template().instrument.name);
        let message = format!("{}, in {name} at {} s", error.message, self.score.time(*sample));
        Some(match error.span {
            Some(_) => Diagnostic { message, ..error }.related(self.note.span, "in this note"),
            None => Diagnostic { message, ..error }.at(self.note.span),
        })
    }

    fn describe(&self, cause: &Cause) -> Diagnostic {
        match *cause {
            Cause::Check(Trouble::Subscript(table), span, subscript) => {
                match self.score.snapshot(&self.note, table) {
                    Some(array) => out_of_bounds(&array.name, subscript, array.elements.len()).at(span),
                    None => Diagnostic::error("this array was never declared").at(span),
                }
            }
            Cause::Check(Trouble::Message(message), ..) => {
                self.template().graph().messages[message as usize].clone()
            }
            Cause::Check(Trouble::Stuck, span, turns) => Diagnostic::error(format!(
                "this has gone round over {turns} times in one sample, and seems endless"
            ))
            .at(span)
            .help("check the condition that ends it"),
            Cause::Check(Trouble::TooDeep, span, _) => {
                Diagnostic::error(format!("a function calls itself more than {MAX_R_TIME_CALL_DEPTH} deep"))
                    .at(span)
                    .help("check the condition that ends the recursion")
            }
            Cause::Stopped(span) => Diagnostic::error("stopped here, at R-time").at(span),
            Cause::Wild(number, channel) => {
                let place = channel.map_or(String::new(), |channel| match channel {
                    0..4 => format!(" in OUT{}", char::from(b'A' + channel as u8)),
                    _ => format!(" in channel {}", channel + 1),
                });
                let what = if number.is_nan() { "is not a number" } else { "is infinite or absurdly large" };
                Diagnostic::error(format!("the sound{place} {what}")).help(
                    "look for a division by 0, the root or logarithm of a negative number, or feedback with a gain over 1",
                )
            }
            Cause::UnboundExternal => Diagnostic::error("an external function could not be called"),
            Cause::SoundStart(seconds) => {
                Diagnostic::error(format!("a sound file cannot be started at {} s", plain(seconds)))
            }
            Cause::Other(ref error) => (**error).clone(),
        }
    }

    /// The R-time warnings that the note has raised so far.
    pub fn warnings(&self) -> impl Iterator<Item = &Diagnostic> {
        let template = self.template();
        let raised =
            template.warnings.iter().filter(|(flag, _)| self.state[template.layout.counter(*flag)] != 0);
        raised.map(|(_, message)| &template.graph().messages[*message as usize])
    }
}

//! The numbers that follow a statement, or else are typed.

use muvm_compiler::typed_numbers;
use muvm_source::Diagnostic;

use super::{Machine, Surroundings, VmResult, fault};

impl Machine {
    /// `wanted` says what is being read, for a prompt or a message.
    pub(super) fn datum(&mut self, around: &mut Surroundings, wanted: &str) -> VmResult<f64> {
        loop {
            if let Some(number) = self.data.pop_front() {
                return Ok(number);
            }
            if let Some(span) = self.data_span {
                let fault = Diagnostic::error(format!("the data ends too soon for {wanted}"));
                return Err(fault.help("add the missing numbers").related(span, "this is the data").into());
            }
            if let Some(number) = self.typed.pop_front() {
                return Ok(number);
            }
            self.turn()?;
            let Some(line) = around.host.ask(wanted) else {
                return fault(
                    format!("there is no data for {wanted}"),
                    "put the numbers after the statement's `;`, or send them to standard input",
                );
            };
            match typed_numbers(&line) {
                Ok(numbers) => self.typed.extend(numbers),
                Err(word) => {
                    return fault(
                        format!("`{word}` on standard input is not a number"),
                        format!("it was read for {wanted}"),
                    );
                }
            }
        }
    }

    pub(super) fn end_statement(&mut self, around: &mut Surroundings) {
        around.host.end_line();
        self.turns = 0;
        if let Some(span) = self.data_span.take()
            && !self.data.is_empty()
        {
            let fault = format!("data left unread: the last {} of these numbers", self.data.len());
            let cure = "SEG stops at position 100 and SYNTH at 999; only they, SETCLOCK and RDNUM read data";
            self.warn_once(around, Diagnostic::warning(fault).at(span).help(cure));
            self.data.clear();
        }
    }
}

//! Which errors and warnings are kept.

use muvm_source::Diagnostic;

use crate::Compiler;
use crate::limits::{MAX_ERRORS, MAX_LIKE_WARNINGS, MAX_WARNINGS};

impl Compiler {
    pub fn errors(&self) -> usize {
        self.diagnostics.iter().filter(|diagnostic| diagnostic.is_error()).count()
    }

    /// Whether reading any further would be of no use.
    pub(crate) fn has_given_up(&self) -> bool {
        self.is_too_large() || self.diagnostics.len() >= MAX_ERRORS && self.errors() >= MAX_ERRORS
    }

    pub(crate) fn times_reported(&self, message: &str) -> usize {
        self.diagnostics.iter().filter(|known| known.message == message).count()
    }

    pub(crate) fn report(&mut self, diagnostic: Diagnostic) {
        let (errors, is_error) = (self.errors(), diagnostic.is_error());
        let has_room = match is_error {
            true => errors < MAX_ERRORS,
            false => {
                self.diagnostics.len() - errors < MAX_WARNINGS
                    && self.times_reported(&diagnostic.message) < MAX_LIKE_WARNINGS
            }
        };
        // Inlining can meet one fault many times.
        let is_same =
            |known: &Diagnostic| (known.span, &known.message) == (diagnostic.span, &diagnostic.message);
        if has_room && !self.diagnostics.iter().any(is_same) {
            self.diagnostics.push(diagnostic);
            if is_error && errors + 1 == MAX_ERRORS {
                self.diagnostics.push(Diagnostic::error(format!("stopping after {MAX_ERRORS} errors")));
            }
        }
    }
}

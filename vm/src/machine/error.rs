//! The errors that running code meets.

use muvm_compiler::Want;
use muvm_source::Diagnostic;

use super::value::Value;

/// Boxed, so that the machine's results stay small.
pub type VmResult<T = ()> = Result<T, Box<Diagnostic>>;

pub fn fault<T>(message: impl Into<String>, cure: impl Into<String>) -> VmResult<T> {
    Err(Diagnostic::error(message).help(cure).into())
}

#[cold]
pub fn stopped() -> Box<Diagnostic> {
    Diagnostic::error("stopped here, at I-time").into()
}

#[cold]
pub fn wrong_kind<T>(value: &Value, want: Want, what: &str) -> VmResult<T> {
    let message = format!("expected {}, but {what} is {}", want.noun(), value.kind().noun());
    fault(message, "check the order of the call's fields; one that is left out keeps its last value")
}

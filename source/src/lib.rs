//! Source texts, places in them, and messages about those places. Every language shares these.
#![forbid(unsafe_code)]

mod decode;
mod diagnostic;
mod escape;
mod sources;

pub use decode::{Decoded, decode};
pub use diagnostic::{Diagnostic, Severity, nearest_name};
pub use escape::escape_controls;
pub use sources::{MAX_SOURCE_BYTES, Place, SourceFile, Sources, Span, read_source};

//! Source texts, places in them, and messages about those places. Every language shares these.
#![forbid(unsafe_code)]

mod decode;
mod diagnostic;
mod escape;
mod loader;
mod render;
mod scala;
mod sources;
mod span;

pub use decode::{Decoded, decode};
pub use diagnostic::{Diagnostic, Fix, Severity, nearest_name};
pub use escape::escape_controls;
pub use loader::{Loader, MAX_SOURCE_BYTES, read_source};
pub use scala::parse_scala;
pub use sources::{Place, SourceFile, Sources};
pub use span::Span;

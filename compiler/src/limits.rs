//! Bounds far above real use, which turn a slip into a message instead of a crash.

/// Operators, brackets and enclosing blocks in one statement.
pub const MAX_NESTING: usize = 20_000;
/// Blocks, conditions and loops inside one another.
pub const MAX_STATEMENT_DEPTH: usize = 1000;
/// Words and signs in one top-level statement, such as a whole instrument.
pub const MAX_TOKENS: usize = 1 << 21;
/// Words and signs between two semicolons.
pub const MAX_STRETCH: usize = 100_000;
/// Numbers after one statement.
pub const MAX_DATA: usize = 1 << 22;
/// Bytes of compiled code that wait to be run.
pub const MAX_CODE_BYTES: usize = 1 << 29;
/// Samples in a delay line that has no array.
pub const MAX_DELAY: usize = 1 << 24;
/// Enough stack for the deepest tree allowed. A thread that compiles needs this much.
pub const STACK_BYTES: usize = 256 << 20;
pub const MAX_FIELDS: usize = 10_000;
pub const MAX_INCLUDE_DEPTH: usize = 100;
/// Expressions and statements in an instrument once its functions and generators are inlined.
pub const MAX_INLINED: usize = 200_000;
/// R-time steps that the turns of its banks add to one note.
pub const MAX_BANK_STEPS: usize = 500_000;
pub const MAX_ERRORS: usize = 25;
pub const MAX_WARNINGS: usize = 25;
/// An old program may make one slip on every line, and that should not hide the other warnings.
pub const MAX_LIKE_WARNINGS: usize = 3;

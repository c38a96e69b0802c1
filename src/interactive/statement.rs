//! Tells where a typed statement ends.

use muvm_compiler::Compiler;

/// Whether typed text stops within a statement, a PLAY block or a row of data, so that more should be read.
pub fn is_unfinished(text: &str) -> bool {
    Compiler::is_unfinished(text) || lacks_data(text)
}

/// Whether the text ends among the numbers for `SYNTH` or `SEG`, before the one that closes them.
fn lacks_data(text: &str) -> bool {
    let Some((statements, data)) = text.rsplit_once(';') else { return false };
    let last = muvm_compiler::typed_numbers(data).ok().and_then(|numbers| numbers.last().copied());
    let reads = || ["SYNTH", "SEG"].iter().any(|word| statements.to_uppercase().contains(word));
    last.is_some_and(|last| last != 999.0 && last != 100.0) && reads()
}

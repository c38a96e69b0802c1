//! Chooses between the dialects of 2019 and 2023 when the user has not.

use muvm_source::Diagnostic;

use super::messages::{Warnings, chose_2023};
use super::parser::{self, Evidence};
use super::traced::Expanded;
use super::tree::Entry;
use crate::options::Dialect;

/// Parses a text in the dialect that is asked for. Without one it is read as in 2019, and read again
/// if that finds something that only 2023 allows.
pub fn parse(
    text: &Expanded,
    asked: Option<Dialect>,
    warnings: &mut Warnings,
) -> Result<Vec<Entry>, Diagnostic> {
    let (mut evidence, warnings_of_macros) = (Evidence::default(), warnings.clone());
    let parsed = parser::parse(text, asked, &mut evidence, warnings);
    let Some(reason) = reason_for_2023(text, &evidence).filter(|_| asked.is_none()) else { return parsed };
    drop(parsed);
    *warnings = warnings_of_macros;
    warnings.kept.insert(0, reason);
    parser::parse(text, Some(Dialect::Mus2023), &mut evidence, warnings)
}

fn reason_for_2023(text: &Expanded, evidence: &Evidence) -> Option<Diagnostic> {
    let length = evidence.q_length.map(|extent| (extent, "a length with `q`"));
    // Such a tuplet has a meaning in 2019 too, so anything that only 2019 allows outweighs it.
    let tuplet = evidence.tuplet_of_2023.filter(|_| !evidence.of_2019);
    let found = length.or(tuplet.map(|extent| (extent, "a tuplet with its length after `\\tup`")));
    found.map(|(extent, what)| text.locate(extent, chose_2023(what))).or_else(|| text.mark_of_2023.clone())
}

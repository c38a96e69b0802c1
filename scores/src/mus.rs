//! Martin Richards' MUS.
//!
//! Text passes through `macros`, `lexer` and `parser` to become a `tree`. `dialect` chooses how the parser reads it.
//! `layout` gives each item its exact place in crotchets, `scope` turns shapes into envelopes and clocks,
//! and `perform` makes seconds.

mod bars;
mod clock;
mod dialect;
mod envelope;
mod faults;
mod keywords;
mod layout;
mod lexer;
mod macros;
mod messages;
mod parser;
mod perform;
mod scope;
mod sniff;
mod strokes;
mod traced;
mod tree;

use std::sync::Arc;

use muvm_source::{Diagnostic, SourceFile, Sources};

use crate::options::Options;
use crate::performance::Performance;
pub use macros::Callees;
use messages::Warnings;
pub use sniff::is_muscmp;
use traced::Expanded;

/// The text that is left when every macro has been expanded. Of the options, only the seed and the dialect count.
///
/// Warnings and errors are added to `diagnostics`, and after an error there is no result.
pub fn expand_mus(
    files: &[Arc<SourceFile>],
    options: &Options,
    sources: &mut Sources,
    diagnostics: &mut Vec<Diagnostic>,
) -> Option<String> {
    let mut warnings = Warnings::default();
    let expanded = macros::expand(files, options, sources, &mut warnings, None);
    diagnostics.extend(warnings.kept);
    expanded.map(|expanded| expanded.traced.text).map_err(|error| diagnostics.push(error)).ok()
}

/// Reports what [`crate::load`] would, except that a file of macros alone is no error. Gives the definitions that the
/// macro calls found, up to any error.
pub fn check(
    files: &[Arc<SourceFile>],
    options: &Options,
    sources: &mut Sources,
    diagnostics: &mut Vec<Diagnostic>,
) -> Callees {
    let (mut warnings, mut callees) = (Warnings::default(), Callees::default());
    match macros::expand(files, options, sources, &mut warnings, Some(&mut callees)) {
        Ok(text)
            if text
                .traced
                .text
                .lines()
                .map(str::trim)
                .all(|line| line.is_empty() || line.starts_with("//")) =>
        {
            diagnostics.extend(warnings.kept);
        }
        expanded => {
            let result = perform_text(expanded, options, warnings, diagnostics);
            diagnostics.extend(result.err());
        }
    }
    callees
}

pub(crate) fn read(
    files: &[Arc<SourceFile>],
    options: &Options,
    sources: &mut Sources,
    diagnostics: &mut Vec<Diagnostic>,
) -> Result<Performance, Diagnostic> {
    let mut warnings = Warnings::default();
    let expanded = macros::expand(files, options, sources, &mut warnings, None);
    perform_text(expanded, options, warnings, diagnostics)
}

/// Passes on the macros' warnings even if they failed.
fn perform_text(
    expanded: Result<Expanded, Diagnostic>,
    options: &Options,
    mut warnings: Warnings,
    diagnostics: &mut Vec<Diagnostic>,
) -> Result<Performance, Diagnostic> {
    let performed = expanded.and_then(|text| {
        let entries = dialect::parse(&text, options.dialect, &mut warnings)?;
        perform::perform(&entries, &text, options, &mut warnings)
    });
    diagnostics.extend(warnings.kept);
    let (mut performance, excerpt) = performed?;
    performance.adjust(options, excerpt, diagnostics)?;
    Ok(performance)
}

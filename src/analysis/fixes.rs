//! Chooses the quick fixes for the faults on some lines.

use std::ops::Range;
use std::path::Path;

use muvm_source::Fix;

use super::analyser::Analyser;
use super::answers::QuickFix;
use super::files::identity;
use super::piece::{AnalysedPiece, FileEdit};

impl Analyser {
    /// The fixes for each fault that touches the lines of these bytes.
    pub fn quick_fixes(&mut self, path: &Path, bytes: Range<usize>) -> Vec<QuickFix> {
        let (id, mut offered) = (identity(path), Vec::<QuickFix>::new());
        for piece in self.pieces_of(path, false) {
            let Some(file) = piece.file(&id) else { continue };
            let line = |offset| file.source.line(file.source.line_of(offset));
            let lines = file.source.span(line(bytes.start).start, line(bytes.end).end);
            for diagnostic in &piece.diagnostics {
                let is_there =
                    diagnostic.span.is_some_and(|span| span.start <= lines.end && lines.start <= span.end);
                let Some(finding) = piece.finding(diagnostic).filter(|_| is_there) else { continue };
                if offered.iter().any(|known| known.cures == finding) {
                    continue;
                }
                for (rank, fix) in self.ranked(&diagnostic.fixes, &piece).into_iter().enumerate() {
                    let edits =
                        fix.edits.iter().map(|(span, text)| Some((piece.range(*span)?, text.clone())));
                    offered.extend(edits.collect::<Option<_>>().map(|edits| QuickFix {
                        title: fix.title.clone(),
                        edits,
                        cures: finding.clone(),
                        is_preferred: rank == 0,
                    }));
                }
            }
        }
        offered
    }

    /// The fixes that are worth offering, the best first.
    fn ranked<'a>(&self, fixes: &'a [Fix], piece: &AnalysedPiece) -> Vec<&'a Fix> {
        let (candidates, mut ranked): (Vec<&Fix>, Vec<&Fix>) = fixes.iter().partition(|fix| fix.is_candidate);
        if let Some(best) = self.best_of(&candidates, piece) {
            // A name that is spelt much like the missing one may still be the wrong kind of thing.
            let misleads =
                |fix: &&Fix| piece.edited(&edits_of(fix, piece), &self.buffers).new_error(piece).is_some();
            ranked.insert(if ranked.first().is_some_and(misleads) { 0 } else { ranked.len() }, best);
        }
        ranked
    }

    /// The first candidate that brings no new fault, or else the one that leaves the fewest. Curing one fault may
    /// uncover others, but a candidate is dropped if it is itself blamed, as for declaring a name twice.
    fn best_of<'a>(&self, candidates: &[&'a Fix], piece: &AnalysedPiece) -> Option<&'a Fix> {
        let mut tried = Vec::new();
        for &fix in candidates {
            let edits = edits_of(fix, piece);
            let edited = piece.edited(&edits, &self.buffers);
            if edited.fault_counts() < piece.fault_counts() {
                return Some(fix);
            }
            let mut related = edited.diagnostics.iter().flat_map(|diagnostic| &diagnostic.related);
            let is_blamed = related.any(|(span, _)| {
                edits.iter().any(|(id, bytes, text)| {
                    let start = edited.position(id, bytes.start);
                    start.is_some_and(|start| (start..start + text.len() as u32).contains(&span.start))
                })
            });
            tried.extend((!is_blamed).then_some((edited.fault_counts(), fix)));
        }
        tried.into_iter().min_by_key(|(faults, _)| *faults).map(|(_, fix)| fix)
    }
}

fn edits_of<'a>(fix: &'a Fix, piece: &'a AnalysedPiece) -> Vec<FileEdit<'a>> {
    let edits = fix.edits.iter().filter_map(|(span, text)| {
        Some((piece.file_of(*span)?.identity.as_path(), piece.range(*span)?.bytes, text.as_str()))
    });
    edits.collect()
}

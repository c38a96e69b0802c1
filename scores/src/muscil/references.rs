//! Checks that every label in use is defined, and that none leads back to itself.

use std::collections::HashMap;

use muvm_source::Diagnostic;

use super::library::{Library, unknown};
use super::syntax::{Body, Entry, Expression, Item, Kind, Label, MaskSource, Term};
use crate::historic::{Report, quoted};

/// How deeply lists may nest in lists, and instruments be copies of copies.
const MAX_DEPTH: usize = 500;

/// Checks these entries and all that they use.
pub fn check<'a>(library: &Library, roots: impl Iterator<Item = &'a Entry>, report: &mut Report) {
    let mut walk = Walk { library, report, depths: HashMap::new() };
    for entry in roots {
        walk.visit(entry.label, entry.kind, 0);
    }
}

struct Walk<'a> {
    library: &'a Library,
    report: &'a mut Report,
    /// How deeply each entry nests; none while it is being visited.
    depths: HashMap<usize, Option<usize>>,
}

impl Walk<'_> {
    fn visit(&mut self, label: Label, kind: Kind, level: usize) -> usize {
        let name = || quoted(self.library.name(label));
        let too_deep = || Diagnostic::error(format!("labels nest more than {MAX_DEPTH} deep here"));
        let error = match (self.library.get(label), self.depths.get(&label.id)) {
            _ if self.report.is_full() => return 0,
            (None, _) => unknown(self.library, self.library.name(label), kind.noun(), |other| other == kind),
            (Some(entry), _) if entry.kind != kind => {
                Diagnostic::error(format!("{} is no {}", name(), kind.noun()))
                    .related(entry.label.span, format!("it is this {}", entry.kind.noun()))
            }
            (_, Some(None)) if kind == Kind::List => {
                Diagnostic::error(format!("the list {} contains itself", name()))
            }
            (_, Some(None)) => Diagnostic::error(format!("the instrument {} copies itself", name())),
            (_, Some(Some(depth))) if level + depth <= MAX_DEPTH => return *depth,
            (Some(entry), None) if level < MAX_DEPTH => {
                self.depths.insert(label.id, None);
                let below = uses(entry).into_iter().map(|(label, kind)| self.visit(label, kind, level + 1));
                let depth = 1 + below.max().unwrap_or(0);
                self.depths.insert(label.id, Some(depth));
                return depth;
            }
            _ => too_deep(),
        };
        self.report.add(error.at(label.span));
        0
    }
}

fn uses(entry: &Entry) -> Vec<(Label, Kind)> {
    let mut found = Vec::new();
    match &entry.body {
        Body::List(items) => add_lists(items, &mut found),
        Body::Instrument(instrument) => {
            found.extend(instrument.copy.map(|label| (label, Kind::Instrument)));
            for command in instrument.strings.iter().flatten().flatten() {
                add_terms(&command.expression, &mut found);
            }
        }
        Body::Orchestration(tracks) => {
            for cue in tracks.iter().flatten() {
                found.extend(cue.instrument.map(|label| (label, Kind::Instrument)));
                cue.changes.iter().for_each(|change| add_terms(&change.expression, &mut found));
            }
        }
        Body::Score(_) | Body::Mask(_) | Body::Unreadable => {}
    }
    found
}

fn add_lists(items: &[Item], found: &mut Vec<(Label, Kind)>) {
    for item in items {
        if let Item::List(label) = item {
            found.push((*label, Kind::List));
        }
    }
}

fn add_terms(expression: &Expression, found: &mut Vec<(Label, Kind)>) {
    for (_, term) in expression {
        if let Term::Random(mask) | Term::Selector(mask, _) | Term::Scores(Some(mask), _) = term
            && let MaskSource::Named(label) = mask
        {
            found.push((*label, Kind::Mask));
        }
        match term {
            Term::Sequence(items) | Term::Selector(_, items) => add_lists(items, found),
            Term::Scores(_, scores) => found.extend(scores.iter().map(|label| (*label, Kind::Score))),
            Term::Constant(_) | Term::Parameter(_) | Term::Random(_) => {}
        }
    }
}

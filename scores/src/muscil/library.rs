//! The active library: all the labels that can be played, changed or saved.

use std::sync::Arc;

use muvm_source::{Diagnostic, SourceFile, nearest_name};

use super::parser;
use super::syntax::{Body, Entry, Item, Kind, Label, Mask, Names};
use crate::historic::{Fallible, Report, quoted};

/// The thesis's active library. A prompt parses each line as a [`super::Command`] and calls the
/// method that the command names.
///
/// Methods add their messages to `diagnostics`. After an error they give none, and neither the
/// library nor any file has changed; otherwise those that store or save give the labels concerned.
/// Use one [`muvm_source::Sources`] for the library's whole life, since its messages point into them.
#[derive(Clone, Debug, Default)]
pub struct Library {
    pub(super) names: Names,
    /// The entries, indexed by label number.
    entries: Vec<Option<Entry>>,
    /// Label numbers in the order in which they were first defined.
    order: Vec<usize>,
}

impl Library {
    /// Each label with its kind in words, such as `("LTUNE", "list")`.
    pub fn labels(&self) -> impl Iterator<Item = (&str, &'static str)> {
        self.entries().map(|entry| (self.name(entry.label), entry.kind.noun()))
    }

    pub(super) fn parse(
        &mut self,
        file: &Arc<SourceFile>,
        after_fin: bool,
        report: &mut Report,
    ) -> Vec<Entry> {
        parser::parse(file, after_fin, &mut self.names, report).entries
    }

    pub(super) fn store(&mut self, entry: Entry) {
        let id = entry.label.id;
        self.entries.resize(self.entries.len().max(id + 1), None);
        if self.entries[id].replace(entry).is_none() {
            self.order.push(id);
        }
    }

    pub(super) fn entries(&self) -> impl Iterator<Item = &Entry> {
        self.order.iter().filter_map(|&id| self.entries[id].as_ref())
    }

    pub(super) fn name(&self, label: Label) -> &str {
        self.names.name(label)
    }

    pub(super) fn get(&self, label: Label) -> Option<&Entry> {
        self.entries.get(label.id)?.as_ref()
    }

    pub(super) fn find(&self, name: &str) -> Fallible<&Entry> {
        let entry = self.names.find(name).and_then(|id| self.entries.get(id)?.as_ref());
        entry.ok_or_else(|| unknown(self, name, "label", |_| true))
    }

    /// One label's entry, or all of them.
    pub(super) fn select(&self, name: Option<&str>) -> Fallible<Vec<&Entry>> {
        name.map_or_else(|| Ok(self.entries().collect()), |name| Ok(vec![self.find(name)?]))
    }

    /// The entry to play: the one named, or else the first orchestration, instrument or score.
    pub(super) fn choose(&self, name: Option<&str>) -> Fallible<&Entry> {
        const PLAYABLE: [Kind; 3] = [Kind::Orchestration, Kind::Instrument, Kind::Score];
        let first = |kind: Kind| self.entries().find(|entry| entry.kind == kind);
        let entry =
            name.map(|name| self.find(name)).transpose()?.or_else(|| PLAYABLE.into_iter().find_map(first));
        let error = match entry {
            Some(entry) if PLAYABLE.contains(&entry.kind) => return Ok(entry),
            Some(entry) => {
                Diagnostic::error(format!("a {} cannot be played", entry.kind.noun())).at(entry.label.span)
            }
            None => Diagnostic::error("there is nothing to play"),
        };
        Err(error.help("orchestrations, instruments and pitch/time scores can be played"))
    }

    pub(super) fn score(&self, label: Label) -> &[Vec<u8>; 2] {
        let Some(Entry { body: Body::Score(rows), .. }) = self.get(label) else { unreachable!("{CHECKED}") };
        rows
    }

    pub(super) fn list(&self, label: Label) -> &[Item] {
        let Some(Entry { body: Body::List(items), .. }) = self.get(label) else { unreachable!("{CHECKED}") };
        items
    }

    pub(super) fn mask(&self, label: Label) -> &Mask {
        let Some(Entry { body: Body::Mask(mask), .. }) = self.get(label) else { unreachable!("{CHECKED}") };
        mask
    }
}

/// The error for a label that is not defined, with a guess among those of the wanted kinds.
pub fn unknown(library: &Library, name: &str, noun: &str, wanted: impl Fn(Kind) -> bool) -> Diagnostic {
    let name = name.to_uppercase();
    let names =
        || library.entries().filter(|entry| wanted(entry.kind)).map(|entry| library.name(entry.label));
    let error = Diagnostic::error(format!("there is no {noun} {}", quoted(&name)));
    // Edit distance takes time in proportion to the product of the lengths, so long names get no guess.
    let near = || nearest_name(&name, names().filter(|known| known.len().max(name.len()) < 64));
    match names().find(|known| known.get(1..) == Some(&name)).or_else(near) {
        Some(known) => error.help(format!("did you mean {}?", quoted(known))),
        None => error,
    }
}

const CHECKED: &str = "references are checked before a performance";

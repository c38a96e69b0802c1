//! `FETCH`, `INPUT`, `EDIT` and `PLAY`: what the prompt does with the library.

use std::path::Path;

use muvm_source::{Diagnostic, Sources};

use super::keys::Settings;
use super::library::Library;
use super::piece::Piece;
use super::syntax::{Entry, Kind};
use super::{perform, references};
use crate::historic::{Report, quoted};
use crate::options::Options;

impl Library {
    /// `FETCH`: reads one label from a file, or all of it.
    pub fn fetch(
        &mut self,
        label: Option<&str>,
        path: &Path,
        sources: &mut Sources,
        diagnostics: &mut Vec<Diagnostic>,
    ) -> Option<Vec<String>> {
        let file = sources.read(path, diagnostics).map_err(|error| diagnostics.push(error)).ok()?;
        let entries = Report::gather(diagnostics, |report| {
            let mut found = Library::default();
            found.names = self.names.clone();
            found.parse(&file, false, report).into_iter().for_each(|entry| found.store(entry));
            let entries = found.select(label)?.into_iter().cloned().collect();
            self.names = found.names;
            Ok(entries)
        })?;
        Some(self.store_all(entries))
    }

    /// Whether `body`, the lines typed so far after `INPUT label`, is ready for [`Library::input`].
    pub fn is_complete(&self, label: &str, body: &str) -> bool {
        let ends = |line: &str| line.split(';').any(|statement| statement.trim().eq_ignore_ascii_case("END"));
        match self.kind_of(label) {
            Kind::Score => body.matches(';').count() >= 2,
            Kind::List | Kind::Mask => body.contains(';'),
            Kind::Instrument | Kind::Orchestration => body.lines().any(ends),
        }
    }

    /// `INPUT`: stores what a file would have after the label.
    pub fn input(
        &mut self,
        label: &str,
        body: &str,
        sources: &mut Sources,
        diagnostics: &mut Vec<Diagnostic>,
    ) -> Option<Vec<String>> {
        self.edit(label, &format!("{label}\n{body}"), sources, diagnostics)
    }

    /// The first half of `EDIT`: a label and its definition, as they were typed.
    pub fn text(&self, label: &str, diagnostics: &mut Vec<Diagnostic>) -> Option<&str> {
        Report::gather(diagnostics, |_| Ok(self.find(label)?.text()))
    }

    /// The second half of `EDIT`: stores the changed [`Library::text`].
    pub fn edit(
        &mut self,
        label: &str,
        text: &str,
        sources: &mut Sources,
        diagnostics: &mut Vec<Diagnostic>,
    ) -> Option<Vec<String>> {
        let entries = Report::gather(diagnostics, |report| {
            let file = sources.add_bytes("<input>", None, text.into(), &mut Vec::new())?;
            let entries = self.parse(&file, self.kind_of(label) == Kind::Orchestration, report);
            if entries.is_empty() && !report.failed() {
                return Err(Diagnostic::error(format!("nothing was typed for {}", quoted(label))));
            }
            Ok(entries)
        })?;
        Some(self.store_all(entries))
    }

    /// `PLAY`: performs a label. Only what it uses must be in the library. `options.play` is not read.
    pub fn play(
        &self,
        label: &str,
        options: &Options,
        settings: &Settings,
        diagnostics: &mut Vec<Diagnostic>,
    ) -> Option<Piece> {
        Report::gather(diagnostics, |report| {
            let entry = self.choose(Some(label))?;
            references::check(self, [entry].into_iter(), report);
            if report.failed() {
                Ok(Piece::default())
            } else {
                perform::perform(self, entry, options, settings, report)
            }
        })
    }

    /// A label keeps the kind that it has, and a new one with no kind's letter is an orchestration.
    fn kind_of(&self, label: &str) -> Kind {
        self.find(label).ok().map(|entry| entry.kind).or(Kind::of(label)).unwrap_or(Kind::Orchestration)
    }

    fn store_all(&mut self, entries: Vec<Entry>) -> Vec<String> {
        let labels = entries.iter().map(|entry| self.name(entry.label).to_owned()).collect();
        entries.into_iter().for_each(|entry| self.store(entry));
        labels
    }
}

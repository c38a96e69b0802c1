//! Musical faults, reported with their part and bar.

use muvm_source::Diagnostic;

use super::bars::BarMap;
use super::layout::{Line, PlacedSetting, Problem};
use super::messages::{Warnings, shortened};
use super::traced::{Expanded, Extent};
use super::tree::{Setting, TOO_FINE, crotchets};
use crate::performance::Part;

pub struct FaultReporter<'a> {
    pub text: &'a Expanded,
    pub bars: &'a BarMap,
    /// The score's name, where the file has several.
    pub score: Option<&'a String>,
    pub warnings: &'a mut Warnings,
}

impl FaultReporter<'_> {
    pub fn check_conductor(&mut self, line: &Line) -> Result<(), Diagnostic> {
        let who = "the conductor";
        self.check_layout(line, who)?;
        for (placed, warning) in self.bars.check_conductor(line) {
            self.warn(placed.extent, "bar", who, self.bars.number_ending(crotchets(placed.at)), || warning);
        }
        if let Some(note) = line.notes.first() {
            let warning =
                || Diagnostic::warning("the conductor's notes do not sound").help("use spaces, such as `s1`");
            self.warn(note.extent, "silent", who, self.bars.number(note.start), warning);
        }
        let needs_a_part = |placed: &&PlacedSetting| {
            matches!(placed.setting, Setting::Controls(_) | Setting::VolumeMap(_) | Setting::Transposition(_))
        };
        if let Some(placed) = line.settings.iter().find(needs_a_part) {
            let warning = || Diagnostic::warning("this has an effect only in a part");
            self.warn(placed.extent, "idle", who, self.bars.number(crotchets(placed.at)), warning);
        }
        Ok(())
    }

    pub fn check_part(&mut self, line: &Line, part: &Part) -> Result<(), Diagnostic> {
        let name = part.name.as_ref().or(part.aliases.first());
        let who = format!(
            "part {}{}",
            part.number,
            name.map_or(String::new(), |name| format!(" ({})", shortened(name)))
        );
        self.check_layout(line, &who)?;
        for (placed, warning) in self.bars.check_part(line) {
            self.warn(placed.extent, "bar", &who, self.bars.number_ended_near(crotchets(placed.at)), || {
                warning
            });
        }
        Ok(())
    }

    fn check_layout(&mut self, line: &Line, who: &str) -> Result<(), Diagnostic> {
        for fault in &line.faults {
            let (bar, describe) = (self.bars.number(crotchets(fault.at)), || fault.problem.diagnostic());
            let error = match fault.problem {
                Problem::LooseTie | Problem::UnequalMembers => {
                    self.warn(fault.extent, "layout", who, bar, describe);
                    continue;
                }
                Problem::NestedShape { outer } => {
                    describe().related(self.text.span(outer), "the other shape is here")
                }
                Problem::TooFine | Problem::OutOfRange { .. } => describe(),
            };
            return Err(self.text.locate(fault.extent, in_bar(error, who, bar, self.score)));
        }
        Ok(())
    }

    fn warn(
        &mut self,
        extent: Extent,
        kind: &'static str,
        who: &str,
        bar: u64,
        warning: impl FnOnce() -> Diagnostic,
    ) {
        let placed = || self.text.locate(extent, in_bar(warning(), who, bar, self.score));
        self.warnings.add(self.text.span(extent).start, kind, placed);
    }
}

impl Problem {
    fn diagnostic(self) -> Diagnostic {
        match self {
            Problem::TooFine => Diagnostic::error(TOO_FINE),
            Problem::OutOfRange { too_high } => {
                let side = if too_high { "above MIDI's highest, 9g" } else { "below MIDI's lowest, 0c," };
                Diagnostic::error(format!("this note is {side}")).help(
                    "each note is placed from the one before it; an octave number, as in `4c`, starts afresh",
                )
            }
            Problem::NestedShape { .. } => Diagnostic::error(
                "this shape is nested inside another of its kind",
            )
            .help("put the inner one and its notes in a block, `{ … }`, or give all the values in one shape"),
            Problem::LooseTie => Diagnostic::warning("this tie is unresolved")
                .help("a note of the same pitch must start just as this one ends"),
            Problem::UnequalMembers => Diagnostic::warning("the members of this chord differ in length")
                .help(
                    "the chord lasts as long as the longest; note that dots do not carry on to the next note",
                ),
        }
    }
}

fn in_bar(fault: Diagnostic, who: &str, bar: u64, score: Option<&String>) -> Diagnostic {
    let score = score.map_or(String::new(), |name| format!("“{}”, ", shortened(name)));
    Diagnostic { message: format!("{score}{who}, bar {bar}: {}", fault.message), ..fault }
}

//! The conductor's bars: their numbers, their time signatures, and the barlines that disagree with them.

use muvm_source::Diagnostic;

use super::layout::{Line, PlacedSetting};
use super::tree::{Setting, crotchets};

/// Beats, and the power of two that is the lower number.
type Metre = (u8, u8);

const COMMON_TIME: Metre = (4, 2);
/// Places this many crotchets apart are equal: far less than any note, and far more than rounding.
const TOLERANCE: f64 = 1e-7;

fn bar_length((beats, power): Metre) -> f64 {
    f64::from(beats) * 4.0 / f64::from(1 << power)
}

/// Crotchets in words, for a message.
fn amount(crotchets: f64) -> String {
    let rounded = (crotchets * 1000.0).round() / 1000.0;
    format!("{rounded} crotchet{}", if rounded == 1.0 { "" } else { "s" })
}

pub struct BarMap {
    /// Where each bar starts, up to the conductor's last barline.
    starts: Vec<f64>,
    /// The length of the bars after that.
    later_length: f64,
    /// The time signatures as written, in order of place.
    signatures: Vec<(f64, Metre)>,
}

impl BarMap {
    /// The time signatures come from the first line that has any.
    pub fn new<'a>(conductor: &'a Line, parts: &'a [Line]) -> BarMap {
        let signatures_of = |line: &Line| -> Vec<_> {
            let signatures = line.settings.iter().filter_map(|placed| match placed.setting {
                Setting::Metre(beats, power) => Some((crotchets(placed.at), (*beats, *power))),
                _ => None,
            });
            signatures.collect()
        };
        let mut lines = [signatures_of(conductor)].into_iter().chain(parts.iter().map(signatures_of));
        let mut signatures = lines.find(|signatures| !signatures.is_empty()).unwrap_or_default();
        signatures.sort_by(|a, b| a.0.total_cmp(&b.0));
        let starts = bar_starts(conductor, &signatures);
        let later_length = match (signatures.last(), &starts[..]) {
            (None, [.., before, last]) => last - before,
            (last, _) => bar_length(last.map_or(COMMON_TIME, |last| last.1)),
        };
        BarMap { starts, later_length, signatures }
    }

    fn last_barline(&self) -> f64 {
        self.starts[self.starts.len() - 1]
    }

    /// The bar that a place is in, counted from 1.
    pub fn number(&self, place: f64) -> u64 {
        let later = ((place - self.last_barline()) / self.later_length) as u64;
        (self.starts.partition_point(|start| *start <= place).max(1) as u64).saturating_add(later)
    }

    /// The bar that ends at a place, or else the one that it is in.
    pub fn number_ending(&self, place: f64) -> u64 {
        self.number(place - TOLERANCE)
    }

    pub fn start(&self, bar: u64) -> f64 {
        let later = || self.last_barline() + (bar - self.starts.len() as u64) as f64 * self.later_length;
        self.starts.get(bar.saturating_sub(1) as usize).copied().unwrap_or_else(later)
    }

    fn signature(&self, place: f64) -> Option<Metre> {
        signature_at(&self.signatures, place)
    }

    /// Time signatures that put a notation program's barlines where the conductor's are, upbeats included.
    pub fn metres(&self, end: f64) -> Vec<(f64, Metre)> {
        let mut metres: Vec<(f64, Metre)> = Vec::new();
        for bar in self.starts.windows(2) {
            let (length, written) = (bar[1] - bar[0], self.signature(bar[0]));
            let expected = written.or(metres.last().map(|last| last.1)).unwrap_or(COMMON_TIME);
            let count = length / bar_length(expected);
            let ends_early = count < 1.0 && bar[1] >= end && (written.is_some() || !metres.is_empty());
            let fits = count == 1.0 || ends_early || (written.is_some() && count.fract() == 0.0);
            let measured = (written.map_or(2, |metre| metre.1)..8).find_map(|power| {
                let beats = length / bar_length((1, power));
                (f64::from(beats as u8) == beats).then_some((beats as u8, power))
            });
            metres.push((bar[0], measured.filter(|_| !fits).unwrap_or(expected)));
        }
        let last = self.last_barline();
        if last < end {
            metres.extend(
                self.signature(last).or(metres.is_empty().then_some(COMMON_TIME)).map(|metre| (last, metre)),
            );
            metres.extend(self.signatures.iter().filter(|signature| signature.0 > last && signature.0 < end));
        }
        metres.dedup_by_key(|metre| metre.1);
        metres
    }

    /// Bars that do not match the time signature, and time signatures inside a bar.
    pub fn check_conductor<'a>(
        &self,
        conductor: &'a Line,
    ) -> impl Iterator<Item = (&'a PlacedSetting<'a>, Diagnostic)> {
        conductor.settings.iter().filter_map(|placed| {
            let at = crotchets(placed.at);
            let message = match placed.setting {
                Setting::Metre(..) if at < self.last_barline() && self.start(self.number(at)) != at => {
                    "this time signature is not at the start of a bar".to_owned()
                }
                Setting::Barline if at > 0.0 => {
                    let start = self.start(self.number_ending(at));
                    let (length, expected) = (at - start, bar_length(self.signature(start)?));
                    let may_be_short = start == 0.0 || at == self.last_barline();
                    if (length - expected).abs() < TOLERANCE || (may_be_short && length < expected) {
                        return None;
                    }
                    format!(
                        "this barline comes after {}, but the time signature asks for {}",
                        amount(length),
                        amount(expected)
                    )
                }
                _ => return None,
            };
            Some((placed, Diagnostic::warning(message)))
        })
    }

    /// A part's misplaced barlines. One slip moves all those after it, so only a change in the error counts.
    pub fn check_part<'a>(
        &self,
        part: &'a Line,
    ) -> impl Iterator<Item = (&'a PlacedSetting<'a>, Diagnostic)> {
        let mut last_error = 0.0;
        barlines(part)
            .filter(|line| crotchets(line.at) < self.last_barline() + self.later_length / 2.0)
            .filter_map(move |line| {
                let at = crotchets(line.at);
                let bar = self.number(at);
                let (late, early) = (at - self.start(bar), self.start(bar + 1) - at);
                let error = if late <= early { late } else { -early };
                let is_new = (std::mem::replace(&mut last_error, error) - error).abs() > TOLERANCE;
                (is_new && error != 0.0 && self.starts.len() > 1).then(|| {
                    let side = if error > 0.0 { "after" } else { "before" };
                    (
                        line,
                        Diagnostic::warning(format!(
                            "this barline comes {} {side} the conductor's",
                            amount(error.abs())
                        )),
                    )
                })
            })
    }

    /// The bar that a barline is meant to end.
    pub fn number_ended_near(&self, place: f64) -> u64 {
        let bar = self.number(place);
        if place - self.start(bar) <= self.start(bar + 1) - place { (bar - 1).max(1) } else { bar }
    }
}

fn signature_at(signatures: &[(f64, Metre)], place: f64) -> Option<Metre> {
    signatures[..signatures.partition_point(|signature| signature.0 <= place)].last().map(|last| last.1)
}

/// A section mark starts a bar only if it ends an upbeat, a full bar or the music.
fn bar_starts(conductor: &Line, signatures: &[(f64, Metre)]) -> Vec<f64> {
    let marks = conductor.settings.iter().filter_map(|placed| match placed.setting {
        Setting::Barline => Some((crotchets(placed.at), true)),
        Setting::SectionMark => Some((crotchets(placed.at), false)),
        _ => None,
    });
    let mut marks: Vec<(f64, bool)> = marks.collect();
    marks.sort_by(|a, b| a.0.total_cmp(&b.0));
    let mut starts = vec![0.0];
    for (at, is_barline) in marks {
        let start = starts[starts.len() - 1];
        let length = bar_length(signature_at(signatures, start).unwrap_or(COMMON_TIME));
        let is_due = start == 0.0 || at - start > length - TOLERANCE || at == conductor.blocks[0].end;
        if at > start && (is_barline || is_due) {
            starts.push(at);
        }
    }
    starts
}

fn barlines<'a>(line: &'a Line) -> impl Iterator<Item = &'a PlacedSetting<'a>> {
    line.settings.iter().filter(|placed| matches!(placed.setting, Setting::Barline))
}

//! Lists of values, such as `(50~ s2 80 *)`.

use muvm_source::Diagnostic;

use super::Parser;
use super::items::measure;
use crate::mus::lexer::{CROTCHET, Token};
use crate::mus::tree::{Kind, Level, Point, QBEATS_PER_CROTCHET, Quality, Shape, Time, crotchets};
use crate::options::Dialect;

/// Tempos and their adjustments, which time is divided by.
const TEMPOS: std::ops::RangeInclusive<f64> = 0.001..=1e6;

impl Parser<'_> {
    pub(super) fn shape(&mut self, kind: Kind) -> Result<Shape, Diagnostic> {
        let extent = self.extent();
        self.advance()?;
        Ok(Shape { kind, points: self.values(kind.quality)?, extent })
    }

    pub(super) fn volume_map(&mut self) -> Result<Vec<Point>, Diagnostic> {
        let values = self.values(Quality::Volume)?;
        Ok(values.into_iter().map(|(fraction, level)| (100.0 * crotchets(fraction), level)).collect())
    }

    /// Each value with its place, as a fraction of the whole list.
    fn values(&mut self, quality: Quality) -> Result<Vec<(Time, Level)>, Diagnostic> {
        let opening = self.extent();
        let bracketed = self.accept('(')?;
        let mut points = Vec::new();
        let (mut now, mut gap, mut after_value) = (Time::ZERO, Time::ONE, false);
        let (mut length, mut scale) = (CROTCHET, 1.0);
        while !(bracketed && self.accept(')')?) {
            let level = match self.token {
                Token::Number { value, tied } => {
                    if quality == Quality::Tempo && !TEMPOS.contains(&(value * scale)) {
                        return Err(self.error("a tempo must be above 0, and at most a million"));
                    }
                    Some(self.level(Some(value * scale), tied))
                }
                Token::Star { tied } => Some(self.level(None, tied)),
                Token::Space(space) | Token::Rest(space) => {
                    gap = measure(space, &mut length);
                    now += gap;
                    None
                }
                Token::Instant => None,
                Token::Sign(':') => {
                    scale = self.scale()?;
                    continue;
                }
                Token::End if bracketed => return Err(self.unclosed(opening, ')')),
                _ if bracketed => return Err(self.expected("a number, `*`, a space such as `s4`, or `)`")),
                _ => return Err(self.expected("a number, or numbers in brackets")),
            };
            if let Some(level) = level {
                now += if after_value { gap } else { Time::ZERO };
                points.push((now, level));
            }
            after_value = level.is_some();
            self.advance()?;
            if !bracketed {
                break;
            }
        }
        if now != Time::ZERO {
            points.iter_mut().for_each(|point| point.0 /= now);
        }
        Ok(points)
    }

    /// The value that the current token gives. In the 2023 dialect all values ramp.
    fn level(&mut self, number: Option<f64>, tied: bool) -> Level {
        let (extent, always_ramps) = (self.extent(), self.dialect == Some(Dialect::Mus2023));
        self.evidence.of_2019 |= tied;
        if tied && always_ramps {
            self.warnings.add(0, "tilde", || {
                let warning = Diagnostic::warning("`~` after a value has no effect in the 2023 dialect");
                let help = "every value ramps to the next; for a jump, put two values at one place";
                self.source.locate(extent, warning.help(help))
            });
        }
        Level { number, ramps_out: tied || always_ramps, ramps_in: always_ramps }
    }

    fn scale(&mut self) -> Result<f64, Diagnostic> {
        self.advance()?;
        let scale = match self.token {
            Token::Space(space) | Token::Rest(space) => crotchets(measure(space, &mut { CROTCHET })),
            Token::Number { value, tied: false } => value / QBEATS_PER_CROTCHET,
            _ => return Err(self.expected("a space such as `s4.`, or a number, after `:`")),
        };
        self.advance().map(|()| scale)
    }
}

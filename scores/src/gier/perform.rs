//! Items played as notes.

use muvm_source::{Diagnostic, Span};

use super::flexowriter::Carriage;
use super::items::{Item, Modifier, Variable, apply};
use super::piece::Piece;
use crate::historic::{
    Factors, Fallible, MAX_NOTES, MAX_SECONDS, Report, check_parts, is_heard, too_long, too_many_notes,
};
use crate::note::{FULL_SCALE, Field, InstrumentNames, Note};
use crate::options::Options;

/// The names for `--mute` and `--solo`: the loudspeaker, then the three devices.
const PARTS: [&str; 4] = ["tone", "typewriter", "punch", "printer"];
/// Each device's bit in `select`, and the seconds that its stroke sounds.
const DEVICES: [(u32, f64); 3] = [(16, 0.08), (32, 0.05), (8, 0.1)];
/// The tone and all three devices together stay under full scale.
const AMPLITUDE: f64 = FULL_SCALE / 5.0;
/// The height of the A that sounds at `basis`.
const BASIS_HEIGHT: f64 = 34.0;
/// Absorbs rounding where a note is exactly as long as `cut`.
const INSTANT: f64 = 1e-9;

#[derive(Clone, Copy)]
struct Variables {
    basis: f64,
    cut: f64,
    metronome: f64,
    staccato: f64,
    select: u32,
}

const AT_FIRST: Variables =
    Variables { basis: 1760.0, cut: 0.1, metronome: 480.0, staccato: 0.5, select: 16 };

pub struct Player {
    factors: Factors,
    /// Each part's instrument, in the order of `PARTS`; none for one that is muted.
    instruments: [Option<InstrumentNames>; 4],
    variables: Variables,
    carriage: Carriage,
    piece: Piece,
}

impl Player {
    pub fn new(options: &Options) -> Fallible<Player> {
        check_parts(options, &PARTS)?;
        let instrument = |part: &str| {
            is_heard(options, &[part]).then(|| [format!("GIER_{}", part.to_ascii_uppercase())].into())
        };
        Ok(Player {
            factors: Factors::new(options, "GIER music")?,
            instruments: PARTS.map(instrument),
            variables: AT_FIRST,
            carriage: Carriage::default(),
            piece: Piece::default(),
        })
    }

    /// Adds one program to the end of the piece.
    pub fn play(&mut self, items: &[(Item, Span)], report: &mut Report) -> Fallible<()> {
        (self.variables, self.carriage) = (AT_FIRST, Carriage::default());
        for &(item, span) in items {
            let length = match item {
                Item::Tone { length, .. } | Item::Pause { length } | Item::Beat { length, .. } => length,
                Item::Redefinition { .. } => 0.0,
            };
            let seconds = length * 240.0 / self.variables.metronome;
            let played = match item {
                _ if length < 0.0 => Err(Diagnostic::error(format!("the length {length} is negative"))),
                Item::Tone { height, modifier, .. } => self.tone(height, modifier, seconds, span, report),
                Item::Pause { .. } => Ok(()),
                Item::Beat { code, .. } => {
                    self.beat(code, span);
                    Ok(())
                }
                Item::Redefinition { variable, operator, value } => self.redefine(variable, operator, value),
            };
            if let Err(error) = played {
                report.add(error.at(span));
            }
            self.piece.length += seconds.max(0.0) * self.factors.time;
            if self.piece.length > MAX_SECONDS {
                return Err(too_long(span));
            } else if self.piece.notes.len() > MAX_NOTES {
                return Err(too_many_notes(span));
            }
        }
        Ok(())
    }

    pub fn finish(self, report: &mut Report) -> Piece {
        if self.piece.notes.is_empty() && !report.failed() {
            let warning = Diagnostic::warning("there are no notes to play");
            report.add(warning.help("notes are in small letters; capitals are comment"));
        }
        self.piece
    }

    fn tone(
        &mut self,
        height: f64,
        modifier: Modifier,
        seconds: f64,
        span: Span,
        report: &mut Report,
    ) -> Fallible<()> {
        let Variables { basis, cut, staccato, .. } = self.variables;
        let sounding = match modifier {
            Modifier::Normal => seconds - cut,
            Modifier::Legato => seconds,
            Modifier::Staccato => seconds * staccato,
        };
        if sounding < -INSTANT {
            let error =
                Diagnostic::error(format!("this note lasts {seconds:.4} s, less than `cut` ({cut} s)"));
            return Err(error.help("play it legato (`-`) or staccato (`.`), or make `cut` smaller"));
        }
        let written = basis * libm::exp2((height - BASIS_HEIGHT) / 12.0);
        let hertz = self.factors.hertz(written);
        if !hertz.is_finite() {
            return Err(Diagnostic::error("this note is too high to have a frequency"));
        } else if written != 0.0 && !(1.0..=3000.0).contains(&written) {
            let shown = if written < 1e9 { format!("{written:.2}") } else { format!("{written:.2e}") };
            report.add(
                Diagnostic::warning(format!("{shown} Hz is outside GIER's range of 1 to 3000 Hz")).at(span),
            );
        }
        if sounding < 1e-4 {
            report.add(
                Diagnostic::warning("this note sounds for less than 0.1 ms, too short for GIER").at(span),
            );
        }
        if hertz > 0.0 && sounding > INSTANT {
            self.sound(0, sounding * self.factors.time, hertz, &[], span);
        }
        Ok(())
    }

    fn beat(&mut self, code: u32, span: Span) {
        let mut struck = false;
        for (part, (bit, seconds)) in (1..).zip(DEVICES) {
            if self.variables.select & bit != 0 {
                self.sound(part, seconds, 0.0, &[Field::Number(code.into())], span);
                struck = true;
            }
        }
        if struck && let Some(character) = self.carriage.strike(code) {
            self.piece.typed.push((self.piece.length, character));
        }
    }

    fn sound(&mut self, part: usize, duration: f64, hertz: f64, fields: &[Field], span: Span) {
        self.piece.notes.extend(self.instruments[part].clone().map(|instruments| Note {
            fields: fields.into(),
            span: Some(span),
            part: part + 1,
            ..Note::new(self.piece.length, duration, instruments, hertz, AMPLITUDE)
        }));
    }

    fn redefine(&mut self, variable: Variable, operator: char, value: f64) -> Fallible<()> {
        let variables = &mut self.variables;
        let (place, range, rule) = match variable {
            Variable::Basis => (&mut variables.basis, 0.0..=f64::MAX, "`basis` is a frequency of 0 or more"),
            Variable::Cut => (&mut variables.cut, 0.0..=f64::MAX, "`cut` is 0 or more seconds"),
            Variable::Metronome => {
                (&mut variables.metronome, f64::MIN_POSITIVE..=f64::MAX, "`metronome` is above 0")
            }
            Variable::Staccato => (&mut variables.staccato, 0.0..=1.0, "`staccato` is from 0 to 1"),
            Variable::Select => {
                let bits = value.round().rem_euclid(1024.0) as u32;
                variables.select = match operator {
                    '+' => variables.select | bits,
                    '-' => variables.select & !bits,
                    _ => bits,
                };
                return Ok(());
            }
        };
        let exact = apply(*place, operator, value);
        // Steps of 0.1 must be able to reach either end of the range.
        let ends = [*range.start(), *range.end()];
        let near_end =
            ends.into_iter().find(|end| variable != Variable::Metronome && (exact - end).abs() < 1e-12);
        let result = near_end.unwrap_or(exact);
        if operator == '/' && value == 0.0 {
            return Err(Diagnostic::error("division by zero"));
        } else if !range.contains(&result) {
            return Err(Diagnostic::error(format!("{rule}, and this makes it {result}")));
        }
        *place = result;
        Ok(())
    }
}

//! The items that take no time.

use std::ops::RangeInclusive;

use muvm_source::Diagnostic;

use super::Parser;
use super::items::SEMITONES_ABOVE_C;
use crate::midi::Control;
use crate::midi::controller::{BANK, BANK_LOW};
use crate::mus::keywords::Keyword;
use crate::mus::lexer::{Pitch, Token};
use crate::mus::tree::Setting;
use crate::options::Dialect;
use crate::performance::Key;

/// The sharps in the major key on each letter from C.
const MAJOR_SHARPS: [i64; 7] = [0, 2, 4, -1, 1, 3, 5];

impl Parser<'_> {
    pub(super) fn setting(&mut self) -> Result<Option<Setting>, Diagnostic> {
        let keyword = match self.token {
            Token::DoubleBarline | Token::Keyword(Keyword::RepeatMark)
                if self.dialect == Some(Dialect::Mus2023) =>
            {
                return self.advance().map(|()| Some(Setting::SectionMark));
            }
            Token::Barline | Token::DoubleBarline => return self.advance().map(|()| Some(Setting::Barline)),
            Token::Keyword(Keyword::Score | Keyword::Conductor | Keyword::Part | Keyword::Solo) => {
                return Ok(None);
            }
            Token::Keyword(keyword) => keyword,
            Token::End | Token::Sign(')' | ']' | '}') => return Ok(None),
            _ => return Err(self.expected("a note")),
        };
        let extent = self.extent();
        self.advance()?;
        Ok(Some(match keyword {
            Keyword::Engraving | Keyword::RepeatMark => Setting::Engraving,
            Keyword::Sustained(sustained) => Setting::Sustained(sustained),
            Keyword::Text(label) => Setting::Text(label, self.string()?.into()),
            Keyword::VolumeMap => Setting::VolumeMap(self.volume_map()?),
            Keyword::TimeSignature => self.operands(Self::time_signature)?,
            Keyword::KeySignature => self.operands(Self::key_signature)?,
            Keyword::Transposition => {
                let Pitch { letter, sharps, octaves } = self.operands(Self::note_name)?;
                let below = i64::from(letter > 3);
                Setting::Transposition(SEMITONES_ABOVE_C[letter as usize] + sharps + 12 * (octaves - below))
            }
            Keyword::Pedal(number, values) => {
                Setting::Controls(values.iter().map(|value| Control::Controller(number, *value)).collect())
            }
            Keyword::Patch => Setting::Controls(vec![Control::Program(
                self.operands(|parser| parser.whole("a patch", 0..=127))?,
            )]),
            Keyword::Bank => {
                let (high, low) = self.midi_pair("a bank number", "a second bank number")?;
                Setting::Controls(vec![Control::Controller(BANK, high), Control::Controller(BANK_LOW, low)])
            }
            Keyword::Control => {
                let (number, value) = self.midi_pair("a controller", "a controller's value")?;
                Setting::Controls(vec![Control::Controller(number, value)])
            }
            _ => {
                let word = self.source.text(extent);
                return Err(self.source.error(extent, format!("`{word}` cannot stand among the notes")));
            }
        }))
    }

    /// What follows a keyword, with or without brackets.
    pub(super) fn operands<T>(
        &mut self,
        parse: impl FnOnce(&mut Self) -> Result<T, Diagnostic>,
    ) -> Result<T, Diagnostic> {
        let bracketed = self.accept('(')?;
        let operands = parse(self)?;
        if bracketed {
            self.expect(')')?;
        }
        Ok(operands)
    }

    fn whole(&mut self, what: &str, range: RangeInclusive<u8>) -> Result<u8, Diagnostic> {
        match self.token {
            Token::Number { value, tied: false }
                if f64::from(value as u8) == value && range.contains(&(value as u8)) =>
            {
                self.advance().map(|()| value as u8)
            }
            _ => Err(self.expected(&format!("{what} from {} to {}", range.start(), range.end()))),
        }
    }

    fn midi_pair(&mut self, first: &str, second: &str) -> Result<(u8, u8), Diagnostic> {
        self.operands(|parser| Ok((parser.whole(first, 0..=127)?, parser.whole(second, 0..=127)?)))
    }

    fn time_signature(&mut self) -> Result<Setting, Diagnostic> {
        let beats = self.whole("a number of beats", 1..=255)?;
        let extent = self.extent();
        let unit = self.whole("a note length", 1..=128)?;
        if !unit.is_power_of_two() {
            return Err(self.source.error(extent, format!("there is no note length {unit}")));
        }
        Ok(Setting::Metre(beats, unit.ilog2() as u8))
    }

    fn note_name(&mut self) -> Result<Pitch, Diagnostic> {
        let Token::Note { pitch, .. } = self.token else { return Err(self.expected("the name of a note")) };
        self.advance().map(|()| pitch)
    }

    fn key_signature(&mut self) -> Result<Setting, Diagnostic> {
        while matches!(self.token, Token::Number { .. }) {
            self.advance()?;
        }
        let tonic = self.note_name()?;
        let Token::Keyword(mode @ (Keyword::Major | Keyword::Minor)) = self.token else {
            return Err(self.expected("`\\major` or `\\minor`"));
        };
        self.advance()?;
        let minor = mode == Keyword::Minor;
        let sharps = MAJOR_SHARPS[tonic.letter as usize] + 7 * tonic.sharps - 3 * i64::from(minor);
        Ok(Setting::Key(Key { sharps: sharps as i8, minor }))
    }
}

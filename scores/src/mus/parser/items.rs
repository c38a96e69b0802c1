//! Notes, brackets and the operators that follow them.

use muvm_source::Diagnostic;
use num_traits::CheckedAdd;

use super::{Parser, f_in_octave};
use crate::mus::keywords::Keyword;
use crate::mus::lexer::{CROTCHET, DEEPEST_NESTING, Length, Pitch, Token};
use crate::mus::traced::Extent;
use crate::mus::tree::{Item, Node, TOO_FINE, Time};

const MOST_NOTES: usize = 2_000_000;
pub const SEMITONES_ABOVE_C: [i64; 7] = [0, 2, 4, 5, 7, 9, 11];

/// A written length. If it has a number, that becomes the `last`, which a length without one takes.
pub fn measure(length: Length, last: &mut u32) -> Time {
    *last = length.qbeats.unwrap_or(*last);
    Time::new(i64::from(*last) * ((2 << length.dots) - 1), i64::from(CROTCHET) << length.dots)
}

impl Parser<'_> {
    /// An item with its operators, if one starts here.
    pub(super) fn item(&mut self) -> Result<Option<Node>, Diagnostic> {
        self.primary()?.map(|node| self.operators(node)).transpose()
    }

    fn too_deep(&self) -> Diagnostic {
        self.error(format!("brackets and tuplets are nested more than {DEEPEST_NESTING} deep"))
    }

    fn deeper<T>(&mut self, parse: impl FnOnce(&mut Self) -> Result<T, Diagnostic>) -> Result<T, Diagnostic> {
        if self.depth >= DEEPEST_NESTING {
            return Err(self.too_deep());
        }
        self.depth += 1;
        let parsed = parse(self);
        self.depth -= 1;
        parsed
    }

    pub(super) fn node(&self, item: Item, length: Time, extent: Extent) -> Result<Node, Diagnostic> {
        let (members, has_shapes): (&[Node], bool) = match &item {
            Item::Sequence(members) => (members, members.iter().any(|member| member.has_shapes)),
            Item::Block(members) | Item::Parallel(members) => (members, false),
            Item::Tuplet(pair) => (&pair[..], pair[1].has_shapes),
            Item::Shaped(operand, _) => (std::slice::from_ref(operand), true),
            _ => (&[], false),
        };
        let has_notes = matches!(item, Item::Note { .. }) || members.iter().any(|member| member.has_notes);
        let own_height = u16::from(!matches!(item, Item::Shaped(..)));
        let height = members.iter().map(|member| member.height + own_height).max().unwrap_or(0);
        if usize::from(height) > DEEPEST_NESTING {
            return Err(self.too_deep());
        }
        Ok(Node { item, length, extent, has_notes, has_shapes, height })
    }

    pub(super) fn primary(&mut self) -> Result<Option<Node>, Diagnostic> {
        while let Token::Number { value, tied } = self.token {
            if tied || value.fract() != 0.0 || !(0.0..=9.0).contains(&value) {
                let error = self.error(format!("{} is not an octave, which goes from 0 to 9", self.found()));
                return Err(error
                    .help("no blank comes before a length, and several values of a shape go in brackets"));
            }
            self.step = f_in_octave(value as i64);
            self.advance()?;
        }
        let extent = self.extent();
        let (item, length) = match self.token {
            Token::Sign(opening @ ('(' | '[' | '{')) => {
                return self.deeper(|parser| parser.group(opening)).map(Some);
            }
            Token::Note { pitch, length, tied } => {
                (Item::Note { key: self.key(pitch)?, tied }, measure(length, &mut self.length))
            }
            Token::Rest(length) => (Item::Rest, measure(length, &mut self.length)),
            Token::Space(length) => (Item::Space, measure(length, &mut self.length)),
            Token::Instant => (Item::Rest, Time::ZERO),
            Token::Keyword(Keyword::Shape(_) | Keyword::Tuplet) => {
                let error = self.error(format!("{} has nothing before it to apply to", self.found()));
                return Err(error
                    .help("it goes after a note or a closing bracket, or after `z`, which takes no time"));
            }
            _ => {
                return self
                    .setting()?
                    .map(|setting| self.node(Item::Setting(setting), Time::ZERO, extent))
                    .transpose();
            }
        };
        self.advance()?;
        self.node(item, length, extent).map(Some)
    }

    fn key(&mut self, pitch: Pitch) -> Result<i64, Diagnostic> {
        self.notes += 1;
        if self.notes > MOST_NOTES {
            return Err(self.error(format!("the file has more than {MOST_NOTES} notes")));
        }
        let extent = self.extent();
        if matches!(&self.source.traced.text.as_bytes()[extent.start as usize..], [b'a' | b'e', b's', ..]) {
            self.warnings.add(self.source.span(extent).start, "flat", || {
                let letter = self.source.text(extent);
                let warning =
                    Diagnostic::warning(format!("`{letter}s` is the note `{letter}` and then a space"));
                self.source.locate(extent, warning.help(format!("the flat is `{letter}es`")))
            });
        }
        self.step += (pitch.letter - self.step + 3).rem_euclid(7) - 3 + 7 * pitch.octaves;
        Ok(12 * (self.step.div_euclid(7) + 1) + SEMITONES_ABOVE_C[pitch.letter as usize] + pitch.sharps)
    }

    fn group(&mut self, opening: char) -> Result<Node, Diagnostic> {
        let extent = self.extent();
        self.advance()?;
        let (mut members, mut length) = (Vec::new(), Time::ZERO);
        while let Some(member) = self.item()? {
            length = match opening {
                '[' => length.max(member.length),
                _ => length
                    .checked_add(&member.length)
                    .ok_or_else(|| self.source.error(member.extent, TOO_FINE))?,
            };
            members.push(member);
        }
        let (item, closing) = match opening {
            '(' => (Item::Sequence(members), ')'),
            '{' => (Item::Block(members), '}'),
            _ => (Item::Parallel(members), ']'),
        };
        if !self.accept(closing)? {
            return Err(self.unclosed(extent, closing));
        }
        self.node(item, length, extent)
    }

    pub(super) fn operators(&mut self, mut node: Node) -> Result<Node, Diagnostic> {
        loop {
            let mut shapes = Vec::new();
            while let Token::Keyword(Keyword::Shape(kind)) = self.token {
                shapes.push(self.shape(kind)?);
            }
            if !shapes.is_empty() {
                let (length, extent) = (node.length, node.extent);
                node = self.node(Item::Shaped(Box::new(node), shapes.into()), length, extent)?;
            }
            if self.token != Token::Keyword(Keyword::Tuplet) {
                return Ok(node);
            }
            node = self.deeper(|parser| parser.tuplet(node))?;
        }
    }
}

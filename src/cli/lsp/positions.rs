//! The protocol's lines and columns, to and from byte offsets in a text whose lines end with `\n`.

use muvm::internal::analysis::TextRange;
use serde::{Deserialize, Serialize};

/// What a column counts.
#[derive(Clone, Copy, Default)]
pub enum Encoding {
    Utf8,
    #[default]
    Utf16,
    Utf32,
}

#[derive(Clone, Copy, Deserialize, Serialize)]
pub struct Position {
    line: usize,
    character: usize,
}

#[derive(Clone, Copy, Deserialize, Serialize)]
pub struct Range {
    pub start: Position,
    pub end: Position,
}

impl Encoding {
    pub fn named(name: &str) -> Option<Encoding> {
        [Encoding::Utf8, Encoding::Utf16, Encoding::Utf32]
            .into_iter()
            .find(|encoding| encoding.name() == name)
    }

    pub fn name(self) -> &'static str {
        match self {
            Encoding::Utf8 => "utf-8",
            Encoding::Utf16 => "utf-16",
            Encoding::Utf32 => "utf-32",
        }
    }

    fn width(self, character: char) -> usize {
        match self {
            Encoding::Utf8 => character.len_utf8(),
            Encoding::Utf16 => character.len_utf16(),
            Encoding::Utf32 => 1,
        }
    }

    pub fn columns(self, text: &str) -> usize {
        if text.is_ascii() { text.len() } else { text.chars().map(|character| self.width(character)).sum() }
    }

    /// A position past the end of its line or of the text means that end, and one inside a character means its start.
    pub fn offset(self, text: &str, position: Position) -> usize {
        let mut starts = std::iter::once(0).chain(text.match_indices('\n').map(|(end, _)| end + 1));
        let Some(start) = starts.nth(position.line) else { return text.len() };
        let mut column = 0;
        let stop = text[start..].find(|character| {
            column += self.width(character);
            character == '\n' || column > position.character
        });
        stop.map_or(text.len(), |length| start + length)
    }

    pub fn bytes(self, text: &str, range: Range) -> std::ops::Range<usize> {
        let (start, end) = (self.offset(text, range.start), self.offset(text, range.end));
        start.min(end)..start.max(end)
    }

    pub fn range(self, TextRange { file, bytes, .. }: &TextRange) -> Range {
        let position = |offset| {
            let line = file.line_of(offset);
            Position { line, character: self.columns(&file.text[file.line(line).start..offset]) }
        };
        Range { start: position(bytes.start), end: position(bytes.end) }
    }
}

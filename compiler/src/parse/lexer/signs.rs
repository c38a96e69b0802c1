//! Operators, punctuation, and characters that mean nothing.

use muvm_source::Fix;
use muvm_ugens::Binary;

use super::{Lexer, Token};
use crate::parse::characters::{LATE_COMMENT, MINUS_SIGNS, ends_in_late_comment};
use crate::parse::fixes::end_before_comment;

fn shown(c: char) -> String {
    if c == '\'' || c == '\\' { c.to_string() } else { c.escape_debug().to_string() }
}

impl Lexer {
    pub(super) fn sign(&mut self, c: char) -> Token {
        let start = self.at;
        let pair = match [self.byte(0), self.byte(1)] {
            [b':', b'='] => Some(Token::Arrow),
            [b'<', b'='] => Some(Token::Relation(Binary::LessOrEqual)),
            [b'>', b'='] => Some(Token::Relation(Binary::GreaterOrEqual)),
            [b'<', b'>'] | [b'!', b'='] => Some(Token::Relation(Binary::NotEqual)),
            _ => None,
        };
        self.at += if pair.is_some() { 2 } else { c.len_utf8() };
        pair.unwrap_or_else(|| match c {
            ';' => Token::Semicolon,
            ',' => Token::Comma,
            '(' => Token::Open,
            ')' => Token::Close,
            '[' => Token::OpenSquare,
            ']' => Token::CloseSquare,
            '+' => Token::Plus,
            _ if MINUS_SIGNS.contains(&c) => Token::Minus,
            '*' | '∗' => Token::Star,
            '/' => Token::Slash,
            '↑' | '^' => Token::Power,
            '←' => Token::Arrow,
            '=' => Token::Equals,
            '<' => Token::Relation(Binary::Less),
            '>' => Token::Relation(Binary::Greater),
            '≤' => Token::Relation(Binary::LessOrEqual),
            '≥' => Token::Relation(Binary::GreaterOrEqual),
            '≠' => Token::Relation(Binary::NotEqual),
            'π' => Token::Pi,
            _ => {
                let before =
                    &self.file.text[self.file.text.floor_char_boundary(start.saturating_sub(200))..start];
                let cure = match c {
                    _ if ends_in_late_comment(before) => LATE_COMMENT,
                    '\'' | '‘' | '’' => "strings go between double quotes",
                    '{' | '}' => "a block goes between BEGIN and END",
                    '%' => "for a remainder write MOD(X, Y); a comment starts with `<`",
                    '&' | '|' | '!' | '∧' | '∨' | '¬' => "write AND, OR or NOT",
                    '×' | '·' => "multiply with `*`",
                    ':' => "assign with `←` or `:=`",
                    _ if c.is_alphabetic() => "names are made of A to Z, digits, `_`, `$` and `#`",
                    _ => "it has no meaning outside strings and comments",
                };
                // A word in another alphabet, `&&` or a string in single quotes is one fault.
                let line = self.rest().split(['\n', ';']).next().unwrap_or("");
                self.at += match c {
                    '\'' | '‘' => line.find(['\'', '’']).map_or(0, |end| line.ceil_char_boundary(end + 1)),
                    _ if c.is_alphabetic() => line.find(|c: char| !c.is_alphanumeric()).unwrap_or(line.len()),
                    _ => line.find(|next| next != c).unwrap_or(line.len()),
                };
                let fix = if cure == LATE_COMMENT {
                    end_before_comment(&self.file, start)
                } else {
                    self.translation(start, c)
                };
                let bad = self.fail(start, format!("illegal character `{}`", shown(c)), cure);
                self.offer(fix);
                bad
            }
        })
    }

    /// Puts MUSCMP's spelling in place of another language's sign, which begins with `c` and has just been passed.
    fn translation(&self, start: usize, c: char) -> Option<Fix> {
        let (typed, span) = (&self.file.text[start..self.at], self.file.span(start, self.at));
        let word = match c {
            '×' | '·' => return Some(Fix::respell(span, "*")),
            '\'' | '‘' => {
                let inner =
                    typed[c.len_utf8()..].strip_suffix(['\'', '’']).filter(|inner| !inner.contains('"'))?;
                return Some(Fix::replace("Use double quotes", span, format!("\"{inner}\"")));
            }
            '&' | '∧' => "AND",
            '|' | '∨' => "OR",
            '!' | '¬' => "NOT",
            '{' => "BEGIN",
            '}' => "END",
            _ => return None,
        };
        let blank = |beside: Option<char>| {
            if beside.is_some_and(|c| !c.is_whitespace() && c != ';') { " " } else { "" }
        };
        let (before, after) =
            (blank(self.file.text[..start].chars().next_back()), blank(self.rest().chars().next()));
        Some(Fix::respell(span, &format!("{before}{word}{after}")))
    }
}

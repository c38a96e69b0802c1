//! Tokens on demand. The parser says where remarks and rows of keys may stand.

use muvm_source::{Diagnostic, SourceFile, Span};

use super::keys::key_number;
use crate::historic::{Fallible, as_typed, quoted};

#[derive(Clone, Copy, PartialEq)]
pub enum Token<'a> {
    Word(&'a str),
    Number(f64),
    Sign(char),
    End,
}

impl Token<'_> {
    pub fn is(self, keyword: &str) -> bool {
        matches!(self, Token::Word(word) if word.eq_ignore_ascii_case(keyword))
    }

    /// The `n` of `Pn`.
    pub fn parameter(self) -> Option<usize> {
        let Token::Word(word) = self else { return None };
        let digits = word.strip_prefix(['P', 'p'])?;
        (!digits.is_empty() && digits.bytes().all(|b| b.is_ascii_digit()))
            .then(|| digits.parse().unwrap_or(usize::MAX))
    }
}

/// The lexer is cheap to copy, and the parser looks ahead by copying it.
#[derive(Clone, Copy)]
pub struct Lexer<'a> {
    file: &'a SourceFile,
    pub token: Token<'a>,
    /// The bytes of `token`.
    pub start: usize,
    end: usize,
    /// Where the last token taken ended.
    pub taken: usize,
}

fn is_blank(character: char) -> bool {
    matches!(as_typed(character), ' ' | '\n')
}

impl<'a> Lexer<'a> {
    pub fn new(file: &'a SourceFile) -> Lexer<'a> {
        let mut lexer = Lexer { file, token: Token::End, start: 0, end: 0, taken: 0 };
        lexer.resume(0);
        lexer
    }

    fn resume(&mut self, at: usize) {
        let rest = self.file.text[at..].trim_start_matches(is_blank);
        let (token, length) = match rest.chars().next() {
            None => (Token::End, 0),
            Some(first) if first.is_alphabetic() => {
                let length = rest.find(|c: char| !c.is_alphanumeric() && c != '_').unwrap_or(rest.len());
                (Token::Word(&rest[..length]), length)
            }
            Some(first) => number(rest).unwrap_or((Token::Sign(as_typed(first)), first.len_utf8())),
        };
        let start = if token == Token::End { at } else { self.file.text.len() - rest.len() };
        (self.token, self.start, self.end, self.taken) = (token, start, start + length, at);
    }

    pub fn advance(&mut self) {
        self.resume(self.end);
    }

    /// The lexer as it will be one token on.
    pub fn ahead(mut self) -> Lexer<'a> {
        self.advance();
        self
    }

    pub fn take(&mut self, sign: char) -> bool {
        let found = self.token == Token::Sign(sign);
        if found {
            self.advance();
        }
        found
    }

    pub fn take_word(&mut self, keyword: &str) -> bool {
        let found = self.token.is(keyword);
        if found {
            self.advance();
        }
        found
    }

    pub fn span(&self) -> Span {
        self.file.span(self.start, self.end)
    }

    /// The span from `start` to the end of the last token taken.
    pub fn since(&self, start: usize) -> Span {
        self.file.span(start, self.taken.max(start))
    }

    pub fn starts_line(&self) -> bool {
        self.file.text[self.taken..self.start].contains('\n')
    }

    pub fn expected(&self, what: &str) -> Diagnostic {
        let found = match self.token {
            Token::End => "the end of the text".to_owned(),
            _ => quoted(&self.file.text[self.start..self.end]),
        };
        Diagnostic::error(format!("expected {what}, found {found}")).at(self.span())
    }

    /// Skips one remark in round brackets, if one stands here.
    pub fn remark(&mut self) -> Fallible<bool> {
        if self.token != Token::Sign('(') {
            return Ok(false);
        }
        let close = closing_bracket(&self.file.text[self.start..]);
        let open = self.span();
        self.resume(close.map_or(self.file.text.len(), |close| self.start + close + 1));
        close.map(|_| true).ok_or_else(|| Diagnostic::error("no `)` ends this remark").at(open))
    }

    /// One line of a pitch/time score, with its `;`.
    pub fn keys(&mut self) -> Fallible<Vec<u8>> {
        let text = &self.file.text;
        let row_at = |start: usize| {
            let end = text[start..].find([';', '\n']).map_or(text.len(), |length| start + length);
            (&text[start..end], end, text[end..].starts_with(';'))
        };
        // Round brackets are keys too. A `(` starts a remark only if no `;` follows it, or if its bracket fills the
        // rest of the line.
        let fills_line = |start: usize| {
            let nearby = &text[start..text.floor_char_boundary(start + 1000)];
            let line = nearby.lines().next().unwrap_or("").trim_end_matches(is_blank);
            closing_bracket(line) == Some(line.len() - 1)
        };
        while self.token == Token::Sign('(') && (!row_at(self.start).2 || fills_line(self.start)) {
            self.remark()?;
            if !self.starts_line() {
                break;
            }
        }
        let start = self.start;
        let (row, end, ended) = row_at(start);
        self.resume(end + usize::from(ended));
        if !ended || row.is_empty() {
            let error = Diagnostic::error("expected a line of keys that ends with `;`")
                .at(self.file.span(start, end));
            return Err(error.help("a pitch/time score has a line of waits, then a line of pitches"));
        }
        let key = |(at, character): (usize, char)| {
            key_number(as_typed(character)).ok_or_else(|| {
                let error = Diagnostic::error(format!("{} is not a key", quoted(&character.to_string())));
                error.at(self.file.span(start + at, start + at + character.len_utf8()))
            })
        };
        row.char_indices().filter(|(_, character)| !is_blank(*character)).map(key).collect()
    }
}

/// Where the bracket that starts `text` is closed.
fn closing_bracket(text: &str) -> Option<usize> {
    let mut depth = 0;
    text.bytes().position(|byte| {
        depth += i64::from(byte == b'(') - i64::from(byte == b')');
        depth == 0
    })
}

fn number(text: &str) -> Option<(Token<'static>, usize)> {
    let digits = |from: usize| from + text[from..].bytes().take_while(u8::is_ascii_digit).count();
    // All the points are taken, so that `1.2.3` is refused and not read as two numbers.
    let mut end = text.bytes().take_while(|byte| byte.is_ascii_digit() || *byte == b'.').count();
    if end == 0 {
        return None;
    }
    if text[end..].starts_with(['e', 'E']) {
        let exponent = end + 1 + usize::from(text[end + 1..].starts_with(['+', '-']));
        end = if digits(exponent) > exponent { digits(exponent) } else { end };
    }
    let value = text[..end].parse().ok().filter(|value: &f64| value.is_finite());
    Some((value.map_or(Token::Sign('.'), Token::Number), end))
}

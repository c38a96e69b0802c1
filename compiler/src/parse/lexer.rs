//! Text to tokens, keeping each token's place.

mod archive;
mod signs;
mod untokenised;

use std::ops::Range;
use std::sync::Arc;

use muvm_source::{Diagnostic, Fix, SourceFile};

use self::archive::line_number_length;
use super::characters::{MINUS_SIGNS, is_blank, is_letter};
use super::token::{Lexeme, RESERVED_WORDS, Token};
use crate::Names;
use crate::limits::{MAX_ERRORS, MAX_LIKE_WARNINGS};

pub struct Lexer {
    file: Arc<SourceFile>,
    at: usize,
    end: usize,
    /// Decides whether `<` is less-than or a comment.
    after_operand: bool,
    /// Whether the editor put a number and a tab before each line.
    numbered: bool,
    word: String,
    pub errors: Vec<Diagnostic>,
    /// Whether the text ended inside a string or a comment.
    pub cut_short: bool,
}

/// Whether a comment is a line of words, and then a line that looks like code.
fn swallows_a_statement(comment: &str) -> bool {
    let mut lines = comment["COMMENT".len()..].lines().map(str::trim);
    let is_code = |line: &str| line.contains('←') || line.contains(":=");
    let (Some(words), Some(last)) = (lines.next(), lines.next_back()) else { return false };
    let first_word = last.split(|c: char| !c.is_ascii_uppercase() && c != '_').next().unwrap_or("");
    let starters =
        ["VARIABLE", "ARRAY", "FUNCTION", "INSTRUMENT", "UNIT_GENERATOR", "PLAY", "PRINT", "SEG", "SYNTH"];
    !words.is_empty() && !is_code(words) && (is_code(last) || starters.contains(&first_word))
}

impl Lexer {
    pub fn new(file: Arc<SourceFile>, range: Range<usize>) -> Lexer {
        let at = range.start + archive::header_length(&file.text[range.clone()]);
        // Data may begin a line with five digits and a tab too, but a program's first line never does.
        let first = file.text[at..range.end].trim_start_matches(is_blank);
        let numbered = line_number_length(first) > 0;
        let (word, errors) = (String::new(), Vec::new());
        Lexer { file, at, end: range.end, after_operand: false, numbered, word, errors, cut_short: false }
    }

    pub fn file(&self) -> &Arc<SourceFile> {
        &self.file
    }

    fn rest(&self) -> &str {
        &self.file.text[self.at..self.end]
    }

    fn byte(&self, ahead: usize) -> u8 {
        if self.at + ahead < self.end { self.file.text.as_bytes()[self.at + ahead] } else { b'\n' }
    }

    fn fail(&mut self, start: usize, fault: impl Into<String>, cure: &str) -> Token {
        self.errors.push(Diagnostic::error(fault).at(self.file.span(start, self.at)).help(cure));
        if self.errors.len() >= MAX_ERRORS {
            self.give_up();
        }
        Token::Bad
    }

    /// Gives a fix to the fault that has just been found.
    fn offer(&mut self, fix: Option<Fix>) {
        if let Some(fault) = self.errors.last_mut() {
            fault.fixes.extend(fix);
        }
    }

    /// A fix that ends a comment or a string with its first line.
    fn end_with_line(&self, start: usize, sign: &str) -> Option<Fix> {
        let line = self.file.text[start..self.end].lines().next()?.trim_end_matches(is_blank);
        let line = if sign == ";" { line } else { line.split("; ").next()?.trim_end_matches([';', ')']) };
        Some(Fix::insert(format!("Insert {sign}"), self.file.base + (start + line.len()) as u32, sign))
    }

    /// Passes over the rest of the text.
    pub fn give_up(&mut self) {
        (self.at, self.cut_short) = (self.end, true);
    }

    /// Says that the last name was no operand, so that a `<` after it begins a comment.
    pub fn allow_comment(&mut self) {
        self.after_operand = false;
    }

    fn at_line_number(&self) -> bool {
        let before = &self.file.text[..self.at];
        let numbered = self.numbered || self.rest().starts_with("00") && self.byte(5) == b'\t';
        numbered
            && line_number_length(self.rest()) > 0
            && before.trim_end_matches(['\u{c}', '\0']).bytes().last().is_none_or(|byte| byte == b'\n')
    }

    fn at_comment(&self) -> bool {
        self.byte(0) | 32 == b'c'
            && self.rest().get(..7).is_some_and(|word| word.eq_ignore_ascii_case("COMMENT"))
            && !(is_letter(self.byte(7)) || self.byte(7).is_ascii_digit())
    }

    /// Passes blanks and comments, and gives the next character.
    fn skip(&mut self) -> Option<char> {
        loop {
            let c = self.rest().chars().next()?;
            if is_blank(c) {
                self.at += c.len_utf8();
            } else if c == '<' && !self.after_operand {
                self.at += self.rest().find('\n').unwrap_or(self.end - self.at);
            } else if c.is_ascii_digit() && self.at_line_number() {
                self.at += line_number_length(self.rest());
            } else if self.at_comment() {
                self.comment();
            } else {
                return Some(c);
            }
        }
    }

    fn comment(&mut self) {
        let (start, length) = (self.at, self.rest().find(';'));
        let is_suspect = length.is_some_and(|length| swallows_a_statement(&self.rest()[..length]));
        self.at += "COMMENT".len();
        if length.is_none() {
            self.cut_short = true;
            self.fail(start, "this COMMENT never ends", "end it with `;`");
            self.offer(self.end_with_line(start, ";"));
        } else if is_suspect && self.errors.len() < MAX_LIKE_WARNINGS {
            let fault = Diagnostic::warning(
                "this COMMENT runs on to the next `;`, and so takes in the statement below",
            );
            let cure = "end it with `;`, or use `<`, which ends with the line";
            self.errors.push(fault.at(self.file.span(start, self.at)).help(cure));
            self.offer(self.end_with_line(start, ";"));
        }
        self.at = length.map_or(self.end, |length| start + length + 1);
    }

    pub fn next(&mut self, names: &mut Names) -> Option<Lexeme> {
        let before = self.at;
        let c = self.skip()?;
        let start = self.at;
        let token = match c {
            _ if self.at_number(0) => self.number(),
            _ if c.is_ascii() && is_letter(c as u8) => self.word(names),
            '"' | '“' | '”' | '„' => self.string(c, names),
            _ => self.sign(c),
        };
        self.after_operand = token.ends_operand();
        Some(Lexeme { token, span: self.file.span(start, self.at), after_blank: start > before })
    }

    fn at_number(&self, ahead: usize) -> bool {
        self.byte(ahead).is_ascii_digit() || self.byte(ahead) == b'.' && self.byte(ahead + 1).is_ascii_digit()
    }

    fn pass(&mut self, wanted: impl Fn(u8) -> bool) {
        while wanted(self.byte(0)) {
            self.at += 1;
        }
    }

    fn number(&mut self) -> Token {
        let start = self.at;
        self.pass(|byte| byte.is_ascii_digit());
        if self.byte(0) == b'.' {
            self.at += 1;
            self.pass(|byte| byte.is_ascii_digit());
        }
        let mut typeset_exponent = false;
        if self.byte(0) | 32 == b'e' {
            let sign = self.rest()[1..].chars().next().filter(|c| *c == '+' || MINUS_SIGNS.contains(c));
            let sign = sign.map_or(0, char::len_utf8);
            typeset_exponent = sign > 1;
            if self.byte(1 + sign).is_ascii_digit() {
                self.at += 1 + sign;
                self.pass(|byte| byte.is_ascii_digit());
            }
        }
        if is_letter(self.byte(0)) || self.byte(0) == b'.' {
            let product = is_letter(self.byte(0))
                .then(|| Fix::insert("Insert *", self.file.span(start, self.at).end, "*"));
            self.pass(|byte| is_letter(byte) || byte.is_ascii_digit() || byte == b'.');
            let fault = format!("illegal character in the number `{}`", &self.file.text[start..self.at]);
            let bad = self.fail(start, fault, "write numbers as 5, .5 or 1.5E-3, and products with `*`");
            self.offer(product);
            return bad;
        }
        let text = &self.file.text[start..self.at];
        let number =
            if typeset_exponent { text.replace(MINUS_SIGNS, "-").parse() } else { text.parse::<f64>() };
        match number {
            Ok(number) if number.is_finite() => Token::Number(number),
            _ => self.fail(start, "this number is too large", "the largest is about 1.7E308"),
        }
    }

    fn word(&mut self, names: &mut Names) -> Token {
        let start = self.at;
        self.pass(|byte| is_letter(byte) || byte.is_ascii_digit());
        self.word.clear();
        self.word.push_str(&self.file.text[start..self.at]);
        self.word.make_ascii_uppercase();
        let reserved = RESERVED_WORDS.iter().find(|(word, _)| *word == self.word);
        reserved.map_or_else(|| Token::Name(names.intern(&self.word)), |(_, token)| *token)
    }

    fn string(&mut self, opening: char, names: &mut Names) -> Token {
        let start = self.at;
        self.at += opening.len_utf8();
        let after_opening = self.at;
        let mut text = String::new();
        let mut escaped = false;
        while let Some(c) = self.rest().chars().next() {
            self.at += c.len_utf8();
            match c {
                '≡' if !escaped => {}
                '"' if !escaped => return Token::Text(names.intern(&text)),
                '”' | '“' if !escaped && opening != '"' => return Token::Text(names.intern(&text)),
                _ => text.push(c),
            }
            escaped = c == '≡' && !escaped;
            if c == '\n' && self.numbered {
                self.at += line_number_length(self.rest());
            }
        }
        self.cut_short = true;
        self.at = after_opening;
        let bad =
            self.fail(start, "this string has no closing `\"`", "to put `\"` inside a string, write `≡\"`");
        self.offer(self.end_with_line(start, "\""));
        self.at = self.end;
        bad
    }
}

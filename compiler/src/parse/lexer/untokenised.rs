//! The parts of a text that are not made of tokens: data, and a PLAY block's file.

use muvm_source::{Fix, Span};

use super::{Lexer, Token};
use crate::limits::MAX_DATA;
use crate::parse::characters::{MINUS_SIGNS, is_blank};

impl Lexer {
    /// The numbers that follow a statement, and their place.
    pub fn data(&mut self) -> Option<(Vec<f64>, Span)> {
        self.after_operand = false;
        self.skip()?;
        let (start, mut end, mut numbers) = (self.at, self.at, Vec::new());
        while let Some(c) = self.skip() {
            let sign = if c == '+' || MINUS_SIGNS.contains(&c) { c.len_utf8() } else { 0 };
            if self.at_number(sign) {
                self.at += sign;
                if let Token::Number(number) = self.number() {
                    numbers.push(if sign > 0 && c != '+' { -number } else { number });
                }
                end = self.at;
                if self.rest().starts_with(|c| "+*/↑^(".contains(c) || MINUS_SIGNS.contains(&c)) {
                    self.at += self.rest().find([';', '\n']).unwrap_or(self.end - self.at);
                    self.fail(
                        end,
                        "data can only be plain numbers",
                        "work it out, or fill the array in a FOR loop",
                    );
                }
                if numbers.len() > MAX_DATA {
                    let fault = format!("a statement can have at most {MAX_DATA} numbers as its data");
                    self.fail(start, fault, "keep long tables in a sound file, and read it with LOADSOUND");
                    self.give_up();
                    return None;
                }
            } else if c == ',' && end > start {
                self.at += 1;
            } else {
                self.at += usize::from(c == ';' && end > start);
                break;
            }
        }
        (end > start).then(|| (numbers, self.file.span(start, end)))
    }

    /// What stands between `PLAY` and `;`, which is not made of tokens.
    pub fn file_spec(&mut self) -> Option<(String, Span)> {
        let after_play = self.at;
        self.skip();
        let (start, mut quoted) = (self.at, false);
        let length = self.rest().find(|c| {
            quoted ^= matches!(c, '"' | '“' | '”');
            c == '\n' || c == ';' && !quoted
        });
        let text = self.rest()[..length.unwrap_or(self.end - start)].trim_end_matches(is_blank).to_owned();
        let on_later_line = self.file.text[after_play..start].contains('\n') && !text.is_empty();
        self.at += text.len();
        let span = self.file.span(start, self.at);
        // `PLAY SIMP 0 1;` must not name a file after its first note.
        let name = text.split('/').next().and_then(|name| name.rsplit(':').next()).unwrap_or("");
        let is_call = !text.contains(['"', '“', '[']) && name.trim().contains(is_blank);
        if self.skip() != Some(';') || on_later_line || is_call {
            self.at = after_play;
            self.fail(
                after_play,
                "missing `;` after PLAY",
                "write `PLAY;`, or `PLAY name;` to name the sound file; a name with blanks goes in double quotes",
            );
            let names_a_file = !(on_later_line || is_call);
            let end =
                if names_a_file && !text.is_empty() { span.end } else { self.file.base + after_play as u32 };
            self.offer(Some(Fix::insert("Insert ;", end, ";")));
            return None;
        }
        self.at += 1;
        Some((text, span))
    }
}

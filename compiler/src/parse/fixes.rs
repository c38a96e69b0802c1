//! The changes to the text that cure syntax errors.

use muvm_source::{Fix, SourceFile, Span};
use muvm_ugens::Binary;

use super::token::{Lexeme, Token};

/// Ends the blocks that a statement leaves open. Its last token is the `;` that was put in for it.
pub fn closing_blocks(tokens: &[Lexeme], depth: usize) -> Option<Fix> {
    let is = |lexeme: &Lexeme, token| lexeme.token == token;
    Some(match tokens {
        [.., before, word @ Lexeme { token: Token::Name(_), .. }, after, _]
            if is(before, Token::Semicolon) && is(after, Token::Semicolon) =>
        {
            Fix::respell(word.span, "END")
        }
        [.., last, _] => Fix::insert("Insert END", last.span.end, "\nEND;".repeat(depth)),
        _ => return None,
    })
}

/// Ends a statement before the comment on its line, which was read as less-than and led to a fault at this offset.
pub fn end_before_comment(file: &SourceFile, fault: usize) -> Option<Fix> {
    let start = file.line(file.line_of(fault)).start;
    let line = &file.text[start..file.text.ceil_char_boundary(fault + 1)];
    let code = line[..line.rfind('<')?].trim_end();
    let end = file.span(start, start + code.len()).end;
    (!code.is_empty()).then(|| Fix::insert("Insert ; before the comment", end, ";"))
}

/// Where the parser met a token that it could not take.
pub struct Site<'a> {
    /// The tokens since the last `;`.
    pub statement: &'a [Lexeme],
    /// That token and all after it.
    pub rest: &'a [Lexeme],
    pub file: &'a SourceFile,
}

impl Site<'_> {
    fn found(&self) -> Lexeme {
        self.rest[0]
    }

    fn text(&self, span: Span) -> &str {
        &self.file.text[(span.start - self.file.base) as usize..(span.end - self.file.base) as usize]
    }

    /// The end of the last good token.
    fn gap(&self) -> u32 {
        self.statement.last().map_or(self.found().span.start, |last| last.span.end)
    }

    fn insert(&self, text: &str) -> Fix {
        Fix::insert(format!("Insert {}", text.trim()), self.gap(), text)
    }

    pub fn insert_word(&self, word: &str) -> Fix {
        let found = self.found();
        match found.token {
            // The word of the other kind of statement, as in `IF test DO`.
            Token::Then | Token::Do => Fix::respell(found.span, word),
            _ => self.insert(&format!(" {word}{}", if found.after_blank { "" } else { " " })),
        }
    }

    /// Insertions of which one is likely to be right.
    pub fn candidates(&self, texts: &[&str]) -> Vec<Fix> {
        texts.iter().map(|text| Fix { is_candidate: true, ..self.insert(text) }).collect()
    }

    pub fn remove(&self, lexeme: Lexeme) -> Fix {
        // A blank keeps the words on either side apart.
        let touches_word = self.text(Span::new(lexeme.span.end, self.file.span(0, self.file.text.len()).end));
        let blank = if touches_word.starts_with(char::is_alphanumeric) { " " } else { "" };
        Fix::replace(format!("Take out the {}", self.text(lexeme.span)), lexeme.span, blank)
    }

    /// Takes out the `;` before the token. That is `last`, unless it ended the top-level statement before this one.
    pub fn remove_semicolon(&self, last: Option<&Lexeme>) -> Option<Fix> {
        let in_text = || {
            let before =
                self.text(Span::new(self.file.base, self.found().span.start)).trim_end().strip_suffix(';')?;
            let since_last = before.rsplit(';').next()?.to_ascii_uppercase();
            let ends_comment = since_last.contains("COMMENT")
                || since_last.rsplit('\n').next()?.trim_start().starts_with('<');
            let span = self.file.span(before.len(), before.len() + 1);
            (!ends_comment).then_some(Lexeme { token: Token::Semicolon, span, after_blank: false })
        };
        Some(self.remove(last.copied().or_else(in_text)?))
    }

    /// An END that stands alone goes with its `;`.
    pub fn remove_end(&self) -> Fix {
        match self.rest {
            [end, after, ..] if self.statement.is_empty() && after.token == Token::Semicolon => {
                Fix::replace("Take out the END", end.span.to(after.span), "")
            }
            _ => self.remove(self.found()),
        }
    }

    /// Inserts a `;` if a statement can begin with what follows.
    pub fn end_statement(&self) -> Option<Fix> {
        use Token::*;
        let found = self.found().token;
        let begins = matches!(found, Name(_) | Called(_))
            || found.is_reserved() && !matches!(found, Then | Else | Step | Until | Pi | Integer | String);
        begins.then(|| self.insert(";"))
    }

    /// Closes the open brackets, unless they are closed further on, and so a comma is what is missing.
    pub fn close_brackets(&self) -> Vec<Fix> {
        let mut closers = String::new();
        for lexeme in self.statement {
            match lexeme.token {
                Token::Open => closers.insert(0, ')'),
                Token::OpenSquare => closers.insert(0, ']'),
                Token::Close | Token::CloseSquare if !closers.is_empty() => drop(closers.remove(0)),
                _ => {}
            }
        }
        let later = self.rest.iter().take_while(|lexeme| lexeme.token != Token::Semicolon);
        let closed_later = -later.map(|lexeme| lexeme.token.bracket()).sum::<i32>();
        let unclosed = &closers[..closers.len().saturating_sub(closed_later.max(0) as usize)];
        match self.found().token {
            // The wrong kind of bracket, as in `T[I)`.
            Token::Close | Token::CloseSquare => {
                Vec::from_iter(closers.get(..1).map(|closer| Fix::respell(self.found().span, closer)))
            }
            found if unclosed.is_empty() && found.is_operand() => self.candidates(&[",", "*"]),
            _ if unclosed.is_empty() => Vec::new(),
            _ => vec![self.insert(unclosed)],
        }
    }

    /// Turns `ARRAY T 512` into `ARRAY T(512)`.
    pub fn bracket_size(&self) -> Option<Fix> {
        let Lexeme { token: Token::Number(_), span, .. } = self.found() else { return None };
        Some(Fix::replace(
            "Put the size in brackets",
            Span::new(self.gap(), span.end),
            format!("({})", self.text(span)),
        ))
    }

    /// Turns `PRINT(X, Y)` into `PRINT X, Y`.
    pub fn unbracket_items(&self) -> Option<Fix> {
        let end =
            self.rest.iter().position(|lexeme| matches!(lexeme.token, Token::Semicolon | Token::End))?;
        let (open, close) =
            (self.statement[1], self.rest[..end].last().filter(|last| last.token == Token::Close)?);
        let fix = Fix::replace("Take the brackets away", open.span, if open.after_blank { "" } else { " " });
        Some(fix.and(close.span, ""))
    }

    /// For `FOR I←1 UNTIL 9` and `FOR I←1 TO 9`.
    pub fn step_of_one(&self) -> Option<Fix> {
        let found = self.found();
        match found.token {
            Token::Until => Some(self.insert(" STEP 1")),
            _ => (self.text(found.span).eq_ignore_ascii_case("TO"))
                .then(|| Fix::respell(found.span, "STEP 1 UNTIL")),
        }
    }

    /// Turns `VARIABLE X←1` into `VARIABLE X; X←1`.
    pub fn assign_apart(&self) -> Option<Fix> {
        let name = self.statement.last().filter(|last| matches!(last.token, Token::Name(_)))?;
        let (text, mut depth) = (self.text(name.span), 0);
        let declares_more =
            self.rest.iter().take_while(|lexeme| lexeme.token != Token::Semicolon).any(|lexeme| {
                depth += lexeme.token.bracket();
                depth == 0 && lexeme.token == Token::Comma
            });
        // A `/` variable's first value is given once, not at every sample.
        let has_slash = matches!(self.statement, [.., slash, _] if slash.token == Token::Slash);
        let once = if has_slash { "I_ONLY " } else { "" };
        let sign = Span::new(name.span.end, self.found().span.end);
        (!declares_more)
            .then(|| Fix::replace("Assign it in a statement of its own", sign, format!("; {once}{text}←")))
    }

    /// Puts MUSCMP's spelling in place of a sign from another language: `<-`, `==`, `**`, `+=` or `//`.
    pub fn translation(&self) -> Option<Fix> {
        let found = self.found();
        let pair = |first: Lexeme, second: Lexeme| {
            (first.span.end == second.span.start).then_some((
                first.token,
                second.token,
                first.span.to(second.span),
            ))
        };
        let back = self.statement.last().and_then(|last| pair(*last, found));
        let ahead = self.rest.get(1).and_then(|next| pair(found, *next));
        match (back, ahead) {
            (Some((Token::Equals, Token::Equals, span)), _) => Some(Fix::respell(span, "=")),
            (Some((Token::Star, Token::Star, span)), _) => Some(Fix::respell(span, "↑")),
            (_, Some((Token::Relation(Binary::Less), Token::Minus, span))) => Some(Fix::respell(span, "←")),
            (_, Some((Token::Slash, Token::Slash, span))) if self.statement.is_empty() => {
                Some(Fix::respell(span, "<"))
            }
            (_, Some((Token::Plus | Token::Minus | Token::Star | Token::Slash, Token::Equals, span))) => {
                self.written_out(span)
            }
            _ => None,
        }
    }

    /// Turns `X+=Y` into `X←X+Y`, and `X*=Y+1` into `X←X*(Y+1)`.
    fn written_out(&self, signs: Span) -> Option<Fix> {
        let first = self.statement.iter().rposition(|lexeme| lexeme.token.precedes_statement());
        let target = self.statement.get(first.map_or(0, |before| before + 1))?;
        let target = self.text(Span::new(target.span.start, self.gap()));
        let ends = |token| matches!(token, Token::Semicolon | Token::End | Token::Else | Token::Until);
        let value = &self.rest[2..self.rest.iter().position(|lexeme| ends(lexeme.token))?];
        let (sign, last) = (self.text(self.found().span), value.last()?.span.end);
        let title = format!("Write it out as {target}←{target}{sign}…");
        let has_test = value.iter().any(|lexeme| {
            lexeme.token.is_reserved()
                || matches!(
                    lexeme.token,
                    Token::Relation(_) | Token::Equals | Token::And | Token::Or | Token::Not
                )
        });
        Some(if value.len() == 1 || sign == "+" && !has_test {
            Fix::replace(title, signs, format!("←{target}{sign}"))
        } else {
            Fix::replace(title, signs, format!("←{target}{sign}(")).and(Span::new(last, last), ")")
        })
    }
}

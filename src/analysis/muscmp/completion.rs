//! What can be typed at a position: the names that are known there, the reserved words, and the signs that keyboards lack.

use std::collections::HashSet;

use muvm_compiler::{Lexeme, Token, reserved_words};
use muvm_source::Span;

use super::declarations::{Form, name_of};
use super::index::{Index, Meaning};
use super::predefined;
use crate::analysis::answers::{Completion, Description, Kind};

/// Each sign with the word that finds it, the spellings that it can replace, and what it means.
const SIGNS: [(&str, &str, &[&str], &str); 6] = [
    ("←", "arrow", &[":=", ":"], "Assigns. It may also be written `:=`."),
    ("↑", "power", &["^"], "Raises to a power. It may also be written `^`."),
    ("≤", "less_or_equal", &["<="], "May also be written `<=`."),
    ("≥", "greater_or_equal", &[">="], "May also be written `>=`."),
    ("≠", "not_equal", &["<>", "!="], "May also be written `<>`."),
    ("π", "pi", &[], "The same as `PI`."),
];
/// What other languages assign with. Only after the first variable of a statement can these mean nothing else.
const FOREIGN_ARROWS: [&str; 3] = ["<-", "<", "="];

fn is_name_character(character: char) -> bool {
    character.is_ascii_alphanumeric() || "_$#".contains(character)
}

fn sign(index: usize, text: String, filter: &str) -> Completion {
    let (sign, _, _, summary) = SIGNS[index];
    let description = Description { summary: summary.into(), ..Description::default() };
    Completion { label: sign.into(), kind: Kind::Sign, text, filter: filter.into(), description }
}

impl Index {
    /// What has been typed of a word or sign before a position, and what may replace it.
    pub fn completions(&self, at: u32, only_signs: bool) -> Option<(Span, Vec<Completion>)> {
        let before = Some(self.text_round(at).0).filter(|_| self.is_code(at))?;
        let back = |typed: &str| Span::new(at - typed.len() as u32, at);
        let foreign = FOREIGN_ARROWS
            .iter()
            .filter(|typed| before.ends_with(**typed) && self.awaits_arrow(back(typed).start));
        let own = SIGNS.iter().enumerate().flat_map(|(index, (_, _, spellings, _))| {
            spellings.iter().filter(|typed| before.ends_with(**typed)).map(move |typed| (index, typed))
        });
        if let Some((index, typed)) = own.chain(foreign.map(|typed| (0, typed))).next() {
            // After a whole sign, such as `:=`, someone who asks wants the operand that follows.
            let is_part = [":", "<", "<-"].contains(typed);
            if only_signs || is_part {
                return Some((back(typed), vec![sign(index, SIGNS[index].0.into(), typed)]));
            }
        }
        let word = &before[before.trim_end_matches(is_name_character).len()..];
        let names_something_new = matches!(
            self.tokens_before(back(word).start),
            [
                ..,
                Lexeme {
                    token: Token::Variable | Token::Instrument | Token::Function | Token::UnitGenerator,
                    ..
                }
            ]
        );
        if only_signs || names_something_new || word.starts_with(|c: char| c.is_ascii_digit()) {
            return None;
        }
        let mut items = self.names_at(at, word);
        let signs =
            SIGNS.iter().enumerate().map(|(index, (text, word, ..))| sign(index, (*text).into(), word));
        items.extend(signs.skip(1));
        match self.awaits_arrow(at) {
            true if word.is_empty() => items.insert(0, sign(0, "←".into(), "")),
            true => items.push(sign(0, format!("{word}←"), word)),
            false => items.push(sign(0, "←".into(), SIGNS[0].1)),
        }
        Some((back(word), items))
    }

    /// The names and words that are known at a position. They are in lower case if what has been typed is.
    fn names_at(&self, at: u32, typed: &str) -> Vec<Completion> {
        let is_lower = typed.contains(|c: char| c.is_ascii_lowercase());
        let (mut items, mut seen) = (Vec::new(), HashSet::new());
        let mut offer = |label: &str, is_own: bool, kind: Kind, description: Option<Description>| {
            if seen.insert(label.to_ascii_uppercase()) {
                // Editors may match letters in one case only.
                let filter = match label.split_at_checked(typed.len()) {
                    Some((start, rest)) if start.eq_ignore_ascii_case(typed) => format!("{typed}{rest}"),
                    _ => label.to_owned(),
                };
                let text = if is_lower && !is_own { label.to_ascii_lowercase() } else { label.to_owned() };
                let description = description.unwrap_or_default();
                items.push(Completion { label: label.to_owned(), kind, text, filter, description });
            }
        };
        for (index, declaration) in self.known_at(at) {
            let name = self.sources.text(declaration.span);
            offer(name, true, declaration.form.kind(), Some(self.describe_declared(index)));
        }
        let statement = self.statement_at(at);
        let is_inside = |statement: &usize| {
            let tokens = &self.record.statements[*statement];
            let last = tokens[tokens.len() - 1].span;
            self.declared_by(*statement).is_some() && (at < last.end || last.start == last.end)
        };
        let statement = statement.filter(is_inside);
        let named = statement.into_iter().flat_map(|statement| self.occurrences_in(statement));
        let fields = named.filter(|one| !one.span.touches(at)).filter_map(|one| match one.meaning {
            Meaning::Field(n) => Some(n),
            Meaning::Declared(index) => match self.declarations[index].form {
                Form::Field(n) => Some(n),
                _ => None,
            },
            _ => None,
        });
        let fields =
            (1..=fields.max().unwrap_or(0).clamp(4, 64)).map(|n| (format!("P{n}"), Meaning::Field(n)));
        let units = statement.into_iter().flat_map(|statement| self.units_in(statement));
        for (name, meaning) in fields.chain(units.map(|(n, _)| (format!("U{n}"), Meaning::Unit(n)))) {
            offer(&name, false, Kind::Field, self.describe(&name, meaning, statement));
        }
        for (name, predefined) in predefined::ALL.iter() {
            offer(name, false, predefined.kind, Some(predefined.description.clone()));
        }
        for word in reserved_words().filter(|word| *word != "LIST").chain(["INCLUDE", "AND", "OR", "NOT"]) {
            offer(word, false, Kind::Keyword, predefined::statement(word));
        }
        items
    }

    /// Whether a position follows the variable or element that begins a statement.
    fn awaits_arrow(&self, at: u32) -> bool {
        let (tokens, mut depth) = (self.tokens_before(at), 0);
        let target = tokens.iter().rposition(|lexeme| {
            depth += lexeme.token.bracket();
            depth >= 0 && lexeme.token != Token::Open && lexeme.token != Token::OpenSquare
                || lexeme.token == Token::Semicolon
        });
        let Some((target, earlier)) = target.and_then(|target| tokens[..=target].split_last()) else {
            return false;
        };
        let name = name_of(target.token).and_then(|_| self.occurrence_at(target.span.start));
        let is_variable = match name.and_then(|name| self.kind_of(name)) {
            Some(Kind::Variable | Kind::Parameter | Kind::Field) => true,
            kind => kind == Some(Kind::Array) && earlier.len() + 1 < tokens.len(),
        };
        let ends_target = tokens.last().is_some_and(|last| last.token.ends_operand() && last.span.end <= at);
        is_variable
            && ends_target
            && depth == 0
            && earlier.last().is_none_or(|last| last.token.precedes_statement() || last.token == Token::For)
    }

    /// Whether a position is outside comments, strings and a PLAY block's file name.
    fn is_code(&self, at: u32) -> bool {
        let before = self.text_round(at).0;
        let statement = before.rsplit([';', '\n']).next().unwrap_or("").trim_start();
        if statement.get(.."PLAY ".len()).is_some_and(|start| start.eq_ignore_ascii_case("PLAY ")) {
            return false;
        }
        let mut gap = match self.tokens_before(at).last() {
            None => before,
            Some(&Lexeme { token: Token::Text(_), span, .. }) if at < span.end => return false,
            Some(&Lexeme { token: Token::Bad, span, .. })
                if self.sources.text(span).starts_with(['"', '“', '”', '„']) =>
            {
                return false;
            }
            Some(last) => &before[before.len() - at.saturating_sub(last.span.end) as usize..],
        };
        // What lies between two tokens is blanks, comments and data.
        while let Some(start) = gap.find(['<', 'c', 'C']) {
            let rest = &gap[start..];
            let is_word =
                rest.get(.."COMMENT".len()).is_some_and(|word| word.eq_ignore_ascii_case("COMMENT"));
            let end = if is_word {
                rest.find(';')
            } else if rest.starts_with('<') {
                rest.find('\n')
            } else {
                Some(0)
            };
            let Some(end) = end else { return false };
            gap = &rest[end + 1..];
        }
        true
    }
}

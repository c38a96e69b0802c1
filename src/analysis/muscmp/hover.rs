//! What is at a position, and whether it is I-time or R-time.

use muvm_compiler::record::Rate;
use muvm_compiler::{FormalKind, Lexeme, Token};
use muvm_source::Span;

use super::declarations::{Declaration, Form};
use super::index::{Index, Meaning, Occurrence};
use super::predefined;
use crate::analysis::answers::{Description, Kind};

fn sentence(rate: Rate) -> &'static str {
    match rate {
        Rate::ITime => "I-time: it does not change from sample to sample.",
        Rate::RTime => "R-time: it can change at every sample.",
        Rate::Both => "I-time in some calls, and R-time in others.",
        Rate::ByCall => "I-time or R-time, as a call will decide.",
    }
}

const R_TIME_READ_ONCE: &str = "R-time, but here it is read once, at I-time.";

impl Index {
    pub fn hover(&self, at: u32) -> Option<(Span, Description)> {
        let tokens = &self.record.statements[self.statement_at(at)?];
        let under = tokens.iter().find(|lexeme| lexeme.span.start <= at && at < lexeme.span.end);
        match (under, self.occurrence_at(at)) {
            (Some(sign), _) if is_operator(sign.token) => self.operator(sign.span),
            (_, Some(name)) if name.meaning != Meaning::Unknown => self.name(name),
            (Some(word), _) => {
                Some((word.span, predefined::statement(&self.sources.text(word.span).to_ascii_uppercase())?))
            }
            (None, _) => None,
        }
    }

    /// An operator stands for the smallest expression that holds it.
    fn operator(&self, sign: Span) -> Option<(Span, Description)> {
        let holding =
            self.record.rates.expected.keys().filter(|span| span.start <= sign.start && sign.end <= span.end);
        let span = *holding.min_by_key(|span| span.end - span.start)?;
        let rate = sentence(self.rate_of_expression(span)?);
        Some((span, Description { code: self.excerpt(span), rate, ..Description::default() }))
    }

    fn name(&self, name: &Occurrence) -> Option<(Span, Description)> {
        let description = self.describe(&self.names[name.name], name.meaning, Some(name.statement))?;
        let is_read_once =
            || !self.is_declaration(name) && self.record.rates.decided.get(&name.span) == Some(&Rate::ITime);
        let rate = match self.rate_of_name(name) {
            Some(Rate::RTime) if is_read_once() => R_TIME_READ_ONCE,
            rate => rate.map_or("", sentence),
        };
        Some((name.span, Description { rate, ..description }))
    }

    fn rate_of_name(&self, name: &Occurrence) -> Option<Rate> {
        let declaration = match name.meaning {
            Meaning::Declared(index) => &self.declarations[index],
            Meaning::Predefined => {
                let predefined = predefined::find(&self.names[name.name])?;
                return match predefined.kind {
                    Kind::Array => self.rate_of_element(name),
                    Kind::Function => self.rate_of_expression(self.with_brackets(name)),
                    _ => predefined.rate,
                };
            }
            Meaning::Field(_) => return Some(self.rate_of_element(name).unwrap_or(Rate::ITime)),
            Meaning::Unit(_) => return Some(Rate::RTime),
            Meaning::Unknown => return None,
        };
        let &Declaration { form, span, owner, .. } = declaration;
        let is_in_function = owner.is_some_and(|owner| self.declarations[owner].form == Form::Function);
        let by_calls = self.record.rates.decided.get(&span).copied().or(Some(Rate::ByCall));
        match form {
            Form::Generator | Form::Variable { has_slash: true } => Some(Rate::RTime),
            Form::Variable { .. } if is_in_function => by_calls,
            Form::Field(_) if !self.is_declaration(name) => self.rate_of_element(name).or(Some(Rate::ITime)),
            Form::Variable { .. } | Form::Field(_) | Form::Parameter(FormalKind::Text) => Some(Rate::ITime),
            Form::Parameter(FormalKind::Number | FormalKind::Integer) => by_calls,
            Form::Function | Form::External if self.is_declaration(name) => {
                let calls =
                    self.occurrences.iter().filter(|one| one.meaning == name.meaning && one.span != span);
                let rates = calls.filter_map(|call| self.rate_of_expression(self.with_brackets(call)));
                Some(rates.fold(Rate::ByCall, Rate::join))
            }
            Form::Function | Form::External => self.rate_of_expression(self.with_brackets(name)),
            Form::Array | Form::Parameter(FormalKind::Array) if !self.is_declaration(name) => {
                self.rate_of_element(name)
            }
            Form::Array | Form::Parameter(FormalKind::Array) | Form::Instrument => None,
        }
    }

    /// None if the name has no subscript, since a whole array has no rate.
    fn rate_of_element(&self, array: &Occurrence) -> Option<Rate> {
        let element = Some(self.with_brackets(array)).filter(|element| *element != array.span)?;
        self.record.rates.decided.get(&array.span).copied().or_else(|| self.rate_of_expression(element))
    }

    fn rate_of_expression(&self, span: Span) -> Option<Rate> {
        // The compiler gives an expression in brackets the span of those brackets.
        let widened = |span: &Span| {
            let (before, after) = (self.text_round(span.start).0, self.text_round(span.end).1);
            let (open, close) = (before.trim_end().strip_suffix('(')?, after.trim_start().strip_prefix(')')?);
            Some(Span::new(
                span.start - (before.len() - open.len()) as u32,
                span.end + (after.len() - close.len()) as u32,
            ))
        };
        let rates = &self.record.rates;
        let decided = std::iter::successors(Some(span), widened).find_map(|span| rates.decided.get(&span));
        decided.or(rates.expected.get(&span)).copied()
    }

    /// A name with its subscript or its arguments.
    fn with_brackets(&self, name: &Occurrence) -> Span {
        let tokens = &self.record.statements[name.statement];
        let (mut span, mut depth) = (name.span, 0);
        for &Lexeme { token, span: next, .. } in
            &tokens[tokens.partition_point(|one| one.span.start < name.span.end)..]
        {
            if depth == 0 && token.bracket() <= 0 {
                break;
            }
            (span, depth) = (span.to(next), depth + token.bracket());
        }
        span
    }
}

fn is_operator(token: Token) -> bool {
    use Token::*;
    matches!(token, Relation(_) | Equals | Arrow | Plus | Minus | Star | Slash | Power | And | Or | Not)
}

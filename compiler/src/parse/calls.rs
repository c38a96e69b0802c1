//! Finds the instrument calls among a statement's tokens, and puts commas between their fields.

use muvm_source::Span;
use rustc_hash::FxHashSet;

use super::token::{Lexeme, Token};
use crate::Name;

/// `declared_here` lists the names that the statement itself declares, which hide instruments.
pub fn mark_calls(
    tokens: &[Lexeme],
    is_instrument: &dyn Fn(Name) -> bool,
    declared_here: &FxHashSet<Name>,
    marked: &mut Vec<Lexeme>,
) {
    marked.clear();
    let (mut at, mut depth) = (0, 0);
    while let Some(&lexeme) = tokens.get(at) {
        at += 1;
        depth = if lexeme.token == Token::Semicolon { 0 } else { depth + lexeme.token.bracket() };
        let before = marked.last().map_or(Token::Semicolon, |last| last.token);
        let after = tokens.get(at).map_or(Token::Semicolon, |next| next.token);
        if let Token::Name(name) = lexeme.token
            && depth == 0
        {
            // After `FOR`'s limit a statement may begin without `DO`.
            let may_begin = before.precedes_statement() || before.ends_operand();
            let known =
                may_begin && after != Token::Arrow && is_instrument(name) && !declared_here.contains(&name);
            // Anything else that looks like a call is read as one, so that the message can be about its name.
            if known || before.precedes_statement() && after.is_operand() {
                marked.push(Lexeme { token: Token::Called(name), ..lexeme });
                let fields = &tokens[at..at + fields_length(&tokens[at..])];
                part_fields(without_brackets(fields), marked);
                at += fields.len();
                continue;
            }
        }
        marked.push(lexeme);
    }
}

fn fields_length(tokens: &[Lexeme]) -> usize {
    // An IF among the fields is an expression, and has an ELSE of its own.
    let mut open_ifs = 0;
    let mut ends = |token| match token {
        Token::Else if open_ifs == 0 => true,
        Token::If | Token::Else => {
            open_ifs += if token == Token::If { 1 } else { -1 };
            false
        }
        _ => matches!(token, Token::Semicolon | Token::End | Token::Until),
    };
    tokens.iter().position(|lexeme| ends(lexeme.token)).unwrap_or(tokens.len())
}

/// Each token's index, with the depth of brackets before it.
fn depths(tokens: &[Lexeme]) -> impl Iterator<Item = (usize, i32)> {
    let step =
        |depth: &mut i32, lexeme: &Lexeme| Some(std::mem::replace(depth, *depth + lexeme.token.bracket()));
    tokens.iter().scan(0, step).enumerate()
}

/// Lets a call be written like a function's: `TONE(0, 1, 440)`.
fn without_brackets(fields: &[Lexeme]) -> &[Lexeme] {
    match fields {
        [open, inner @ .., close]
            if (open.token, close.token) == (Token::Open, Token::Close)
                && depths(fields).skip(1).all(|(_, depth)| depth > 0) =>
        {
            inner
        }
        _ => fields,
    }
}

#[derive(PartialEq)]
enum Gap {
    Comma,
    Blank,
    /// A sign or a bracket that could also continue the field before it.
    Doubtful,
}

fn gap_before(fields: &[Lexeme], at: usize) -> Option<Gap> {
    let lexeme = fields[at];
    let touches_next = fields.get(at + 1).is_some_and(|next| !next.after_blank);
    match lexeme.token {
        Token::Comma => Some(Gap::Comma),
        _ if at == 0 || !fields[at - 1].token.ends_operand() => None,
        token if token.is_operand() || token == Token::Not || token == Token::If => Some(Gap::Blank),
        Token::Plus | Token::Minus if lexeme.after_blank && touches_next => Some(Gap::Doubtful),
        Token::Open if lexeme.after_blank => Some(Gap::Doubtful),
        _ => None,
    }
}

fn part_fields(fields: &[Lexeme], marked: &mut Vec<Lexeme>) {
    let gaps = || depths(fields).map(|(at, depth)| if depth == 0 { gap_before(fields, at) } else { None });
    let by_commas = gaps().any(|gap| gap == Some(Gap::Comma)) && !gaps().any(|gap| gap == Some(Gap::Blank));
    for (lexeme, gap) in fields.iter().zip(gaps()) {
        if gap == Some(Gap::Blank) || gap == Some(Gap::Doubtful) && !by_commas {
            let span = Span::new(lexeme.span.start, lexeme.span.start);
            marked.push(Lexeme { token: Token::Comma, span, after_blank: true });
        }
        marked.push(*lexeme);
    }
}

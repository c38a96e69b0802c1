//! Cuts a text into top-level items, so that a long note list is never all in memory as a tree.

use std::cell::RefCell;
use std::ops::Range;
use std::sync::Arc;

use muvm_source::{Diagnostic, SourceFile, Span};

use super::calls::mark_calls;
use super::errors::describe_all;
use super::gather::{Gathered, Vocabulary};
use super::grammar::TopParser;
use super::lexer::Lexer;
use super::notes::{plain_numbers, simple_call};
use super::syntax::Statement;
use super::token::{Lexeme, Token};
use crate::Name;

pub enum Item {
    Statement(Statement),
    /// An instrument call whose fields are all plain numbers.
    Note {
        instrument: Name,
        span: Span,
    },
    Play(String, Span),
    Include(Name, Span),
    Compile(Span),
    Finish(Span),
    /// Empty, or too wrong to read.
    Nothing,
}

pub struct Reader {
    lexer: Lexer,
    statement: Gathered,
    /// These two are kept from statement to statement, so that a typed note allocates nothing.
    marked: Vec<Lexeme>,
    numbers: Vec<f64>,
}

impl Reader {
    pub fn new(file: Arc<SourceFile>, range: Range<usize>) -> Reader {
        Reader {
            lexer: Lexer::new(file, range),
            statement: Gathered::default(),
            marked: Vec::new(),
            numbers: Vec::new(),
        }
    }

    /// The fields of the [`Item::Note`] just read.
    pub fn fields(&self) -> &[f64] {
        &self.numbers
    }

    /// The tokens of the item just read, even if it was wrong, with its instrument calls marked. There is at least one.
    pub fn tokens(&self) -> &[Lexeme] {
        &self.marked
    }

    /// Whether some of the text was passed over, as after a string that never ends.
    pub fn is_cut_short(&self) -> bool {
        self.lexer.cut_short
    }

    /// How many blocks were open in a statement that the text ended in.
    pub fn open_blocks(&self) -> usize {
        self.statement.open_blocks
    }

    pub fn is_unfinished(&self) -> bool {
        self.statement.unfinished || self.lexer.cut_short
    }

    /// The numbers after the item just read.
    pub fn data(&mut self, errors: &mut Vec<Diagnostic>) -> Option<(Vec<f64>, Span)> {
        let data = if self.statement.held.is_some() { None } else { self.lexer.data() };
        errors.append(&mut self.lexer.errors);
        data
    }

    pub fn next(&mut self, words: &mut Vocabulary, errors: &mut Vec<Diagnostic>) -> Option<Item> {
        let first = self.statement.held.take().or_else(|| self.lexer.next(words.names));
        errors.append(&mut self.lexer.errors);
        let first = first?;
        if first.token == Token::Play {
            self.marked.clear();
            self.marked.push(first);
            let spec = self.lexer.file_spec();
            errors.append(&mut self.lexer.errors);
            let (text, span) =
                spec.filter(|(text, _)| !text.is_empty()).unwrap_or((String::new(), first.span));
            return Some(Item::Play(text, span));
        }
        let fault = self.statement.read(first, &mut self.lexer, words);
        errors.append(&mut self.lexer.errors);
        let is_instrument = |name: Name| (words.is_instrument)(words.names, name);
        // An instrument may call itself. If it is named after a generator, that name in brackets stays the generator.
        let is_called = |name: Name| {
            is_instrument(name)
                || first.token == Token::Instrument
                    && self.statement.tokens.get(1).is_some_and(|second| second.token == Token::Name(name))
                    && !(words.is_known)(words.names, name)
        };
        mark_calls(&self.statement.tokens, &is_called, &self.statement.declared, &mut self.marked);
        if let Some(fault) = fault {
            errors.extend((!self.lexer.cut_short).then_some(fault));
            return Some(Item::Nothing);
        }
        let is_word = |name: Name, word: &str| *words.names[name] == *word && !words.owned.contains(&name);
        let whole = first.span.to(self.statement.tokens[self.statement.tokens.len().saturating_sub(2)].span);
        match (
            first.token,
            self.statement.tokens.get(1).map(|lexeme| lexeme.token),
            self.statement.tokens.len(),
        ) {
            (Token::Semicolon, ..) => return Some(Item::Nothing),
            (Token::Compile, _, 2) => return Some(Item::Compile(first.span)),
            (Token::Finish, _, 2) => return Some(Item::Finish(first.span)),
            (Token::Name(name), _, 2) if is_word(name, "FINI") => return Some(Item::Finish(first.span)),
            (Token::Name(name), Some(Token::Text(file)), 3)
                if *words.names[name] == *"INCLUDE" && !is_instrument(name) =>
            {
                return Some(Item::Include(file, whole));
            }
            _ => {}
        }
        let tokens = &self.marked;
        if let Token::Called(instrument) = tokens[0].token
            && is_instrument(instrument)
            && plain_numbers(&tokens[1..tokens.len() - 1], &mut self.numbers)
        {
            return Some(Item::Note { instrument, span: whole });
        }
        let statement = simple_call(tokens, whole).or_else(|| parse(tokens, self.lexer.file(), errors));
        Some(statement.map_or(Item::Nothing, Item::Statement))
    }
}

fn parse(tokens: &[Lexeme], file: &SourceFile, errors: &mut Vec<Diagnostic>) -> Option<Statement> {
    /// Recovering can take the length of the text times its depth, so only this much is read after a fault.
    const TOKENS_AFTER_A_FAULT: usize = 20_000;
    let (recovered, mut after_fault) = (RefCell::new(Vec::new()), 0);
    let stream = tokens.iter().take_while(|_| {
        after_fault += usize::from(!recovered.borrow().is_empty());
        after_fault < TOKENS_AFTER_A_FAULT
    });
    let stream = stream.map(|lexeme| Ok((lexeme.span.start, lexeme.token, lexeme.span.end)));
    let parsed = TopParser::new().parse(&recovered, stream);
    let mut faults: Vec<_> = recovered.into_inner().into_iter().map(|recovery| recovery.error).collect();
    let is_whole = after_fault < TOKENS_AFTER_A_FAULT;
    let statement = parsed.map_err(|fault| faults.extend(is_whole.then_some(fault))).ok();
    errors.extend(describe_all(faults, tokens, file));
    statement
}

//! Finds where a top-level statement ends, and which names it declares.

use muvm_source::{Diagnostic, Fix, Span, nearest_name};
use rustc_hash::FxHashSet;

use super::fixes::closing_blocks;
use super::lexer::Lexer;
use super::token::{Lexeme, RESERVED_WORDS, Token};
use crate::limits::{MAX_NESTING, MAX_STRETCH, MAX_TOKENS};
use crate::{Name, Names};

/// What reading needs to know about names.
pub struct Vocabulary<'a> {
    pub names: &'a mut Names,
    /// Every name met in a declaration. A program that declares `OR` or `FINI` keeps it as a name.
    pub owned: &'a mut FxHashSet<Name>,
    pub is_instrument: &'a dyn Fn(&Names, Name) -> bool,
    pub is_known: &'a dyn Fn(&Names, Name) -> bool,
}

#[derive(Default)]
pub struct Gathered {
    /// Ends with a `;`.
    pub tokens: Vec<Lexeme>,
    /// The names that it declares, apart from an instrument's own.
    pub declared: FxHashSet<Name>,
    /// A token that ended this statement by beginning the next.
    pub held: Option<Lexeme>,
    /// Whether the text ended in the middle of the statement.
    pub unfinished: bool,
    /// How many blocks were then open.
    pub open_blocks: usize,
}

/// Where in a statement the last token stands.
#[derive(Default)]
struct Position {
    /// Each block that is open, and the nesting at which its statements start.
    open: Vec<(Span, usize)>,
    nesting: usize,
    since_semicolon: usize,
    declaring: bool,
    /// In an array declaration, how deep in the brackets of a size or of values. The names there are not being declared.
    in_size: Option<i32>,
    awaits_body: bool,
}

impl Position {
    fn names_are_new(&self) -> bool {
        self.declaring && self.in_size.is_none_or(|depth| depth == 0)
    }

    /// Gives whether the statement goes on.
    fn pass(&mut self, lexeme: Lexeme, before: Option<Token>) -> bool {
        self.since_semicolon = if lexeme.token == Token::Semicolon { 0 } else { self.since_semicolon + 1 };
        self.in_size = match lexeme.token {
            Token::Array if !self.declaring => Some(0),
            Token::Semicolon | Token::End => None,
            token => self.in_size.map(|depth| depth + token.bracket()),
        };
        match lexeme.token {
            Token::Begin | Token::Instrument => {
                self.nesting += 1;
                self.open.push((lexeme.span, self.nesting));
                (self.declaring, self.awaits_body) = (lexeme.token == Token::Instrument, false);
            }
            Token::End if !(self.declaring && before.is_some_and(precedes_declared_name)) => {
                self.nesting = self.open.pop().map_or(0, |(_, nesting)| nesting - 1);
                self.declaring = false;
            }
            Token::Variable | Token::Array | Token::External => self.declaring = true,
            Token::Function | Token::UnitGenerator => {
                (self.declaring, self.awaits_body) = (true, before != Some(Token::External));
            }
            Token::Equals if self.names_are_new() => (self.declaring, self.awaits_body) = (false, false),
            // A heading that goes on after its bracket is wrong, and the next statement is not its body.
            token if before == Some(Token::Close) && token != Token::Semicolon && self.awaits_body => {
                self.awaits_body = false;
            }
            Token::Semicolon if self.open.is_empty() && !self.awaits_body => return false,
            Token::Semicolon => {
                (self.declaring, self.awaits_body) = (false, false);
                self.nesting = self.open.last().map_or(0, |(_, nesting)| *nesting);
            }
            Token::Comma | Token::Close | Token::CloseSquare => {}
            token => self.nesting += usize::from(!token.is_operand()),
        }
        true
    }
}

fn precedes_declared_name(token: Token) -> bool {
    token.is_reserved() || matches!(token, Token::Comma | Token::Slash | Token::Open | Token::OpenSquare)
}

impl Gathered {
    /// Gives a fault that makes the statement not worth parsing.
    pub fn read(&mut self, first: Lexeme, lexer: &mut Lexer, words: &mut Vocabulary) -> Option<Diagnostic> {
        self.tokens.clear();
        if !self.declared.is_empty() {
            self.declared = FxHashSet::default();
        }
        let (mut position, mut too_deep, mut next) = (Position::default(), None, Some(first));
        while let Some(mut lexeme) = next {
            if matches!(lexeme.token, Token::Name(_) | Token::Slash)
                && !position.declaring
                && let Some(declarator) = self.mend_declarator(lexer, words)
            {
                position.pass(declarator, None);
            }
            let before = self.tokens.last().map(|last| last.token);
            let is_declared = position.names_are_new() && before.is_some_and(precedes_declared_name);
            // A comma is missing, but the name is still meant to be declared.
            let follows_declared = position.names_are_new()
                && matches!(self.tokens[..], [.., word, Lexeme { token: Token::Name(_), .. }] if word.token != Token::Instrument);
            match lexeme.token {
                Token::Name(name) if is_declared || follows_declared => {
                    words.owned.insert(name);
                    self.declared.extend((before != Some(Token::Instrument)).then_some(name));
                    lexer.allow_comment();
                }
                Token::Name(name) => {
                    lexeme.token = logical_word(name, before, words);
                    if lexeme.token != Token::Name(name)
                        || before.is_none_or(Token::precedes_statement)
                            && (words.is_instrument)(words.names, name)
                    {
                        lexer.allow_comment();
                    }
                }
                Token::Play | Token::Finish | Token::Instrument | Token::Compile
                    if before.is_some() && !is_declared =>
                {
                    self.held = Some(lexeme);
                    break;
                }
                _ => {}
            }
            self.tokens.push(lexeme);
            if !position.pass(lexeme, before) {
                return too_deep;
            }
            if position.nesting > MAX_NESTING && too_deep.is_none() {
                let fault = format!("this statement has over {MAX_NESTING} operators, brackets and blocks");
                too_deep = Some(too_large(fault, lexeme.span));
            }
            if self.tokens.len() > MAX_TOKENS || position.since_semicolon > MAX_STRETCH {
                let limit = if self.tokens.len() > MAX_TOKENS { MAX_TOKENS } else { MAX_STRETCH };
                let fault = format!("this statement has over {limit} words and signs");
                lexer.errors.push(too_deep.unwrap_or(too_large(fault, first.span)));
                lexer.give_up();
                self.tokens = vec![Lexeme { token: Token::Semicolon, ..first }];
                return None;
            }
            next = lexer.next(words.names);
        }
        (self.unfinished, self.open_blocks) = (next.is_none(), position.open.len());
        let end = self.tokens[self.tokens.len() - 1].span.end;
        let end = Span::new(end, end);
        self.tokens.push(Lexeme { token: Token::Semicolon, span: end, after_blank: false });
        too_deep.or_else(|| self.left_open(&position.open, end))
    }

    fn left_open(&self, open: &[(Span, usize)], end: Span) -> Option<Diagnostic> {
        match (open.last(), self.held) {
            (Some(&(opening, _)), held) => {
                let fault = Diagnostic::error("missing END: nothing closes this").at(opening);
                let tokens: Vec<Token> = self.tokens.iter().map(|lexeme| lexeme.token).collect();
                let fault = fault.help(match tokens[..] {
                    [.., Token::Semicolon, Token::Name(_), Token::Semicolon, _] => {
                        "is its last word meant to be END?"
                    }
                    [Token::Instrument, _, _, Token::Begin, ..] => {
                        "an instrument needs no BEGIN; with one, it needs a second END"
                    }
                    _ => "each BEGIN and each INSTRUMENT needs its own END",
                });
                let fault = fault.fixes(closing_blocks(&self.tokens, open.len()));
                Some(
                    held.iter()
                        .fold(fault, |fault, held| fault.related(held.span, "it must end before this")),
                )
            }
            (None, Some(held)) if held.token != Token::Finish => {
                let fault = Diagnostic::error("missing `;`").at(end);
                let cure = "end this statement before the PLAY, COMPILE or INSTRUMENT that follows";
                Some(fault.help(cure).fixes([Fix::insert("Insert ;", end.start, ";")]))
            }
            _ => None,
        }
    }

    /// Reads a last token such as `INSTRUMNET` as what was meant, or all that it declares would be faults too.
    fn mend_declarator(&mut self, lexer: &mut Lexer, words: &Vocabulary) -> Option<Lexeme> {
        let (last, earlier) = self.tokens.split_last_mut()?;
        let Token::Name(name) = last.token else { return None };
        if !earlier.last().is_none_or(|before| matches!(before.token, Token::Semicolon | Token::Begin))
            || words.owned.contains(&name)
            || (words.is_instrument)(words.names, name)
        {
            return None;
        }
        let typed = &*words.names[name];
        let meant = match typed {
            "VAR" | "REAL" => "VARIABLE",
            "INSTR" => "INSTRUMENT",
            "PROCEDURE" => "FUNCTION",
            _ => nearest_name(typed, ["VARIABLE", "ARRAY", "FUNCTION", "INSTRUMENT", "UNIT_GENERATOR"])?,
        };
        last.token = RESERVED_WORDS.iter().find(|(word, _)| *word == meant)?.1;
        let fault = Diagnostic::error(format!("there is no declaration {typed}")).at(last.span);
        lexer
            .errors
            .push(fault.help(format!("did you mean {meant}?")).fixes([Fix::respell(last.span, meant)]));
        Some(*last)
    }
}

fn too_large(fault: String, span: Span) -> Diagnostic {
    Diagnostic::error(fault).at(span).help("split it into smaller statements")
}

/// `AND`, `OR` and `NOT` came after 1976, so they are operators only for programs that do not declare them.
fn logical_word(name: Name, before: Option<Token>, words: &Vocabulary) -> Token {
    let after_operand = before.is_some_and(Token::ends_operand);
    match &*words.names[name] {
        "AND" if after_operand && !words.owned.contains(&name) => Token::And,
        "OR" if after_operand && !words.owned.contains(&name) => Token::Or,
        "NOT" if !words.owned.contains(&name) => Token::Not,
        _ => Token::Name(name),
    }
}

//! Finds a statement's declarations and their scopes from its tokens alone, so that it need not be whole or right.

use muvm_compiler::{FormalKind, Lexeme, Name, Token};
use muvm_source::Span;

use crate::analysis::answers::Kind;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Form {
    Variable {
        has_slash: bool,
    },
    Array,
    Function,
    External,
    Generator,
    Instrument,
    Parameter(FormalKind),
    /// A name for `Pn`.
    Field(u32),
}

impl Form {
    pub fn kind(self) -> Kind {
        match self {
            Form::Variable { .. } => Kind::Variable,
            Form::Array => Kind::Array,
            Form::Function | Form::External => Kind::Function,
            Form::Generator => Kind::Generator,
            Form::Instrument => Kind::Instrument,
            Form::Parameter(_) => Kind::Parameter,
            Form::Field(_) => Kind::Field,
        }
    }
}

#[derive(Debug)]
pub struct Declaration {
    pub name: Name,
    pub span: Span,
    pub form: Form,
    /// With its body, its size, or the words and signs that mark it.
    pub whole: Span,
    /// Where the word that begins the declaration starts, such as the `VARIABLE` before a list.
    pub start: u32,
    /// The index of its top-level statement.
    pub statement: usize,
    /// The last position at which a local name is known. A global one has none.
    pub known_until: Option<u32>,
    /// The function, generator or instrument that it belongs to.
    pub owner: Option<usize>,
    /// How many of the declarations that follow are its parameters or fields.
    pub parameters: usize,
}

struct Scope {
    /// The function, generator or instrument whose scope it is, or that it lies in.
    owner: Option<usize>,
    ending: Ending,
    names: Vec<usize>,
}

/// What ends a scope.
#[derive(Clone, Copy, PartialEq)]
enum Ending {
    /// A block's `END`.
    Block,
    /// An instrument's `END`.
    Instrument,
    /// The end of a function's or generator's body.
    Body,
}

struct Scanner<'a> {
    tokens: &'a [Lexeme],
    statement: usize,
    scopes: Vec<Scope>,
    declarations: &'a mut Vec<Declaration>,
}

/// Adds the declarations of the top-level statement that has this index, in the order of their names.
pub fn scan(tokens: &[Lexeme], statement: usize, declarations: &mut Vec<Declaration>) {
    let mut scanner = Scanner { tokens, statement, scopes: Vec::new(), declarations };
    let mut at = 0;
    while at < tokens.len() {
        at = scanner.read(at);
    }
    while !scanner.scopes.is_empty() {
        scanner.close(u32::MAX, tokens[tokens.len() - 1].span.end);
    }
}

pub fn name_of(token: Token) -> Option<Name> {
    if let Token::Name(name) | Token::Called(name) = token { Some(name) } else { None }
}

impl Scanner<'_> {
    fn token(&self, at: usize) -> Token {
        self.tokens.get(at).map_or(Token::Semicolon, |lexeme| lexeme.token)
    }

    fn owner(&self) -> Option<usize> {
        self.scopes.last().and_then(|scope| scope.owner)
    }

    fn is_in_body(&self) -> bool {
        self.scopes.last().is_some_and(|scope| scope.ending == Ending::Body)
    }

    /// Gives the index of the next token to read.
    fn read(&mut self, at: usize) -> usize {
        let Lexeme { token, span, .. } = self.tokens[at];
        let last_end = self.tokens[at.saturating_sub(1)].span.end;
        match token {
            Token::Variable | Token::Array => return self.list(at),
            Token::Function | Token::UnitGenerator | Token::Instrument => return self.heading(at),
            Token::Begin => {
                self.scopes.push(Scope { owner: self.owner(), ending: Ending::Block, names: Vec::new() })
            }
            Token::End => {
                while self.is_in_body() {
                    self.close(span.start, last_end);
                }
                self.close(span.start, span.end);
                if self.is_in_body() {
                    self.close(span.start, span.end);
                }
            }
            // An empty `;` was put there for a statement that is still being typed, whose scopes go on.
            Token::Semicolon if span.start < span.end => {
                while self.is_in_body() {
                    self.close(span.start, last_end);
                }
            }
            _ => {}
        }
        at + 1
    }

    fn close(&mut self, known_until: u32, end: u32) {
        let Some(scope) = self.scopes.pop() else { return };
        scope.names.iter().for_each(|&name| self.declarations[name].known_until = Some(known_until));
        if let Some(owner) = scope.owner.filter(|_| scope.ending != Ending::Block) {
            self.declarations[owner].whole.end = end;
        }
    }

    /// Declares the name at `at`, if that is one. Its marks begin at the token `first`, and its statement at `word`.
    fn declare(&mut self, form: Form, [word, first, at]: [usize; 3]) -> Option<usize> {
        let (name, span, index) = (name_of(self.token(at))?, self.tokens[at].span, self.declarations.len());
        self.declarations.push(Declaration {
            name,
            span,
            form,
            whole: self.tokens[first].span.to(span),
            start: self.tokens[word].span.start,
            statement: self.statement,
            known_until: None,
            owner: self.owner(),
            parameters: 0,
        });
        self.scopes.last_mut().into_iter().for_each(|scope| scope.names.push(index));
        Some(index)
    }

    /// The names after `VARIABLE` or `ARRAY`.
    fn list(&mut self, word: usize) -> usize {
        let mut at = word + 1;
        loop {
            let has_slash = self.token(at) == Token::Slash;
            let form =
                if self.token(word) == Token::Array { Form::Array } else { Form::Variable { has_slash } };
            let declared = self.declare(form, [word, at, at + usize::from(has_slash)]);
            let mut depth = 0;
            loop {
                match self.token(at) {
                    Token::Comma if depth <= 0 => break,
                    Token::Semicolon | Token::Begin | Token::End => return at,
                    token if token.is_reserved() && depth <= 0 => return at,
                    token => depth += token.bracket(),
                }
                if let Some(array) = declared.filter(|_| form == Form::Array) {
                    let whole = &mut self.declarations[array].whole;
                    whole.end = whole.end.max(self.tokens[at].span.end);
                }
                at += 1;
            }
            at += 1;
        }
    }

    /// The name and parameters of a function, generator or instrument.
    fn heading(&mut self, word: usize) -> usize {
        let is_external = word > 0 && self.token(word - 1) == Token::External;
        let (form, ending) = match self.token(word) {
            Token::Instrument => (Form::Instrument, Ending::Instrument),
            Token::UnitGenerator => (Form::Generator, Ending::Body),
            _ if is_external => (Form::External, Ending::Body),
            _ => (Form::Function, Ending::Body),
        };
        let first = word - usize::from(is_external);
        let owner = self.declare(form, [first, first, word + 1]);
        self.scopes.push(Scope { owner, ending, names: Vec::new() });
        let mut at = word + 1 + usize::from(owner.is_some());
        if let Some(owner) = owner.filter(|_| self.token(at) == Token::Open) {
            at = self.parameters(owner, at + 1);
        }
        // This `;` parts a heading from its body.
        let has_block =
            !is_external && (self.token(at), self.token(at + 1)) == (Token::Semicolon, Token::Begin);
        at + usize::from(has_block)
    }

    fn parameters(&mut self, owner: usize, mut at: usize) -> usize {
        loop {
            let (first, kind) = (at, self.token(at));
            let is_marked = matches!(kind, Token::Array | Token::String | Token::Integer | Token::OpenSquare);
            at += usize::from(is_marked);
            let form = match (self.declarations[owner].form, kind) {
                (Form::Instrument, _) => Form::Field(3 + self.declarations[owner].parameters as u32),
                (_, Token::Array) => Form::Parameter(FormalKind::Array),
                (_, Token::String) => Form::Parameter(FormalKind::Text),
                (_, Token::Integer) => Form::Parameter(FormalKind::Integer),
                _ => Form::Parameter(FormalKind::Number),
            };
            if let Some(parameter) = self.declare(form, [first, first, at]) {
                self.declarations[owner].parameters += 1;
                at += 1;
                if self.token(at) == Token::CloseSquare {
                    self.declarations[parameter].whole.end = self.tokens[at].span.end;
                    at += 1;
                }
            }
            match self.token(at) {
                Token::Comma => at += 1,
                token => return at + usize::from(token == Token::Close),
            }
        }
    }
}
